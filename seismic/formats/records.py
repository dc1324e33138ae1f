"""Shot records in SEG-2 and SEG-Y, read through ObsPy."""

import io
import math
import struct
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optim.arrays import Bools, Floats, Ints
from optim.errors import InputError, check_limit, import_extra, notice
from optim.files.text import FilePath, excerpt, read_bytes, read_start

MAX_BYTES = 2**28
MAX_CHANNELS = 2_000
MAX_SAMPLES = 20_000_000  # in one record

_SEG2_MARKS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_SEG2_UNITS = {"FEET": "ft", "FOOT": "ft", "CENTIMETERS": "cm", "CENTIMETER": "cm"}
_SEG2_SAMPLE_BYTES = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}
_SEGY_HEAD, _SEGY_TEXT, _SEGY_TRACE_HEAD = 3600, 3200, 240
_SEGY_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 8: 1}
_SEGY_DEAD = (2, 3)  # trace identification codes: dead and dummy
_SEGY_AUXILIARY = (4, 5, 6, 7, 8)  # time break, uphole, sweep, timing, water break
_SEGY_OFFSET = "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group"
_COPY_AGAIN = "Copy it from the seismograph again."


class Heading(NamedTuple):
    """What the headers say of one shot, with a row for each channel.

    name: the file's name, and after a colon the field record number if the file holds several.
    sources, receivers: x, y and elevation; NaN where the headers have none.
    offsets: from the shot; 0 where the headers have none.
    """

    path: Path
    name: str
    number: int | None
    channels: Ints
    sources: Floats
    receivers: Floats
    offsets: Floats
    shot_depths: Floats
    length_unit: str | None


class Record(NamedTuple):
    """`start` is the time of the first sample after the shot. It and `interval` are seconds."""

    heading: Heading
    traces: NDArray[np.float32]
    interval: float
    start: float


def record_format(path: FilePath) -> str | None:
    """Either "SEG-2" or "SEG-Y", by the content: makers use any extension."""
    head = read_start(path, _SEGY_HEAD)
    if head[:2] in _SEG2_MARKS and 0 in head[2:4]:
        return "SEG-2"
    # In UTF-16 and UTF-32 a tab or line end would pass for a sample format.
    if len(head) == _SEGY_HEAD and _segy_order(head) and head[_SEGY_TEXT:].count(bytes(8)):
        return "SEG-Y"
    return None


def read_records(path: FilePath) -> list[Record]:
    kind = record_format(path)
    if kind is None:
        raise InputError(
            "this is neither SEG-2 nor SEG-Y, or it is cut short. Export the record in one of "
            "them; a file of picks goes to `dhc seismic invert`.",
            path,
        )
    content = read_bytes(path, MAX_BYTES)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # ObsPy warns of every delay, which is handled here.
        try:
            return (_read_seg2 if kind == "SEG-2" else _read_segy)(content, Path(path))
        except InputError:
            raise
        except Exception as error:  # ObsPy meets damage with any exception.
            fault = excerpt(" ".join(f"{type(error).__name__}: {error}".split()))
            message = f"the {kind} file is damaged or cut short ({fault}). {_COPY_AGAIN}"
            raise InputError(message, path) from error


def _cut_short(trace: int, path: Path) -> InputError:
    return InputError(f"the file is cut short or damaged at trace {trace}. {_COPY_AGAIN}", path)


def _check_size(channels: int, samples: int, path: Path) -> None:
    check_limit(channels, MAX_CHANNELS, "channels in a record", "Export one line of them.", path)
    check_limit(channels * samples, MAX_SAMPLES, "samples in a record", "Shorten it.", path)


def _read_seg2(content: bytes, path: Path) -> list[Record]:
    seg2 = import_extra("obspy.io.seg2.seg2", "records", "Reading shot records")
    _check_seg2(content, path)

    class Tolerant(seg2.SEG2):  # type: ignore[name-defined]
        """ObsPy fails on a date with the month first, and on decimal commas."""

        def parse_free_form(self, text: bytes, keys: Any) -> None:
            super().parse_free_form(text, keys)
            keys.pop("ACQUISITION_DATE", None)
            for key in keys.keys() & {"DELAY", "SAMPLE_INTERVAL", "DESCALING_FACTOR"}:
                keys[key] = str(next(iter(_numbers(keys[key])), 0.0))

    stream = Tolerant().read_file(io.BytesIO(content))
    headers = [trace.stats.seg2 for trace in stream]

    def numbers(key: str, count: int = 1) -> Floats:
        rows = [_numbers(header.get(key, "")) for header in headers]
        return np.array([[*row, *[math.nan] * count][:count] for row in rows])

    delays = np.nan_to_num(numbers("DELAY")[:, 0])
    # The standard counts from the shot to the first sample. DMT's Summit counts the other way.
    if "SUMMIT" in str(headers[0].get("INSTRUMENT", "")).upper() and delays.max() > 0:
        notice(f"A Summit's DELAY of {delays.max():g} s is read as recording before the shot.")
        delays = -np.abs(delays)
    gains = numbers("DESCALING_FACTOR")[:, 0]
    gains = gains if np.all(gains > 0) else np.ones(len(gains))
    volts = [trace.data * gain for trace, gain in zip(stream, gains, strict=True)]
    traces, interval, start = _aligned(volts, numbers("SAMPLE_INTERVAL")[:, 0], delays, path)
    kinds = [str(header.get("TRACE_TYPE", "")).upper() for header in headers]
    traces[[kind == "DEAD" for kind in kinds]] = 0
    heading = Heading(
        path=path,
        name=path.name,
        number=next((int(n) for n in numbers("SHOT_SEQUENCE_NUMBER")[:1, 0] if n >= 0), None),
        channels=_channels(numbers("CHANNEL_NUMBER")[:, 0]),
        sources=numbers("SOURCE_LOCATION", 3),
        receivers=numbers("RECEIVER_LOCATION", 3),
        offsets=np.zeros(len(traces)),
        shot_depths=np.zeros(len(traces)),
        length_unit=_SEG2_UNITS.get(str(headers[0].get("UNITS", "")).upper()),
    )
    return [
        _without(Record(heading, traces, interval, start), np.isin(kinds, ["UPHOLE", "TEST_DATA"]))
    ]


def _check_seg2(content: bytes, path: Path) -> None:
    """ObsPy takes a last trace that is cut short for a short trace."""
    order = _SEG2_MARKS[content[:2]]
    [count] = struct.unpack_from(f"{order}H", content, 6)
    if not count:
        raise InputError(f"the record has no traces. {_COPY_AGAIN}", path)
    if len(content) < 32 + 4 * count:
        raise _cut_short(1, path)
    for trace, place in enumerate(struct.unpack_from(f"{order}{count}L", content, 32), 1):
        if place + 32 > len(content):
            raise _cut_short(trace, path)
        head, _, samples, code = struct.unpack_from(f"{order}HLLB", content, place + 2)
        if place + head + samples * _SEG2_SAMPLE_BYTES.get(code, math.inf) > len(content):
            raise _cut_short(trace, path)
        _check_size(count, samples, path)


def _numbers(text: object) -> list[float]:
    """Those that begin a header's value. Some seismographs write decimal commas."""
    found = []
    for word in str(text).split():
        try:
            value = float(word.rstrip(",").replace(",", "."))
        except ValueError:
            break
        found.append(value if math.isfinite(value) else math.nan)
    return found


def _segy_order(head: bytes) -> str | None:
    for order in "><":
        if 1 <= struct.unpack_from(f"{order}H", head, 3224)[0] <= 16:
            return order
    return None


def _read_segy(content: bytes, path: Path) -> list[Record]:
    segy = import_extra("obspy.io.segy.segy", "records", "Reading shot records")
    order = _segy_order(content) or ">"
    file = segy.SEGYFile(io.BytesIO(_plain_segy(content, order, path)), endian=order)
    shots: dict[int, list[Any]] = {}
    for trace in file.traces:
        shots.setdefault(trace.header.original_field_record_number, []).append(trace)
    gathers = [(n, part) for n, traces in shots.items() for part in _by_source(traces)]
    if len(gathers) > len(shots):
        gathers = list(enumerate((part for _, part in gathers), 1))
    names = [path.name if len(gathers) == 1 else f"{path.name}:{n}" for n, _ in gathers]
    return [
        _segy_record(traces, file.binary_file_header, path, name, number)
        for name, (number, traces) in zip(names, gathers, strict=True)
    ]


def _plain_segy(content: bytes, order: str, path: Path) -> bytes:
    """Whole, with each trace's length in its header, and without the extended text.

    ObsPy needs the last two, and reads a file that is cut short in a trace's header as whole.
    """
    usual, _, code = struct.unpack_from(f"{order}3H", content, 3220)
    if code not in _SEGY_SAMPLE_BYTES:
        raise InputError(f"SEG-Y's sample format {code} is not read. Export IEEE floats.", path)
    revision, _, texts = struct.unpack_from(f"{order}HHh", content, 3500)
    plain = bytearray(content)
    del plain[_SEGY_HEAD : _SEGY_HEAD + _SEGY_TEXT * (max(texts, 0) if revision else 0)]
    plain[3504:3506] = bytes(2)
    place, count = _SEGY_HEAD, 0
    while place < len(plain) or not count:
        count += 1
        if place + _SEGY_TRACE_HEAD > len(plain):
            raise _cut_short(count, path)
        samples = struct.unpack_from(f"{order}H", plain, place + 114)[0] or usual
        struct.pack_into(f"{order}H", plain, place + 114, samples)
        place += _SEGY_TRACE_HEAD + samples * _SEGY_SAMPLE_BYTES[code]
        if place > len(plain) or not samples:
            raise _cut_short(count, path)
    return bytes(plain)


def _by_source(traces: list[Any]) -> list[list[Any]]:
    """Some programs give all shots one record number, so that only their positions differ."""
    shots: dict[tuple[int, int], list[Any]] = {}
    for trace in traces:
        place = trace.header.source_coordinate_x, trace.header.source_coordinate_y
        shots.setdefault(place, []).append(trace)
    return list(shots.values()) if min(map(len, shots.values())) > 3 else [traces]


def _segy_record(gather: list[Any], binary: Any, path: Path, name: str, number: int) -> Record:
    def field(key: str, scalar: str | None = None) -> Floats:
        values = np.array([getattr(trace.header, key) for trace in gather], dtype=float)
        if scalar is None:
            return values
        by = field(f"scalar_to_be_applied_to_{scalar}")  # Negative divides, and 0 means 1.
        if scalar == "times":  # Before revision 1 these bytes were free for any use.
            by[~np.isin(np.abs(by), [10, 100, 1000, 10_000])] = 1
        return values * np.maximum(by, 1) / np.maximum(-by, 1)

    def position(end: str, elevation: str) -> Floats:
        plan = [field(f"{end}_coordinate_{axis}", "all_coordinates") for axis in "xy"]
        return np.column_stack([*plan, field(elevation, "all_elevations_and_depths")])

    _check_size(len(gather), max(len(trace.data) for trace in gather), path)
    intervals = field("sample_interval_in_ms_for_this_trace")  # in microseconds, despite the name
    intervals[intervals == 0] = binary.sample_interval_in_microseconds
    delays = field("delay_recording_time", "times") / 1e3
    traces, interval, start = _aligned([t.data for t in gather], intervals / 1e6, delays, path)
    kinds = field("trace_identification_code")
    traces[np.isin(kinds, _SEGY_DEAD)] = 0
    sources = position("source", "surface_elevation_at_source")
    receivers = position("group", "receiver_group_elevation")
    in_degrees = np.isin(field("coordinate_units"), (2, 3, 4)).any()
    if in_degrees:
        sources[:], receivers[:] = np.nan, np.nan
    heading = Heading(
        path=path,
        name=name,
        number=number,
        channels=_channels(field("trace_number_within_the_original_field_record")),
        sources=sources,
        receivers=receivers,
        offsets=field(_SEGY_OFFSET),
        shot_depths=np.abs(field("source_depth_below_surface", "all_elevations_and_depths")),
        length_unit="ft" if binary.measurement_system == 2 else None,
    )
    return _without(Record(heading, traces, interval, start), np.isin(kinds, _SEGY_AUXILIARY))


def _without(record: Record, auxiliary: Bools) -> Record:
    if auxiliary.all() or not auxiliary.any():
        return record
    notice(f"{record.heading.name}: left out {auxiliary.sum()} auxiliary channel(s).")
    parts = ("channels", "sources", "receivers", "offsets", "shot_depths")
    kept = {part: getattr(record.heading, part)[~auxiliary] for part in parts}
    return record._replace(
        heading=record.heading._replace(**kept), traces=record.traces[~auxiliary]
    )


def _channels(stated: Floats) -> Ints:
    """As the headers number them, or else in their order from 1."""
    sound = np.all((stated >= 1) & (stated < 2**31)) and len(set(stated // 1)) == len(stated)
    return stated.astype(int) if sound else np.arange(1, len(stated) + 1)


def _aligned(
    traces: list[np.ndarray], intervals: Floats, starts: Floats, path: Path
) -> tuple[NDArray[np.float32], float, float]:
    """The traces on one time axis, scaled to a usual peak of 1; the interval; and the start."""
    interval = float(intervals[0])
    if not 1e-6 <= interval <= 0.1 or not np.allclose(intervals, interval, rtol=1e-4, atol=0):
        raise InputError(
            f"the sample interval is {intervals.min():g} to {intervals.max():g} s, but must be one "
            "value from 0.000001 to 0.1 s. Export the record again.",
            path,
        )
    if np.abs(starts).max() > 60:
        raise InputError(f"a recording delay is over a minute. {_COPY_AGAIN}", path)
    shifts = np.rint((starts - starts.min()) / interval).astype(int).tolist()
    length = max(shift + len(trace) for shift, trace in zip(shifts, traces, strict=True))
    _check_size(len(traces), length, path)
    aligned = np.zeros((len(traces), length), dtype=np.float32)
    peaks = np.array([np.abs(trace, dtype=float).max(initial=0) for trace in traces])
    live = np.flatnonzero(np.isfinite(peaks) & (peaks > 0))
    usual = np.median(peaks[live]) if len(live) else 1.0
    for row in live[peaks[live] < 1e9 * usual]:
        padding = shifts[row], length - shifts[row] - len(traces[row])
        aligned[row] = np.pad(traces[row] / usual, padding, mode="edge")
    return aligned, interval, float(starts.min())

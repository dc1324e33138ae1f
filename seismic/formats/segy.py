"""SEG-Y with one or several shots, read through ObsPy."""

import io
import struct
from pathlib import Path
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_limit, import_extra
from seismic.formats.record import (
    Heading,
    Record,
    aligned,
    channel_numbers,
    check_size,
    cut_short,
    without,
)
from seismic.picks import MAX_PICKS

HEAD, _TEXT, _TRACE_HEAD = 3600, 3200, 240
_SAMPLE_BYTES = {1: 4, 2: 4, 3: 2, 5: 4, 8: 1}
_DEAD = (2, 3)  # trace identification codes: dead and dummy
_AUXILIARY = (4, 5, 6, 7, 8)  # time break, uphole, sweep, timing, water break
_OFFSET = "distance_from_center_of_the_source_point_to_the_center_of_the_receiver_group"


def recognizes(head: bytes) -> bool:
    """In UTF-16 a tab would pass for a sample format, but text has no runs of zeros."""
    return len(head) >= HEAD and _order(head) is not None and bytes(8) in head[_TEXT:HEAD]


def _order(head: bytes) -> str | None:
    for order in "><":
        if 1 <= struct.unpack_from(f"{order}H", head, 3224)[0] <= 16:
            return order
    return None


def read(content: bytes, path: Path) -> list[Record]:
    segy = import_extra("obspy.io.segy.segy", "records", "Reading shot records")
    order = _order(content) or ">"
    file = segy.SEGYFile(io.BytesIO(_plain(content, order, path)), endian=order)
    shots: dict[int, list[Any]] = {}
    for trace in file.traces:
        shots.setdefault(trace.header.original_field_record_number, []).append(trace)
    gathers = [(n, part) for n, traces in shots.items() for part in _by_source(traces)]
    if len(gathers) > len(shots):
        gathers = list(enumerate((part for _, part in gathers), 1))
    names = [path.name if len(gathers) == 1 else f"{path.name}:{n}" for n, _ in gathers]
    return [
        _record(traces, file.binary_file_header, path, name, number)
        for name, (number, traces) in zip(names, gathers, strict=True)
    ]


def _plain(content: bytes, order: str, path: Path) -> bytes:
    """Whole, with each trace's length in its header, and without the extended text.

    ObsPy needs the last two, and reads a file that is cut short in a trace's header as whole.
    """
    usual, _, code = struct.unpack_from(f"{order}3H", content, 3220)
    if code not in _SAMPLE_BYTES:
        raise InputError(f"SEG-Y's sample format {code} is not read. Export IEEE floats.", path)
    revision, _, texts = struct.unpack_from(f"{order}HHh", content, 3500)
    plain = bytearray(content)
    del plain[HEAD : HEAD + _TEXT * (max(texts, 0) if revision else 0)]
    plain[3504:3506] = bytes(2)
    place, count = HEAD, 0
    while place < len(plain) or not count:
        count += 1
        check_limit(count, MAX_PICKS, "traces", "Split the line.", path)
        if place + _TRACE_HEAD > len(plain):
            raise cut_short(count, path)
        samples = struct.unpack_from(f"{order}H", plain, place + 114)[0] or usual
        struct.pack_into(f"{order}H", plain, place + 114, samples)
        place += _TRACE_HEAD + samples * _SAMPLE_BYTES[code]
        if place > len(plain) or not samples:
            raise cut_short(count, path)
    return bytes(plain)


def _by_source(traces: list[Any]) -> list[list[Any]]:
    """Some programs give all shots one record number, so that only their positions differ."""
    shots: dict[tuple[int, int], list[Any]] = {}
    for trace in traces:
        place = trace.header.source_coordinate_x, trace.header.source_coordinate_y
        shots.setdefault(place, []).append(trace)
    return list(shots.values()) if min(map(len, shots.values())) > 3 else [traces]


def _record(gather: list[Any], binary: Any, path: Path, name: str, number: int) -> Record:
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

    check_size(len(gather), max(len(trace.data) for trace in gather), path)
    intervals = field("sample_interval_in_ms_for_this_trace")  # in microseconds, despite the name
    intervals[intervals == 0] = binary.sample_interval_in_microseconds
    delays = field("delay_recording_time", "times") / 1e3
    traces, interval, start = aligned([t.data for t in gather], intervals / 1e6, delays, path)
    kinds = field("trace_identification_code")
    traces[np.isin(kinds, _DEAD)] = 0
    sources = position("source", "surface_elevation_at_source")
    receivers = position("group", "receiver_group_elevation")
    in_degrees = np.isin(field("coordinate_units"), (2, 3, 4)).any()
    if in_degrees:
        sources[:], receivers[:] = np.nan, np.nan
    heading = Heading(
        path=path,
        name=name,
        number=number,
        channels=channel_numbers(field("trace_number_within_the_original_field_record")),
        sources=sources,
        receivers=receivers,
        offsets=field(_OFFSET),
        shot_depths=np.abs(field("source_depth_below_surface", "all_elevations_and_depths")),
        length_unit="ft" if binary.measurement_system == 2 else None,
    )
    return without(Record(heading, traces, interval, start), np.isin(kinds, _AUXILIARY))

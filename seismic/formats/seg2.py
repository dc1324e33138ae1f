"""SEG-2, the format of engineering seismographs (Pullan 1990), read through ObsPy."""

import io
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, import_extra, notice
from seismic.formats.record import (
    COPY_AGAIN,
    Heading,
    Record,
    aligned,
    channel_numbers,
    check_size,
    cut_short,
    without,
)

_MARKS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_UNITS = {"FEET": "ft", "FOOT": "ft", "CENTIMETERS": "cm", "CENTIMETER": "cm"}
_SAMPLE_BYTES = {1: 2, 2: 4, 3: 2.5, 4: 4, 5: 8}


def recognizes(head: bytes) -> bool:
    return head[:2] in _MARKS and 0 in head[2:4]


def read(content: bytes, path: Path) -> list[Record]:
    seg2 = import_extra("obspy.io.seg2.seg2", "records", "Reading shot records")
    _check_whole(content, path)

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
    traces, interval, start = aligned(volts, numbers("SAMPLE_INTERVAL")[:, 0], delays, path)
    kinds = [str(header.get("TRACE_TYPE", "")).upper() for header in headers]
    traces[[kind == "DEAD" for kind in kinds]] = 0
    heading = Heading(
        path=path,
        name=path.name,
        number=next((int(n) for n in numbers("SHOT_SEQUENCE_NUMBER")[:1, 0] if n >= 0), None),
        channels=channel_numbers(numbers("CHANNEL_NUMBER")[:, 0]),
        sources=numbers("SOURCE_LOCATION", 3),
        receivers=numbers("RECEIVER_LOCATION", 3),
        offsets=np.zeros(len(traces)),
        shot_depths=np.zeros(len(traces)),
        length_unit=_UNITS.get(str(headers[0].get("UNITS", "")).upper()),
    )
    return [
        without(Record(heading, traces, interval, start), np.isin(kinds, ["UPHOLE", "TEST_DATA"]))
    ]


def _check_whole(content: bytes, path: Path) -> None:
    """ObsPy takes a last trace that is cut short for a short trace."""
    order = _MARKS[content[:2]]
    [count] = struct.unpack_from(f"{order}H", content, 6)
    if not count:
        raise InputError(f"the record has no traces. {COPY_AGAIN}", path)
    if len(content) < 32 + 4 * count:
        raise cut_short(1, path)
    for trace, place in enumerate(struct.unpack_from(f"{order}{count}L", content, 32), 1):
        if place + 32 > len(content):
            raise cut_short(trace, path)
        head, _, samples, code = struct.unpack_from(f"{order}HLLB", content, place + 2)
        if place + head + samples * _SAMPLE_BYTES.get(code, math.inf) > len(content):
            raise cut_short(trace, path)
        check_size(count, samples, path)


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

"""RAYINVR's tx.in: rows of x, time, error and phase, in kilometres and seconds.

Phase 0 opens a shot at that x, and phase -1 ends the file.
"""

from collections.abc import Collection

import numpy as np

from optim.errors import InputError, notice
from optim.files.text import FilePath, parse_integer, parse_number
from seismic.formats.listing import Listing, Row, listing_along_line, read_rows

_FIELD = 10  # characters; a long number may touch the one before it


def read(path: FilePath, phases: Collection[int] | None = None) -> Listing:
    """The earliest time of each source and receiver, among these phases or all."""
    earliest: dict[tuple[float, float], tuple[float, float, int]] = {}
    source, count = None, 0
    for row in (row for row in read_rows(path) if row.fields):
        x, time, error, phase = _values(row, path)
        if phase == -1:
            break
        if phase == 0:
            source = x
        elif source is None:
            raise InputError("a pick comes before any shot, whose phase is 0.", path, row.line)
        elif phases is None or phase in phases:
            count += 1
            pick = time, error, phase
            earliest[source, x] = min(earliest.get((source, x), pick), pick)
    if not earliest:
        raise InputError("there are no picks" + (" of those phases." if phases else "."), path)
    times, errors, kept = map(list, zip(*earliest.values(), strict=True))
    if count > len(times):
        notice(f"Dropped {count - len(times)} pick(s) that are not the first at their receiver.")
    if phases is None and len(set(kept)) > 1:
        notice(
            f"{path}: phases {', '.join(map(str, sorted(set(kept))))} are taken as first arrivals. "
            "Leave out reflections by naming the others with --phases."
        )
    source_x, receiver_x = map(list, zip(*earliest, strict=True))
    listing = listing_along_line(source_x, receiver_x, times)
    return listing._replace(errors=np.array(errors), time_unit="s", length_unit="km")


def is_shot(row: Row) -> bool:
    return len(row.fields) == 4 and row.fields[3] == "0" and row.fields[1].strip("-0.,") == "1"


def _values(row: Row, path: FilePath) -> tuple[float, float, float, int]:
    fields = row.fields
    if len(fields) < 4 and len(row.text.rstrip()) == 4 * _FIELD:
        fields = [row.text[start : start + _FIELD] for start in range(0, 4 * _FIELD, _FIELD)]
    if len(fields) != 4:
        raise InputError("expected x, time, error and phase. Complete the row.", path, row.line)
    x, time, error = (parse_number(field, path, row.line) for field in fields[:3])
    return x, time, error, parse_integer(fields[3], path, row.line)

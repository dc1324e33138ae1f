"""Files that give the position of each station number, for picks that name only the numbers."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, check_limit, notice
from optim.files.tables import Table, read_table
from optim.files.text import FilePath
from seismic.formats import topography, units
from seismic.formats.listing import Listing, Sensors
from seismic.picks import MAX_PICKS

_NUMBER = (
    *("station", "number", "no", "nr", "id", "point", "station number", "station no"),
    *("shot", "source", "receiver", "geophone", "channel"),
)
_WITHOUT_HEADER = {2: "number x", 3: "number x elevation", 4: "number x y elevation"}


class StationFiles(NamedTuple):
    shots: FilePath
    receivers: FilePath


class _Stations(NamedTuple):
    path: FilePath
    numbers: Floats
    x: Floats
    y: Floats | None
    elevation: Floats | None
    unit: str | None


def beside(path: FilePath) -> StationFiles | None:
    """PyRefra keeps them in the folder of its picks.dat, under these names."""
    files = [Path(path).with_name(name) for name in ("shots.geo", "receivers.geo")]
    if not all(file.is_file() for file in files):
        return None
    notice(f"{path}: station numbers are looked up in shots.geo and receivers.geo beside it.")
    return StationFiles(*files)


def locate(picks: Table, columns: tuple[int, int], files: StationFiles) -> Listing:
    """The sensors of a table with these columns of shot and receiver numbers."""
    both = shots, receivers = _read(files.shots), _read(files.receivers)
    for axis in ("y", "elevation"):
        if (getattr(shots, axis) is None) != (getattr(receivers, axis) is None):
            message = f"only one of this file and {files.shots} has {axis}. Give it in both."
            raise InputError(message, files.receivers)
    points = np.vstack(
        [
            np.column_stack([axis for axis in (end.x, end.y, end.elevation) if axis is not None])[
                _rows(end, picks, column)
            ]
            for end, column in zip(both, columns, strict=True)
        ]
    )
    points, index = np.unique(points, axis=0, return_inverse=True)
    on_map = shots.y is not None and bool(np.any(points[:, 1] != points[0, 1]))
    sensors = Sensors(points[:, : 1 + on_map], None if shots.elevation is None else points[:, -1])
    unit = units.one_unit([shots.unit, receivers.unit], units.METRES, files.receivers)
    sources, ends = index.reshape(2, -1)
    return Listing(sensors, sources, ends, None, length_unit=unit)


def _read(path: FilePath) -> _Stations:
    names = [*_NUMBER, *topography.X, *topography.Y, *topography.Z]
    table = read_table(path, names)
    check_limit(len(table), MAX_PICKS, "stations", "Split the line.", path)
    if not table.header:
        if table.width not in _WITHOUT_HEADER:
            raise InputError("add a header that names the columns station, x and elevation.", path)
        table.rename(_WITHOUT_HEADER[table.width].split(), names)
        notice(f"{path}: the columns are read as {', '.join(table.header)}.")
    numbers = table.numbers(table.require(*_NUMBER))
    x, y, z = table.require(*topography.X), table.find(*topography.Y), table.find(*topography.Z)
    if y is not None and z is None and "north" not in table.header[y].lower():
        raise InputError("y may be elevation or northing. Name the column one or the other.", path)
    order = np.argsort(numbers, kind="stable")
    if len(again := order[1:][np.diff(numbers[order]) == 0]):
        message = f"station {numbers[again[0]]:g} is listed twice. Remove one."
        raise InputError(message, path, table.lines[again[0]])
    unit = units.one_unit([table.unit(c) for c in (x, y, z) if c is not None], units.METRES, path)
    north, height = (None if c is None else table.numbers(c)[order] for c in (y, z))
    return _Stations(path, numbers[order], table.numbers(x)[order], north, height, unit)


def _rows(stations: _Stations, picks: Table, column: int) -> Ints:
    wanted = picks.numbers(column)
    rows = np.searchsorted(stations.numbers, wanted).clip(max=len(stations.numbers) - 1)
    if len(unknown := np.flatnonzero(stations.numbers[rows] != wanted)):
        raise InputError(
            f"station {wanted[unknown[0]]:g} is not in {stations.path}. Add it there, or correct "
            "the number.",
            picks.path,
            picks.lines[unknown[0]],
        )
    return rows

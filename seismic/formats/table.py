"""Picks as a CSV or Excel table, a row for each."""

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_limit, notice
from optim.files.tables import Table, read_table
from optim.files.text import FilePath
from seismic.formats import units
from seismic.formats.listing import Listing, Sensors, interpret_axes, with_depths
from seismic.picks import MAX_PICKS

_SOURCE = ("source", "shot", "src", "sou", "sp", "s")
_RECEIVER = ("receiver", "geophone", "rec", "rcv", "geo", "station", "g", "r")
_AXES = {
    "x": ("x", "position", "pos", "location", "distance", "easting", "east"),
    "y": ("y", "northing", "north"),
    "z": ("z", "elevation", "elev", "height", "altitude"),
    "down": ("down",),
    "depth": ("depth",),
}
_TIME = [
    *("time", "t", "tt", "travel time", "pick time", "t obs", "arrival", "arrival time"),
    *("first arrival", "first arrival time", "first break", "first break time", "fb"),
]
_ERROR = ("error", "err", "uncertainty", "sigma", "std", "pick error", "time error", "t err")


def _aliases(end: tuple[str, ...], axis: str) -> list[str]:
    pairs = [(who, what) for who in end for what in _AXES[axis]]
    return [f"{who}_{what}" for who, what in pairs] + [f"{what}_{who}" for who, what in pairs]


_NAMES = [name for end in (_SOURCE, _RECEIVER) for axis in _AXES for name in _aliases(end, axis)]
_NAMES += [*_SOURCE, *_RECEIVER, *_TIME, *_ERROR, "valid", "pick"]


def read(path: FilePath) -> Listing:
    table = read_table(path, _NAMES)
    check_limit(len(table), MAX_PICKS, "picks", "Split the line.", path)
    columns = {axis: _column_pair(table, axis) for axis in _AXES}
    values = {axis: _stacked(table, pair) for axis, pair in columns.items() if pair != [None] * 2}
    rows, index = np.unique(np.column_stack([*values.values()]), axis=0, return_inverse=True)
    sensors = _sensors(dict(zip(values, rows.T, strict=True)), table, columns["y"][0])
    lengths = [table.unit(c) for pair in columns.values() for c in pair if c is not None]
    sources, receivers = index.reshape(2, -1)
    listing = Listing(sensors, sources, receivers, None)
    return _with_times(listing, table)._replace(
        length_unit=units.one_unit(lengths, units.METRES, path)
    )


def _column_pair(table: Table, axis: str) -> list[int | None]:
    pair = [table.find(*_aliases(end, axis)) for end in (_SOURCE, _RECEIVER)]
    if axis == "x":
        ends = zip(pair, (_SOURCE, _RECEIVER), strict=True)
        return [_bare_column(table, end) if column is None else column for column, end in ends]
    if axis != "depth" and pair.count(None) == 1:
        has, lacks = ("receivers", "sources") if pair[0] is None else ("sources", "receivers")
        raise InputError(
            f"the {has} have a column of {axis}, and the {lacks} none. Add it, or remove both and "
            "give --topography.",
            table.path,
        )
    return pair


def _bare_column(table: Table, end: tuple[str, ...]) -> int:
    """A column named only "shot" holds positions, unless it has no unit and counts by ones."""
    column = table.find(*end)
    if column is None:
        raise InputError(
            f"no column is named {end[0]}_x. The header must name source_x, receiver_x and time, "
            "with positions along the line or in projected map coordinates.",
            table.path,
        )
    if table.unit(column) is None:
        values = np.unique(table.numbers(column))
        if np.all(values == np.rint(values)) and (len(values) == 1 or 1 in np.diff(values)):
            raise InputError(
                f"the column {table.header[column]!r} may hold numbers and not positions. If they "
                f"are positions, rename it {end[0]}_x.",
                table.path,
            )
        notice(f"{table.path}: the column {table.header[column]!r} is read as positions.")
    return column


def _stacked(table: Table, pair: list[int | None]) -> Floats:
    """The sources' values, then the receivers'."""
    return np.concatenate([np.zeros(len(table)) if c is None else table.numbers(c) for c in pair])


def _sensors(axes: dict[str, Floats], table: Table, y_column: int | None) -> Sensors:
    z = -axes["down"] if "down" in axes else axes.get("z")
    sensors = interpret_axes(axes["x"], axes.get("y"), z)
    if y_column is not None and sensors.elevation is axes["y"]:
        if z is not None or "north" in table.header[y_column].lower():
            sensors = Sensors(np.column_stack([axes["x"], axes["y"]]), z)
        else:
            notice(f"{table.path}: y is read as elevation. If it is on the map, name it northing.")
    if "depth" not in axes:
        return sensors
    if table.find(*_aliases(_RECEIVER, "depth")) is None:  # Only shot holes, so not the terrain.
        return sensors._replace(depth=np.abs(axes["depth"]))
    return with_depths(sensors, axes["depth"], table.path)


def _with_times(listing: Listing, table: Table) -> Listing:
    time, error, valid = table.find(*_TIME), table.find(*_ERROR), table.find("valid")
    time = table.find("pick") if time is None else time
    if time is None:
        return listing
    unit = units.one_unit([table.unit(time)], units.SECONDS, table.path)
    times, errors = table.numbers(time, missing=0.0), None
    if valid is not None:
        times = np.where(table.numbers(valid) == 0, 0.0, times)
    if error is not None:
        stated = table.numbers(error, missing=0.0)
        errors = units.errors_in_time_unit(stated, table.unit(error), times, unit, table.path)
    return listing._replace(times=times, errors=errors, time_unit=unit)

"""Picks as a CSV or Excel table, a row for each."""

from collections.abc import Sequence

import numpy as np

from optim.arrays import Bools, Floats
from optim.errors import InputError, check_limit, notice
from optim.files.headings import count_known, name_key
from optim.files.tables import Table, read_table
from optim.files.text import FilePath, excerpt
from seismic.formats import stations, units
from seismic.formats.listing import Listing, Sensors, interpret_axes, with_depths
from seismic.picks import MAX_PICKS

_SOURCE = ("source", "shot", "src", "sou", "sp", "s")
_RECEIVER = ("receiver", "geophone", "rec", "rcv", "geo", "station", "g", "r")
_AXES = {
    "x": ("x", "position", "pos", "location", "distance"),
    "easting": ("easting", "east"),
    "y": ("y", "northing", "north"),
    "z": ("z", "elevation", "elev", "height", "altitude"),
    "down": ("down",),
    "depth": ("depth",),
}
_STATION = ("number", "no", "nr", "id", "station", "point")
_TIME = [
    *("time", "t", "tt", "travel time", "pick time", "t obs", "arrival", "arrival time"),
    *("first arrival", "first arrival time", "first break", "first break time", "fb"),
]
_ERROR = ("error", "err", "uncertainty", "sigma", "std", "pick error", "time error", "t err")


def _aliases(end: tuple[str, ...], axis: str) -> list[str]:
    pairs = [(who, what) for who in end for what in _AXES.get(axis, _STATION)]
    return [f"{who}_{what}" for who, what in pairs] + [f"{what}_{who}" for who, what in pairs]


_ENDS = _SOURCE, _RECEIVER
NAMES = [name for end in _ENDS for axis in [*_AXES, "station"] for name in _aliases(end, axis)]
NAMES += [*_SOURCE, *_RECEIVER, *_TIME, *_ERROR, "valid", "pick", "earliest", "latest"]
_BY_STATION = {3: "shot receiver time", 5: "shot receiver time earliest latest"}


def read(
    path: FilePath, names: Sequence[str] | None = None, files: stations.StationFiles | None = None
) -> Listing:
    """`names` stand in for the header. With `files`, the picks name station numbers."""
    table = read_table(path, NAMES)
    check_limit(len(table), MAX_PICKS, "picks", "Split the line.", path)
    if names is not None:
        _name_columns(table, names)
    elif not table.header and table.width in _BY_STATION:
        files = files or stations.beside(path)
        if files is not None:
            table.rename(_BY_STATION[table.width].split(), NAMES)
            notice(f"{path}: the columns are read as {', '.join(table.header)}.")
    if not table.header:
        example = "source_x,receiver_x,time" if files is None else "shot,receiver,time,error"
        raise InputError(
            "there is no header, which must name source_x, receiver_x and time. Add one, or name "
            f"the {table.width} columns in their order, as in --columns {example}.",
            path,
        )
    if files is None:
        return _with_times(positions(table), table)
    shot, receiver = (table.require(*end, *_aliases(end, "station")) for end in _ENDS)
    return _with_times(stations.locate(table, (shot, receiver), files), table)


def _name_columns(table: Table, names: Sequence[str]) -> None:
    if len(names) != table.width:
        raise InputError(
            f"--columns names {len(names)} columns, but the rows have {table.width}. Name each, "
            "with - for one to skip.",
            table.path,
            table.lines[0],
        )
    known = set(map(name_key, NAMES))
    for name in names:
        if name.strip("-_ ") and not count_known([name], known):
            notice(f"{table.path}: {excerpt(name)} is no column that picks have, so it is skipped.")
    table.rename(names, NAMES)


def positions(table: Table) -> Listing:
    """The source and receiver of each row, without times."""
    columns = {axis: _column_pair(table, axis) for axis in _AXES}
    values = {axis: _stacked(table, pair) for axis, pair in columns.items() if pair != [None] * 2}
    rows, index = np.unique(np.column_stack([*values.values()]), axis=0, return_inverse=True)
    sensors = _sensors(dict(zip(values, rows.T, strict=True)), table, columns["y"][0])
    sources, receivers = index.reshape(2, -1)

    def unit_of(*axes: str) -> str | None:
        stated = [table.unit(c) for axis in axes for c in columns[axis] if c is not None]
        return units.one_unit(stated, units.METRES, table.path)

    unit, map_unit = unit_of("x", "z", "down", "depth"), unit_of("easting", "y")
    if sensors.on_map is None or unit is None or map_unit is None:
        return Listing(sensors, sources, receivers, None, length_unit=unit_of(*_AXES))
    # A line may be measured in feet on a map in metres.
    on_map = sensors.on_map * (units.METRES[map_unit] / units.METRES[unit])
    sensors = sensors._replace(on_map=on_map)
    return Listing(sensors, sources, receivers, None, length_unit=unit, map_unit=map_unit)


def _column_pair(table: Table, axis: str) -> list[int | None]:
    pair = [table.find(*_aliases(end, axis)) for end in _ENDS]
    if axis == "x":
        ends = zip(pair, _ENDS, strict=True)
        return [_other_x(table, end) if column is None else column for column, end in ends]
    if axis == "easting":  # It counts as x unless there is an x as well.
        both = None not in pair + [table.find(*_aliases(end, "x")) for end in _ENDS]
        return pair if both else [None, None]
    if axis != "depth" and pair.count(None) == 1:
        has, lacks = ("receivers", "sources") if pair[0] is None else ("sources", "receivers")
        raise InputError(
            f"the {has} have a column of {axis}, and the {lacks} none. Add it, or remove both and "
            "give --topography.",
            table.path,
        )
    return pair


def _other_x(table: Table, end: tuple[str, ...]) -> int:
    """A column named only "shot" holds positions, unless it has no unit and counts by ones."""
    if (easting := table.find(*_aliases(end, "easting"))) is not None:
        return easting
    column = table.find(*end)
    if column is None:
        raise InputError(
            f"no column is named {end[0]}_x. The header must name source_x, receiver_x and time, "
            "with positions along the line or in projected map coordinates. For station numbers, "
            "give --shots and --receivers.",
            table.path,
        )
    if table.unit(column) is None:
        values = np.unique(table.numbers(column))
        if np.all(values == np.rint(values)) and (len(values) == 1 or 1 in np.diff(values)):
            raise InputError(
                f"the column {table.header[column]!r} may hold numbers and not positions. If they "
                f"are positions, rename it {end[0]}_x; if numbers, give --shots and --receivers.",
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
    if "easting" in axes and "y" in axes:
        sensors = Sensors(
            axes["x"][:, None], z, on_map=np.column_stack([axes["easting"], axes["y"]])
        )
    elif y_column is not None and sensors.elevation is axes["y"]:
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
        is_valid = _is_valid(table, valid)
        if unused := np.sum(~is_valid & (times > 0)):
            notice(f"{table.path}: {unused} pick(s) have a time but are marked as not valid.")
        times = np.where(is_valid, times, 0.0)
    if error is not None:
        stated = table.numbers(error, missing=0.0)
        errors = units.errors_in_time_unit(stated, table.unit(error), times, unit, table.path)
    elif (bounds := _bounds(table, times)) is not None:
        errors = units.errors_in_time_unit(bounds[0], bounds[1], times, unit, table.path)
    return listing._replace(times=times, errors=errors, time_unit=unit)


def _is_valid(table: Table, column: int) -> Bools:
    """A spreadsheet's tick box saves TRUE or FALSE."""
    if table.is_numeric(column):
        return table.numbers(column) != 0
    words = [text.lower() for text in table.texts(column)]
    for word, line in zip(words, table.lines, strict=True):
        if word not in ("1", "true", "yes", "0", "false", "no"):
            raise InputError(f"valid is {excerpt(word)}. Write 1 or 0.", table.path, line)
    return np.isin(words, ["1", "true", "yes"])


def _bounds(table: Table, times: Floats) -> tuple[Floats, str | None] | None:
    """Half the span from the earliest to the latest time, and its unit."""
    first, last = table.find("earliest"), table.find("latest")
    if first is None or last is None:
        return None
    earliest, latest = table.numbers(first, missing=0.0), table.numbers(last, missing=0.0)
    if np.mean(((times < earliest) | (times > latest)) & (times > 0)) > 0.5:
        raise InputError(
            "the times do not lie between the earliest and the latest. Name the columns with "
            "--columns.",
            table.path,
        )
    return latest / 2 - earliest / 2, table.unit(first)

"""The columns of a table of places: their headings, coordinates and names."""

import re

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from optim.files.tables import Table
from optim.files.text import excerpt, parse_number
from tsp.distances.points import coordinate_fault
from tsp.problem import Rows

X = ("x", "xcoord", "x coordinate", "coord x", "pos x", "mid x", "center x", "easting", "east")
Y = ("y", "ycoord", "y coordinate", "coord y", "pos y", "mid y", "center y", "northing", "north")
Z = ("z", "zcoord", "z coordinate", "coord z", "pos z")
LATITUDE = ("latitude", "lat", "stop lat", "decimal latitude", "breitengrad", "latitud")
LONGITUDE = (
    "longitude",
    "lon",
    "lng",
    "long",
    "stop lon",
    "decimal longitude",
    "längengrad",
    "longitud",
)
NAMES = (
    "name",
    "label",
    "city",
    "town",
    "place",
    "location",
    "stop",
    "site",
    "address",
    "id",
    "node",
)

_WITH_UNIT = re.compile(r"(.*[\d.]) ?(mm|cm|m|km|mil|in)")  # as in a board's placement file


def coordinates(table: Table, columns: list[int], *, on_earth: bool) -> tuple[Floats, str]:
    """A row a place, and the unit. Places on the Earth are in degrees."""
    points = np.empty((len(table), len(columns)))
    units = set(map(table.unit, columns))
    for axis, column in enumerate(columns):
        if table.is_numeric(column) or not _WITH_UNIT.fullmatch(table.rows[0][column]):
            points[:, axis] = table.numbers(column)
            continue
        for row, (cell, line) in enumerate(zip(table.texts(column), table.lines, strict=True)):
            if not (match := _WITH_UNIT.fullmatch(cell)):
                message = f"{excerpt(cell)} is not a number with a unit, as the first row's is."
                raise InputError(f"{message} Correct it.", table.path, line)
            points[row, axis] = parse_number(match[1], table.path, line)
            units.add(match[2])
    unit = _common_unit(table, units, on_earth)
    if unit == "rad":
        points = np.degrees(points)
    if fault := coordinate_fault(points, "great-circle" if on_earth else "euclidean"):
        raise InputError(fault[1], table.path, table.lines[fault[0]])
    return points, unit


def _common_unit(table: Table, stated: set[str | None], on_earth: bool) -> str:
    units = sorted(unit for unit in stated if unit)
    angles = {"deg", "rad"}.intersection(units)
    if on_earth:
        if len(angles) > 1 or {"mm", "cm", "m", "km", "ft", "in"}.intersection(units):
            raise InputError("latitude and longitude must both be in degrees.", table.path)
        return "".join(angles)
    if len(units) > 1:
        raise InputError(f"the coordinates are in {' and '.join(units)}. Use one unit.", table.path)
    if angles:
        raise InputError(
            "the coordinates are angles. Name them latitude and longitude, or give --kind latlon "
            "if x is the longitude.",
            table.path,
        )
    return "".join(units)


def city_names(table: Table, coordinates: list[int]) -> list[str] | None:
    """The column most likely to name the cities: text before numbers, and by its heading."""
    headed = [column for column in map(table.find, NAMES) if column is not None]
    others = [column for column in headed + list(range(table.width)) if column not in coordinates]
    others = [column for column in others if any(table.texts(column))]
    texts = [column for column in others if not table.is_numeric(column)]
    chosen = [c for c in texts if c in headed] or [c for c in others if c in headed] or texts
    return table.texts(chosen[0]) if chosen else None


def kept_rows(table: Table, coordinates: list[int]) -> Rows:
    header = table.header or [f"column {column + 1}" for column in range(table.width)]
    columns: list[list[str] | list[float]] = [table.texts(c) for c in range(table.width)]
    for column in coordinates:
        if table.is_numeric(column) and any(
            "," in cell for cell in table.texts(column)
        ):  # The result has decimal points.
            columns[column] = table.numbers(column).tolist()
    return Rows(header, columns)

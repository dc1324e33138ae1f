"""Tables of cities or of distances, as text or in a workbook."""

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, notice
from optim.files.tables import Table, read_table
from optim.files.text import FilePath, excerpt
from tsp.problem import (
    DISTANCE_CURE,
    Problem,
    Rows,
    amended,
    check_city_count,
    check_matrix_size,
    coordinate_fault,
    is_distance,
)

KINDS = ("auto", "points", "latlon", "matrix")

_X = ("x", "xcoord", "x coordinate", "coord x", "pos x", "easting", "east")
_Y = ("y", "ycoord", "y coordinate", "coord y", "pos y", "northing", "north")
_Z = ("z", "zcoord", "z coordinate", "coord z", "pos z")
_LATITUDE = ("latitude", "lat", "stop lat", "decimal latitude", "breitengrad", "latitud")
_LONGITUDE = (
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


def read_city_table(path: FilePath, kind: str) -> Problem:
    table = read_table(path, _X + _Y + _Z + _LATITUDE + _LONGITUDE + NAMES)
    check_city_count(len(table), path)
    if kind == "matrix" or (kind == "auto" and _labels_match(table)):
        return _from_distances(table)
    on_earth = [table.find(*_LATITUDE), table.find(*_LONGITUDE)] != [None, None]
    flat = [table.find(*_X), table.find(*_Y)] != [None, None]
    if on_earth and not (flat and kind == "points"):
        if flat:
            notice(f"{path}: used latitude and longitude. For x and y, give --kind points.")
        columns = [table.require(*_LATITUDE), table.require(*_LONGITUDE)]
        return _from_columns(table, columns, on_earth=kind != "points")
    if flat:
        columns = [table.require(*_X), table.require(*_Y)]
        if kind == "latlon":
            return _from_columns(table, columns[::-1], on_earth=True)
        height = table.find(*_Z)
        return _from_columns(table, columns + ([] if height is None else [height]), on_earth=False)
    if kind == "auto" and _looks_like_distances(table):
        return _from_distances(table)
    return _from_columns(table, _guess_columns(table, kind), on_earth=kind == "latlon")


def _labels_match(table: Table) -> bool:
    across = table.header[1:]
    return len(across) == len(table) and sorted(across) == sorted(table.texts(0))


def _looks_like_distances(table: Table) -> bool:
    """A few points can have a matrix's shape, so in a narrow table the diagonal decides."""
    columns = range(0 if table.is_numeric(0) else 1, table.width)
    if len(columns) > 4 or len(table) > len(columns) + 1:
        return table.is_square()
    if not columns or not all(map(table.is_numeric, columns)):
        return table.is_square()
    values = np.nan_to_num(table.array(columns, missing=np.nan))
    unused_diagonal = set(values.diagonal()) in ({0}, {values.max()})
    if not table.is_square():
        if unused_diagonal and len(columns) > 2 and len(table) > 1:
            raise InputError(
                f"this looks like a matrix, but has {len(table)} rows and {len(columns)} columns. "
                "Make it square or, if these are coordinates, give --kind points.",
                table.path,
            )
        return False
    if len(columns) == 4:
        return unused_diagonal or not _counts_rows(table, columns[0])
    if unused_diagonal:
        notice(f"{table.path}: read as a matrix. If these are coordinates, give --kind points.")
    return unused_diagonal


def _counts_rows(table: Table, column: int) -> bool:
    offsets = table.numbers(column, missing=np.nan) - np.arange(len(table))
    return bool((offsets == 0).all() or (offsets == 1).all())


def _guess_columns(table: Table, kind: str) -> list[int]:
    columns = [column for column in range(table.width) if table.is_numeric(column)]
    if len(columns) > 2 and (
        columns[0] in map(table.find, NAMES) or _counts_rows(table, columns[0])
    ):
        del columns[0]
    allows_height = kind == "points" or (kind == "auto" and not table.header)
    if not 2 <= len(columns) <= 2 + allows_height:
        raise InputError(
            "cannot tell which columns are coordinates, and this is no square matrix. In a header "
            "row, name them x and y, or latitude and longitude.",
            table.path,
        )
    meanings = ["latitude", "longitude"] if kind == "latlon" else ["x", "y", "z"][: len(columns)]
    notice(
        f"{table.path}: took columns {', '.join(str(column + 1) for column in columns)} as "
        f"{', '.join(meanings)}. If they are not, name them in a header row: x, y and z, or "
        "latitude and longitude."
    )
    return columns


def _from_columns(table: Table, columns: list[int], *, on_earth: bool) -> Problem:
    points, unit = table.array(columns), _common_unit(table, columns, on_earth)
    if unit == "rad":
        points = np.degrees(points)
    metric = "great-circle" if on_earth else "euclidean"
    if fault := coordinate_fault(points, metric):
        raise InputError(fault[1], table.path, table.lines[fault[0]])
    problem = Problem.from_points(points, metric=metric, names=_names(table, columns))
    return amended(problem, rows=_rows(table, columns), unit=problem.unit or unit)


def _common_unit(table: Table, columns: list[int], on_earth: bool) -> str:
    units = sorted({unit for unit in map(table.unit, columns) if unit})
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


def _names(table: Table, coordinates: list[int]) -> list[str] | None:
    """The column most likely to name the cities: text before numbers, and by its heading."""
    headed = [column for column in map(table.find, NAMES) if column is not None]
    others = [column for column in headed + list(range(table.width)) if column not in coordinates]
    others = [column for column in others if any(table.texts(column))]
    texts = [column for column in others if not table.is_numeric(column)]
    chosen = [c for c in texts if c in headed] or [c for c in others if c in headed] or texts
    return table.texts(chosen[0]) if chosen else None


def _rows(table: Table, coordinates: list[int]) -> Rows:
    header = table.header or [f"column {column + 1}" for column in range(table.width)]
    columns: list[list[str] | list[float]] = [table.texts(c) for c in range(table.width)]
    for column in coordinates:
        if any("," in cell for cell in table.texts(column)):  # The result has decimal points.
            columns[column] = table.numbers(column).tolist()
    return Rows(header, columns)


def _from_distances(table: Table) -> Problem:
    check_matrix_size(max(len(table), table.width - 1), table.path)
    labels, listed = table.matrix(missing=np.nan)
    np.fill_diagonal(listed, 0)
    matrix = _mirror_a_triangle(listed, table)
    for row, column in np.argwhere(~is_distance(matrix))[:1]:
        target = excerpt(labels[column]) if labels else f"city {column + 1}"
        value = "missing" if np.isnan(matrix[row, column]) else matrix[row, column]
        message = f"the distance to {target} is {value}. {DISTANCE_CURE}"
        raise InputError(message, table.path, table.lines[row])
    return Problem.from_matrix(matrix, names=labels)


def _mirror_a_triangle(matrix: Floats, table: Table) -> Floats:
    """Mileage charts give each distance once."""
    above = ~np.tri(len(matrix), dtype=bool)
    if len(matrix) > 2 and any(np.isnan(half[above]).all() for half in (matrix, matrix.T)):
        notice(f"{table.path}: one triangle is empty, so distances are the same both ways.")
        return np.where(np.isnan(matrix), matrix.T, matrix)
    return matrix

"""Tables of places, distances, pairs or strokes, as text or in a workbook."""

import re

import numpy as np

from optim.errors import InputError, notice
from optim.files.tables import Table, read_table
from optim.files.text import FilePath, excerpt
from tsp.distances.graphs import Network
from tsp.distances.matrices import check_matrix_size
from tsp.distances.points import check_city_count, look_like_degrees
from tsp.formats.columns import (
    LATITUDE,
    LONGITUDE,
    NAMES,
    X,
    Y,
    Z,
    city_names,
    coordinates,
    kept_rows,
)
from tsp.formats.pairs import HEADINGS, are_headed_as_pairs, look_like_pairs, read_pairs
from tsp.problem import Problem, amended

KINDS = ("auto", "points", "latlon", "matrix", "pairs", "strokes")

# The headings of a stroke's start and of its end.
_STROKES = (
    ("{}1", "{}2"),
    ("{}0", "{}1"),
    ("start {}", "end {}"),
    ("{} start", "{} end"),
    ("from {}", "to {}"),
)
_STROKE_HEADINGS = tuple(end.format(axis) for ends in _STROKES for end in ends for axis in "xyz")
_TWO_NUMBERS = re.compile(r"\D*-?\d+\.\d+[\s,;]+-?\d+\.\d+\D*")


def read_city_table(path: FilePath, kind: str, weight: str | None) -> tuple[Problem | Network, str]:
    """With the unit of a network's lengths."""
    table = read_table(path, X + Y + Z + LATITUDE + LONGITUDE + NAMES + HEADINGS + _STROKE_HEADINGS)
    if kind == "auto":
        kind = _kind(table, weight)
    if kind == "pairs":
        return read_pairs(table, weight)
    if weight is not None:
        raise InputError(
            "--weight is for lists of pairs. Leave it out, or give --kind pairs.", path
        )
    check_city_count(len(table), path)
    if kind == "matrix":
        return _from_distances(table), ""
    return _from_strokes(table) if kind == "strokes" else _from_places(table, kind), ""


def _kind(table: Table, weight: str | None) -> str:
    """For places, flat or on the Earth, it stays auto."""
    if _labels_match(table):
        return "matrix"
    if any(table.find(*names) is not None for names in (LATITUDE, LONGITUDE, X, Y)):
        return "auto"
    if _stroke_columns(table):
        return "strokes"
    if are_headed_as_pairs(table):
        return "pairs"
    is_pairs = look_like_pairs(table)
    if is_pairs and not table.is_numeric(0):
        notice(f"{table.path}: took the first two columns as from and to.")
        return "pairs"
    if is_pairs and weight is None and not table.is_square():
        raise InputError(
            "the first two columns could number cities, or be coordinates. For a list of from, to "
            "and cost, give --kind pairs; otherwise --kind points.",
            table.path,
        )
    if weight is not None:
        return "pairs"
    return "matrix" if _looks_like_distances(table) else "auto"


def _from_places(table: Table, kind: str) -> Problem:
    on_earth = [table.find(*LATITUDE), table.find(*LONGITUDE)] != [None, None]
    flat = [table.find(*X), table.find(*Y)] != [None, None]
    if on_earth and not (flat and kind == "points"):
        if flat:
            notice(f"{table.path}: used latitude and longitude. For x and y, give --kind points.")
        columns = [table.require(*LATITUDE), table.require(*LONGITUDE)]
        return _from_columns(table, columns, on_earth=kind != "points")
    if flat:
        columns = [table.require(*X), table.require(*Y)]
        if kind == "latlon":
            return _from_columns(table, columns[::-1], on_earth=True)
        height = table.find(*Z)
        columns += [] if height is None else [height]
    else:
        columns = _guess_columns(table, kind)
    problem = _from_columns(table, columns, on_earth=kind == "latlon")
    assert problem.points is not None
    if kind != "auto" or problem.unit or not look_like_degrees(problem.points):
        return problem
    first = "x is the longitude" if flat else "the latitude comes first"
    notice(
        f"{table.path}: the coordinates look like degrees, but were taken as flat. If {first}, "
        "give --kind latlon, or else name the columns; if they are flat, give --kind points."
    )
    return amended(problem, caveat="its coordinates look like degrees, and were taken as flat")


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
    values = np.nan_to_num(table.array(columns, missing=np.nan, infinite=True))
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
    offsets = table.numbers(column, missing=np.nan, infinite=True) - np.arange(len(table))
    return bool((offsets == 0).all() or (offsets == 1).all())


def _guess_columns(table: Table, kind: str) -> list[int]:
    columns = [column for column in range(table.width) if table.is_numeric(column)]
    if len(columns) > 2 and (
        columns[0] in map(table.find, NAMES) or _counts_rows(table, columns[0])
    ):
        del columns[0]
    allows_height = kind == "points" or (kind == "auto" and not table.header)
    if not 2 <= len(columns) <= 2 + allows_height:
        for cell in filter(_TWO_NUMBERS.fullmatch, (cell[:200] for cell in table.rows[0])):
            raise InputError(
                f"{excerpt(cell)} has two coordinates in one cell. Split the column into two, "
                "named latitude and longitude, or x and y.",
                table.path,
                table.lines[0],
            )
        raise InputError(
            "cannot tell which columns are coordinates, and this is no square matrix. In a header "
            "row, name them x and y, or latitude and longitude; from, to and cost for pairs; or "
            "x1, y1, x2 and y2 for strokes.",
            table.path,
        )
    meanings = ["latitude", "longitude"] if kind == "latlon" else ["x", "y", "z"][: len(columns)]
    notice(
        f"{table.path}: took columns {', '.join(str(column + 1) for column in columns)} as "
        f"{', '.join(meanings)}. If they are not, name them in a header row: x, y and z, or "
        "latitude and longitude."
        + " For from, to and cost, give --kind pairs."
        * (len(columns) == 3)
    )
    return columns


def _from_columns(table: Table, columns: list[int], *, on_earth: bool) -> Problem:
    points, unit = coordinates(table, columns, on_earth=on_earth)
    metric = "great-circle" if on_earth else "euclidean"
    problem = Problem.from_points(points, metric=metric, names=city_names(table, columns))
    return amended(problem, rows=kept_rows(table, columns), unit=problem.unit or unit)


def _stroke_columns(table: Table) -> list[int]:
    """Those of the start and then those of the end; none if the header does not name them."""
    for ends in _STROKES:
        for axes in ("xyz", "xy"):
            found = [table.find(end.format(axis)) for end in ends for axis in axes]
            if None not in found:
                return [column for column in found if column is not None]
    return []


def _from_strokes(table: Table) -> Problem:
    columns = _stroke_columns(table) or list(filter(table.is_numeric, range(table.width)))
    if not _stroke_columns(table) and len(columns) != 4:
        raise InputError("strokes need the columns x1, y1, x2 and y2. Name them.", table.path)
    points, unit = coordinates(table, columns, on_earth=False)
    starts, ends = np.hsplit(points, 2)
    problem = Problem.from_strokes(starts, ends, names=city_names(table, columns))
    return amended(problem, rows=kept_rows(table, columns), unit=unit)


def _from_distances(table: Table) -> Problem:
    check_matrix_size(max(len(table), table.width - 1), table.path)
    labels, matrix = table.matrix(missing=np.nan, infinite=True)
    try:
        return Problem.from_matrix(matrix, names=labels)
    except InputError as error:
        raise InputError(str(error), table.path) from None

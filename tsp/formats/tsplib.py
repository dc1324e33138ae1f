"""TSPLIB's symmetric and asymmetric problems (Reinelt, 1991)."""

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, notice
from optim.files.text import FilePath, excerpt
from tsp.distances.closed_form import Ends
from tsp.distances.matrices import DISTANCE_CURE, check_matrix_size, mirror_a_triangle
from tsp.distances.metric import KINDS
from tsp.distances.points import MAX_MAGNITUDE, check_city_count, coordinate_count, coordinate_fault
from tsp.formats.sections import Contents, Section
from tsp.problem import Problem, amended, matrix_problem

# Whether each row ends at the diagonal or starts there, and whether it includes it. By symmetry,
# the columns of one triangle are the rows of the other.
_TRIANGLES = {
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
}
_SECTIONS = {
    f"{name}_SECTION" for name in ("NODE_COORD", "DISPLAY_DATA", "EDGE_WEIGHT", "FIXED_EDGES")
}
_COMPUTED = [name for name in KINDS if name.isupper()]


def read_tsplib(path: FilePath) -> Problem:
    contents = Contents(path)
    _check_type(contents)
    metric = contents.word("EDGE_WEIGHT_TYPE")
    if metric == "EXPLICIT" or (not metric and "EDGE_WEIGHT_SECTION" in contents.sections):
        problem = _from_weights(contents)
    else:
        problem = _from_coordinates(contents, metric)
    if "FIXED_EDGES_SECTION" in contents.sections:
        problem = _with_fixed_edges(problem, contents)
    return problem


def _check_type(contents: Contents) -> None:
    kind = contents.word("TYPE")
    if kind == "TOUR" or "TOUR_SECTION" in contents.sections:
        raise contents.fault("this is a tour, not a problem. Name the file of cities.", "TYPE")
    if kind not in ("", "TSP", "ATSP"):
        raise contents.fault(f"TYPE is {excerpt(kind)}. Only TSP and ATSP can be solved.", "TYPE")
    for name in sorted(contents.sections.keys() - _SECTIONS):
        raise contents.fault(f"{name} is not supported. Remove it if it does not matter.", name)


def _section(contents: Contents, name: str) -> Section:
    if name not in contents.sections:
        raise contents.fault(f"{name} is missing. Check that the file is whole.", name)
    return contents.sections[name]


def _from_coordinates(contents: Contents, metric: str) -> Problem:
    if metric and metric not in _COMPUTED:
        raise contents.fault(
            f"EDGE_WEIGHT_TYPE {excerpt(metric)} is unknown. Use EXPLICIT, {', '.join(_COMPUTED)}.",
            "EDGE_WEIGHT_TYPE",
        )
    section = _section(contents, "NODE_COORD_SECTION")
    if "EDGE_WEIGHT_SECTION" in contents.sections:
        raise contents.fault(
            f"the distances are listed, but are also {metric}. Write EXPLICIT, or remove the list.",
            "EDGE_WEIGHT_SECTION",
        )
    if not metric:
        notice(f"{contents.path} has no EDGE_WEIGHT_TYPE: distances are Euclidean, not rounded.")
    metric = metric or "euclidean"
    numbers, points = _coordinates(contents, section, metric)
    if np.array_equal(numbers, np.arange(1, len(numbers) + 1)):
        return Problem.from_points(points, metric=metric)
    notice(
        f"{contents.path}: the cities are not numbered 1 to {len(numbers)}. Their numbers become "
        "names, and tours number them from 1 in rising order."
    )
    return Problem.from_points(points, metric=metric, names=map(str, numbers.tolist()))


def _coordinates(contents: Contents, section: Section, metric: str) -> tuple[Ints, Floats]:
    """The cities' numbers in rising order, and their points."""
    solid = contents.word("NODE_COORD_TYPE") == "THREED_COORDS" and metric == "euclidean"
    path, width = contents.path, 1 + (3 if solid else coordinate_count(metric))
    rows = section.rows(width, path)
    check_city_count(len(rows), path)
    if len(rows) != (contents.dimension or max(len(rows), 1)):
        raise contents.fault(
            f"{section.name} lists {len(rows):,} cities, but DIMENSION is {contents.dimension}. "
            "Check that the file is whole.",
            section.name,
        )
    if fault := coordinate_fault(rows[:, 1:], metric):
        raise InputError(fault[1], path, section.line_of(fault[0] * width))
    numbers, first = np.unique(rows[:, 0], return_index=True)
    whole = (np.abs(numbers) < 2**53) & (numbers == np.floor(numbers))
    for row in np.setdiff1d(np.arange(len(rows)), first[whole])[:1]:
        raise InputError(
            f"the city's number {rows[row, 0]:g} is repeated or not whole. Give it one of its own.",
            path,
            section.line_of(row * width),
        )
    return numbers.astype(np.int64), rows[first, 1:]


def _from_weights(contents: Contents) -> Problem:
    matrix = _matrix(contents)
    np.fill_diagonal(matrix, 0)
    if contents.word("TYPE") != "ATSP":
        mirror_a_triangle(matrix)
    try:
        problem = matrix_problem(matrix, None)
    except InputError as error:
        raise contents.fault(str(error), "EDGE_WEIGHT_SECTION") from None
    if problem.directed and contents.word("TYPE") == "TSP":
        notice(f"{contents.path} says TSP, but its matrix is asymmetric. It is solved as such.")
    for name in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION"):
        if name in contents.sections:
            points = _coordinates(contents, contents.sections[name], "euclidean")[1]
            return amended(problem, points=points)
    return problem


def _matrix(contents: Contents) -> Floats:
    section, size = _section(contents, "EDGE_WEIGHT_SECTION"), contents.dimension
    if size is None:
        raise contents.fault(
            "DIMENSION is missing. Add a line such as DIMENSION: 17.", section.name
        )
    check_matrix_size(size, contents.path)
    layout = contents.word("EDGE_WEIGHT_FORMAT")
    if layout != "FULL_MATRIX" and layout not in _TRIANGLES:
        raise contents.fault(
            f"EDGE_WEIGHT_FORMAT must be one of FULL_MATRIX, {', '.join(_TRIANGLES)}.",
            "EDGE_WEIGHT_FORMAT",
        )
    lower, diagonal = _TRIANGLES.get(layout, (None, True))
    expected = size * size if lower is None else size * (size - 1) // 2 + size * diagonal
    if len(section.values) != expected:
        raise InputError(
            f"found {len(section.values):,} distances, but a {layout} of {size} cities has "
            f"{expected:,}. Check DIMENSION, EDGE_WEIGHT_FORMAT and that the file is whole.",
            contents.path,
            section.line_of(expected),
        )
    listed = np.ones((size, size), bool)
    if lower is not None:
        listed = np.tril(listed, diagonal - 1) if lower else np.triu(listed, 1 - diagonal)
    usable = (section.values >= -MAX_MAGNITUDE) | np.eye(size, dtype=bool)[listed]
    for index in np.flatnonzero(~usable)[:1]:
        message = f"a distance is {section.values[index]}. {DISTANCE_CURE}"
        raise InputError(message, contents.path, section.line_of(index))
    matrix = np.zeros((size, size))
    matrix.T[listed] = section.values
    matrix[listed] = section.values
    return matrix


def _with_fixed_edges(problem: Problem, contents: Contents) -> Problem:
    section = contents.sections["FIXED_EDGES_SECTION"]
    numbers = section.values.tolist()
    if numbers[-1:] == [-1]:
        numbers.pop()
    city_of = {float(problem.label(city)): city for city in range(len(problem))}
    for index, number in enumerate(numbers):
        if number not in city_of or index ^ 1 == len(numbers) or number == numbers[index ^ 1]:
            raise InputError(
                "a fixed edge must be the numbers of two different cities, and -1 ends the list.",
                contents.path,
                section.line_of(index),
            )
    edges = np.array([city_of[number] for number in numbers], np.int64).reshape(-1, 2)
    directed = problem.directed or (problem.matrix is not None and contents.word("TYPE") == "ATSP")
    problem = amended(problem, fixed_edges=edges, directed=directed)
    try:
        problem.closed_form(Ends())
    except InputError as error:
        raise contents.fault(str(error), section.name) from None
    return problem

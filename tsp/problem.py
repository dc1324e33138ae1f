"""What is to be toured."""

import difflib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Bools, Floats, Ints
from optim.budget import check_count, generator
from optim.errors import InputError, check_choice, check_limit
from tsp.distances.closed_form import ClosedForm, Ends, close
from tsp.distances.graphs import graph_distances
from tsp.distances.metric import (
    KINDS,
    Metric,
    decimal_degrees,
    distances,
    matrix_metric,
    point_metric,
)

MAX_CITIES = 1_000_000
MAX_MATRIX_CITIES = 10_000
MAX_MAGNITUDE = 1e290  # so that the length of any tour is finite
MAX_ROUNDED_MAGNITUDE = 1e100  # TSPLIB's distances square the coordinates as they are

ON_EARTH = ("great-circle", "GEO")
DISTANCE_CURE = "Distances must be finite and not negative; give a forbidden leg a large one."

Edges = Iterable[Sequence[int]]


@dataclass(frozen=True)
class Rows:
    """The table that the cities came from, kept to be written in visiting order."""

    header: Sequence[str]
    columns: Sequence[Sequence[Any]]


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Cities and the distances between them. Make one with `tsp.read` or a `from_` method."""

    metric: str  # "matrix", or how distances follow from the points
    fixed_edges: Ints
    points: Floats | None = None  # beside a matrix, only for drawing
    matrix: Floats | None = None
    names: tuple[Hashable, ...] | None = None
    directed: bool = False
    unit: str = ""  # of lengths, where it is known
    rows: Rows | None = None
    is_graph: bool = False
    predecessors: Ints | None = None  # of a graph's shortest paths

    def __init__(self) -> None:
        raise TypeError("Make a Problem with tsp.read, from_points, from_matrix or from_graph.")

    @classmethod
    def from_points(
        cls,
        xy: ArrayLike,
        *,
        metric: str = "euclidean",
        names: Iterable[Hashable] | None = None,
        fixed_edges: Edges = (),
    ) -> "Problem":
        """A row a city: x, y and perhaps z, or latitude and longitude for "great-circle" (km)."""
        check_choice("metric", metric, KINDS)
        points = _checked_points(xy, metric)
        return unchecked_problem(
            metric,
            points=points,
            unit="km" if metric in ON_EARTH else "",
            names=_checked_names(names, len(points)),
            fixed_edges=_checked_edges(fixed_edges, len(points)),
        )

    @classmethod
    def from_matrix(
        cls, d: ArrayLike, *, names: Iterable[Hashable] | None = None, fixed_edges: Edges = ()
    ) -> "Problem":
        """`d[i, j]` is the distance from city i to city j. The diagonal is ignored."""
        matrix = _checked_matrix(d)
        directed = not np.array_equal(matrix, matrix.T)
        if directed and _symmetric_but_for_rounding(matrix):
            matrix, directed = np.minimum(matrix, matrix.T), False
        return unchecked_problem(
            "matrix",
            matrix=matrix,
            names=_checked_names(names, len(matrix)),
            fixed_edges=_checked_edges(fixed_edges, len(matrix)),
            directed=directed,
        )

    @classmethod
    def from_graph(cls, g: Any, *, weight: str = "weight") -> "Problem":
        """A networkx graph's nodes, in its order. In a sparse one, legs are shortest paths."""
        check_matrix_size(length_hint(g))
        matrix, predecessors = graph_distances(g, weight)
        return amended(cls.from_matrix(matrix, names=g), is_graph=True, predecessors=predecessors)

    def __len__(self) -> int:
        return self.compiled.depot

    def __repr__(self) -> str:
        return f"Problem({len(self)} cities, {'directed ' if self.directed else ''}{self.metric})"

    @cached_property
    def compiled(self) -> Metric:
        if self.matrix is not None:
            return matrix_metric(self.matrix)
        assert self.points is not None
        return point_metric(self.points, self.metric)

    @property
    def degrees(self) -> Floats | None:
        """Latitudes and longitudes, for cities on the Earth."""
        if self.points is None or self.metric not in ON_EARTH:
            return None
        return decimal_degrees(self.points) if self.metric == "GEO" else self.points

    @property
    def whole_distances(self) -> bool:
        if self.matrix is not None:
            return all((row == np.floor(row)).all() for row in self.matrix)
        return self.metric.isupper()

    def legs(self, order: ArrayLike, *, closed: bool = True) -> Floats:
        """The length of each leg of a tour, given as 0-based cities."""
        stops = self.checked_order(order)
        targets = np.roll(stops, -1) if closed else stops[1:]
        origins = stops[: len(targets)]
        return np.where(origins == targets, 0.0, distances(self.compiled, origins, targets))

    def length(self, order: ArrayLike, *, closed: bool = True) -> float:
        return float(self.legs(order, closed=closed).sum())

    def closed_form(self, ends: Ends, *, merge_piles: bool = True) -> ClosedForm:
        return close(
            self.compiled,
            self.fixed_edges,
            ends,
            directed=self.directed,
            merge_piles=merge_piles,
            label=self.label,
        )

    def missed_edges(self, order: Ints, *, closed: bool) -> int:
        """How many of the fixed edges a tour lacks."""
        places = np.argsort(order)[self.fixed_edges]
        steps = places[:, 1] - places[:, 0]
        forwards = (1, 1 - len(order)) if closed else (1,)
        kept = np.isin(steps, forwards) | (np.isin(-steps, forwards) & (not self.directed))
        return int((~kept).sum())

    def checked_order(self, order: ArrayLike) -> Ints:
        stops, count = _numbers(order, "a tour"), len(self)
        if stops.shape != (count,) or not np.array_equal(np.sort(stops), np.arange(count)):
            raise InputError(f"a tour must list each of the cities 0 to {count - 1} once.")
        return stops.astype(np.int64)

    def label(self, city: int) -> str:
        """The city's name, or its number from 1 as in files."""
        return ("" if self.names is None else str(self.names[city])) or str(city + 1)

    def find(self, text: str) -> int:
        """The city that a user means by a name or else by a number from 1."""
        labels = [str(name) for name in self.names or ()]
        matches = [city for city, label in enumerate(labels) if label == text] or [
            city for city, label in enumerate(labels) if label.casefold() == text.strip().casefold()
        ]
        if len(matches) == 1:
            return matches[0]
        cure = f"Give its number, from 1 to {len(self)}."
        if matches:
            raise InputError(f"{len(matches)} cities are named {text!r}. {cure}")
        if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(self):
            return int(text) - 1
        close = difflib.get_close_matches(text, labels[:10_000], n=1)
        hint = f"Did you mean {close[0]!r}?" if close else cure
        raise InputError(f"there is no city {text!r}. {hint}")


def unchecked_problem(metric: str, **fields: Any) -> Problem:
    problem = object.__new__(Problem)
    vars(problem).update({"metric": metric, "fixed_edges": np.empty((0, 2), np.int64)} | fields)
    return problem


def amended(problem: Problem, **details: Any) -> Problem:
    """With more that a file says about it. The distances stay as they are."""
    return unchecked_problem(**vars(problem) | details)


def random_cities(count: int, seed: int) -> Problem:
    """Uniform in the unit square."""
    check_city_count(check_count("the number of cities", count))
    return Problem.from_points(generator(seed).random((count, 2)))


def check_city_count(count: int, path: Any = None, line: int | None = None) -> None:
    check_limit(count, MAX_CITIES, "cities", "Split them into regions.", path, line)


def check_matrix_size(count: int, path: Any = None, line: int | None = None) -> None:
    cure = "Give coordinates instead."
    check_limit(count, MAX_MATRIX_CITIES, "cities in a matrix or graph", cure, path, line)


def _numbers(values: Any, what: str) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        return np.array(values, np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must hold only real numbers, in rows of equal length.") from None


def _checked_points(xy: Any, metric: str) -> Floats:
    check_city_count(length_hint(xy))
    points = _numbers(xy, "the coordinates")
    if points.size == 0:
        raise InputError("there are no cities. Give at least one.")
    widths = (2, 3) if metric == "euclidean" else (coordinate_count(metric),)
    if points.ndim != 2 or points.shape[1] not in widths:
        shapes = " or ".join(f"(n, {width})" for width in widths)
        raise InputError(f"the coordinates must have shape {shapes}, not {points.shape}.")
    if fault := coordinate_fault(points, metric):
        raise InputError(f"city {fault[0]} (counting from 0): {fault[1]}")
    return points


def coordinate_count(metric: str) -> int:
    return 3 if metric.endswith("3D") or metric.startswith("XRAY") else 2


def coordinate_fault(points: Floats, metric: str) -> tuple[int, str] | None:
    """The first row that is no place, and why."""
    largest = MAX_MAGNITUDE if metric == "euclidean" else MAX_ROUNDED_MAGNITUDE
    rules = [
        (slice(None), np.finfo(float).max, "a coordinate is {}. Correct it or leave the city out."),
        (slice(None), largest, f"the coordinate {{}} is beyond {largest:g}. Use a larger unit."),
    ]
    if metric == "great-circle":
        rules += [
            (slice(0, 1), 90, "latitude {} is beyond 90. Are latitude and longitude swapped?"),
            (slice(1, 2), 360, "longitude {} is beyond 360. Give decimal degrees."),
        ]
    for columns, limit, message in rules:
        faulty = np.argwhere(~(np.abs(points[:, columns]) <= limit))
        if len(faulty):
            row, column = faulty[0]
            return int(row), message.format(points[:, columns][row, column])
    return None


def _checked_matrix(d: Any) -> Floats:
    check_matrix_size(length_hint(d))
    matrix = _numbers(d, "the distance matrix")
    if matrix.size == 0:
        raise InputError("there are no cities. Give at least one.")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the distance matrix must be square, not of shape {matrix.shape}.")
    np.fill_diagonal(matrix, 0)
    for row, column in np.argwhere(~is_distance(matrix))[:1]:
        raise InputError(
            f"the distance from city {row} to city {column} (counting from 0) is "
            f"{matrix[row, column]}. {DISTANCE_CURE}"
        )
    return matrix


def _symmetric_but_for_rounding(matrix: Floats) -> bool:
    """As when the same terms were summed in another order."""
    pairs = zip(matrix, matrix.T, strict=True)
    return all((np.abs(row - column) <= 1e-13 * row).all() for row, column in pairs)


def is_distance(values: Floats) -> Bools:
    return (values >= 0) & (values <= MAX_MAGNITUDE)


def _checked_names(names: Iterable[Hashable] | None, count: int) -> tuple[Hashable, ...] | None:
    listed = None if names is None else tuple(names)
    if listed is not None and len(listed) != count:
        raise InputError(f"there are {len(listed)} names for {count} cities.")
    return listed


def _checked_edges(edges: Edges, count: int) -> Ints:
    ends = _numbers(list(edges) if np.iterable(edges) else edges, "fixed_edges")
    if ends.size == 0:
        return np.empty((0, 2), np.int64)
    if ends.ndim != 2 or ends.shape[1] != 2 or not np.isin(ends, np.arange(count)).all():
        raise InputError(f"fixed_edges must be pairs of cities from 0 to {count - 1}.")
    if (ends[:, 0] == ends[:, 1]).any():
        raise InputError("a fixed edge joins a city to itself. Remove it.")
    return ends.astype(np.int64)

"""What is to be toured."""

import difflib
import math
import sys
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Bools, Floats, Ints
from optim.budget import check_count, generator
from optim.errors import InputError, check_choice, notice
from tsp.distances import matrices
from tsp.distances.closed_form import ClosedForm, Ends, close
from tsp.distances.costs import Costs, search_costs
from tsp.distances.graphs import Network, from_networkx, new_network
from tsp.distances.metric import (
    KINDS,
    Metric,
    decimal_degrees,
    distances,
    matrix_metric,
    point_metric,
)
from tsp.distances.points import (
    UNROUNDED,
    check_city_count,
    checked_points,
    real_numbers,
    rounding_caveat,
)
from tsp.distances.strokes import best_flips, stroke_forms

# A Problem pickled by 1.0.0 names this module.
sys.modules.setdefault("tsp.metric", sys.modules[Metric.__module__])

ON_EARTH = ("great-circle", "GEO")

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
    matrix: Floats | None = None  # infinite where a leg is forbidden
    names: tuple[Hashable, ...] | None = None
    directed: bool = False
    unit: str = ""  # of lengths, where it is known
    rows: Rows | None = None
    on_earth: bool = False  # whether the points beside a matrix are latitudes and longitudes
    stroke_ends: Floats | None = None  # The points are then the strokes' starts.
    is_graph: bool = False
    network: Network | None = None  # whose shortest paths are the legs
    junctions: Ints | None = None  # the cities' places in that network
    caveat: str = ""  # why the distances may not be those that the user means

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
        points = checked_points(xy, metric)
        problem = unchecked_problem(
            metric,
            points=points,
            unit="km" if metric in ON_EARTH else "",
            names=_checked_names(names, len(points)),
            fixed_edges=_checked_edges(fixed_edges, len(points)),
        )
        return amended(problem, caveat=rounding_caveat(points, metric, problem.compiled))

    @classmethod
    def from_matrix(
        cls, d: ArrayLike, *, names: Iterable[Hashable] | None = None, fixed_edges: Edges = ()
    ) -> "Problem":
        """`d[i, j]` is the distance from city i to city j; NaN or infinity forbids that leg.

        The diagonal is ignored. A data frame's columns are matched to its index, which gives names.
        """
        matrix, labels = matrices.square_matrix(d)
        matrices.mirror_a_triangle(matrix)
        return matrix_problem(matrix, labels if names is None else names, fixed_edges)

    @classmethod
    def from_graph(
        cls, g: Any, *, weight: str = "weight", stops: Iterable[Hashable] | None = None
    ) -> "Problem":
        """The `stops` of a networkx graph, or all its nodes. In a sparse one, legs are paths."""
        network = from_networkx(g, weight)
        chosen = None if stops is None else find_stops(network.junctions, stops)
        return amended(network_problem(network, chosen), is_graph=True)

    @classmethod
    def from_strokes(
        cls,
        starts: ArrayLike,
        ends: ArrayLike,
        *,
        metric: str = "euclidean",
        names: Iterable[Hashable] | None = None,
    ) -> "Problem":
        """Lines or curves to draw in either direction. Only the travel between them counts."""
        check_choice("metric", metric, UNROUNDED)
        first, last = (checked_points(xy, metric, "stroke") for xy in (starts, ends))
        if first.shape != last.shape:
            raise InputError(f"the starts have shape {first.shape}, but the ends {last.shape}.")
        names = _checked_names(names, len(first))
        return unchecked_problem(metric, points=first, stroke_ends=last, names=names)

    def __len__(self) -> int:
        cities = self.points if self.matrix is None else self.matrix
        assert cities is not None
        return len(cities)

    def __repr__(self) -> str:
        what = "cities" if self.stroke_ends is None else "strokes"
        return f"Problem({len(self)} {what}, {'directed ' if self.directed else ''}{self.metric})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name in _FIELDS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: state[name] for name in state.keys() & _FIELDS})
        if (predecessors := state.get("predecessors")) is not None:  # as 1.0.0 kept a network
            cities = np.arange(len(self))
            edges = np.argwhere(predecessors == cities[:, None])
            network = new_network(state["names"], edges, state["matrix"][*edges.T], directed=True)
            vars(self).update(network=network, junctions=cities)

    @cached_property
    def costs(self) -> Costs:
        assert self.matrix is not None
        return search_costs(self.matrix)

    @cached_property
    def compiled(self) -> Metric:
        """The distances that the searches see. `true_length` turns their sums into the user's."""
        if self.matrix is not None:
            return matrix_metric(self.costs.matrix)
        assert self.points is not None
        if self.stroke_ends is None:
            return point_metric(self.points, self.metric)
        both = np.stack([self.points, self.stroke_ends], axis=1)
        return point_metric(both.reshape(2 * len(self), -1), self.metric)

    @cached_property
    def drawn_length(self) -> float:
        """Of the straight lines from the strokes' starts to their ends."""
        starts = np.arange(0, 0 if self.stroke_ends is None else 2 * len(self), 2)
        return float(distances(self.compiled, starts, starts + 1).sum())

    def true_length(self, searched: float, closed: bool) -> float:
        if self.matrix is None or math.isnan(searched):
            return max(searched - self.drawn_length, 0.0)
        return self.costs.true_length(searched, len(self) - (not closed))

    @property
    def degrees(self) -> Floats | None:
        """Latitudes and longitudes, for cities on the Earth."""
        if self.points is None or not (self.on_earth or self.metric in ON_EARTH):
            return None
        return decimal_degrees(self.points) if self.metric == "GEO" else self.points

    @property
    def whole_distances(self) -> bool:
        if self.matrix is not None:
            return all((row == np.floor(row)).all() for row in self.matrix)
        return self.metric.isupper()

    def flips(self, order: Ints, *, closed: bool) -> Bools | None:
        """For each visit to a stroke, whether it is best drawn backwards."""
        return None if self.stroke_ends is None else best_flips(self.compiled, order, closed)

    def legs(self, order: ArrayLike, *, closed: bool = True) -> Floats:
        """The length of each leg of a tour, given as 0-based cities or strokes."""
        entries = exits = self.checked_order(order)
        if (flips := self.flips(entries, closed=closed)) is not None:
            entries = 2 * entries + flips
            exits = entries ^ 1
        targets = np.roll(entries, -1) if closed else entries[1:]
        origins = exits[: len(targets)]
        if self.matrix is not None:
            return self.matrix[origins, targets]
        return np.where(origins == targets, 0.0, distances(self.compiled, origins, targets))

    def length(self, order: ArrayLike, *, closed: bool = True) -> float:
        return float(self.legs(order, closed=closed).sum())

    def closed_forms(self, ends: Ends, *, merge_piles: bool = True) -> list[ClosedForm]:
        """One, unless a path begins or ends with a given stroke, which has two directions."""
        if self.stroke_ends is not None:
            return stroke_forms(self.compiled, ends)
        settings = {"directed": self.directed, "merge_piles": merge_piles}
        return [close(self.compiled, self.fixed_edges, ends, label=self.label, **settings)]

    def closed_form(self, ends: Ends, *, merge_piles: bool = True) -> ClosedForm:
        return self.closed_forms(ends, merge_piles=merge_piles)[0]

    def missed_edges(self, order: Ints, *, closed: bool) -> int:
        """How many of the fixed edges a tour lacks."""
        places = np.argsort(order)[self.fixed_edges]
        steps = places[:, 1] - places[:, 0]
        forwards = (1, 1 - len(order)) if closed else (1,)
        kept = np.isin(steps, forwards) | (np.isin(-steps, forwards) & (not self.directed))
        return int((~kept).sum())

    def checked_order(self, order: ArrayLike) -> Ints:
        stops, count = real_numbers(order, "a tour"), len(self)
        if stops.shape != (count,) or not np.array_equal(np.sort(stops), np.arange(count)):
            raise InputError(f"a tour must list each of the cities 0 to {count - 1} once.")
        return stops.astype(np.int64)

    def label(self, city: int) -> str:
        return city_label(self.names, city)

    def mention(self, city: int) -> str:
        """The city in a sentence."""
        label = self.label(city)
        return f"city {label}" if label.isdecimal() else label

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


_FIELDS = {field.name for field in fields(Problem)}


def city_label(names: Sequence[Hashable] | None, city: int) -> str:
    """The city's name, or its number from 1 as in files."""
    return ("" if names is None else str(names[city])) or str(city + 1)


def unchecked_problem(metric: str, **values: Any) -> Problem:
    problem = object.__new__(Problem)
    vars(problem).update({"metric": metric, "fixed_edges": np.empty((0, 2), np.int64)} | values)
    return problem


def amended(problem: Problem, **details: Any) -> Problem:
    """With more that a file says about it. The distances stay as they are."""
    return unchecked_problem(**vars(problem) | details)


def matrix_problem(
    matrix: Floats, names: Iterable[Hashable] | None, fixed_edges: Edges = ()
) -> Problem:
    """It takes over the matrix, which is square and has zeros on its diagonal."""
    problem = unchecked_problem(
        "matrix",
        matrix=matrix,
        names=_checked_names(names, len(matrix)),
        fixed_edges=_checked_edges(fixed_edges, len(matrix)),
    )
    matrices.forbid_missing_legs(matrix, problem.mention)
    directed = not matrices.is_symmetric(matrix)
    if not directed and not np.array_equal(matrix, matrix.T):
        matrix = np.minimum(matrix, matrix.T)
    caveat = matrices.zeros_caveat(matrix, problem.mention)
    return amended(problem, matrix=matrix, directed=directed, caveat=caveat)


def network_problem(network: Network, stops: Ints | None) -> Problem:
    """A complete network is toured by its edges, and any other by shortest paths."""
    stops = np.arange(len(network.junctions)) if stops is None else stops
    matrices.check_matrix_size(len(stops))
    if not len(stops):
        raise InputError("there are no cities. Give at least one.")
    names = tuple(network.junctions[stop] for stop in stops.tolist())
    if network.is_complete:
        return matrix_problem(network.direct_distances(stops), names)
    matrix = network.shortest_distances(stops)
    directed = not matrices.is_symmetric(matrix)
    return unchecked_problem(
        "matrix",
        matrix=matrix if directed else np.minimum(matrix, matrix.T),
        names=names,
        directed=directed,
        is_graph=True,
        network=network,
        junctions=stops,
    )


def find_stops(names: Sequence[Hashable], stops: Iterable[Hashable]) -> Ints:
    """Their places among the names, each once."""
    if isinstance(stops, str) or not np.iterable(stops):
        raise InputError(f"stops must be a list of names, not {stops!r}.")
    wanted, place_of = list(stops), dict[Hashable, int]()
    for place, name in enumerate(names):
        place_of[name] = -1 if name in place_of else place
    for stop in wanted:
        if not isinstance(stop, Hashable) or stop not in place_of:
            raise InputError(f"there is no place named {stop!r}. Correct it, or leave it out.")
        if place_of[stop] < 0:
            raise InputError(f"several places are named {stop!r}. Give each a name of its own.")
    places = list(dict.fromkeys(place_of[stop] for stop in wanted))
    if not places:
        raise InputError("there are no stops. Give at least one.")
    if len(places) < len(wanted):
        notice(f"{len(wanted) - len(places):,} repeated stop(s) are visited once.")
    return np.array(places, np.int64)


def random_cities(count: int, seed: int) -> Problem:
    """Uniform in the unit square."""
    check_city_count(check_count("the number of cities", count))
    return Problem.from_points(generator(seed).random((count, 2)))


def _checked_names(names: Iterable[Hashable] | None, count: int) -> tuple[Hashable, ...] | None:
    listed = None if names is None else tuple(names)
    if listed is not None and len(listed) != count:
        raise InputError(f"there are {len(listed)} names for {count} cities.")
    return listed


def _checked_edges(edges: Edges, count: int) -> Ints:
    ends = real_numbers(list(edges) if np.iterable(edges) else edges, "fixed_edges")
    if ends.size == 0:
        return np.empty((0, 2), np.int64)
    if ends.ndim != 2 or ends.shape[1] != 2 or not np.isin(ends, np.arange(count)).all():
        raise InputError(f"fixed_edges must be pairs of cities from 0 to {count - 1}.")
    if (ends[:, 0] == ends[:, 1]).any():
        raise InputError("a fixed edge joins a city to itself. Remove it.")
    return ends.astype(np.int64)

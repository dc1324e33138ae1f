"""What a search returns."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.budget import Improvement
from optim.reportable import Reportable
from tsp.distances.matrices import look_forbidden
from tsp.problem import Problem, Rows, city_label

if TYPE_CHECKING:
    from optim.report.presenter import Presenter

MOST_LEGS_NAMED = 3


@dataclass(frozen=True)
class Itinerary:
    """What a tour's files and pictures need of its problem. That leaves out the matrix."""

    legs: Floats  # in visiting order; the other arrays are in the problem's
    unit: str
    distances: str
    caveat: str
    names: tuple[Hashable, ...] | None
    points: Floats | None
    degrees: Floats | None
    stroke_ends: Floats | None
    rows: Rows | None

    def label(self, city: int) -> str:
        return city_label(self.names, city)


@dataclass(frozen=True, eq=False)
class Tour(Reportable):
    """
    order: the cities, counted from 0, in visiting order. A closed tour does not repeat the first.
    length: with the leg back to the start, if the tour is `closed`. Infinite with a forbidden leg.
    bound: no tour is shorter than this. None unless it was asked for or the method is exact.
    method: the one that ran, also where "auto" was asked for.
    walk: for a graph, its nodes as travelled, with those passed on the way and the return.
    flipped: for strokes, whether each one, in the problem's order, is drawn backwards.
    doubts: why the tour should not be used as it is.
    """

    order: Ints
    length: float
    closed: bool
    bound: float | None
    method: str
    nfev: int
    message: str
    history: list[Improvement] = field(repr=False)
    walk: list[Hashable] | None = field(repr=False)
    flipped: Bools | None = field(default=None, repr=False)
    doubts: tuple[str, ...] = ()
    itinerary: Itinerary | None = field(default=None, repr=False)

    @property
    def gap(self) -> float | None:
        """By what share of the bound the tour may be too long; 0 if it is proved optimal."""
        if self.bound is None or math.isinf(self.length):
            return None
        if self.bound > 0:
            return self.length / self.bound - 1
        if self.bound < 0:
            return (self.length - self.bound) / -self.bound
        return None if self.length else 0.0

    def _presenter(self) -> "Presenter":
        from tsp.report.presenter import TourPresenter

        return TourPresenter(self)


def measured_tour(problem: Problem, order: Ints, closed: bool) -> Tour:
    """All that follows from the order alone."""
    legs = problem.legs(order, closed=closed)
    visits = np.resize(order, len(legs) + 1 if len(order) > 1 else 1)
    flips = problem.flips(order, closed=closed)
    return Tour(
        order=order,
        length=float(legs.sum()),
        closed=closed,
        bound=None,
        method="",
        nfev=0,
        message="",
        history=[],
        walk=_walk(problem, visits, legs),
        flipped=None if flips is None else flips[np.argsort(order)],
        doubts=_doubts(problem, visits, legs),
        itinerary=Itinerary(
            legs=legs,
            unit=problem.unit,
            distances=f"asymmetric {problem.metric}" if problem.directed else problem.metric,
            caveat=problem.caveat,
            names=problem.names,
            points=problem.points,
            degrees=problem.degrees,
            stroke_ends=problem.stroke_ends,
            rows=problem.rows,
        ),
    )


def _walk(problem: Problem, visits: Ints, legs: Floats) -> list[Hashable] | None:
    if problem.network is not None and problem.junctions is not None:
        return problem.network.walk(problem.junctions[visits], legs[: len(visits) - 1])
    if not problem.is_graph or problem.names is None:
        return None
    return [problem.names[city] for city in visits]


def _doubts(problem: Problem, visits: Ints, legs: Floats) -> tuple[str, ...]:
    if problem.matrix is None:
        return ()

    def listed(chosen: Bools) -> str:
        named = [
            f"{problem.mention(visits[leg])} to {problem.mention(visits[leg + 1])}"
            for leg in np.flatnonzero(chosen)[:MOST_LEGS_NAMED]
        ]
        return ", ".join(named + ["..."] * (int(chosen.sum()) > MOST_LEGS_NAMED))

    doubts = []
    if (forbidden := np.isinf(legs)).any():
        doubts.append(
            f"The tour takes {forbidden.sum():,} forbidden leg(s): {listed(forbidden)}. Allow more "
            "legs or, to pass through a city twice, list the roads as pairs."
        )
    if problem.network is None and (marked := look_forbidden(problem.matrix, legs)).any():
        doubts.append(
            f"The tour takes {marked.sum():,} leg(s) that look forbidden, as their length is "
            f"{legs[marked][0]:,.15g}: {listed(marked)}. Check that these cities can be reached. "
            "To forbid a leg, leave its cell empty."
        )
    return tuple(doubts)

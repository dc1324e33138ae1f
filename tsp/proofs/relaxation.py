"""The linear program of Dantzig, Fulkerson and Johnson (1954), on HiGHS.

Its columns are a few of the edges, its rows the degrees and then the cuts. No bound is taken from
the solver. It is worked out from the duals over all edges, so it holds whatever the duals are.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import highspy
import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.budget import Budget
from tsp.distances.candidates import Candidates
from tsp.distances.edges import candidate_edges, tied_edges, tour_edges
from tsp.distances.metric import ARCS, NOBODY, distances
from tsp.proofs.cuts import EPSILON, Support, coefficients, least_crossings, rewards

FIRST_NEIGHBOURS = 5
PIVOTS_PER_CALL = 500
PAIRS_PER_BLOCK = 300_000
IDLE_SOLVES = 4  # after which a slack cut is dropped
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, whose weights cost nothing to set up
    "dual_feasibility_tolerance": 1e-9,
}
_STATUS = highspy.HighsModelStatus


class _Duals(NamedTuple):
    degrees: Floats
    cuts: Ints  # those whose dual is positive
    weights: Floats


class Relaxation:
    """Lengths here leave out the fixed edges. No distance may be negative."""

    def __init__(self, candidates: Candidates, tour: Ints, length: float) -> None:
        self._metric, self._ties, self.size = candidates.metric, candidates.ties, len(tour)
        self._longest = length
        self._unit = math.ldexp(1.0, math.frexp(length / self.size)[1] - 7)  # about 100 an edge
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self.edges: Ints = np.empty((0, 2), np.int32)
        self._costs, self._lower, self._upper = np.empty(0), np.empty(0), np.empty(0)
        self._cuts, self._idle = np.empty((0, self.size), np.uint8), np.empty(0, np.int64)
        self._reserve: Ints | None = None  # the edges that may yet become columns; None for all
        self._decided: dict[int, float] = {}
        twos = np.full(self.size, 2.0)
        self._highs.addRows(self.size, twos, twos, *_sparse(np.empty((self.size, 0), np.uint8)))
        self._add_columns(tied_edges(self._ties), lower=1.0)
        nearest = candidates._replace(near_length=candidates.near_length[:, :FIRST_NEIGHBOURS])
        first = np.vstack([candidate_edges(nearest)[0], np.sort(tour_edges(tour), axis=1)])
        self._add_columns(self._possible(np.unique(first, axis=0).astype(np.int32)))

    def solve(self, budget: Budget) -> bool:
        """Whether there is a solution, which sets `x` and `value`."""
        budget.check()
        budget.spend(1)
        while (status := self._pivot(PIVOTS_PER_CALL)) == _STATUS.kIterationLimit:
            budget.check()
        if status not in (_STATUS.kOptimal, _STATUS.kInfeasible):  # A basis has gone bad.
            self._highs.clearSolver()
            status = self._pivot(200 * self.size)
        if status == _STATUS.kInfeasible:
            return self._call_up_reserve() and self.solve(budget)
        if status != _STATUS.kOptimal:
            raise FloatingPointError(f"HiGHS ended with {status}")
        solution = self._highs.getSolution()
        self.x, duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.value = float(self._costs @ self.x) * self._unit
        weights = duals[self.size :]
        self._duals = _Duals(duals[: self.size], self._cuts[weights > 0], weights[weights > 0])
        self._idle = np.where(weights == 0, self._idle + 1, 0)
        self._slack = np.array(solution.row_value)[self.size :] - least_crossings(self._cuts)
        return True

    def support(self) -> Support:
        used = self.x > 1e-2 * EPSILON
        return Support(self.size, self.edges[used], self.x[used])

    def add_cuts(self, cuts: Ints) -> None:
        idle = np.flatnonzero((self._idle >= IDLE_SOLVES) & (self._slack > EPSILON))
        if len(idle):
            self._highs.deleteRows(len(idle), (self.size + idle).astype(np.int32))
        self._cuts = np.vstack([np.delete(self._cuts, idle, axis=0), cuts])
        self._idle = np.append(np.delete(self._idle, idle), np.zeros(len(cuts), np.int64))
        rows = _sparse(coefficients(cuts, self.edges))
        self._highs.addRows(len(cuts), least_crossings(cuts), np.full(len(cuts), np.inf), *rows)

    def price(self, budget: Budget) -> tuple[float, Ints]:
        """A bound from the last duals, and the edges that could lower the value most."""
        duals, reduced = self._duals, self._reduced_costs(self.edges, self._costs)
        lower, upper = self._lower.copy(), self._upper.copy()
        lower[list(self._decided)] = upper[list(self._decided)] = list(self._decided.values())
        edges, gains = self._cheaper_than(0.0, budget)
        terms = [
            2 * duals.degrees,
            duals.weights * least_crossings(duals.cuts),
            reduced * np.where(reduced > 0, lower, upper),
            gains.sum(keepdims=True),
        ]
        best = np.argsort(gains, kind="stable")[: min(self.size, np.count_nonzero(gains < -1e-10))]
        return math.fsum(np.concatenate(terms)) * self._unit, edges[best]

    def add_edges(self, edges: Ints) -> None:
        self._add_columns(edges)
        if self._reserve is not None:
            self._reserve = self._reserve[~self._are_columns(self._reserve)]

    def rule_out(self, gap: float, budget: Budget) -> None:
        """Settle the edges that would raise the last bound by more than `gap`. Only at the root."""
        gap /= self._unit
        self._reserve = self._cheaper_than(gap, budget)[0]
        reduced = self._reduced_costs(self.edges, self._costs)
        for column in np.flatnonzero(reduced < -gap):
            self._lower[column] = 1.0
            self._highs.changeColBounds(int(column), 1.0, 1.0)
        useless = np.flatnonzero((reduced > gap) & (self._lower == 0))
        self._highs.deleteCols(len(useless), useless.astype(np.int32))
        self.edges, self._costs, self._lower, self._upper, self.x = (
            np.delete(values, useless, axis=0)
            for values in (self.edges, self._costs, self._lower, self._upper, self.x)
        )

    def decide(self, decisions: dict[int, float]) -> None:
        """Hold these columns at 0 or 1, and free those held before."""
        for column in self._decided.keys() - decisions.keys():
            self._highs.changeColBounds(column, self._lower[column], self._upper[column])
        for column, value in decisions.items() - self._decided.items():
            self._highs.changeColBounds(column, value, value)
        self._decided = decisions

    def try_branches(self, column: int, pivots: int) -> Floats:
        """Estimates of the rise in value with the column at 0 and at 1."""
        basis, values = self._highs.getBasis(), []
        for value in (0.0, 1.0):
            self._highs.changeColBounds(column, value, value)
            is_infeasible = self._pivot(pivots) == _STATUS.kInfeasible
            values.append(math.inf if is_infeasible else self._highs.getObjectiveValue())
            self._highs.setBasis(basis)
        self._highs.changeColBounds(column, self._lower[column], self._upper[column])
        return np.array(values) * self._unit - self.value

    def _pivot(self, most: int) -> "highspy.HighsModelStatus":
        self._highs.setOptionValue("simplex_iteration_limit", most)
        self._highs.run()
        return self._highs.getModelStatus()

    def _call_up_reserve(self) -> bool:
        """The columns alone allow no solution. Returns whether there are more to try."""
        if self._reserve is None:  # The first tour is among the columns, so this cannot be.
            raise FloatingPointError("HiGHS found no solution at the root")
        nearest = np.argsort(self._lengths(self._reserve), kind="stable")[: len(self.edges)]
        self.add_edges(self._reserve[nearest])
        return len(nearest) > 0

    def _add_columns(self, edges: Ints, lower: float = 0.0) -> None:
        count = len(edges)
        costs = np.zeros(count) if lower else self._lengths(edges) / self._unit
        degrees = np.zeros((count, self.size), np.uint8)
        np.put_along_axis(degrees, edges, 1, axis=1)
        columns = _sparse(np.hstack([degrees, coefficients(self._cuts, edges).T]))
        self._highs.addCols(count, costs, np.full(count, lower), np.ones(count), *columns)
        self.edges, self._costs = np.vstack([self.edges, edges]), np.append(self._costs, costs)
        self._lower = np.append(self._lower, np.full(count, lower))
        self._upper = np.append(self._upper, np.ones(count))

    def _reduced_costs(self, edges: Ints, costs: Floats) -> Floats:
        degrees, cuts, weights = self._duals
        return costs - degrees[edges[:, 0]] - degrees[edges[:, 1]] - rewards(cuts, weights, edges)

    def _cheaper_than(self, limit: float, budget: Budget) -> tuple[Ints, Floats]:
        """The edges outside the program with a reduced cost up to `limit`, and those costs."""
        degrees, cuts, weights = self._duals
        # An edge crosses at most the boundaries of all the sets that hold one of its ends.
        most = degrees + weights @ ((cuts & 1) + (cuts > 1))
        found: list[Ints] = [self.edges[:0]]
        reduced: list[Floats] = [np.empty(0)]
        for edges in self._blocks():
            budget.check()
            with np.errstate(over="ignore"):
                costs = self._lengths(edges) / self._unit
            edges = edges[costs - most[edges[:, 0]] - most[edges[:, 1]] <= limit]
            if self._reserve is None:
                edges = self._possible(edges)
            costs = self._reduced_costs(edges, self._lengths(edges) / self._unit)
            found.append(edges[costs <= limit])
            reduced.append(costs[costs <= limit])
        return np.vstack(found), np.concatenate(reduced)

    def _blocks(self) -> Iterator[Ints]:
        if self._reserve is not None:
            yield from np.array_split(self._reserve, 1 + len(self._reserve) // PAIRS_PER_BLOCK)
            return
        nodes = np.arange(self.size, dtype=np.int32)
        for rows in np.array_split(nodes, 1 + self.size**2 // (2 * PAIRS_PER_BLOCK)):
            low, high = np.nonzero(rows[:, None] < nodes)
            yield np.column_stack([rows[low], nodes[high]])

    def _possible(self, edges: Ints) -> Ints:
        """Those that are no columns yet, and that a tour no longer than the first could have."""
        is_free = self._ties.min(axis=1) == NOBODY
        kept = is_free[edges].all(axis=1) & (self._lengths(edges) <= self._longest)
        if self._metric.kind == ARCS:
            kept &= (edges[:, 0] ^ edges[:, 1]) & 1 == 1
        return edges[kept & ~self._are_columns(edges)]

    def _are_columns(self, edges: Ints) -> Bools:
        return np.isin(edges @ [self.size, 1], self.edges @ [self.size, 1], kind="sort")

    def _lengths(self, edges: Ints) -> Floats:
        return distances(self._metric, edges[:, 0], edges[:, 1])


def _sparse(table: Ints) -> tuple[int, Ints, Ints, Floats]:
    """A table's rows as HiGHS takes them."""
    rows, columns = np.nonzero(table)
    starts = np.searchsorted(rows, np.arange(len(table))).astype(np.int32)
    return len(rows), starts, columns.astype(np.int32), table[rows, columns].astype(float)

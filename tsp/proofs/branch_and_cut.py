"""Branch and cut (Padberg and Rinaldi, 1991): raise the bound by cuts, then split."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.budget import Budget
from tsp.distances.candidates import Candidates
from tsp.distances.edges import tied_edges, tour_edges
from tsp.distances.metric import distances
from tsp.proofs.cuts import EPSILON
from tsp.proofs.relaxation import Relaxation
from tsp.proofs.separation import Separator

PRECISION = 1e-12  # A tour that is shorter by less than this share counts as equal.
SOLVER_PRECISION = 1e-10  # by which the duals of a solution that is a tour may fall short
LARGEST_WHOLE = 1e12  # Longer tours are not resolved to a unit.
PRICE_EVERY = 5  # rounds, at the root
TRIED_EDGES, TRIAL_PIVOTS = 6, 40
CANDIDATE_EDGES = 30


class Effort(NamedTuple):
    """Cutting ends when the last `rounds` have closed less than `progress` of the gap."""

    contractions: int
    rounds: int
    progress: float


SUBTOURS_ONLY = Effort(contractions=0, rounds=10, progress=1e-3)
QUICK = Effort(contractions=3, rounds=2, progress=0.2)
AT_THE_ROOT = Effort(contractions=8, rounds=8, progress=0.02)
IN_A_BRANCH = Effort(contractions=4, rounds=2, progress=0.1)


class _Branch(NamedTuple):
    bound: float
    decisions: dict[int, float]


class BranchAndCut:
    """`tour` and `bound` hold whenever the budget ends the work.

    whole: whether the length of every tour is a whole number.
    improved: is told of each shorter tour.
    """

    def __init__(
        self,
        candidates: Candidates,
        tour: Ints,
        budget: Budget,
        *,
        whole: bool,
        improved: Callable[[Ints], None] = lambda _: None,
    ) -> None:
        self._candidates, self._budget, self._whole = candidates, budget, whole
        self._improved = improved
        self._fixed = float(distances(candidates.metric, *tied_edges(candidates.ties).T).sum())
        self.tour, self._length = tour, self._free_length(tour)
        self._separator = Separator(len(tour), np.random.default_rng(0))
        self._open = [_Branch(0.0, {})]
        self._unsettled = math.inf  # the lowest bound of branches that rounding errors kept open
        self._rises: dict[int, Floats] = {}  # of each column tried, for each unit that it moved

    @property
    def proven(self) -> bool:
        return self._lowest() >= self._cutoff

    @property
    def has_bound(self) -> bool:
        """One that says more than the fixed edges do."""
        return self._lowest() > 0

    @property
    def bound(self) -> float:
        return self._fixed + (self._length if self.proven else self._lowest())

    def bound_the_root(self, *efforts: Effort) -> None:
        if not self.proven:
            self._program = Relaxation(self._candidates, self.tour, self._length)
        for effort in efforts:
            if not self.proven:
                self._cut(effort)

    def prove(self) -> None:
        while not self.proven:
            first = self._length
            self._open, self._unsettled, self._rises = [_Branch(self._lowest(), {})], math.inf, {}
            self._search_the_tree()
            if self._length > first / 2:  # Otherwise the program's scale may have been too coarse.
                return

    def _search_the_tree(self) -> None:
        self.bound_the_root(SUBTOURS_ONLY, AT_THE_ROOT)
        if self.proven:
            return
        self._program.rule_out(self._cutoff - self._last_bound, self._budget)
        while self._open:
            self._program.decide(self._open[-1].decisions)
            if self._open[-1].bound < self._cutoff:
                self._cut(IN_A_BRANCH)
            self._open[-1:] = self._split(self._open[-1])

    @property
    def _counts_units(self) -> bool:
        return self._whole and self._length < LARGEST_WHOLE

    @property
    def _cutoff(self) -> float:
        """A branch whose bound reaches this holds no shorter tour."""
        if self._counts_units:
            return self._length - 1 + max(EPSILON, 0.1 * self._length / LARGEST_WHOLE)
        return self._length * (1 - PRECISION)

    def _lowest(self) -> float:
        return min([self._unsettled, *(branch.bound for branch in self._open)])

    def _raise_bound(self, bound: float) -> None:
        self._last_bound = bound
        self._open[-1] = self._open[-1]._replace(bound=max(bound, self._open[-1].bound))

    def _cut(self, effort: Effort) -> None:
        """Raise the bound of the last open branch."""
        program, values = self._program, list[float]()
        while program.solve(self._budget):
            values.append(program.value)
            is_tour = self._take_if_a_tour()
            is_whole = bool((np.abs(program.x - 0.5) > 0.5 - EPSILON).all())
            rise = (
                values[-1] - values[-1 - effort.rounds] if len(values) > effort.rounds else np.inf
            )
            stalled = not is_whole and 0 <= rise < effort.progress * (self._cutoff - values[-1])
            cuts: Ints = np.empty((0, program.size), np.uint8)
            if not (is_tour or stalled or program.value >= self._cutoff):
                cuts = self._separator.cuts(program.support(), effort.contractions)
            edges = program.edges[:0]
            if not len(cuts) or (effort is not IN_A_BRANCH and len(values) % PRICE_EVERY == 1):
                bound, edges = program.price(self._budget)
                self._raise_bound(bound)
                if bound >= self._cutoff or not (len(cuts) or len(edges)):
                    return
            if len(cuts):
                program.add_cuts(cuts)
            if len(edges):
                program.add_edges(edges)
        self._raise_bound(math.inf)

    def _take_if_a_tour(self) -> bool:
        program = self._program
        edges = program.edges[program.x > 1 - EPSILON]
        if len(edges) != program.size or (tour := _cycle(edges)) is None:
            return False
        if (length := self._free_length(tour)) < self._length:
            self.tour, self._length = tour, length
            self._improved(tour)
        return True

    def _split(self, branch: _Branch) -> list[_Branch]:
        """The branch's two halves, the more promising last; none if it is settled."""
        if branch.bound >= self._cutoff:
            return []
        x = self._program.x
        fractional = np.flatnonzero(np.abs(x - 0.5) <= 0.5 - EPSILON)
        if not len(fractional):
            if self._counts_units or branch.bound < self._length * (1 - SOLVER_PRECISION):
                self._unsettled = min(self._unsettled, branch.bound)
            return []
        column, rises = self._strongest(fractional, self._cutoff - branch.bound)
        values = (0.0, 1.0) if rises[0] > rises[1] else (1.0, 0.0)
        return [_Branch(branch.bound, branch.decisions | {column: value}) for value in values]

    def _strongest(self, fractional: Ints, gap: float) -> tuple[int, Floats]:
        """Of a few columns that did well before or are new, the one that best raises both sides."""
        program = self._program
        moves = np.column_stack([program.x, 1 - program.x])
        lengths = distances(self._candidates.metric, *program.edges[fractional].T)
        balance = moves[fractional].min(axis=1)
        promise = balance * (1 + 0.5 * lengths / max(lengths.max(), 1e-300))
        ranked = fractional[np.argsort(-promise, kind="stable")].tolist()

        def merit(rises: Floats) -> float:
            return float(np.clip(rises / gap, 1e-4, 1).prod())

        known = [column for column in ranked if column in self._rises]
        known.sort(key=lambda column: -merit(self._rises[column] * moves[column]))
        new = [column for column in ranked[:CANDIDATE_EDGES] if column not in self._rises]
        most = TRIED_EDGES * (3 if len(self._open[-1].decisions) < 3 else 1)
        new = new[: max(most // 2, most - len(known))]
        trials = {}
        for column in known[: most - len(new)] + new:
            self._budget.check()
            trials[column] = np.clip(program.try_branches(column, TRIAL_PIVOTS), 0, 2 * gap)
            self._rises[column] = trials[column] / moves[column]
            if merit(trials[column]) == 1:
                break
        return max(trials.items(), key=lambda trial: merit(trial[1]))

    def _free_length(self, tour: Ints) -> float:
        edges = tour_edges(tour)
        is_free = (self._candidates.ties[edges[:, 0]] != edges[:, 1:]).all(axis=1)
        return float(distances(self._candidates.metric, *edges[is_free].T).sum())


def _cycle(edges: Ints) -> Ints | None:
    """The order of the nodes, each with two of the edges, if they form one cycle."""
    ends = edges.ravel()
    partners = ends[np.argsort(ends, kind="stable") ^ 1].reshape(-1, 2).tolist()
    order = [0, partners[0][0]]
    while (following := sum(partners[order[-1]]) - order[-2]) != 0:
        order.append(following)
    return np.array(order, np.int32) if len(order) == len(edges) else None

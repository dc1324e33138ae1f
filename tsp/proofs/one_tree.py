"""Held and Karp's (1970) lower bound: the best shortest 1-tree over penalties on the nodes.

A 1-tree spans all nodes but the last, which has its two cheapest edges. The penalties are tuned on
a sparse graph, but only trees over all edges count as bounds. Their edges join the sparse graph.
"""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.budget import Budget
from optim.jit import kernel
from tsp.distances.candidates import Candidates, is_tied
from tsp.distances.edges import candidate_edges, spanning_forest, tour_edges
from tsp.distances.metric import ARCS, Metric, distance, distances, tour_length

MAX_BOUND_CITIES = 100_000
ROUNDS = 8  # of tuning and checking, at most
PAIRS_PER_CALL = 3_000_000
MOMENTUM = 0.7


class _Prim(NamedTuple):
    """nodes[:k] are outside the tree, and nodes[k] joined it last."""

    nodes: Ints
    parents: Ints
    keys: Floats


class HeldKarp:
    def __init__(self, candidates: Candidates, tour: Ints) -> None:
        self._metric, self._ties = candidates.metric, candidates.ties
        self._size, self._upper = len(tour), tour_length(candidates.metric, tour)
        self._penalties = np.zeros(self._size)
        self._edges = np.empty((0, 2), np.int32)
        self._add_edges(candidate_edges(candidates)[0], tour_edges(tour))
        self._others = np.arange(self._size - 1, dtype=np.int32)
        if self._metric.kind == ARCS:
            self._others = self._others[::2]
        self._last_lengths = distances(self._metric, np.array(self._size - 1), self._others)
        self._last_tied = np.isin(self._others, self._ties[-1])
        self.bound: float | None = None

    def tighten(self, budget: Budget) -> None:
        """Raise `bound` until it settles or the budget raises."""
        for round_number in range(ROUNDS):
            self._estimate = -math.inf
            with budget.portion(max_time=budget.remaining_time / 2):
                self._tune(budget, 1.0 if round_number == 0 else 0.25)
            tree = self._full_tree(budget)
            value = self._one_tree(tree, distances(self._metric, *tree.T), self._penalties)[0]
            self.bound = max(value, self.bound or 0.0)
            if self._estimate - value <= 1e-4 * self._upper:
                return
            self._add_edges(tree)

    def _add_edges(self, *more: Ints) -> None:
        low, high = np.sort(np.vstack([self._edges, *more]), axis=1).astype(np.int64).T
        keys = np.unique((low * self._size + high)[high < self._size - 1])
        self._edges = np.column_stack(np.divmod(keys, self._size)).astype(np.int32)
        self._lengths = distances(self._metric, *self._edges.T)
        self._tied = (self._ties[self._edges[:, 0]] == self._edges[:, 1:]).any(axis=1)

    def _tune(self, budget: Budget, pace: float) -> None:
        """Subgradient ascent with Polyak's steps, which halve when the bound stops rising."""
        penalties, direction, idle = self._penalties, np.zeros(self._size), 0
        patience = 30 if self._size < 5000 else 12
        for _ in range(100 * patience):
            budget.check()
            value, excess = self._sparse_one_tree(penalties)
            idle = 0 if value > self._estimate + 1e-6 * self._upper else idle + 1
            if value > self._estimate:
                self._estimate, self._penalties = value, penalties
            if idle == patience:
                pace, idle = pace / 2, 0
            if pace < 2e-3 or value >= self._upper or not excess.any():
                return
            direction = MOMENTUM * direction + excess
            step = pace * (self._upper - self._estimate) / (direction @ direction + 1)
            penalties = penalties + step * direction

    def _sparse_one_tree(self, penalties: Floats) -> tuple[float, Ints]:
        costs = self._lengths + penalties[self._edges[:, 0]] + penalties[self._edges[:, 1]]
        ranking = np.argsort(np.where(self._tied, -np.inf, costs))
        offered = self._edges.take(ranking, axis=0)
        taken = ranking[spanning_forest(offered, self._size, max_degree=self._size)]
        return self._one_tree(self._edges.take(taken, axis=0), self._lengths[taken], penalties)

    def _one_tree(self, tree: Ints, lengths: Floats, penalties: Floats) -> tuple[float, Ints]:
        """The bound from a tree and the last node's edges, and each node's degree beyond two."""
        costs = np.where(self._last_tied, -np.inf, self._last_lengths + penalties[self._others])
        two = np.argpartition(costs, 1)[:2]
        excess = np.bincount(tree.ravel(), minlength=self._size) - 2
        excess[self._others[two]] += 1
        excess[-1] = 0
        return float(lengths.sum() + self._last_lengths[two].sum() + penalties @ excess), excess

    def _full_tree(self, budget: Budget) -> Ints:
        count = self._size - 1
        nodes = np.arange(count, dtype=np.int32)
        prim, outside = _Prim(nodes, np.zeros_like(nodes), np.full(count, np.inf)), count - 1
        while outside:
            budget.check()
            outside = _grow(self._metric, self._ties, self._penalties, prim, outside)
        return np.column_stack([prim.nodes, prim.parents])[:-1]


@kernel(allocates=False)
def _grow(metric: Metric, ties: Ints, penalties: Floats, prim: _Prim, outside: int) -> int:
    """Prim's algorithm, for a while. Returns how many nodes are still outside."""
    nodes, parents, keys = prim
    pairs = 0
    while outside and pairs < PAIRS_PER_CALL:
        newest, nearest, lowest = nodes[outside], 0, math.inf
        for slot in range(outside):
            node = nodes[slot]
            if metric.kind != ARCS or (node ^ newest) & 1:
                cost = distance(metric, newest, node) + penalties[newest] + penalties[node]
                if is_tied(ties, newest, node):
                    cost = -math.inf
                if cost < keys[slot]:
                    keys[slot], parents[slot] = cost, newest
            if keys[slot] < lowest:
                nearest, lowest = slot, keys[slot]
        pairs, outside = pairs + outside, outside - 1
        nodes[nearest], nodes[outside] = nodes[outside], nodes[nearest]
        parents[nearest], parents[outside] = parents[outside], parents[nearest]
        keys[nearest] = keys[outside]
    return outside

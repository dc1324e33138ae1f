"""Inequalities that every tour keeps, each stored as one byte a node.

The lowest bit says whether the node is in the handle, and the others number its tooth from 1. A
tour crosses the boundary of a handle alone at least twice (a subtour cut). With k disjoint teeth,
k odd and each partly in the handle, it crosses all their boundaries at least 3k + 1 times (a comb;
Groetschel and Padberg, 1979).
"""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from tsp.distances.metric import as_index

MOST_TEETH = 127
EPSILON = 1e-6
PASSES = 3  # of `tighten`; in each, a node may move once without gain


class Support(NamedTuple):
    """The edges that a solution of the linear program uses, and how much of each."""

    size: int
    edges: Ints
    x: Floats

    def arcs(self) -> "Arcs":
        tails = self.edges.ravel()
        ids = np.argsort(tails, kind="stable")
        starts = np.searchsorted(tails[ids], np.arange(self.size + 1))
        return Arcs(starts, ids, tails[ids ^ 1].astype(np.int64), self.x[ids >> 1])


class Arcs(NamedTuple):
    """Those that leave node v are starts[v] to starts[v + 1]. Edge e has the ids 2e and 2e + 1."""

    starts: Ints
    ids: Ints
    heads: Ints
    x: Floats


def least_crossings(cuts: Ints) -> Floats:
    teeth = (cuts.max(axis=1, initial=0) >> 1).astype(float)
    return np.where(teeth > 0, 3 * teeth + 1, 2.0)


def violations(cuts: Ints, support: Support) -> Floats:
    crossed = np.empty(len(cuts))
    _sum_over_edges(cuts, support.edges, support.x, crossed)
    return least_crossings(cuts) - crossed


def coefficients(cuts: Ints, edges: Ints) -> Ints:
    """How many of each cut's boundaries each edge crosses."""
    table = np.empty((len(cuts), len(edges)), np.uint8)
    _fill_coefficients(cuts, edges, table)
    return table


def rewards(cuts: Ints, duals: Floats, edges: Ints) -> Floats:
    """What the cuts' duals take off each edge's cost."""
    totals = np.empty(len(edges))
    _sum_over_cuts(np.ascontiguousarray(cuts.T), duals, edges, totals)
    return totals


@subroutine
def _crossings(a: int, b: int) -> int:
    return ((a ^ b) & 1) + ((a ^ b) > 1) * ((a > 1) + (b > 1))


@kernel(allocates=False)
def _fill_coefficients(cuts: Ints, edges: Ints, table: Ints) -> None:
    for cut in range(len(cuts)):
        for edge in range(len(edges)):
            a, b = np.uint32(edges[edge, 0]), np.uint32(edges[edge, 1])
            table[cut, edge] = _crossings(cuts[cut, a], cuts[cut, b])


@kernel(allocates=False)
def _sum_over_edges(cuts: Ints, edges: Ints, x: Floats, totals: Floats) -> None:
    for cut in range(len(cuts)):
        total = 0.0
        for edge in range(len(edges)):
            a, b = cuts[cut, np.uint32(edges[edge, 0])], cuts[cut, np.uint32(edges[edge, 1])]
            if a != b:
                total += x[edge] * _crossings(a, b)
        totals[cut] = total


@kernel(allocates=False, fastmath=True)
def _sum_over_cuts(by_node: Ints, duals: Floats, edges: Ints, totals: Floats) -> None:
    for edge in range(len(edges)):
        a, b, total = by_node[edges[edge, 0]], by_node[edges[edge, 1]], 0.0
        for cut in range(len(duals)):
            total += duals[cut] * np.int32(_crossings(a[cut], b[cut]))
        totals[edge] = total


def tighten(combs: Ints, arcs: Arcs) -> None:
    """Move nodes between the parts of each comb while the solution crosses it no more than before.

    After Applegate, Bixby, Chvatal and Cook (2006), section 10.2. No part of a tooth is emptied, so
    a comb stays a comb.
    """
    size = combs.shape[1]
    _tighten(combs, arcs, np.empty(256, np.int64), np.empty((3, size), np.int64))


@kernel(allocates=False)
def _tighten(combs: Ints, arcs: Arcs, members: Ints, scratch: Ints) -> None:
    stack, stacked, moved = scratch[0], scratch[1], scratch[2]
    for row in range(len(combs)):
        comb = combs[row]
        for part in range(len(members)):
            members[part] = 0
        for node in range(len(comb)):
            members[comb[node]] += 1
        for _ in range(PASSES):
            for node in range(len(comb)):
                stack[node], stacked[node], moved[node] = node, 1, 0
            height = len(comb)
            while height:
                height -= 1
                node = stack[height]
                stacked[node], old = 0, comb[node]
                if old > 1 and members[old] == 1:
                    continue
                new, change = _best_move(comb, arcs, node)
                if change > (-EPSILON if moved[node] else 1e-3 * EPSILON):
                    continue
                comb[node], moved[node] = new, 1
                members[old] -= 1
                members[new] += 1
                for arc in range(arcs.starts[node], arcs.starts[node + 1]):
                    if not stacked[arcs.heads[arc]]:
                        stack[height], stacked[arcs.heads[arc]] = arcs.heads[arc], 1
                        height += 1


@subroutine
def _best_move(comb: Ints, arcs: Arcs, node: int) -> tuple[int, float]:
    """Into a neighbour's tooth, to its side of the handle, or both."""
    old, first, last = as_index(comb[node]), arcs.starts[node], arcs.starts[node + 1]
    best, least = old, np.inf
    for arc in range(first, last):
        other = as_index(comb[arcs.heads[arc]])
        if other == old:
            continue
        for new in (other, (other & ~1) | (old & 1), (old & ~1) | (other & 1)):
            if new == old:
                continue
            change = 0.0
            for each in range(first, last):
                there = as_index(comb[arcs.heads[each]])
                change += arcs.x[each] * (_crossings(new, there) - _crossings(old, there))
            if change < least:
                best, least = new, change
    return best, least

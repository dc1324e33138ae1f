"""How many tours of a population hold each edge, and the entropy of those counts.

An edge's entropy is weighted by its length. Otherwise the few long edges between clusters, where
gains are largest, would all be settled in the first generations.
"""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from tsp.distances.metric import Metric, as_index, as_node, distance

SLOTS = 16  # distinct edges counted at a node; any more are taken for rare ones
BASE_WEIGHT = 0.3  # in usual legs


class Census(NamedTuple):
    """An edge is counted in the row of its lower node. A slot with a count of 0 is free."""

    slots: Ints  # (n, SLOTS, 2): the higher node and the count
    entropy: Floats  # of one edge, by its count
    base_weight: float  # added to each length


def take_census(links: Ints, usual_leg: float) -> Census:
    """`links` is (tours, n, 2)."""
    shares = np.arange(1, len(links) + 2) / len(links)
    slots = np.zeros((links.shape[1], SLOTS, 2), np.int32)
    census = Census(slots, np.append(0.0, -shares * np.log(shares)), BASE_WEIGHT * usual_leg)
    _count_all(census, links)
    return census


@kernel(allocates=False)
def _count_all(census: Census, links: Ints) -> None:
    for node in range(links.shape[1]):
        for tour in range(len(links)):
            for side in range(2):
                if node < links[tour, node, side]:
                    _count(census, as_node(node), links[tour, node, side], as_index(1))


@subroutine
def _count(census: Census, low: int, high: int, change: int) -> float:
    row, slot = census.slots[low], 0
    while slot < SLOTS and row[slot, 0] != high:
        slot += 1
    if slot == SLOTS:
        slot = 0
        while slot < SLOTS and row[slot, 1]:
            slot += 1
        if slot == SLOTS or change < 0:
            return change * census.entropy[1]
        row[slot, 0] = high
    before = row[slot, 1]
    row[slot, 1] = max(0, before + change)
    return census.entropy[row[slot, 1]] - census.entropy[before]


@subroutine
def recount(census: Census, metric: Metric, changes: Ints, sign: int) -> float:
    """Enter a child's changes, or with a sign of -1 take them back. Returns the gain in entropy."""
    gain = 0.0
    for step in range(len(changes)):
        row = step if sign > 0 else len(changes) - 1 - step
        for column in range(1, 3):
            node, other = changes[row, 0], changes[row, column]
            if node < other:
                weight = census.base_weight + distance(metric, node, other)
                gain += weight * _count(census, node, other, sign * (2 * column - 3))
    return gain

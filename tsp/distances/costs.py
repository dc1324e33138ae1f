"""A matrix as the searches need it: finite, not negative, and with its digits where they matter.

None of the changes alters which of two tours is the shorter.
"""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from tsp.distances.matrices import longest_below


class Costs(NamedTuple):
    matrix: Floats
    floor: float  # taken off every leg
    stand_ins: tuple[tuple[float, float], ...]  # each with the length it stands for, largest first

    def true_length(self, cost: float, legs: int) -> float:
        length = self.floor * legs
        for stand_in, actual in self.stand_ins:
            if count := math.floor(cost / stand_in + 0.25):
                cost, length = cost - count * stand_in, length + count * actual
        return length + cost


def search_costs(matrix: Floats) -> Costs:
    """The matrix itself where it needs no change."""
    size = len(matrix)
    off_diagonal = matrix.ravel()[:-1].reshape(size - 1, size + 1)[:, 1:]
    lowest, highest = off_diagonal.min(initial=np.inf), float(matrix.max())
    longest = highest if highest < np.inf else longest_below(matrix, np.inf)
    floor = float(lowest) if lowest < 0 or 0.999 * longest < lowest < np.inf else 0.0
    costs = matrix
    if floor:
        costs = matrix - floor
        np.fill_diagonal(costs, 0)
        longest = longest_below(costs, np.inf)
    stand_ins = []
    below = longest_below(costs[0], longest)
    if longest > 100 * size * below:  # Otherwise one row has shown that there is no such gap.
        below = longest_below(costs, longest)
    if longest > 100 * size * below > 0:
        stand_ins.append((_outweighing(below, size), longest))
        longest = stand_ins[0][0]
    if highest == np.inf:
        stand_ins.append((_outweighing(longest or 1.0, size), math.inf))
    for stand_in, actual in stand_ins:
        costs = np.where(costs == actual, stand_in, costs)
    return Costs(costs, floor, tuple(reversed(stand_ins)))


def _outweighing(longest: float, size: int) -> float:
    """A power of two, at least twice any tour of such legs. A far larger one would drown them."""
    return math.ldexp(1.0, math.frexp(2 * size * longest)[1])

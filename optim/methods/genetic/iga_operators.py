"""The operators and controls of the interval genetic algorithm, by the paper's equation numbers.

The fifth operator, selection (3.8), is `optim.jit.moves.metropolis`.
"""

import math
from typing import NamedTuple

from optim.arrays import Floats, Ints
from optim.jit import subroutine
from optim.jit.moves import draw_near
from optim.jit.random import uniform


class Interval(NamedTuple):
    """(3.1): the points of the box within the amplitude of the centre."""

    centre: Floats
    amplitude: Floats


@subroutine
def boltzmann_weights(values: Floats, temperature: float, weights: Floats) -> None:
    """The first term of (4.1): 1 for the fittest."""
    lowest = math.inf
    for value in values:
        lowest = min(lowest, value)
    for member in range(len(values)):
        excess = values[member] - lowest
        weights[member] = math.exp(-excess / temperature) if excess > 0 else 1.0


@subroutine
def reproduce(weights: Floats, stream: Ints) -> tuple[int, int]:
    """(4.1): the two largest eta. The paper prints "minimum", which would pick the least fit."""
    first = second = 0
    first_eta = second_eta = -math.inf
    for member in range(len(weights)):
        eta = weights[member] - uniform(stream)
        # Conditional values, because branches on random numbers would be mispredicted.
        loser, loser_eta = (first if eta > first_eta else member), min(eta, first_eta)
        first, first_eta = (member if eta > first_eta else first), max(eta, first_eta)
        second = loser if loser_eta > second_eta else second
        second_eta = max(loser_eta, second_eta)
    return first, second


@subroutine
def cross(child: Interval, other: Interval, stream: Ints) -> None:
    """(3.6): each component comes from either parent, its centre and amplitude together."""
    for axis in range(len(child.centre)):
        if uniform(stream) < 0.5:
            child.centre[axis], child.amplitude[axis] = other.centre[axis], other.amplitude[axis]


@subroutine
def _overlap(
    one: Interval, other: Interval, axis: int, low: float, high: float
) -> tuple[float, float]:
    left = max(one.centre[axis] - one.amplitude[axis], other.centre[axis] - other.amplitude[axis])
    right = min(one.centre[axis] + one.amplitude[axis], other.centre[axis] + other.amplitude[axis])
    return max(left, low), min(right, high)


@subroutine
def merge(child: Interval, other: Interval, low: Floats, high: Floats) -> None:
    """(3.7): the child becomes the intersection, unless that is empty."""
    for axis in range(len(low)):
        left, right = _overlap(child, other, axis, low[axis], high[axis])
        if left >= right:
            return
    for axis in range(len(low)):
        left, right = _overlap(child, other, axis, low[axis], high[axis])
        child.centre[axis], child.amplitude[axis] = (left + right) / 2, (right - left) / 2


@subroutine
def mutate(child: Interval, low: Floats, high: Floats, stream: Ints) -> None:
    """The centre moves to a uniform point of the interval."""
    centre, amplitude = child
    for axis in range(len(centre)):
        centre[axis] = draw_near(centre[axis], amplitude[axis], low[axis], high[axis], stream)


@subroutine
def stretch(winner: Interval, old_best: Floats, population: int) -> None:
    """(4.6): an interval that beats the best widens most where it has moved farthest."""
    farthest = 0.0
    for axis in range(len(old_best)):
        farthest = max(farthest, abs(old_best[axis] - winner.centre[axis]))
    if farthest > 0:
        for axis in range(len(old_best)):
            moved = abs(old_best[axis] - winner.centre[axis])
            winner.amplitude[axis] *= 1 + moved / (population * farthest)


@subroutine
def mean_excess(values: Floats, best: float) -> float:
    """G of (4.3), over the members above the best: as printed, the best itself would make it 0."""
    total, count = 0.0, 0
    for value in values:
        if 0 < value - best < math.inf:
            total += math.log(value - best)
            count += 1
    return math.exp(total / count) if count else 0.0


@subroutine
def hot_temperature(values: Floats, best: float) -> float:
    """(4.4)."""
    return max(mean_excess(values, best), abs(best)) if math.isfinite(best) else 0.0

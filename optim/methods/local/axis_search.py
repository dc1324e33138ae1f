"""Global searches along every axis, interleaved: Brent-STEP (Baudis and Posik 2015).

They solve a separable objective, a sum of terms in one variable each, however many minima it has.
"""

import math

import numpy as np

from optim.arrays import Floats, Ints
from optim.evaluator import Evaluator
from optim.jit import kernel, subroutine

_MAX_SAMPLES = 400  # on an axis
_MAX_STORED = 2**22
_FIRST_STEP = 0.1  # of the box
_GROUP = 32  # axes probed at once
_MARGIN = 0.01  # of a typical rise: how far below the best STEP hopes to get


def on_axes(x: Floats, axes: Ints, places: Floats) -> Floats:
    """Copies of `x`, in each of which one of `axes` has moved to its place."""
    points = np.repeat(x[np.newaxis], len(axes), axis=0)
    points[np.arange(len(axes)), axes] = places
    return points


def interaction(evaluator: Evaluator, x: Floats, value: float, rng: np.random.Generator) -> float:
    """How far the effects of moving two random halves of the variables fail to add up, 0 to 1."""
    other = evaluator.random_points(rng, 1)[0]
    half = rng.permutation(len(x)) % 2 == 0
    corners = np.array([np.where(half, other, x), np.where(half, x, other), other])
    first, second, both = (corner - value for corner in evaluator.many(corners).tolist())
    total = abs(first) + abs(second) + abs(both)
    return abs(both - first - second) / total if 0 < total < math.inf else 1.0


class AxisSearch:
    """`x` and `value` are the best so far. It can be run again, to look more closely."""

    def __init__(self, evaluator: Evaluator, start: Floats, value: float) -> None:
        n = evaluator.dimension
        self._evaluator = evaluator
        self.x, self.value = start.copy(), value
        # Each axis's samples in order, and how far each lies above the value at x.
        self._places, self._rises = np.zeros((2, n, min(_MAX_SAMPLES, _MAX_STORED // n)))
        self._places[:, 0] = start
        self._counts = np.ones(n, dtype=np.int64)
        self._rounds = 0

    @property
    def is_full(self) -> bool:
        return self._rounds + 1 >= self._places.shape[1]

    def run(self, patience: int) -> None:
        """Until `patience` rounds over all axes in a row have gained next to nothing."""
        n, idle = self._evaluator.dimension, 0
        while idle < patience and not self.is_full and math.isfinite(self.value):
            before = self.value
            self._rounds += 1
            for first in range(0, n, _GROUP):
                self._probe(np.arange(first, min(first + _GROUP, n)))
            idle = 0 if before - self.value > 1e-11 * abs(before) else idle + 1

    def _probe(self, axes: Ints) -> None:
        evaluator = self._evaluator
        samples = self._places, self._rises, self._counts
        places = np.empty(len(axes))
        negligible = 1e-13 * abs(self.value)
        _choose_places(samples, axes, (evaluator.low, evaluator.high), negligible, places)
        values = evaluator.many(on_axes(self.x, axes, places), clip=False)
        _insert(samples, axes, places, values, self.value)
        better = np.flatnonzero(values < self.value)
        if not len(better):
            return
        best = int(values.argmin())
        moved, reached = np.array([best]), float(values[best])
        if len(better) > 1:
            combined = self.x.copy()
            combined[axes[better]] = places[better]
            if (value := evaluator(combined)) < reached:
                moved, reached = better, value
        if math.isfinite(reached):
            self._rises[axes[moved]] -= (values[moved] - self.value)[:, np.newaxis]
        self.x[axes[moved]], self.value = places[moved], reached


@kernel(allocates=False)
def _insert(
    samples: tuple[Floats, Floats, Ints], axes: Ints, places: Floats, values: Floats, base: float
) -> None:
    known, rises, counts = samples
    for row in range(len(axes)):
        axis = axes[row]
        slot = counts[axis]
        while slot > 0 and known[axis, slot - 1] > places[row]:
            known[axis, slot], rises[axis, slot] = known[axis, slot - 1], rises[axis, slot - 1]
            slot -= 1
        known[axis, slot], rises[axis, slot] = places[row], values[row] - base
        counts[axis] += 1


@kernel(allocates=False)
def _choose_places(
    samples: tuple[Floats, Floats, Ints],
    axes: Ints,
    box: tuple[Floats, Floats],
    negligible: float,
    chosen: Floats,
) -> None:
    known, all_rises, counts = samples
    for row in range(len(axes)):
        axis = axes[row]
        places, rises = known[axis, : counts[axis]], all_rises[axis, : counts[axis]]
        low, high = box[0][axis], box[1][axis]
        last = len(places) - 1
        reach = _FIRST_STEP * (high - low) + places[last] - places[0]
        # Downhill first, so that a short run gains too; the far ends of the axis come later.
        if places[0] > low and rises[0] <= 0.0:
            place = places[0] - reach
        elif places[last] < high and rises[last] <= 0.0:
            place = places[last] + reach
        else:
            place = _parabolic_place(places, rises, negligible)
        if math.isnan(place):
            place = low if places[0] > low else high
            if places[0] == low and places[last] == high:
                place = _easiest_place(places, rises)
        chosen[row] = low if place < low else high if place > high else place


@subroutine
def _parabolic_place(places: Floats, rises: Floats, negligible: float) -> float:
    """Brent's step in the dip whose parabola reaches lowest; NaN if none goes below the best."""
    chosen, lowest = math.nan, -negligible
    width = places[len(places) - 1] - places[0]
    for middle in range(1, len(places) - 1):
        here = rises[middle]
        if not (rises[middle - 1] > here < rises[middle + 1]):
            continue
        left = (places[middle] - places[middle - 1]) / width
        right = (places[middle + 1] - places[middle]) / width
        fall, climb = (rises[middle - 1] - here) / left, (rises[middle + 1] - here) / right
        curvature = (fall + climb) / (left + right)
        move = (fall / curvature - left) / 2
        bottom = here - curvature * move * move
        if bottom < lowest and abs(move) > 1e-12:
            lowest = bottom
            # Parabolas creep when one side of the bracket stays far: step into that side.
            if right > 10 * left and move < left:
                move = math.sqrt(left * right) * 0.38
            elif left > 10 * right and -move < right:
                move = -math.sqrt(left * right) * 0.38
            chosen = places[middle] + move * width
    return chosen


@subroutine
def _easiest_place(places: Floats, rises: Floats) -> float:
    """STEP: the middle of the interval where the gentlest parabola could dip below the best."""
    highest, typical, count = 0.0, 0.0, 0
    for rise in rises:
        if 0.0 < rise < math.inf:
            highest = rise if rise > highest else highest
            typical += math.log(rise)
            count += 1
    margin = _MARGIN * math.exp(typical / count) if count else 1.0
    chosen, easiest = places[0], -1.0
    for left in range(len(places) - 1):
        depth = _root_depth(rises[left], highest, margin)
        depth += _root_depth(rises[left + 1], highest, margin)
        ease = (places[left + 1] - places[left]) / depth
        if rises[left] == rises[left + 1]:  # likely a plateau
            ease /= 8.0
        if ease > easiest:
            chosen, easiest = (places[left] + places[left + 1]) / 2, ease
    return chosen


@subroutine
def _root_depth(rise: float, highest: float, margin: float) -> float:
    return math.sqrt(margin + (0.0 if rise < 0.0 else rise if rise < highest else highest))

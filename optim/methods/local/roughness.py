"""How far values stray from a smooth function, as printed digits or a mesh's error make them.

A few points on a short line are held against a parabola (Moré and Wild 2011). Differences must
then span enough to rise above what is left.
"""

from collections.abc import Callable

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.evaluator import Evaluator

# Uneven, or a staircase of rounded values could pass for a straight line.
_PLACES = np.array([0.0, 0.29, 0.68, 1.0, 0.13, 0.47, 0.86])
_FIRST_LOOK = 4  # places that tell smooth from rough; the others tell how rough
_SPANS = (4e-6, 1e-3, 3e-2)  # of the variables' scales; the longer are for values that stay put
_ROUNDING = 1e-11  # of a value
_SURPRISE = 4.0  # A measured error differs from the expected one if it is off by this factor.
_EPSILON = float(np.finfo(float).eps)


class Roughness:
    """Of each output of an objective. One that proves smooth is not measured again."""

    def __init__(
        self, evaluator: Evaluator, outputs: Callable[[Floats], Floats] | None = None
    ) -> None:
        self._evaluator = evaluator
        self._outputs = outputs or (lambda points: evaluator.many(points)[:, np.newaxis])
        self._measured = self._ever_rough = False
        self._errors: Floats = np.zeros(1)
        self._sizes = self._floors = self._errors
        self.is_rough = False

    def errors(self, row: Floats | float) -> Floats:
        """Standard deviations. They are taken to fall with the outputs until `revise` objects."""
        shares = np.minimum(np.abs(row), self._sizes) / np.maximum(self._sizes, 1e-300)
        return np.maximum(self._errors * shares, self._floors)

    def measure(self, x: Floats, row: Floats | float, scale: Floats) -> None:
        """At the start of a descent. `scale` is how far each variable may have to go."""
        affordable = self._evaluator.budget.remaining > 3 * len(x) + 10
        if affordable and (self._ever_rough or not self._measured):
            self._adopt(self._look(x, np.atleast_1d(row), scale), row)

    def revise(self, x: Floats, row: Floats | float, scale: Floats) -> bool:
        """Where a descent has stalled: whether the errors are not what its steps assumed."""
        if not self.is_rough:
            return False
        expected, found = self.errors(row), self._look(x, np.atleast_1d(row), scale)
        higher = found > _SURPRISE * expected
        self._adopt(found, row)
        self._floors = np.where(higher, found, 0.0)
        return bool((higher | (found < expected / _SURPRISE**2)).any())

    def _adopt(self, errors: Floats, row: Floats | float) -> None:
        self._errors, self._sizes = errors, np.abs(np.atleast_1d(row))
        self._floors = np.where(self._sizes <= errors, errors, 0.0)
        self._measured, self.is_rough = True, bool(errors.any())
        self._ever_rough |= self.is_rough

    def _look(self, x: Floats, row: Floats, scale: Floats) -> Floats:
        evaluator = self._evaluator
        inward = np.where(x > (evaluator.low + evaluator.high) / 2, -1.0, 1.0)
        uneven = 0.5 + np.arange(1, len(x) + 1) * 0.618 % 0.5
        line = np.where(evaluator.integer, 0.0, inward * uneven * scale)
        errors, unmoved = np.zeros(len(row)), np.ones(len(row), dtype=bool)
        for span in _SPANS if line.any() else ():
            found, moved = self._along(x, row, span * line)
            errors[unmoved] = found[unmoved]
            unmoved &= ~moved
            if unmoved.mean() <= 0.25 and (evaluator.has_residuals or not unmoved[0]):
                break
        return errors

    def _along(self, x: Floats, row: Floats, line: Floats) -> tuple[Floats, Bools]:
        """The error of each output, and whether it changed at all."""
        points = x + np.outer(_PLACES, line)
        rows = np.vstack([row, self._outputs(points[1:_FIRST_LOOK])])
        blur = 100 * _EPSILON * np.abs(x[line != 0] / line[line != 0]).max(initial=0.0)
        if _scatter(rows, blur).any() or not np.isfinite(rows).all():
            rows = np.vstack([rows, self._outputs(points[_FIRST_LOOK:])])
        return _scatter(rows, blur), (rows != row).any(axis=0)


def _scatter(rows: Floats, blur: float) -> Floats:
    """About a parabola through each column; 0 where rounding in the values or in x explains it."""
    usable = np.flatnonzero((np.abs(rows) < 1e150).all(axis=1))
    if len(usable) < _FIRST_LOOK:
        return np.zeros(rows.shape[1])
    rises = rows[usable] - rows[usable[0]]
    left = _beyond_parabolas(usable) @ rises
    scatter = np.hypot.reduce(np.abs(left), axis=0) / np.sqrt(len(left))
    rounding = _ROUNDING * np.abs(rows[usable[0]]) + blur * np.abs(rises).max(axis=0)
    return np.where(scatter > rounding, scatter, 0.0)


def _beyond_parabolas(places: Ints) -> Floats:
    """Orthonormal rows that any parabola through these places maps to zero."""
    return np.linalg.qr(np.vander(_PLACES[places], 3), mode="complete")[0][:, 3:].T


def local_scale(evaluator: Evaluator, x: Floats) -> Floats:
    """Each variable's own size, if the box is not far larger or smaller."""
    return np.clip(np.abs(x), 1e-2 * evaluator.width, evaluator.width)

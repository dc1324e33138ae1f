"""scipy's L-BFGS-B on finite differences, for more variables than a dense matrix allows."""

import math

import numpy as np

from optim.arrays import Floats
from optim.evaluator import Evaluator
from optim.methods.local.axis_search import on_axes
from optim.methods.local.quasi_newton import Landing
from optim.methods.local.roughness import Roughness

_BATCH_NUMBERS = 2**19
_FORWARD_SPACING, _CENTRAL_SPACING = 1e-8, 1e-6  # in widths of the box
_FIRST_STEP = 0.2


def descend_in_many_dimensions(
    evaluator: Evaluator, start: Floats, value: float, roughness: Roughness | None = None
) -> Landing:
    """With forward differences while they help, then with central ones."""
    from scipy.optimize import Bounds, minimize

    flat = converged = False
    x, reached = start, value
    for central in (False, True):
        if not math.isfinite(reached):
            break
        error = float(roughness.errors(reached)[0]) if roughness else 0.0
        share = error and error / max(abs(reached), error)
        spacing = max(_FORWARD_SPACING, 0.1 * math.sqrt(share))
        if central:
            spacing = max(_CENTRAL_SPACING, 0.1 * math.cbrt(share))
        problem = _Scaled(evaluator, x, reached, central, spacing)
        flat = flat or (not central and not problem.gradient.all())
        if not 0 < problem.unit < math.inf:
            break
        room = Bounds((evaluator.low - x) / evaluator.width, (evaluator.high - x) / evaluator.width)
        options = {"ftol": 0.0, "gtol": 0.0, "maxfun": 2**31 - 1, "maxiter": 30 * len(x)}
        minimize(problem, problem.offset, jac=True, method="L-BFGS-B", bounds=room, options=options)
        converged = central and not error and reached - problem.value <= 1e-9 * (value - reached)
        x, reached = problem.x, problem.value
    return Landing(x, reached, converged, flat)


class _Scaled:
    """The objective of an offset in widths of the box, in units that make a good first step.

    `offset`, `x`, `value` and `gradient` are those of the best point so far.
    """

    def __init__(
        self, evaluator: Evaluator, start: Floats, value: float, central: bool, spacing: float
    ) -> None:
        self._evaluator, self._start, self._central = evaluator, start, central
        self._spacing = spacing
        self.offset: Floats = np.zeros(len(start))
        self.x, self.value = start, value
        self.gradient = self._differences()
        self.unit = math.hypot(*self.gradient) / _FIRST_STEP

    def __call__(self, offset: Floats) -> tuple[float, Floats]:
        evaluator, move = self._evaluator, offset - self.offset
        squares = float(move @ move)
        if squares:
            x = evaluator.clip(self._start + offset * evaluator.width)
            value = evaluator(x)
            if not -math.inf < value < self.value:
                return self._refusal(move, squares, value)
            self.offset, self.x, self.value = offset.copy(), x, value
            self.gradient = self._differences()
        return self.value / self.unit, self.gradient / self.unit

    def _refusal(self, move: Floats, squares: float, value: float) -> tuple[float, Floats]:
        """No gradient is worth buying at a worse point: a parabola's will shorten the step."""
        gradient = self.gradient / self.unit
        slope = float(gradient @ move)
        rise = (value - self.value) / self.unit if math.isfinite(value) else abs(slope)
        rise = min(rise, 1e3 * abs(slope))
        return self.value / self.unit + rise, gradient + 2 * (rise - slope) / squares * move

    def _differences(self) -> Floats:
        """Per width of the box; 0 where a probe has no value."""
        evaluator, x = self._evaluator, self.x
        spacing = np.maximum(self._spacing * evaluator.width, 1e4 * np.spacing(np.abs(x)))
        ahead = evaluator.clip(x + spacing)
        if self._central:
            behind = evaluator.clip(x - spacing)
            base = self._values_on_axes(behind)
        else:
            ahead, behind = np.where(ahead > x, ahead, evaluator.clip(x - spacing)), x
            base = np.full(len(x), self.value)
        values = self._values_on_axes(ahead)
        with np.errstate(all="ignore"):
            slopes = (values - base) / ((ahead - behind) / evaluator.width)
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def _values_on_axes(self, places: Floats) -> Floats:
        """The values with one variable at a time moved to its place."""
        n = len(places)
        values, batch = np.empty(n), max(_BATCH_NUMBERS // n, 1)
        for first in range(0, n, batch):
            axes = np.arange(first, min(first + batch, n))
            values[axes] = self._evaluator.many(on_axes(self.x, axes, places[axes]), clip=False)
        return values

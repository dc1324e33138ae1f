"""Least squares on a model's residuals: their scaling, and their slopes."""

import math

import numpy as np

from optim.arrays import Floats, Ints
from optim.methods.local.model import Model, Sample, Slice, Watch, step_share
from optim.methods.local.trust_region import least_squares

_LEAST_SIZE = 1e-3  # of a parameter's size at the start
_TRUSTED_MISS = 0.5  # of the change in the residuals
_GOOD_GAIN = 0.9  # what a step leaves of the sum of squares


def fit(
    model: Model, start: Sample, axes: Ints, watch: Watch, *, central: bool, by_slopes: bool
) -> tuple[Sample, bool]:
    """Where one run ends, and whether it converged.

    Its trust region is shaped by the slopes (Moré 1978), or else by the parameters' sizes.
    """
    sizes = model.sizes(start.x, np.where(start.x == 0, 0.1, 1e-9))[axes]
    along = Slice(model, start, axes, _Slopes(model, axes, sizes, central), watch)
    unit = float(np.abs(start.row).max()) or 1.0
    converged = least_squares(
        along,
        lambda part: along.outputs(part) / unit,
        lambda part: along.jacobian(part) / unit,
        sizes,
        tolerance=1e-3 * math.hypot(*model.errors) / math.sqrt(start.merit + 1e-300),
        by_slopes=by_slopes,
    )
    return along.at, converged


class _Slopes:
    """Differences; but after a good step that they foresaw, Broyden's update, which is free."""

    def __init__(self, model: Model, axes: Ints, first_sizes: Floats, central: bool) -> None:
        self._model, self._axes, self._central = model, axes, central
        self._least_sizes = _LEAST_SIZE * first_sizes
        self._differenced: Sample | None = None  # the last iterate, if it had differences

    def __call__(self, at: Sample, before: Floats | None) -> Floats:
        model, axes, last = self._model, self._axes, self._differenced
        if last is not None and before is not None and at.merit < _GOOD_GAIN * last.merit:
            move, change = (at.x - last.x)[axes], at.row - last.row
            missed, weights = change - before @ move, move * np.square(before).sum(axis=0)
            trusted = np.linalg.norm(missed) < _TRUSTED_MISS * np.linalg.norm(change)
            if trusted and 0 < weights @ move < math.inf:
                self._differenced = None
                return before + np.outer(missed, weights / (weights @ move))
        self._differenced = at
        sizes = np.maximum(model.sizes(at.x, 0.0)[axes], self._least_sizes)
        effects = np.abs(at.row).max() if before is None else np.abs(before * sizes).max(axis=0)
        error = model.errors.max()
        shares = step_share(error / np.maximum(effects, error + 1e-300), self._central)
        return model.jacobian(at, axes, sizes * shares, self._central)

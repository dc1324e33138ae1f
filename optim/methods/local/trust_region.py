"""Least squares in a trust region (Moré 1978), with steps that bend to follow a curved valley.

What a trial's residuals miss of the linear prediction is their curvature along the step. Solving
again with that included gives the geodesic step of Transtrum and Sethna (2012), for one evaluation
where a new Jacobian takes one for each variable. scipy's `least_squares` has no such step.
"""

import contextlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.methods.local.model import Ended, Slice

_POOR, _GOOD = 0.25, 0.75  # shares of the predicted gain
_BENDS = 3  # of one step
_SHARPEST_BEND = 2.0  # of the step's length


class _Trial(NamedTuple):
    step: Floats
    residuals: Floats
    cost: float  # infinite after a failure


class _Linearized:
    """The residuals' slopes at a point. A step stays within `room`."""

    def __init__(self, slopes: Floats, room: tuple[Floats, Floats], residuals: Floats) -> None:
        self.slopes, self._room = slopes, room
        downhill = -residuals @ slopes
        self._free = np.where(downhill > 0, room[1], -room[0]) > 0
        left, singular, right = np.linalg.svd(slopes[:, self._free], full_matrices=False)
        kept = singular > 1e-14 * singular.max(initial=0.0)
        self._left, self._singular, self._right = left[:, kept], singular[kept], right[kept]

    def damping(self, residuals: Floats, radius: float) -> float:
        """That which makes the step as long as the radius, by Newton's method on 1 / length."""
        pull, damping = self._singular * (residuals @ self._left), 0.0
        for _ in range(30):
            stiffness = self._singular**2 + damping
            length = np.linalg.norm(parts := pull / stiffness)
            if not length > 1.01 * radius:
                break
            damping += (length / radius - 1) / np.sum((parts / length) ** 2 / stiffness)
        return damping

    def step(self, residuals: Floats, damping: float) -> Floats:
        from scipy.optimize import lsq_linear

        free, singular, wanted = self._free, self._singular, -residuals @ self._left
        lower, upper = (side[free] for side in self._room)
        move = (singular * wanted / (singular**2 + damping)) @ self._right
        if ((move < lower) | (move > upper)).any():
            # Its tolerance is absolute, so it gets numbers near 1.
            unit, size = np.linalg.norm(wanted), np.linalg.norm(move)
            rows = np.vstack([singular[:, None] * self._right, damping**0.5 * np.eye(len(move))])
            targets, room = np.append(wanted / unit, 0 * move), (lower / size, upper / size)
            move = size * lsq_linear(rows * size / unit, targets, room, method="bvls").x
        step = np.zeros(len(free))
        step[free] = np.clip(move, lower, upper)
        return step


def least_squares(
    along: Slice,
    residuals: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    sizes: Floats,
    *,
    tolerance: float,
    by_slopes: bool,
) -> bool:
    """Whether it converged: to within `tolerance` of the sum of squares, or to rounding.

    The region is shaped by the slopes, or else by the variables' sizes.
    """
    least_gain, least_move = min(max(tolerance, 1e-12), 1e-3), 1e-6 if tolerance else 1e-12
    part, weights, radius = along.part, np.zeros(len(sizes)), math.nan

    def attempt(step: Floats) -> _Trial:
        values = residuals(part + step * units)
        cost = float(values @ values)
        return _Trial(step, values, cost if cost < math.inf else math.inf)

    with contextlib.suppress(Ended, np.linalg.LinAlgError), np.errstate(all="ignore"):
        units, linear = sizes, None
        here = attempt(np.zeros(len(sizes)))
        for _ in range(100 + 10 * len(sizes)):
            if linear is None:
                slopes = jacobian(part)
                if by_slopes:
                    weights = np.maximum(weights, np.linalg.norm(slopes, axis=0))
                    units = np.where(weights > 0, 1 / weights, sizes)
                radius = radius if radius > 0 else float(np.linalg.norm(sizes / units))
                lower, upper = along.room(part)
                linear = _Linearized(slopes * units, (lower / units, upper / units), here.residuals)
            damping = linear.damping(here.residuals, radius)
            step = linear.step(here.residuals, damping)
            promise = here.cost - np.sum((here.residuals + linear.slopes @ step) ** 2)
            if not promise > 0:
                return True
            trial = _bent(attempt, linear, damping, attempt(step), here.cost, promise)
            gain, length = here.cost - trial.cost, float(np.linalg.norm(step))
            if gain < _POOR * promise:
                radius = length / 4
            elif gain > _GOOD * promise:
                radius = max(radius, 2 * length)
            is_spent = _POOR * promise < gain < least_gain * here.cost
            if gain > 0:
                part, here, linear = part + trial.step * units, trial, None
            if is_spent or np.abs(step * units / sizes).max() < least_move:
                return trial.cost < math.inf
    return False


def _bent(
    attempt: Callable[[Floats], _Trial],
    linear: _Linearized,
    damping: float,
    trial: _Trial,
    cost: float,
    promise: float,
) -> _Trial:
    """Bend a step that gains too little of its promise, while that is foreseen to help."""
    for _ in range(_BENDS):
        if not cost - _GOOD * promise < trial.cost < math.inf:
            break
        step = linear.step(trial.residuals - linear.slopes @ trial.step, damping)
        bend = step - trial.step
        foreseen = np.sum((trial.residuals + linear.slopes @ bend) ** 2)
        is_gentle = np.linalg.norm(bend) < _SHARPEST_BEND * np.linalg.norm(trial.step)
        if not (is_gentle and foreseen < min(cost, trial.cost) - 0.1 * promise):
            break
        if (other := attempt(step)).cost >= trial.cost:
            break
        trial = other
    return trial

"""BFGS within bounds, from values alone.

The inverse Hessian is kept as a set of conjugate directions (Powell 1987), and differences are
taken along those and not along the axes. They then stay accurate however narrow the valley is.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Bools, Floats
from optim.engine.minima import Minimum
from optim.evaluator import Evaluator
from optim.methods.local.line_search import search_line

_EPSILON = float(np.finfo(float).eps)
_FIRST_STEP = 0.2  # of the box
_FIRST_SPACING = 1e-4  # of the box; wide enough for an objective that prints only some digits
_SPACING = 1e-4  # of the last step
_SMALLEST_STRIDE = 1e-13  # of the box
_MAX_GROWTH = 10.0  # of the directions, in one update

KnownAhead = Callable[[Floats, float], Minimum[Floats] | None]


class Landing(NamedTuple):
    """Where a descent ended.

    converged: no gain was left, as opposed to the slopes having misled it.
    flat: at the start, some variable had no effect at all.
    unfinished: it was still gaining after all the iterations that one descent may take.
    """

    x: Floats
    value: float
    converged: bool
    flat: bool
    unfinished: bool = False


class QuasiNewton:
    """One descent from `start`, whose value is known."""

    def __init__(self, evaluator: Evaluator, start: Floats, value: float) -> None:
        self._evaluator = evaluator
        self._x, self._value, self._first_value = start, value, value
        # A row for each, in widths of the box, scaled so that the curvature along it is about 1.
        self._directions = np.eye(evaluator.dimension)
        self._spacing = _FIRST_SPACING
        self._stride = math.inf  # the last move, in widths of the box
        self._central = self._flat = False

    def descend(self, rival: float = math.inf, known: KnownAhead | None = None) -> Landing:
        """Far above `rival`, fewer digits are enough. `known(x, value)` may name the end early."""
        slopes = self._first_slopes()
        for iteration in range(100 + 30 * len(self._x)):
            if slopes is None:
                return self._landing(False)
            step = np.where(self._free(slopes), -slopes, 0.0)
            promise = float(step.dot(step)) / 2
            # Before the first update the promise is a guess.
            negligible = self._negligible(rival) if iteration else 0.0
            if promise <= negligible:
                return self._landing(True)
            length, clipped = self._move(step, promise)
            if self._stride < _SMALLEST_STRIDE or (self._central and not length):
                gained = self._first_value - self._value
                return self._landing(promise <= max(1e3 * negligible, 1e-20 * gained))
            if known is not None and (ahead := known(self._x, self._value)):
                return Landing(ahead.x, ahead.fun, converged=True, flat=False)
            slopes = self._next_slopes(slopes, step, length, clipped)
        return self._landing(False)._replace(unfinished=True)

    def _landing(self, converged: bool) -> Landing:
        return Landing(self._x, self._value, converged, self._flat)

    def _negligible(self, rival: float) -> float:
        return max(1e-14 * abs(self._value), 1e-10 * (self._value - rival))

    def _next_slopes(
        self, before: Floats, step: Floats, length: float, clipped: bool
    ) -> Floats | None:
        """After a move of `length` steps. After a failed one, central differences get a try."""
        self._central = not length
        # The spacing follows the steps down, as far as rounding leaves the slopes some digits.
        taken = math.hypot(*step) * min(length or 0.1, 1.0)
        if not (taken and math.isfinite(self._value)):
            return None
        rounding = 100 * _EPSILON * abs(self._value) / taken
        self._spacing = min(max(_SPACING * taken, rounding), taken)
        turned = self._align_with_bounds()
        slopes = self._slopes()
        if slopes is None or clipped or turned or not length:
            return slopes
        held = (step == 0) & (before != 0)
        return self._update(length * step, np.where(held, 0.0, slopes - before), slopes)

    def _first_slopes(self) -> Floats | None:
        """Scales the directions, so that the first step is a fair share of the box."""
        slopes = self._slopes() if math.isfinite(self._value) else None
        if slopes is None:
            return None
        self._flat = not slopes.all()
        steepness = math.hypot(*slopes)
        if steepness < 1e-300:
            return None
        scale = math.sqrt(_FIRST_STEP / steepness)
        self._directions *= scale
        return slopes * scale

    def _free(self, slopes: Floats) -> Bools:
        """False for the directions that would push a variable through its bound."""
        evaluator = self._evaluator
        outward = (self._x >= evaluator.high).astype(float) - (self._x <= evaluator.low)
        return slopes * (self._directions @ outward) >= 0

    def _move(self, step: Floats, promise: float) -> tuple[float, bool]:
        """How many steps it went, and whether a bound bent them."""
        evaluator, start = self._evaluator, self._x
        shares = step @ self._directions
        largest = float(np.abs(shares).max())
        move = shares * evaluator.width
        length, self._value = search_line(
            lambda length: evaluator(start + length * move),
            self._value,
            -2 * promise,
            1 / largest if largest else 1.0,
        )
        if not length:
            return 0.0, False
        unclipped = start + length * move
        self._x, self._stride = evaluator.clip(unclipped), length * largest
        return length, bool((self._x != unclipped).any())

    def _slopes(self) -> Floats | None:
        """The slope along each direction, from whichever side is in the box and has a value."""
        evaluator = self._evaluator
        longest = np.abs(self._directions).max(axis=1)
        resolution = 100 * _EPSILON * float(np.abs(self._x / evaluator.width).max()) + 1e-15
        spacings = np.minimum(np.maximum(self._spacing, resolution / longest), 1e-2 / longest)
        offsets = self._directions * spacings[:, np.newaxis] * evaluator.width
        ahead = self._probe(self._x + offsets, True)
        retry = np.isinf(ahead) | self._central
        with np.errstate(all="ignore"):
            slopes = (ahead - self._value) / spacings
        if retry.any():
            behind = self._probe(self._x - offsets, retry)
            with np.errstate(all="ignore"):
                sides = np.array([slopes, (self._value - behind) / spacings])
            known = np.isfinite(sides)
            slopes = np.where(known, sides, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        return slopes if np.abs(slopes).max() < 1e150 else None

    def _probe(self, points: Floats, wanted: Bools | bool) -> Floats:
        evaluator = self._evaluator
        rows = wanted & ((points >= evaluator.low) & (points <= evaluator.high)).all(axis=1)
        values = np.full(len(points), np.inf)
        values[rows] = evaluator.many(points[rows], clip=False)
        return values

    def _align_with_bounds(self) -> bool:
        """Give each variable on a bound a direction of its own, which no other one disturbs."""
        evaluator, directions = self._evaluator, self._directions
        turned = False
        for axis in np.flatnonzero((self._x <= evaluator.low) | (self._x >= evaluator.high)):
            parts = directions[:, axis].copy()
            own = int(np.abs(parts).argmax())
            if np.count_nonzero(parts) == np.count_nonzero(directions[own]) == 1:
                continue
            size = math.hypot(*parts)
            parts /= size
            parts[own] += math.copysign(1.0, parts[own])  # a Householder reflection
            directions -= np.outer(parts / abs(parts[own]), parts @ directions)
            directions[own] = directions[:, axis] = 0.0
            directions[own, axis] = size
            turned = True
        return turned

    def _update(self, step: Floats, change: Floats, slopes: Floats) -> Floats:
        """BFGS in product form. Returns the slopes along the new directions."""
        squares, curvature = float(step @ step), float(step @ change)
        if not curvature > 1e-10 * squares > 0:
            return slopes
        # Directions that are too short recover slowly, so all grow when one was (Al-Baali 1998).
        scale = min(max(math.sqrt(squares / curvature), 1.0), _MAX_GROWTH)
        tilt = step / (math.sqrt(squares) * math.sqrt(curvature)) - scale * change / curvature
        self._directions = scale * self._directions + np.outer(tilt, step @ self._directions)
        return scale * slopes + tilt * float(step @ slopes)

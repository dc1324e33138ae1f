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
from optim.methods.local.line_search import MAX_FAILURES, ladder, search_line
from optim.methods.local.roughness import Roughness

_EPSILON = float(np.finfo(float).eps)
_FIRST_STEP = 0.2  # of the box
_FIRST_SPACING = 1e-4  # of the box; wide enough for an objective that prints only some digits
_SPACING = 1e-4  # of the last step
_WIDEST_SPACING, _WIDEST_ROUGH_SPACING = 1e-2, 0.1  # of the box
_SMALLEST_STRIDE = 1e-13  # of the box
_MAX_GROWTH = 10.0  # of the directions, in one update
_SHARP = 1e-3  # of the box: minima that are further apart get listed as two
# In roots of the error. At curvature 1, 2 is best for forward differences (Gill and others 1983).
_FORWARD_ROOTS, _CENTRAL_ROOTS = 2.0, 4.0
_ROUGH_FAILURES = 3  # More trials on a line would only draw the error again.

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
    """One descent from `start`, whose value is known. `roughness` has been measured there."""

    def __init__(
        self, evaluator: Evaluator, start: Floats, value: float, roughness: Roughness | None = None
    ) -> None:
        self._evaluator, self._roughness = evaluator, roughness or Roughness(evaluator)
        self._x, self._value, self._first_value = start, value, value
        # A row for each, in widths of the box, scaled so that the curvature along it is about 1.
        self._directions = np.eye(evaluator.dimension)
        self._spacing = _FIRST_SPACING
        self._stride = math.inf  # the last move, in widths of the box
        self._central = self._flat = False

    def descend(self, rival: float = math.inf, known: KnownAhead | None = None) -> Landing:
        """Far above `rival`, fewer digits are enough. `known(x, value)` may name the end early."""
        slopes, failures = self._first_slopes(), 0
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
            failures = 0 if length else failures + 1
            if self._stride < _SMALLEST_STRIDE or failures > (2 if self._error else 1):
                gained = self._first_value - self._value
                unseen = max(1e3 * negligible, 1e-20 * gained, self._drowned)
                return self._landing(promise <= unseen)
            if known is not None and (ahead := known(self._x, self._value)):
                return Landing(ahead.x, ahead.fun, converged=True, flat=False)
            slopes = self._next_slopes(slopes, step, length, clipped)
        return self._landing(False)._replace(unfinished=True)

    @property
    def _error(self) -> float:
        """Of the value at x."""
        return float(self._roughness.errors(self._value)[0]) if self._roughness.is_rough else 0.0

    @property
    def _drowned(self) -> float:
        """The gain that forward differences would promise from their errors alone."""
        return 5 * len(self._x) * self._error

    def _landing(self, converged: bool) -> Landing:
        """Under rough values, the bottom of a wide basin is no place that could be listed."""
        blur = math.sqrt(self._error) * float(np.abs(self._directions).max())
        return Landing(self._x, self._value, converged and blur < _SHARP, self._flat)

    def _negligible(self, rival: float) -> float:
        return max(1e-14 * abs(self._value), 1e-10 * (self._value - rival))

    def _next_slopes(
        self, before: Floats, step: Floats, length: float, clipped: bool
    ) -> Floats | None:
        """After a move of `length` steps. After a failed one, central differences get a try."""
        self._central = not length or float(step @ step) / 2 < self._drowned
        # The spacing follows the steps down, as far as rounding leaves the slopes some digits.
        taken = math.hypot(*step) * min(length or 0.1, 1.0)
        if not (taken and math.isfinite(self._value)):
            return None
        rounding = 100 * _EPSILON * abs(self._value) / taken
        rough = (_CENTRAL_ROOTS if self._central else _FORWARD_ROOTS) * math.sqrt(self._error)
        self._spacing = max(min(max(_SPACING * taken, rounding), taken), rough)
        turned = self._align_with_bounds()
        slopes = self._slopes(rescale=not length and self._error > 0)
        if slopes is None or clipped or turned or not length:
            return slopes
        held = (step == 0) & (before != 0)
        return self._update(length * step, np.where(held, 0.0, slopes - before), slopes)

    def _first_slopes(self) -> Floats | None:
        """Scales the directions, so that the first step is a fair share of the box."""
        if not math.isfinite(self._value):
            return None
        if error := self._error:
            share = error / max(abs(self._value), error)
            self._spacing = max(self._spacing, 0.1 * math.sqrt(share))
        slopes = self._slopes()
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
        move, longest = shares * evaluator.width, 1 / largest if largest else 1.0
        rungs = None
        if evaluator.parallel > 1:
            lengths = ladder(longest, evaluator.parallel)
            values = evaluator.many(start + np.outer(lengths, move)).tolist()
            rungs = dict(zip(lengths, values, strict=True))
        length, self._value = search_line(
            lambda length: evaluator(start + length * move),
            self._value,
            -2 * promise,
            longest,
            rungs=rungs,
            max_failures=_ROUGH_FAILURES if self._error else MAX_FAILURES,
        )
        if not length:
            return 0.0, False
        unclipped = start + length * move
        self._x, self._stride = evaluator.clip(unclipped), length * largest
        return length, bool((self._x != unclipped).any())

    def _slopes(self, rescale: bool = False) -> Floats | None:
        """The slope along each direction, from whichever side is in the box and has a value."""
        x, n = self._x, len(self._x)
        spacings = self._spacings()
        offsets = self._directions * spacings[:, np.newaxis] * self._evaluator.width
        points = np.concatenate([x + offsets, x - offsets])
        inside = np.asarray((points == self._evaluator.clip(points)).all(axis=1))
        wanted = inside.copy()
        wanted[n:] &= self._central | ~inside[:n]
        values = np.full(2 * n, np.inf)
        ahead, behind = values[:n], values[n:]
        values[wanted] = self._evaluator.many(points[wanted], clip=False)
        if (retry := np.isinf(ahead) & inside[n:] & ~wanted[n:]).any():
            behind[retry] = self._evaluator.many(points[n:][retry], clip=False)
        with np.errstate(all="ignore"):
            slopes = (ahead - self._value) / spacings
            if self._central or not np.isfinite(slopes).all():
                sides = np.array([slopes, (self._value - behind) / spacings])
                known = np.isfinite(sides)
                slopes = np.where(known, sides, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
            if rescale:
                slopes *= self._rescale(ahead + behind - 2 * self._value, spacings)
        return slopes if np.abs(slopes).max() < 1e150 else None

    def _spacings(self) -> Floats:
        longest = np.abs(self._directions).max(axis=1)
        resolution = 100 * _EPSILON * float(np.abs(self._x / self._evaluator.width).max()) + 1e-15
        widest = _WIDEST_ROUGH_SPACING if self._roughness.is_rough else _WIDEST_SPACING
        return np.minimum(np.maximum(self._spacing, resolution / longest), widest / longest)

    def _rescale(self, bends: Floats, spacings: Floats) -> Floats:
        """Bring the curvatures back to 1 from second differences. Returns the factors."""
        factors = np.clip(spacings / np.sqrt(np.maximum(bends, 4 * self._error)), 1e-2, _MAX_GROWTH)
        factors[~np.isfinite(bends)] = 1.0
        self._directions *= factors[:, np.newaxis]
        return factors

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

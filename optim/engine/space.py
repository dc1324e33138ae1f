"""The user's variables, and the finite box in which the methods search for them.

The box leaves out fixed variables, holds the logarithms of log-scaled ones, and gives each whole
number of an integer one the same share. Where a bound is infinite it is a window that can grow.
"""

import copy
from typing import Any

import numpy as np

from optim.arrays import Bools, Floats
from optim.errors import InputError, check_limit

MAX_DIMENSIONS = 100_000
_LARGEST = 1e150  # A bound beyond this counts as infinite: squares of widths must stay finite.
_EDGE = 0.02  # of the window
_GROWTH = 8.0
REACH = 4.0  # of the first window, in sizes of the start


class Space:
    def __init__(self, bounds: Any, x0: Any = None, integer: Any = None, log: Any = None) -> None:
        self.x0 = None if x0 is None else _read_start(x0)
        self.lower, self.upper = _read_bounds(bounds, self.x0)
        self.integer = _read_mask("integer", integer, len(self.lower))
        self.log = _read_mask("log", log, len(self.lower))
        self._check()
        self.lower[self.integer] = np.ceil(self.lower[self.integer])
        self.upper[self.integer] = np.floor(self.upper[self.integer])
        _refuse(self.lower > self.upper, "is an integer, but its bounds hold none. Widen them.")
        self.free = np.flatnonzero(self.lower < self.upper)
        margin = np.where(self.integer, 0.5, 0.0)
        self.floor = self.to_box(self.lower - margin)
        self.ceiling = self.to_box(self.upper + margin)
        self.windowed = np.isinf(self.floor) | np.isinf(self.ceiling)
        self.is_open = bool(self.windowed.any())
        self.is_linear = ~(self.integer | self.log)[self.free]
        self.is_plain = len(self.free) == len(self.lower) and not (self.integer | self.log).any()
        self.low, self.high = self.floor, self.ceiling
        if self.is_open:
            self._open_window()

    def to_box(self, x: Floats) -> Floats:
        scaled = np.array(x, dtype=np.float64)
        scaled[self.log] = np.log(scaled[self.log])
        return scaled[self.free]

    def to_user(self, points: Floats) -> Floats:
        """A new array with the user's variables for a point of the box, or for rows of points."""
        if self.is_plain:
            return points.copy()
        x = np.empty((*points.shape[:-1], len(self.lower)))
        x[..., self.free] = points
        scaled = self.free[self.log[self.free]]
        x[..., scaled] = np.exp(x[..., scaled])
        fixed = self.lower == self.upper
        x[..., fixed] = self.lower[fixed]
        x[..., self.integer] = np.rint(x[..., self.integer]) + 0.0
        return np.clip(x, self.lower, self.upper)

    def within_bounds(self, points: Floats) -> Floats:
        """Clipped to the bounds, but not to a window."""
        lowest = np.maximum(self.floor, np.where(self.log[self.free], -700.0, -_LARGEST))
        highest = np.minimum(self.ceiling, np.where(self.log[self.free], 700.0, _LARGEST))
        return np.fmin(np.fmax(points, lowest), highest)

    def narrowed(self, axes: Bools, centre: Floats, reach: Floats) -> "Space":
        """With a window around `centre` along these axes."""
        narrow = copy.copy(self)
        narrow.windowed, narrow.is_open = self.windowed | axes, True
        narrow._centre_window(centre, reach, axes)
        return narrow

    def inner(self) -> "Space":
        """The box as a space of its own."""
        return Space(np.column_stack([self.low, self.high]))

    def grown_around(self, x: Floats) -> "Space | None":
        """A wider window, if `x` presses on a side of this one that is not a bound."""
        point, width = self.to_box(x), self.high - self.low
        pressed = (point < self.low + _EDGE * width) & (self.low > self.floor)
        pressed |= (point > self.high - _EDGE * width) & (self.high < self.ceiling)
        pressed &= width < np.where(self.log[self.free], 100.0, _LARGEST / _GROWTH)
        if not pressed.any():
            return None
        wider = copy.copy(self)
        wider.x0 = x
        # A descent may have left the window far behind.
        beyond = np.maximum(point - self.high, self.low - point)
        reach = np.where(pressed, np.maximum(_GROWTH * width / 2, 2 * beyond), width / 2)
        wider._centre_window(point, reach, self.windowed)
        return wider

    def _open_window(self) -> None:
        if self.x0 is None:
            raise InputError("a bound is infinite, so the search needs a start: give x0.")
        centre = self.to_box(self.x0)
        self._centre_window(centre, REACH * np.maximum(np.abs(centre), 1.0), self.windowed)

    def _centre_window(self, centre: Floats, reach: Floats, axes: Bools) -> None:
        self.low = np.where(axes, np.maximum(centre - reach, self.floor), self.low)
        self.high = np.where(axes, np.minimum(centre + reach, self.ceiling), self.high)

    def _check(self) -> None:
        lower, upper, x0 = self.lower, self.upper, self.x0
        _refuse(np.isnan(lower) | np.isnan(upper), "has a bound that is NaN. Give numbers.")
        for index in np.flatnonzero(lower > upper):
            raise InputError(
                f"the bounds of variable {index} are reversed: {lower[index]:g} is above "
                f"{upper[index]:g}. Give the lower one first."
            )
        _refuse((lower > _LARGEST) | (upper < -_LARGEST), "has no finite value within its bounds.")
        _refuse(self.log & (lower <= 0), "is log-scaled, so its lower bound must be above 0.")
        lower[lower < -_LARGEST], upper[upper > _LARGEST] = -np.inf, np.inf
        if x0 is not None:
            _refuse((x0 < lower) | (x0 > upper), "of x0 is outside its bounds. Move it inside.")
            _refuse(self.integer & (x0 != np.rint(x0)), "is an integer, but x0 has a fraction.")


def _refuse(faulty: Bools, complaint: str) -> None:
    if faulty.any():
        raise InputError(f"variable {int(np.argmax(faulty))} {complaint}")


def _check_dimensions(count: int) -> None:
    check_limit(count, MAX_DIMENSIONS, "variables", "Search over fewer at a time.")


def _read_start(x0: Any) -> Floats:
    try:
        start = np.array(x0, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError) as error:
        raise InputError(f"x0 must be a list of numbers ({error}).") from error
    if start.ndim != 1 or not (np.abs(start) <= _LARGEST).all():
        raise InputError("x0 must be a flat list of finite numbers, one for each variable.")
    return start


def _read_bounds(bounds: Any, x0: Floats | None) -> tuple[Floats, Floats]:
    if bounds is None and x0 is not None:
        bounds = [(None, None)] * len(x0)
    try:
        if hasattr(bounds, "lb"):  # scipy's Bounds, whose sides may be scalars
            sides = np.broadcast_arrays(np.atleast_1d(bounds.lb), np.atleast_1d(bounds.ub))
            bounds = list(zip(*sides, strict=True))
            if len(bounds) == 1 and x0 is not None:
                bounds *= len(x0)
        bounds = bounds if hasattr(bounds, "__len__") else list(bounds)
        _check_dimensions(len(bounds))
        lower = np.array([-np.inf if low is None else float(low) for low, _ in bounds])
        upper = np.array([np.inf if high is None else float(high) for _, high in bounds])
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            "bounds must be a (low, high) pair for each variable, such as [(-2, 2), (0, 10)]."
        ) from error
    if not len(lower):
        raise InputError("bounds is empty. Give a (low, high) pair for each variable.")
    if x0 is not None and len(x0) != len(lower):
        raise InputError(f"x0 has {len(x0)} values but the bounds have {len(lower)}. Match them.")
    return lower, upper


def _read_mask(name: str, chosen: Any, count: int) -> Bools:
    """`chosen` is a flag for each variable, or one flag for all."""
    flags = np.asarray(False if chosen is None else chosen)
    if flags.shape not in ((), (count,)) or not np.isin(flags, (0, 1)).all():
        raise InputError(
            f"{name} must be True, False, or one of them for each of {count} variables."
        )
    return np.broadcast_to(flags.astype(bool), count).copy()

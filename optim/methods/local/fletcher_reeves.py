"""Conjugate gradients (Fletcher and Reeves 1964), as Bosworth, Foo and Zeigler (1972) ran them.

An iteration takes 2n samples for the gradient and 30 for a golden-section search. Their search has
fixed limits that they do not give; this one spends its first samples on finding a bracket.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.engine.options import require
from optim.errors import InputError, notice
from optim.evaluator import Evaluator

_GOLDEN = (3 - math.sqrt(5)) / 2
_BATCH_COORDINATES = 1 << 18


@dataclass(frozen=True)
class FletcherReevesOptions:
    """
    reset: q, the iterations after which the direction is the gradient's again. By default n.
    line_samples: evaluations in each line search.
    first_step, difference: the first probe of a line and the step of the central differences, as
        shares of the box.
    gradient: `gradient(x)` of the function that is minimized, in place of differences.
    restart: begin again at a random point after converging, until the budget is spent.
    """

    reset: int | None = None
    line_samples: int = 30
    first_step: float = 0.1
    difference: float = 1e-7
    gradient: Callable[[Floats], Any] | None = None
    restart: bool = False

    def __post_init__(self) -> None:
        require(self.reset is None or self.reset >= 1, "reset must be at least 1")
        require(self.line_samples >= 3, "line_samples must be at least 3")
        require(0 < self.first_step <= 1, "first_step must be above 0 and at most 1")
        require(0 < self.difference <= 0.5, "difference must be above 0 and at most 0.5")


def fletcher_reeves(
    evaluator: Evaluator, rng: np.random.Generator, options: FletcherReevesOptions
) -> None:
    x, value = evaluator.first_point(rng)
    while True:
        if value < math.inf:
            evaluator.minima.add(*_converge(evaluator, x, value, options))
            if not options.restart:
                return
        x = evaluator.random_points(rng, 1)[0]
        value = evaluator(x)


def _converge(
    evaluator: Evaluator, x: Floats, value: float, options: FletcherReevesOptions
) -> tuple[Floats, float]:
    first_value, former, cycle = value, math.inf, options
    while value < former:
        origin, former = x, value
        x, value = conjugate_cycle(evaluator, x, value, cycle)
        if moved := _length((x - origin) / evaluator.width):
            cycle = replace(options, first_step=min(moved, options.first_step))
    if options.gradient is not None and value == first_value and not options.restart:
        notice(
            "fletcher-reeves found nothing lower along the given gradient. Either the start is a "
            "minimum or the gradient is wrong; with maximize, give that of the negated function."
        )
    return x, value


def conjugate_cycle(
    evaluator: Evaluator, x: Floats, value: float, options: FletcherReevesOptions
) -> tuple[Floats, float]:
    """The iterations from one reset to the next, or to the first that finds nothing lower."""
    direction, former_norm, step = np.zeros(len(x)), math.inf, options.first_step
    for _ in range(options.reset or len(x)):
        slope = _free_slope(evaluator, x, value, options)
        norm = _length(slope)
        growth = min(norm / former_norm, 1e50)
        direction, former_norm = growth * growth * direction - slope, norm
        length = _length(direction)
        if not 0 < length < math.inf:
            break
        heading = direction / length * evaluator.width
        step, value = golden_section(
            _along(evaluator, x, heading), value, step, options.line_samples
        )
        if not step:
            break
        x = evaluator.clip(x + step * heading)
    return x, value


def _length(vector: Floats) -> float:
    """Without the overflow or underflow of a sum of squares."""
    return math.hypot(*vector.tolist())


def _along(evaluator: Evaluator, x: Floats, heading: Floats) -> Callable[[float], float]:
    return lambda step: evaluator(x + step * heading)


def golden_section(
    line: Callable[[float], float], value: float, step: float, samples: int
) -> tuple[float, float]:
    """The best step and its value, given the value at 0. The step is 0 if none is lower."""
    left, best, right = 0.0, 0.0, math.inf
    for _ in range(samples):
        sample = line(step)
        if sample < value:
            left, right = (best, right) if step > best else (left, best)
            best, value = step, sample
        elif step > best:
            right = step
        else:
            left = step
        if right == math.inf:
            step = left + (best - left) / _GOLDEN
        else:
            far_end = right if right - best > best - left else left
            step = best + _GOLDEN * (far_end - best)
    return best, value


def _free_slope(
    evaluator: Evaluator, x: Floats, value: float, options: FletcherReevesOptions
) -> Floats:
    """The gradient for each width of the box, without the parts that lead out of it."""
    with np.errstate(over="ignore", invalid="ignore"):
        if options.gradient is None:
            gradient = central_differences(evaluator, x, value, options.difference)
        else:
            gradient = _given_gradient(evaluator, x, options.gradient)
        slope = gradient * evaluator.width
    blocked = np.where(slope > 0, x <= evaluator.low, x >= evaluator.high)
    return np.where(np.isfinite(slope) & ~blocked, slope, 0.0)


def central_differences(evaluator: Evaluator, x: Floats, value: float, share: float) -> Floats:
    """One-sided at a side of the box, or next to a point that has no value."""
    step = np.maximum(share * evaluator.width, np.spacing(np.abs(x)))
    ends = evaluator.clip(np.array([x + step, x - step]))
    values = np.empty_like(ends)
    batch = max(1, _BATCH_COORDINATES // len(x))
    for first in range(0, len(x), batch):
        axes = np.arange(first, min(first + batch, len(x)))
        probes = np.tile(x, (2, len(axes), 1))
        probes[:, axes - first, axes] = ends[:, axes]
        values[:, axes] = evaluator.many(probes.reshape(-1, len(x))).reshape(2, -1)
    usable = np.isfinite(values)
    values, ends = np.where(usable, values, value), np.where(usable, ends, x)
    return (values[0] - values[1]) / (ends[0] - ends[1])


def _given_gradient(evaluator: Evaluator, x: Floats, gradient: Callable[[Floats], Any]) -> Floats:
    space = evaluator.space
    variables = space.to_user(x)
    answer = gradient(variables.copy())
    try:
        slopes = np.array(answer, dtype=np.float64).reshape(len(variables))
    except (TypeError, ValueError):
        raise InputError(
            f"the gradient must return {len(variables)} numbers, not {answer!r:.80}."
        ) from None
    return np.where(space.log, slopes * variables, slopes)[space.lower < space.upper]

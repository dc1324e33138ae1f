"""Limited-memory BFGS (Nocedal and Wright, Algorithms 7.4 and 7.5) with a preconditioner.

`lbfgs` is pasted into the kernel that calls it. For an objective written in Python, call
`lbfgs.py_func`.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.jit import kernel

MEMORY = 10
SUFFICIENT_DECREASE = 1e-4
STILL_STEEP = 0.9
MAX_TRIALS = 25
REVIEW_EVERY = 6  # iterations
OPTIMISM = 4.0  # A descent is expected to fall at most this many times its last review's gain.


class Limits(NamedTuple):
    """When a descent ends.

    tolerance: it has converged when the next step promises a smaller gain than this.
    max_step: no variable moves further in one iteration.
    ceiling: it is given up once it falls too slowly to end below this value.
    """

    max_evals: int
    tolerance: float
    max_step: float = math.inf
    ceiling: float = math.inf


class Descent(NamedTuple):
    fun: float
    nfev: int
    converged: bool


class _Memory(NamedTuple):
    """Ring buffers of the last steps, the changes of gradient over them, and their products."""

    steps: Floats
    changes: Floats
    curvatures: Floats
    weights: Floats


@kernel(inline=True)
def lbfgs(
    objective: Callable[[Floats, Floats, Any], float],
    precondition: Callable[[Floats, float, Floats, int, Any], None],
    data: Any,
    x: Floats,
    limits: Limits,
) -> Descent:
    """Descend from `x`, in place. A step to a NaN or an infinity is shortened.

    `objective(x, gradient, data)` returns the value and fills the gradient.
    `precondition(vector, scale, x, iteration, data)` multiplies the vector by an estimate of the
    inverse Hessian at x; `scale` is the best estimate by one number.
    """
    size = x.size
    memory = _Memory(
        np.empty((MEMORY, size)), np.empty((MEMORY, size)), np.empty(MEMORY), np.empty(MEMORY)
    )
    gradient, direction = np.empty(size), np.empty(size)
    trial, trial_gradient = np.empty(size), np.empty(size)
    value = objective(x, gradient, data)
    nfev, scale, reviewed = 1, 1.0, value
    iteration = stored = size * 0  # A literal zero would compile each helper a second time.
    converged = False
    while math.isfinite(value):
        _first_loop(memory, stored, gradient, direction)
        precondition(direction, scale, x, iteration, data)
        _second_loop(memory, stored, direction)
        slope = _dot(gradient, direction)
        converged = 0.0 <= -0.5 * slope <= limits.tolerance
        if converged or nfev >= limits.max_evals:
            break

        longest = limits.max_step / _largest(direction)
        length, reached, accepted = min(1.0, longest), value, False
        for _ in range(min(MAX_TRIALS, limits.max_evals - nfev) if slope < 0.0 else 0):
            _step(trial, x, length, direction)
            reached = objective(trial, trial_gradient, data)
            nfev += 1
            accepted = -math.inf < reached < value + SUFFICIENT_DECREASE * length * slope
            if not accepted:
                length = longest = _shortened(length, slope, reached - value)
            elif length < longest and _dot(trial_gradient, direction) < STILL_STEEP * slope:
                length = min(3.0 * length, longest)
            else:
                break
        if not accepted:
            if stored == 0:
                break
            stored *= 0
            continue

        stored, scale = _advance(memory, stored, scale, (x, gradient), (trial, trial_gradient))
        value = reached
        iteration += 1
        if iteration % REVIEW_EVERY == 0:
            if value - OPTIMISM * (reviewed - value) > limits.ceiling:
                break
            reviewed = value
    return Descent(value, nfev, converged)


@kernel(allocates=False, fastmath=True)
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@kernel(allocates=False, fastmath=True)
def _add(vector: Floats, factor: float, other: Floats) -> None:
    for i in range(vector.size):
        vector[i] += factor * other[i]


@kernel(allocates=False, fastmath=True)
def _step(trial: Floats, x: Floats, length: float, direction: Floats) -> None:
    for i in range(x.size):
        trial[i] = x[i] + length * direction[i]


@kernel(allocates=False)
def _largest(vector: Floats) -> float:
    largest = 1e-300
    for component in vector:
        if abs(component) > largest:
            largest = abs(component)
    return largest


@kernel
def _shortened(length: float, slope: float, rise: float) -> float:
    """The minimum of the parabola through what is known, kept within a tenth and a half."""
    fraction = -0.5 * slope * length / (rise - slope * length)
    return length * (min(fraction, 0.5) if fraction > 0.1 else 0.1)


@kernel(allocates=False)
def _first_loop(memory: _Memory, stored: int, gradient: Floats, direction: Floats) -> None:
    for i in range(gradient.size):
        direction[i] = -gradient[i]
    for age in range(min(stored, MEMORY)):
        slot = (stored - 1 - age) % MEMORY
        memory.weights[slot] = _dot(memory.steps[slot], direction) / memory.curvatures[slot]
        _add(direction, -memory.weights[slot], memory.changes[slot])


@kernel(allocates=False)
def _second_loop(memory: _Memory, stored: int, direction: Floats) -> None:
    for pair in range(max(0, stored - MEMORY), stored):
        slot = pair % MEMORY
        excess = _dot(memory.changes[slot], direction) / memory.curvatures[slot]
        _add(direction, memory.weights[slot] - excess, memory.steps[slot])


@kernel(allocates=False, fastmath=True)
def _advance(
    memory: _Memory,
    stored: int,
    scale: float,
    old: tuple[Floats, Floats],
    new: tuple[Floats, Floats],
) -> tuple[int, float]:
    """Move the old point and gradient to the new, and remember the step if it curves upward."""
    (x, gradient), (new_x, new_gradient) = old, new
    curvature = 0.0
    for i in range(x.size):
        curvature += (new_x[i] - x[i]) * (new_gradient[i] - gradient[i])
    if curvature > 0.0:
        slot = stored % MEMORY
        _step(memory.steps[slot], new_x, -1.0, x)
        _step(memory.changes[slot], new_gradient, -1.0, gradient)
        memory.curvatures[slot] = curvature
        scale = curvature / _dot(memory.changes[slot], memory.changes[slot])
        stored += 1
    for i in range(x.size):
        x[i], gradient[i] = new_x[i], new_gradient[i]
    return stored, scale

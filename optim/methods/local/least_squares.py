"""Damped least squares (Levenberg-Marquardt), on the caller's normal equations.

One source serves two uses. Called in a kernel, with kernels for `linearize`, `cost` and `solve`, it
is compiled into that kernel. `damped_least_squares_in_python` takes any Python functions.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.jit import kernel

_RETRIES = 8


class Limits(NamedTuple):
    iterations: int = 30
    tolerance: float = 1e-4  # Stop once a step lowers the cost by less than this share.
    damping: float = 1e-3  # at the first step


class Workspace(NamedTuple):
    hessian: Floats  # J'J
    gradient: Floats  # J'r
    factor: Floats  # scratch for `solve`
    step: Floats
    trial: Floats


def workspace(size: int) -> Workspace:
    return Workspace(
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros((size, size)),
        np.zeros(size),
        np.zeros(size),
    )


@kernel(inline=True)
def damped_least_squares(
    linearize: Callable[[Floats, Any, Floats, Floats], float],
    cost: Callable[[Floats, Any], float],
    solve: Callable[[Workspace, float], bool],
    x: Floats,
    data: Any,
    work: Workspace,
    limits: Limits,
) -> tuple[float, int, float]:
    """Improve `x` in place. Returns its cost, the evaluations made and the last damping.

    `linearize(x, data, hessian, gradient)` fills J'J and J'r at x, with any robust weights and
    penalties included, and returns the cost there. `cost(x, data)` returns the cost alone.
    `solve(work, damping)` fills `work.step`, and returns False if the matrix is singular.
    """
    damping = limits.damping
    value = math.inf
    evaluations = 0
    for _ in range(limits.iterations):
        before = value = linearize(x, data, work.hessian, work.gradient)
        evaluations += 1
        for _ in range(_RETRIES):
            if solve(work, damping):
                for axis in range(len(x)):
                    work.trial[axis] = x[axis] + work.step[axis]
                trial_value = cost(work.trial, data)
                evaluations += 1
                if trial_value < value:
                    value = trial_value
                    for axis in range(len(x)):
                        x[axis] = work.trial[axis]
                    damping = max(damping / 5.0, 1e-12)
                    break
            damping = max(damping * 10.0, 1e-6)
        if not before - value > limits.tolerance * abs(before):
            break
    return value, evaluations, damping


damped_least_squares_in_python = getattr(damped_least_squares, "py_func", damped_least_squares)


@kernel(allocates=False)
def solve_small(work: Workspace, damping: float) -> bool:
    """Cholesky on J'J + damping * its mean diagonal, for a few parameters of like scale."""
    hessian, factor, step = work.hessian, work.factor, work.step
    size = len(step)
    shift = 0.0
    for row in range(size):
        shift += damping * hessian[row, row] / size
    for row in range(size):
        for column in range(row + 1):
            total = hessian[row, column] + (shift if row == column else 0.0)
            for inner in range(column):
                total -= factor[row, inner] * factor[column, inner]
            if row == column and not total > 0.0:
                return False
            factor[row, column] = (
                math.sqrt(total) if row == column else total / factor[column, column]
            )
    for row in range(size):
        total = -work.gradient[row]
        for inner in range(row):
            total -= factor[row, inner] * step[inner]
        step[row] = total / factor[row, row]
    for row in range(size - 1, -1, -1):
        total = step[row]
        for inner in range(row + 1, size):
            total -= factor[inner, row] * step[inner]
        step[row] = total / factor[row, row]
    return True

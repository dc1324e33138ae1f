"""What one evaluation gives: a number, a failure, or a number with constraints or residuals.

Workers import this, so it must not import numba.
"""

import math
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError

FEASIBLE = 1e-6  # the largest violation that counts as none
_PENALTY = 1e50
INFEASIBLE = _PENALTY * FEASIBLE  # The merit of every infeasible point is above this.


class Failure(float):
    """A NaN that says why an evaluation gave no value."""

    reason: str

    def __new__(cls, reason: str) -> "Failure":
        failure = super().__new__(cls, math.nan)
        failure.reason = reason
        return failure

    def __reduce__(self) -> tuple[Any, ...]:
        return Failure, (self.reason,)


def merit(fun: float, maxcv: float) -> float:
    """One number that ranks feasible points by value, and after them the rest by violation."""
    return fun if maxcv <= FEASIBLE else _PENALTY * min(maxcv, 1e90)


class Outputs(float):
    """The merit of a point, with the row behind it.

    The row is [f, inequalities g <= 0, equalities h = 0], or residuals if `equalities` is None.
    """

    row: Floats
    equalities: int | None
    fun: float
    maxcv: float

    def __new__(cls, row: Floats, equalities: int | None) -> "Outputs":
        if equalities is None:
            length = math.hypot(*row.tolist())
            fun, maxcv = length * length, 0.0
        else:
            g, h = row[1 : len(row) - equalities], row[len(row) - equalities :]
            fun, maxcv = float(row[0]), float(max(g.max(initial=0), np.abs(h).max(initial=0)))
        outputs = super().__new__(cls, merit(fun, maxcv))
        outputs.row, outputs.equalities, outputs.fun, outputs.maxcv = row, equalities, fun, maxcv
        return outputs

    def __reduce__(self) -> tuple[Any, ...]:
        return Outputs, (self.row, self.equalities)


def answer_from(row: Floats, equalities: int | None) -> float:
    """A NaN anywhere in the row makes the point a failed one."""
    return math.nan if np.isnan(row).any() else Outputs(row, equalities)


def value_of(answer: float) -> float:
    return answer.fun if isinstance(answer, Outputs) else float(answer)


def violation_of(answer: float) -> float:
    return answer.maxcv if isinstance(answer, Outputs) else 0.0


def agree(first: float, second: float, usual: float = 0.0) -> bool:
    """Whether two answers are the same, but for the rounding of a parallel sum.

    `usual` is the size of the objective's values, beside which one near zero is mostly rounding.
    """
    a, b = (each.row if isinstance(each, Outputs) else np.array([each]) for each in (first, second))
    rounding = 1e-12 * np.abs(a[np.isfinite(a)]).max(initial=0) + min(1e-14 * abs(usual), 1e-12)
    return a.shape == b.shape and bool(np.allclose(a, b, rtol=1e-8, atol=rounding))


def read_numbers(returned: Any, count: int | None, wanted: str, who: str = "objective") -> Floats:
    """A new flat array of `count` numbers, or of any number but none. Masked ones are NaN."""
    try:
        numbers = _unmasked(returned).reshape(-1 if count is None else count)
        if not len(numbers):
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"the {who} must return {wanted}, not {returned!r:.80}.") from None
    return numbers


def _unmasked(returned: Any) -> Floats:
    if isinstance(returned, np.ma.MaskedArray) and not np.iscomplexobj(returned):
        return np.array(np.ma.filled(returned.astype(np.float64), np.nan))
    if isinstance(returned, list | tuple) and not all(isinstance(v, float) for v in returned):
        return np.concatenate([_unmasked(item).ravel() for item in returned])
    if returned is None or isinstance(returned, str | bytes) or np.iscomplexobj(returned):
        raise TypeError
    return np.array(returned, dtype=np.float64)

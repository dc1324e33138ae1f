"""Constraints as scipy spells them, brought to g <= 0 and h = 0."""

import functools
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.budget import check_count
from optim.engine.answers import read_numbers
from optim.errors import InputError, check_limit, notice

MAX_CONSTRAINTS = 100_000


@dataclass(frozen=True)
class Constraint:
    """lower <= function(x) <= upper"""

    function: Callable[[Floats], Any]
    lower: Floats
    upper: Floats

    @property
    def has_equalities(self) -> bool:
        return bool((self.lower == self.upper).any())

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """The inequalities and the equalities."""
        count = len(self.lower) if len(self.lower) > 1 else None
        wanted = "numbers" if count is None else f"{count} numbers, one for each of its bounds"
        values = read_numbers(self.function(x.copy()), count, wanted, "constraint")
        lower, upper, _ = np.broadcast_arrays(self.lower, self.upper, values)
        equal = lower == upper
        above, below = (lower > -math.inf) & ~equal, (upper < math.inf) & ~equal
        inequalities = np.append(lower[above] - values[above], values[below] - upper[below])
        return inequalities, values[equal] - lower[equal]


def read_constraints(given: Any, dimension: int) -> tuple[int, list[Constraint]]:
    """How many constraints the objective returns after its value, and those that stand apart."""
    if given is None:
        return 0, []
    if isinstance(given, numbers.Number):
        count = check_count("constraints", given, least=0)
        check_limit(count, MAX_CONSTRAINTS, "constraints", "Return the largest of each group.")
        return count, []
    listed = given if isinstance(given, list | tuple) else [given]
    return 0, [_read_constraint(each, dimension) for each in listed]


def _read_constraint(given: Any, dimension: int) -> Constraint:
    if isinstance(given, Mapping):
        kind, function = str(given.get("type")).lower(), given.get("fun")
        if kind not in ("eq", "ineq") or not callable(function):
            raise InputError(
                "a constraint's dict needs a function 'fun', and a 'type': 'eq' for fun(x) = 0, "
                "or 'ineq' for fun(x) >= 0."
            )
        bound = functools.partial(_with_args, function, tuple(given.get("args", ())))
        return Constraint(bound, *_read_sides(0.0, 0.0 if kind == "eq" else math.inf))
    if not (hasattr(given, "lb") and hasattr(given, "ub")):
        raise InputError(
            f"cannot use {given!r:.60} as a constraint. Give scipy's NonlinearConstraint, "
            "LinearConstraint, Bounds or dicts, or the number m if fun returns [f, g1, ..., gm]."
        )
    if np.any(getattr(given, "keep_feasible", False)):
        notice("keep_feasible is not used: only `bounds` hold at every evaluation.")
    function = getattr(given, "fun", np.asarray)
    if hasattr(given, "A"):
        if given.A.shape[1] != dimension:
            raise InputError(
                f"a LinearConstraint has {given.A.shape[1]} columns, but there are {dimension} "
                "variables. Match them."
            )
        function = functools.partial(_product, given.A)
    return Constraint(function, *_read_sides(given.lb, given.ub))


def _read_sides(low: Any, high: Any) -> tuple[Floats, Floats]:
    try:
        lower, upper = np.array(np.broadcast_arrays(np.ravel(low), np.ravel(high)), np.float64)
        if not ((lower <= upper) & (lower < math.inf) & (upper > -math.inf)).all():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(
            f"no value lies between a constraint's bounds, {low!r:.40} and {high!r:.40}. Give as "
            "many lower bounds as upper ones, the lower first."
        ) from None
    return lower, upper


def _with_args(function: Callable[..., Any], args: tuple[Any, ...], x: Floats) -> Any:
    return function(x, *args)


def _product(matrix: Any, x: Floats) -> Floats:
    return matrix @ x

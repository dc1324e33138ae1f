"""From what the user's function returns to an answer: its sign, constraints and residuals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.engine.answers import Failure, answer_from, read_numbers, value_of
from optim.engine.constraints import read_constraints
from optim.errors import InputError


class Reading:
    """The arguments are those of `minimize`. By default the function returns one number."""

    def __init__(
        self,
        dimension: int = 0,
        constraints: Any = None,
        residuals: bool = False,
        maximize: bool = False,
    ) -> None:
        self.returned_constraints, self.constraints = read_constraints(constraints, dimension)
        if not isinstance(residuals, bool | np.bool_):
            raise InputError("residuals must be True or False; it is fun that returns them.")
        if residuals and maximize:
            raise InputError("residuals are minimized: leave out maximize.")
        if residuals and self.returned_constraints:
            raise InputError(
                "residuals cannot be told from constraints in one list. Return their sum of "
                "squares as the value, or give the constraints as functions."
            )
        self.residuals, self.maximize = bool(residuals), bool(maximize)
        self.has_constraints = bool(self.returned_constraints or self.constraints)
        self.has_equalities = any(each.has_equalities for each in self.constraints)
        self.is_scalar = not (self.has_constraints or residuals)

    def answer(self, x: Floats, returned: Any) -> float:
        if isinstance(returned, Failure):
            return returned
        if not self.is_scalar and (returned is np.ma.masked or _is_no_value(returned)):
            return math.nan
        if self.residuals:
            fit = answer_from(read_numbers(returned, None, "a list of residuals"), None)
            if not self.constraints:
                return fit
            row = np.array([value_of(fit)])
        elif count := self.returned_constraints:
            row = read_numbers(returned, 1 + count, f"its value and {count} constraints")
        else:
            row = read_numbers(returned, 1, "one number")
        if self.maximize:
            row[0] = -row[0]
        if self.is_scalar or math.isnan(row[0]):
            return float(row[0])
        sides = [constraint(x) for constraint in self.constraints]
        row = np.concatenate([row, *(g for g, _ in sides), *(h for _, h in sides)])
        return answer_from(row, sum(len(h) for _, h in sides))

    def answers(self, points: Floats, returned: Any) -> Floats | list[float]:
        """For a vectorized function, which returns a column for each point."""
        count = len(points)
        if not (self.residuals or self.returned_constraints):
            wanted = "one number" if count == 1 else f"{count} numbers, one for each point"
            values = read_numbers(returned, count, wanted)
            if self.is_scalar:
                return -values if self.maximize else values
            return list(map(self.answer, points, values))
        wanted = f"an array with a column for each of {count} points"
        if not hasattr(returned, "__len__") or any(np.size(row) != count for row in returned):
            raise InputError(f"the objective must return {wanted}, not {returned!r:.80}.")
        columns = read_numbers(returned, None, wanted).reshape(-1, count).T
        return list(map(self.answer, points, columns))


def _is_no_value(returned: Any) -> bool:
    """A function that fails may return one NaN, or infinity, in place of its list."""
    return isinstance(returned, float | np.floating) and not returned < math.inf


class Prepared:
    """`fun` with its arguments and its reading. A class, so that any executor can pickle it."""

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...], reading: Reading) -> None:
        self._fun, self._args, self._reading = fun, args, reading

    def __call__(self, x: Floats) -> float:
        return self._reading.answer(x, self._fun(x.copy(), *self._args))

    def columns(self, columns: Floats) -> Floats | list[float]:
        return self._reading.answers(columns.T, self._fun(columns.copy("K"), *self._args))

"""What a search returns."""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from optim.arrays import Floats
from optim.budget import Improvement, Stop
from optim.evaluator import Evaluator


class Point(NamedTuple):
    x: Floats
    fun: float


@dataclass(frozen=True, eq=False)
class Result:
    """
    x, fun: the best point evaluated and its value.
    success: False if no finite value was seen, a target was missed, or the user interrupted.
    history: (nfev, fun, phase) at each new best, and where a hybrid's second phase starts.
    minima: the distinct minima found, as (x, fun), best first. The first is the result itself.
    """

    x: Floats
    fun: float
    nfev: int
    success: bool
    message: str
    history: tuple[Improvement, ...] = field(repr=False)
    minima: tuple[Point, ...] = field(repr=False)


def result_of(evaluator: Evaluator) -> Result:
    budget, space = evaluator.budget, evaluator.space
    point, x, fun = evaluator.best_point, evaluator.best_x, evaluator.lowest
    message = str(budget.reason)
    if evaluator.recommended is not None:
        point, fun = evaluator.recommended
        x = None
        message += "; the objective is noisy, so fun is an estimate of its mean at x"
    best = Point(space.to_user(point) if x is None else x.copy(), float(fun))

    success = best.fun < math.inf and budget.reason is not Stop.INTERRUPTED
    if budget.nfev and not best.fun < math.inf:
        message = f"no finite value in {budget.nfev} evaluations: all were NaN, infinite or failed"
    elif budget.target is not None and budget.reason is not Stop.TARGET:
        success, message = False, f"{message}, short of the target"

    itself = evaluator.minima.find(point, fun)
    others = [
        Point(space.to_user(minimum.x), float(minimum.fun))
        for minimum in evaluator.minima
        if minimum is not itself and minimum.fun >= best.fun
    ]
    # Different points of the box may round to the same integers.
    distinct = {minimum.x.tobytes(): minimum for minimum in reversed([best, *others])}
    minima = sorted(distinct.values(), key=lambda minimum: (minimum is not best, minimum.fun))
    return Result(
        x=best.x,
        fun=best.fun,
        nfev=budget.nfev,
        success=success,
        message=message,
        history=tuple(budget.history),
        minima=tuple(minima) if best.fun < math.inf else (),
    )


def no_worse_than(result: Result, recorded: tuple[Floats, float] | None) -> Result:
    """With another budget a resumed run may take another path. It ends no worse than before."""
    if recorded is None or recorded[1] >= result.fun:
        return result
    best = Point(*recorded)
    return dataclasses.replace(
        result,
        x=best.x,
        fun=best.fun,
        success=result.success or not result.fun < math.inf,
        message="the journal holds a better point than this run reached",
        history=(*result.history, Improvement(result.nfev, best.fun, "journal")),
        minima=(best, *result.minima),
    )

"""What a search returns."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from optim.arrays import Bools, Floats, Ints
from optim.budget import Improvement, Stop
from optim.engine.answers import FEASIBLE, INFEASIBLE, value_of, violation_of
from optim.evaluator import Evaluator
from optim.reportable import Reportable

if TYPE_CHECKING:
    from optim.report.result import ResultPresenter


class Point(NamedTuple):
    x: Floats
    fun: float


class Trace(NamedTuple):
    """Single evaluations, thinned if there were many. A failed one has NaN."""

    nfev: Ints
    fun: Floats
    infeasible: Bools


@dataclass(frozen=True, eq=False)
class Result(Reportable):
    """
    x, fun: the best point evaluated and its value.
    success: False if no finite value or no feasible point was seen, a target was missed, the
        objective stopped working, or the user interrupted.
    history: (nfev, fun, phase) at each new feasible best, and where a hybrid's second phase starts.
    minima: the distinct minima found, as (x, fun), best first. The first is the result itself.
    maxcv: the largest violation of a constraint at x.
    doubts: reasons not to trust the result.
    failures: evaluations that gave no value.
    """

    x: Floats
    fun: float
    nfev: int
    success: bool
    message: str
    history: tuple[Improvement, ...] = field(repr=False)
    minima: tuple[Point, ...] = field(repr=False)
    maxcv: float = 0.0
    doubts: tuple[str, ...] = ()
    failures: int = 0
    trace: Trace | None = field(default=None, repr=False)

    def _presenter(self) -> "ResultPresenter":
        from optim.report.result import ResultPresenter

        return ResultPresenter(self)


def result_of(evaluator: Evaluator, ending: str | None = None) -> Result:
    """`ending` says why the search was broken off, if it was."""
    budget, space = evaluator.budget, evaluator.space
    point, x = evaluator.best_point, evaluator.best_x
    fun, maxcv = value_of(evaluator.lowest), violation_of(evaluator.lowest)
    message = ending or ("tried every point" if evaluator.tried_everything else str(budget.reason))
    if evaluator.recommended is not None and not evaluator.has_constraints:
        point, fun = evaluator.recommended
        x = None
        message += "; the objective is noisy, so fun is an estimate of its mean at x"
    best = Point(space.to_user(point) if x is None else x.copy(), float(fun))
    if evaluator.has_constraints and math.isnan(fun):
        maxcv = math.nan

    success = best.fun < math.inf and budget.reason is not Stop.INTERRUPTED and not ending
    if budget.nfev and not best.fun < math.inf:
        message = f"no finite value in {budget.nfev} evaluations: all were NaN, infinite or failed"
    elif maxcv > FEASIBLE:
        success = False
        message += f"; no feasible point was found, and x violates a constraint by {maxcv:.3g}"
    elif not (budget.target is None or budget.reason is Stop.TARGET or ending):
        success, message = False, f"{message}, short of the target"
    return Result(
        x=best.x,
        fun=best.fun,
        nfev=budget.nfev,
        success=success,
        message=message,
        history=tuple(budget.history),
        minima=_minima(evaluator, best, point) if best.fun < math.inf and maxcv <= FEASIBLE else (),
        maxcv=maxcv,
        doubts=() if success else (message,),
    )


def _minima(evaluator: Evaluator, best: Point, point: Floats) -> tuple[Point, ...]:
    itself = evaluator.minima.find(point, best.fun)
    highest = INFEASIBLE if evaluator.has_constraints else math.inf
    others = [
        Point(evaluator.space.to_user(minimum.x), float(minimum.fun))
        for minimum in evaluator.minima
        if minimum is not itself and best.fun <= minimum.fun < highest
    ]
    # Different points of the box may round to the same integers.
    distinct = {minimum.x.tobytes(): minimum for minimum in reversed([best, *others])}
    return tuple(sorted(distinct.values(), key=lambda minimum: (minimum is not best, minimum.fun)))

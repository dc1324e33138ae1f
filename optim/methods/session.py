"""One search of a user's own objective, with the checks that keep its answer honest."""

import contextlib
import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Callback, Improvement, Stop, Stopped, generator
from optim.engine.answers import FEASIBLE, agree, value_of, violation_of
from optim.engine.journal import Journal
from optim.engine.monitor import Monitor
from optim.engine.objectives import Objective
from optim.engine.options import read_options
from optim.engine.reading import Reading
from optim.engine.space import Space
from optim.engine.workers import Patience, Workers
from optim.errors import InputError
from optim.evaluator import Evaluator
from optim.methods import find_method
from optim.methods.driver import default_max_evals, ensure_a_value, search_with
from optim.methods.recall import Recalling, rank
from optim.result import Point, Result, Trace, result_of

_TRACED = 4000  # evaluations of each kind that a result keeps for its plot
_FEWEST_EQUAL = 3  # values that are suspect if all are equal


class Session:
    """The arguments are those of `minimize`. All are checked before anything is evaluated."""

    def __init__(
        self,
        space: Space,
        reading: Reading,
        *,
        method: str,
        options: Mapping[str, Any] | None,
        seed: int | None,
        target: float | None,
        max_evals: int | None,
        max_time: float | None = None,
        callback: Callback | None = None,
    ) -> None:
        if max_evals is None and max_time is None:
            max_evals = default_max_evals(len(space.low))
        self.budget = Budget(max_evals, max_time, callback=callback, target=target)
        if reading.maximize:
            self.budget.target = None if target is None else -target
            self.budget.callback = callback and _negating(callback)
        self.patience = Patience(self.budget)
        self._space, self._reading, self._rng = space, reading, generator(seed)
        self._method, self._options = method, options
        chosen = read_options(find_method(method).options_type(), options)
        self._expects_noise = getattr(chosen, "noise", None) is True
        if reading.has_equalities and not find_method(method).descends:
            raise InputError(f"{method} cannot follow an equality constraint. Use method auto.")

    def run(self, objective: Objective, workers: Workers, *, confirm: bool = False) -> Result:
        """`confirm` keeps the last evaluation back, to run the best point again."""
        budget, space, reading = self.budget, self._space, self._reading
        journal = objective if isinstance(objective, Journal) else None
        monitor = Monitor(objective, budget)
        if not reading.is_scalar or space.integer.any():
            evaluator: Evaluator = Recalling(monitor, space, budget, reading)
        else:  # A compiled objective would lose its speed to the monitor.
            evaluator = Evaluator(objective if objective.compiled else monitor, space, budget)
        evaluator.parallel = journal.width if journal else workers.count if objective.batched else 1
        confirm = confirm and budget.remaining > _FEWEST_EQUAL and not self._expects_noise

        with budget, budget.portion(budget.remaining - 1 if confirm else None):
            search_with(self._method, evaluator, self._rng, self._options, workers)
        with contextlib.suppress(Stopped):
            if self.patience.hung is None:
                ensure_a_value(evaluator)
        from_journal = journal is not None and _adopt(evaluator, journal.unused())
        doubts = _all_equal(monitor) if evaluator.dimension else []
        if confirm and not (monitor.outage or self.patience.hung):
            doubts += self._confirm(evaluator, monitor)

        result = result_of(evaluator, ending=monitor.outage)
        if from_journal:
            result = dataclasses.replace(
                result, message=f"{result.message}; the best point is from the journal"
            )
        if self.patience.hung is not None:
            doubts.append(
                f"the time was up, and an evaluation was given up after {self.patience.hung:.1f} s."
                " If it hung, limit each run of the program with --timeout"
            )
        result = dataclasses.replace(
            result,
            doubts=(*result.doubts, *doubts),
            failures=int(np.isnan(monitor.merits).sum()),
            trace=_trace(monitor),
        )
        return _negated(result) if reading.maximize else result

    def _confirm(self, evaluator: Evaluator, monitor: Monitor) -> list[str]:
        budget, first = self.budget, evaluator.lowest
        if evaluator.best_x is None or first != first or budget.reason is Stop.INTERRUPTED:
            return []
        again, usual = first, budget.history[0].fun if budget.history else 0.0
        with budget:
            again = monitor.repeat(evaluator.best_x)
        if monitor.outage or (agree(first, again, usual) and evaluator.recommended is None):
            return []
        sign = -1 if self._reading.maximize else 1
        values = f"{sign * value_of(first):.10g}, then {sign * value_of(again):.10g}"
        return [
            "the same point gives other values when run again"
            f"{'' if agree(value_of(first), value_of(again)) else f' ({values})'}. If runs share "
            "files, give each its own folder with --template; if the objective is noisy by "
            "nature, say so with --option noise=true"
        ]


def _adopt(evaluator: Evaluator, unused: list[tuple[Floats, float]]) -> bool:
    """With another budget a resumed run may take another path. It ends no worse than before."""
    best = min(unused, key=lambda pair: rank(pair[1]), default=None)
    if best is None or rank(best[1]) >= rank(evaluator.lowest) or evaluator.recommended is not None:
        return False
    x, answer = best
    evaluator.best_point, evaluator.best_x, evaluator.lowest = evaluator.space.to_box(x), x, answer
    if violation_of(answer) <= FEASIBLE:
        evaluator.budget.phase = "journal"
        evaluator.budget.spend(0, value_of(answer), x)
    return True


def _all_equal(monitor: Monitor) -> list[str]:
    merits = np.array(monitor.merits)
    merits = merits[np.isfinite(merits)]
    if len(merits) < _FEWEST_EQUAL or merits.min() < merits.max() or monitor.infeasible:
        return []
    return [
        f"all {len(merits):,} values were equal, so the objective may ignore x. If it is a "
        "program, name the text before its value with --value"
    ]


def _trace(monitor: Monitor) -> Trace:
    values = np.array(monitor.merits)
    infeasible = np.zeros(len(values), dtype=bool)
    infeasible[list(monitor.infeasible)] = True
    values[list(monitor.infeasible)] = list(monitor.infeasible.values())
    failed = np.isnan(values)
    kinds = [np.flatnonzero(kind) for kind in (failed, infeasible, ~failed & ~infeasible)]
    kept = np.sort(np.concatenate([rows[:: 1 + len(rows) // _TRACED] for rows in kinds]))
    return Trace(nfev=kept + 1, fun=values[kept], infeasible=infeasible[kept])


def _negating(callback: Callback) -> Callback:
    return lambda progress: callback(dataclasses.replace(progress, fun=-progress.fun))


def _negated(result: Result) -> Result:
    return dataclasses.replace(
        result,
        fun=-result.fun,
        history=tuple(Improvement(nfev, -fun, phase) for nfev, fun, phase in result.history),
        minima=tuple(Point(x, -fun) for x, fun in result.minima),
        trace=result.trace and result.trace._replace(fun=-result.trace.fun),
    )

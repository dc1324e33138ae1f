"""Runs a named method on an objective, for `minimize`, ask/tell and the domains alike."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Stop
from optim.engine.objectives import Objective, make_objective
from optim.engine.options import read_options
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.evaluator import Evaluator
from optim.methods import find_method
from optim.methods.lockstep import run_copies
from optim.methods.windows import fit_window, search_in_windows
from optim.result import Result, result_of


def default_max_evals(dimension: int) -> int:
    return max(10_000, 1000 * dimension)


def run_method(
    name: str,
    objective: Objective | Callable[[Floats], float],
    space: Space,
    budget: Budget,
    rng: np.random.Generator,
    options: Mapping[str, Any] | None = None,
    workers: Workers | None = None,
) -> Result:
    """Search until the method ends or the budget, or its current portion, is spent."""
    workers = workers or Workers()
    if not isinstance(objective, Objective):
        objective = make_objective(objective, workers)
    evaluator = Evaluator(objective, space, budget)
    evaluator.parallel = workers.count if objective.batched else 1
    with budget:
        search_with(name, evaluator, rng, options, workers)
    ensure_a_value(evaluator)
    return result_of(evaluator)


def search_with(
    name: str,
    evaluator: Evaluator,
    rng: np.random.Generator,
    options: Mapping[str, Any] | None,
    workers: Workers,
) -> None:
    """Call it inside `with budget:`.

    A `Compiled` objective is too quick to send point by point: `dhc` gives each worker whole
    climbs, and the other methods stay in this process.
    """
    method = find_method(name)
    search = functools.partial(method.load(), options=read_options(method.options_type(), options))
    if evaluator.parallel > 1 and not method.batches:
        search = functools.partial(run_copies, search)
    evaluator.begin()
    if not evaluator.dimension:
        if evaluator.start is None:
            evaluator(evaluator.low)
        return
    fit_window(evaluator)
    leaves_windows = method.descends and (evaluator.has_constraints or evaluator.has_residuals)
    if evaluator.space.is_open and not leaves_windows:
        search_in_windows(evaluator, functools.partial(search, evaluator, rng))
        return
    if evaluator.objective.compiled is not None:
        evaluator.workers = workers
    search(evaluator, rng)


def ensure_a_value(evaluator: Evaluator) -> None:
    """Even if the time ran out before the first evaluation, there is a point to return."""
    budget, space = evaluator.budget, evaluator.space
    if not budget.nfev and budget.reason is Stop.MAX_TIME:
        evaluator.evaluate_exactly(
            space.to_user(evaluator.best_point) if space.x0 is None else space.x0
        )

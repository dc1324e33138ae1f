"""`minimize`, and the adapter that makes it a method of `scipy.optimize.minimize`."""

import contextlib
import dataclasses
import inspect
import os
from collections.abc import Callable, Mapping
from typing import Any

from optim.arrays import Floats
from optim.budget import Budget, Callback, Progress, generator
from optim.engine.journal import Journal, describe_problem
from optim.engine.objectives import Failure, make_objective
from optim.engine.options import read_options
from optim.engine.space import Space
from optim.engine.workers import WorkersLike, open_workers
from optim.errors import InputError
from optim.methods import find_method
from optim.methods.driver import default_max_evals, run_method
from optim.result import Point, Result, no_worse_than


def minimize(
    fun: Callable[..., Any],
    bounds: Any,
    x0: Any = None,
    *,
    method: str = "auto",
    args: tuple[Any, ...] = (),
    target: float | None = None,
    options: Mapping[str, Any] | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    seed: int | None = 0,
    workers: WorkersLike = 1,
    callback: Callback | None = None,
    integer: Any = None,
    log: Any = None,
    maximize: bool = False,
    vectorized: bool = False,
    journal: str | os.PathLike[str] | None = None,
) -> Result:
    """Find the lowest value of `fun(x, *args)` within the bounds.

    bounds: a (low, high) pair for each variable, or scipy's `Bounds`. Equal bounds fix a variable.
        An infinite or None bound needs `x0`.
    method, options: a name in `METHODS`, and a dict of its options.
    target: stop at this value or better.
    max_evals, max_time: hard limits; the time is in seconds. With neither, 1,000 evaluations for
        each variable and at least 10,000.
    workers: a number of processes, a `concurrent.futures` executor or a Dask client.
    callback: called at each new best and every 100 evaluations with an object that has `x`, `fun`,
        `nfev`, `elapsed` and `phase`. It stops the search by returning True.
    integer, log: which variables are whole numbers, and which are searched on a log scale. A flag
        for each variable, or one for all.
    vectorized: `fun` takes an array with a column for each point, as in scipy.
    journal: a file that records each evaluation. The same call resumes from it.
    """
    if not callable(fun):
        raise InputError(f"fun must be a function of x, not {fun!r:.60}.")
    args = args if isinstance(args, tuple) else (args,)
    space = Space(bounds, x0, integer, log)
    if max_evals is None and max_time is None:
        max_evals = default_max_evals(len(space.low))
    budget = Budget(max_evals, max_time, callback=callback, target=target)
    if maximize:
        budget.target = None if target is None else -target
        budget.callback = callback and _negating(callback)
    rng = generator(seed)
    read_options(find_method(method).options_type(), options)  # Refuse before a journal is begun.
    function = _Prepared(fun, args, maximize) if args or maximize else fun

    with open_workers(workers) as pool, contextlib.ExitStack() as stack:
        objective = make_objective(function, pool, vectorized)
        if journal is not None:
            settings = {"method": method, "options": options or {}, "seed": seed}
            problem = describe_problem(fun, args, space, maximize)
            objective = stack.enter_context(Journal(journal, objective, problem, settings))
        result = run_method(method, objective, space, budget, rng, options, pool)
    if isinstance(objective, Journal):
        result = no_worse_than(result, objective.best_unused())
    return negated(result) if maximize else result


class _Prepared:
    """`fun` with its arguments and its sign. A class, so that any executor can pickle it."""

    def __init__(self, fun: Callable[..., Any], args: tuple[Any, ...], negate: bool) -> None:
        self._fun, self._args, self._negate = fun, args, negate

    def __call__(self, x: Floats) -> Any:
        value = self._fun(x, *self._args)
        if not self._negate or isinstance(value, Failure | str | None):
            return value
        return [-item for item in value] if isinstance(value, list | tuple) else -value


def _negating(callback: Callback) -> Callback:
    return lambda progress: callback(dataclasses.replace(progress, fun=-progress.fun))


def negated(result: Result) -> Result:
    return dataclasses.replace(
        result,
        fun=-result.fun,
        history=tuple(row._replace(fun=-row.fun) for row in result.history),
        minima=tuple(Point(x, -fun) for x, fun in result.minima),
    )


def scipy_method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Any:
    """Use as `scipy.optimize.minimize(fun, x0, method=optim.scipy_method, options={...})`.

    `options` are the keywords of `minimize`; scipy's `maxfev` means `max_evals`. Derivatives, `tol`
    and `disp` are not used.
    """
    from scipy.optimize import OptimizeResult

    if constraints:
        raise InputError("only bounds are supported. Add the constraints to fun as a penalty.")
    for unused in ("jac", "hess", "hessp", "tol", "disp"):
        options.pop(unused, None)
    if "maxfev" in options:
        options["max_evals"] = options.pop("maxfev")
    known = [*inspect.signature(minimize).parameters][3:]
    for name in options.keys() - set(known):
        raise InputError(f"unknown option {name!r}. Choose from: maxfev, {', '.join(known)}.")

    def call_back(progress: Progress) -> None:
        assert callback is not None
        if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
            callback(intermediate_result=OptimizeResult(x=progress.x, fun=progress.fun))
        elif progress.x is not None:
            callback(progress.x)

    result = minimize(fun, bounds, x0, args=args, callback=callback and call_back, **options)
    return OptimizeResult(vars(result), status=int(not result.success), nit=len(result.history))

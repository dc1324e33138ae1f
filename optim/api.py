"""`minimize`, and the adapter that makes it a method of `scipy.optimize.minimize`."""

import contextlib
import functools
import inspect
import math
import numbers
import os
from collections.abc import Callable, Mapping
from typing import Any

from optim.budget import Callback, Progress, Stop, check_count
from optim.engine.fingerprint import fingerprints
from optim.engine.journal import Journal, describe_problem
from optim.engine.objectives import Objective, Vectorized, make_objective
from optim.engine.reading import Prepared, Reading
from optim.engine.space import Space
from optim.engine.workers import WorkersLike, open_workers
from optim.errors import InputError
from optim.methods.session import Session
from optim.result import Result

_PATIENT_ITERATIONS = 60  # without a gain of `tol`, after which scipy's caller has its answer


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
    constraints: Any = None,
    residuals: bool = False,
) -> Result:
    """Find the lowest value of `fun(x, *args)` within the bounds.

    bounds: a (low, high) pair for each variable, or scipy's `Bounds`. Equal bounds fix a variable.
        An infinite bound needs `x0`, and so does None, for one side or for all.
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
    constraints: scipy's constraint objects or dicts, one or a list; or a count m, if `fun` returns
        [f, g1, ..., gm] with every g <= 0 where x is feasible.
    residuals: `fun` returns a list of residuals, and their sum of squares is minimized.
    """
    if not callable(fun):
        raise InputError(f"fun must be a function of x, not {fun!r:.60}.")
    args = args if isinstance(args, tuple) else (args,)
    space = Space(bounds, x0, integer, log)
    reading = Reading(len(space.lower), constraints, residuals, maximize)
    session = Session(
        space,
        reading,
        method=method,
        options=options,
        seed=seed,
        target=target,
        max_evals=max_evals,
        max_time=max_time,
        callback=callback,
    )
    session.patience.awaits_first = not getattr(fun, "may_hang", False)
    prepared = Prepared(fun, args, reading)

    with open_workers(workers) as pool, contextlib.ExitStack() as stack:
        if not vectorized:
            is_bare = reading.is_scalar and not (args or maximize)
            objective: Objective = make_objective(
                fun if is_bare else prepared, pool, session.patience
            )
        elif pool.count == 1:
            objective = Vectorized(prepared.columns)
        else:
            raise InputError("a vectorized objective takes its points at once: leave workers at 1.")
        if journal is not None:
            settings = {"method": method, "options": options or {}, "seed": seed}
            problem = describe_problem(fun, args, space, reading)
            width = pool.count if objective.batched else 1
            parts = functools.partial(fingerprints, fun, args, reading.constraints)
            objective = stack.enter_context(
                Journal(journal, objective, problem, settings, width, parts)
            )
        return session.run(objective, pool, confirm=getattr(fun, "needs_confirming", False))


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

    `options` are the keywords of `minimize`, and scipy's own: `maxfev` means `max_evals`; one of
    `maxiter` iterations is n + 1 evaluations; and `tol` ends the search once 60 iterations have
    gained less than that. Derivatives and `disp` are not used.
    """
    from scipy.optimize import OptimizeResult

    for unused in ("jac", "hess", "hessp", "disp"):
        options.pop(unused, None)
    iteration = len(x0) + 1
    limits = [options.pop("maxfev", None), options.pop("max_evals", None)]
    if (maxiter := options.pop("maxiter", None)) is not None:
        limits.append(check_count("maxiter", maxiter) * iteration)
    counts = [check_count("max_evals", limit) for limit in limits if limit is not None]
    stall = _Stall(options.pop("tol", None), _PATIENT_ITERATIONS * iteration)
    known = [*inspect.signature(minimize).parameters][3:]
    for name in options.keys() - set(known):
        raise InputError(
            f"unknown option {name!r}. Choose from: maxfev, maxiter, tol, {', '.join(known)}."
        )

    def call_back(progress: Progress) -> bool:
        if callback is not None and progress.x is not None:
            if set(inspect.signature(callback).parameters) == {"intermediate_result"}:
                callback(intermediate_result=OptimizeResult(x=progress.x, fun=progress.fun))
            else:
                callback(progress.x)
        return stall.check(progress)

    result = minimize(
        fun,
        bounds,
        x0,
        args=args,
        constraints=constraints,
        max_evals=min(counts, default=None),
        callback=None if callback is None and stall.tol is None else call_back,
        **options,
    )
    found = OptimizeResult(vars(result), status=int(not result.success))
    del found["trace"]
    found["nit"] = math.ceil(result.nfev / iteration)
    if stall.has_stalled:
        found["message"] = result.message.replace(Stop.CALLBACK, "gained less than tol")
    return found


class _Stall:
    """Whether the best value has moved by less than `tol` over `patience` evaluations."""

    def __init__(self, tol: float | None, patience: int) -> None:
        if tol is not None and not (isinstance(tol, numbers.Real) and tol >= 0):
            raise InputError(f"tol must be a number that is not negative, not {tol!r}.")
        self.tol, self._patience = tol, patience
        self.has_stalled = False
        self._fun, self._since = math.nan, 0

    def check(self, progress: Progress) -> bool:
        if self.tol is None or not abs(progress.fun - self._fun) <= self.tol:
            self._fun, self._since = progress.fun, progress.nfev
        self.has_stalled = progress.nfev - self._since >= self._patience
        return self.has_stalled

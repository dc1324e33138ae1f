"""Picks in, a section out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from optim.arrays import Floats
from optim.budget import Budget, Callback, check_count, generator
from optim.engine.objectives import InKernel
from optim.engine.space import Space
from optim.engine.workers import Workers, WorkersLike, open_workers
from optim.errors import InputError, check_choice, check_limit, notice
from optim.evaluator import Evaluator
from optim.methods import METHODS
from optim.methods.driver import run_method
from seismic import checks
from seismic.methods import layout, staged_ga
from seismic.methods.objective import squared_misfit
from seismic.model import VelocityGrid
from seismic.picks import PLAUSIBLE_VELOCITY, Picks, distinct, usable
from seismic.rays.tracer import Tracer
from seismic.tomogram import Tomogram

THESIS_GRID = (9, 5)
THESIS_EVALUATIONS = 30_000
MAX_ENSEMBLE = 1000
MAX_SEARCHED_NODES = 2000  # by a method without derivatives
_FEWEST_PICKS = 4
_AT_THE_BOTTOM = 0.02  # of all ray length


class _Search(NamedTuple):
    picks: Picks
    start: VelocityGrid
    start_given: bool
    bounds: tuple[float, float]
    budget: Budget
    rng: np.random.Generator
    workers: Workers


class _Found(NamedTuple):
    model: VelocityGrid
    smoothing: float | None = None
    spread: Floats | None = None


def invert(
    picks: Picks,
    *,
    method: str = "auto",
    grid: tuple[int, int] | None = None,
    depth: float | None = None,
    start: VelocityGrid | ArrayLike | None = None,
    velocity_range: tuple[float, float] | None = None,
    smoothing: float | None = None,
    ensemble: int | None = None,
    switch_after: int | None = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    seed: int | None = 0,
    workers: WorkersLike = 1,
    callback: Callback | None = None,
) -> Tomogram:
    """Find the velocity section that explains the picks. None means "from the data".

    method: "auto" is smoothed least squares. "hybrid" is the thesis's staged GA followed by
        Procedure 4-1, and "ga" that GA alone. Any other name in `optim.METHODS` serves too.
    grid, depth: the nodes along and down, as in (9, 5), and the section's depth in metres.
    start: a model, rows of depth and velocity, or the velocities at the top and the bottom.
    velocity_range: the lowest and highest velocity, in m/s.
    smoothing: the weight of roughness, for "auto". From 0.03 (smooth) to 1e-5 (rough) is usual.
    ensemble: so many more fits, for "auto", whose spread shows what the picks leave open.
    switch_after: the GA's evaluations, for "hybrid". By default it runs until it stalls.
    """
    _check_options(method, smoothing, ensemble, switch_after)
    if method != "auto" and max_evals is None and max_time is None:
        max_evals = THESIS_EVALUATIONS
    budget, rng = Budget(max_evals, max_time, callback=callback), generator(seed)
    picks = _checked(picks)
    # In one order, so that the answer does not depend on the order of the rows.
    ordered = picks[np.lexsort([picks.times, *picks.receivers.T, *picks.sources.T])]
    if depth is None and isinstance(start, VelocityGrid):
        depth = start.depth[-1]
    if grid is None and method != "auto":
        grid = THESIS_GRID
    model = layout.gradient_model(ordered, grid, depth)
    if start is not None:
        model = layout.with_start(model, start)
    bounds = _bounds(ordered, velocity_range, None if start is None else model)
    model = model.with_velocity(model.velocity.clip(*bounds))

    with open_workers(workers) as pool:
        search = _Search(ordered, model, start is not None, bounds, budget, rng, pool)
        if method == "auto":
            found = _least_squares(search, smoothing, ensemble)
        else:
            found = _without_derivatives(search, method, switch_after)
    return _tomogram(picks, found, budget)


def _least_squares(search: _Search, smoothing: float | None, ensemble: int | None) -> _Found:
    from seismic.methods.smooth.descent import Problem
    from seismic.methods.smooth.fit import SmoothFit

    problem = Problem(search.picks, search.start, search.bounds)
    fit = SmoothFit(problem, search.budget, search.rng, search.workers)
    # The bands are too narrow for threads to help, and their sums would not repeat exactly.
    with threadpool_limits(1), search.budget:
        if not search.start_given:
            fit.find_profile()
        fit.cool(smoothing)
        if ensemble:
            fit.make_ensemble(ensemble)
    members, spread = fit.members, None
    if ensemble and len(members) < ensemble:
        notice(f"Only {len(members)} of the ensemble's {ensemble} fits were finished.")
    if len(members) > 1:
        spread = np.std(members, axis=0, ddof=1).reshape(fit.model.velocity.shape)
    return _Found(fit.model, fit.smoothing, spread)


def _without_derivatives(search: _Search, method: str, switch_after: int | None) -> _Found:
    picks, start, budget = search.picks, search.start, search.budget
    cure = "Use a coarser grid, or the default method."
    check_limit(start.velocity.size, MAX_SEARCHED_NODES, f"nodes for {method}", cure)
    objective = squared_misfit(Tracer(start, picks.sources, picks.receivers), picks)
    evolves = method in ("ga", "hybrid")
    low, high = np.log(search.bounds)
    x0 = np.log(start.velocity).ravel().clip(low, high)
    space = Space([(low, high)] * len(x0), x0 if search.start_given or not evolves else None)
    if evolves:
        evaluator = Evaluator(InKernel(objective), space, budget, search.workers)
        rows, columns = start.velocity.shape
        with budget:
            evaluator.begin()
            if method == "ga":
                staged_ga.staged_ga(evaluator, (rows, columns), search.rng, until_stall=False)
            else:
                staged_ga.ga_then_climb(evaluator, (rows, columns), search.rng, switch_after)
    else:
        run_method(method, objective, space, budget, search.rng, workers=search.workers)
    return _Found(start if budget.best_x is None else start.with_velocity(np.exp(budget.best_x)))


def _tomogram(picks: Picks, found: _Found, budget: Budget) -> Tomogram:
    model = found.model
    predicted, jacobian = Tracer(model, picks.sources, picks.receivers).linearize(model.velocity)
    coverage = -jacobian.sum(axis=0).reshape(model.velocity.shape) * model.velocity
    by_row = coverage.sum(axis=1)
    if found.smoothing is not None and by_row[-1] > max(by_row[-2], _AT_THE_BOTTOM * by_row.sum()):
        notice(f"Rays run along the section's bottom, at {model.depth[-1]:g} m. Try more depth.")
    return Tomogram(
        model,
        picks,
        predicted,
        coverage.clip(min=0),
        found.spread,
        found.smoothing,
        budget.nfev,
        str(budget.reason),
        tuple(budget.history),
    )


def _check_options(
    method: str, smoothing: float | None, ensemble: int | None, switch_after: int | None
) -> None:
    check_choice("method", method, METHODS)
    for name, value, owner in [
        ("smoothing", smoothing, "auto"),
        ("ensemble", ensemble, "auto"),
        ("switch_after", switch_after, "hybrid"),
    ]:
        if value is not None and method != owner:
            raise InputError(f"{name} belongs to the method {owner}, not {method}. Leave it out.")
    if smoothing is not None:
        checks.positive(smoothing, "smoothing")
    if ensemble is not None:
        count = check_count("ensemble", ensemble, least=2)
        check_limit(count, MAX_ENSEMBLE, "fits in an ensemble", "Twenty are enough for a map.")
    if switch_after is not None:
        check_count("switch_after", switch_after)


def _checked(picks: Picks) -> Picks:
    if not isinstance(picks, Picks):
        raise InputError(f"picks must be Picks, as from read_picks, not {type(picks).__name__}.")
    picks = usable(picks)
    if len(picks) < _FEWEST_PICKS:
        raise InputError(f"{len(picks)} picks are too few. A section needs {_FEWEST_PICKS}.")
    apparent = np.median(picks.distances / picks.times)
    if not PLAUSIBLE_VELOCITY[0] <= apparent <= PLAUSIBLE_VELOCITY[1]:
        raise InputError(
            f"the picks travel at about {apparent:.3g} m/s, as no seismic wave does. Give times in "
            "seconds, not milliseconds, and positions in metres."
        )
    if min(len(distinct(picks.sources)[0]), len(distinct(picks.receivers)[0])) == 1:
        notice("One shot cannot tell a dipping layer from a change in velocity.")
    return picks


def _bounds(
    picks: Picks, given: tuple[float, float] | None, start: VelocityGrid | None
) -> tuple[float, float]:
    if given is None:
        low, high = layout.velocity_range(picks)
        if start is None:
            return low, high
        return min(low, start.velocity.min()), max(high, start.velocity.max())
    bounds = checks.numbers(given, "velocity_range", 1)
    if len(bounds) != 2 or not 1 <= bounds[0] < bounds[1]:
        raise InputError(f"velocity_range must be a low and a high m/s, in order, not {given!r}.")
    return bounds[0], bounds[1]

"""Picks in, a section or layers out."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Floats, Ints
from optim.budget import Budget, Callback, check_count, generator, interrupted
from optim.engine.workers import WorkersLike, open_workers
from optim.errors import InputError, check_choice, check_limit, notice
from optim.methods import METHODS
from seismic import checks, misfit
from seismic.layers import Layers
from seismic.methods import layout, shots
from seismic.model import VelocityGrid
from seismic.picks import PLAUSIBLE_VELOCITY, Picks, PicksLike, as_picks, distinct, usable
from seismic.rays.tracer import Tracer
from seismic.tomogram import Tomogram

THESIS_GRID = (9, 5)
THESIS_EVALUATIONS = 30_000
MAX_ENSEMBLE = 1000
MAX_LAYERS = 5
_FEWEST_PICKS = 4
_AT_THE_BOTTOM = 0.02  # of all ray length


def invert(
    picks: PicksLike,
    *,
    method: str = "auto",
    grid: tuple[int, int] | None = None,
    depth: float | None = None,
    start: VelocityGrid | ArrayLike | None = None,
    velocity_range: tuple[float, float] | None = None,
    smoothing: float | None = None,
    ensemble: int | None = None,
    delays: bool = True,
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
    delays: whether "auto" solves a trigger delay for each shot. No other method does.
    switch_after: the GA's evaluations, for "hybrid". By default it runs until it stalls.
    """
    _check_options(method, smoothing, ensemble, switch_after)
    if method != "auto" and max_evals is None and max_time is None:
        max_evals = THESIS_EVALUATIONS
    budget, rng = Budget(max_evals, max_time, callback=callback), generator(seed)
    picks = _checked(picks)
    ordered = picks[_one_order(picks)]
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
        if method == "auto":
            from seismic.methods.smooth.descent import Problem
            from seismic.methods.smooth.fit import fit_smooth

            smooth = fit_smooth(
                Problem(ordered, model, bounds, delays),
                start_given=start is not None,
                smoothing=smoothing,
                ensemble=ensemble,
                budget=budget,
                rng=rng,
                workers=pool,
            )
            return _tomogram(picks, budget, *smooth)
        from seismic.methods.without_derivatives import search_without_derivatives

        model = search_without_derivatives(
            ordered,
            model,
            start_given=start is not None,
            bounds=bounds,
            method=method,
            switch_after=switch_after,
            budget=budget,
            rng=rng,
            workers=pool,
        )
        return _tomogram(picks, budget, model)


def fit_layers(
    picks: PicksLike,
    count: int | None = None,
    *,
    delays: bool = True,
    max_evals: int | None = None,
    max_time: float | None = None,
    seed: int | None = 0,
    workers: WorkersLike = 1,
) -> Layers:
    """Find layers with sharp boundaries, such as the top of the rock, that explain the picks.

    count: the number of layers, the rock included; by default from the picks.
    delays: whether to solve a trigger delay for each shot.
    """
    from seismic.methods.layered.fit import fit_candidates
    from seismic.methods.smooth.descent import Problem
    from seismic.methods.smooth.fit import fit_smooth

    if count is not None:
        count = check_count("count", count, least=2)
        check_limit(count, MAX_LAYERS, "layers", "First arrivals cannot fix more: use invert.")
    budget, rng = Budget(max_evals, max_time), generator(seed)
    picks = _checked(picks)
    order = _one_order(picks)
    ordered = picks[order]
    grid, bounds = layout.gradient_model(ordered), layout.velocity_range(ordered)

    found = fit_candidates(ordered, count, bounds, delays, budget)
    count = count or found.best_count()
    if count not in found.layered:
        if interrupted():
            raise KeyboardInterrupt
        raise InputError(f"the search {budget.reason} before it had {count} layers. Allow it more.")
    with open_workers(workers) as pool:
        problem = Problem(ordered, grid.with_velocity(grid.velocity.clip(*bounds)), bounds, delays)
        smooth = fit_smooth(problem, budget=budget, rng=rng, workers=pool)
    tomogram = _tomogram(picks, budget, *smooth)

    fit, weights = found.layered[count], misfit.weights(picks)
    residuals = fit.residuals[np.argsort(order)]
    band = found.band(count, misfit.error_ratio(residuals * weights, tomogram.residuals * weights))
    return Layers(
        x=fit.x[fit.under_spread],
        depth=fit.depth[:, fit.under_spread],
        error=band[:, fit.under_spread],
        velocity=fit.velocity[:, fit.under_spread],
        gradient=fit.gradient,
        gradual=found.is_gradual(),
        predicted=picks.times - residuals,
        delays=np.column_stack([tomogram.delays[:, 0], fit.delays]),
        tomogram=tomogram,
        count_doubts=tuple(found.count_doubts(count)),
        nfev=budget.nfev,
        message=str(budget.reason),
    )


def _one_order(picks: Picks) -> Ints:
    """So that the answer does not depend on the order of the rows."""
    return np.lexsort([picks.times, *picks.receivers.T, *picks.sources.T])


def _tomogram(
    picks: Picks,
    budget: Budget,
    model: VelocityGrid,
    smoothing: float | None = None,
    spread: Floats | None = None,
    delays: Floats | None = None,
) -> Tomogram:
    times, jacobian = Tracer(model, picks.sources, picks.receivers).linearize(model.velocity)
    coverage = -jacobian.sum(axis=0).reshape(model.velocity.shape) * model.velocity
    by_row = coverage.sum(axis=1)
    if smoothing is not None and by_row[-1] > max(by_row[-2], _AT_THE_BOTTOM * by_row.sum()):
        notice(f"Rays run along the section's bottom, at {model.depth[-1]:g} m. Try more depth.")
    tomogram = Tomogram(
        model=model,
        picks=picks,
        predicted=times if delays is None else times + delays[distinct(picks.sources)[1]],
        coverage=coverage.clip(min=0),
        spread=spread,
        smoothing=smoothing,
        nfev=budget.nfev,
        message=str(budget.reason),
        history=tuple(budget.history),
        shot_delays=delays,
    )
    faults = shots.common_delay(picks)
    if not interrupted():
        faults += shots.misplaced_shots(tomogram)
    return replace(tomogram, survey_faults=tuple(faults))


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


def _checked(given: PicksLike) -> Picks:
    picks = usable(as_picks(given))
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

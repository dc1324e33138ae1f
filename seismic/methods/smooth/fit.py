"""From simple starts to a level profile, and on to a section as smooth as the picks allow."""

import functools
import statistics
from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from threadpoolctl import threadpool_limits

from optim.arrays import Floats
from optim.budget import Budget
from optim.engine.minima import Minima
from optim.engine.workers import Workers
from optim.errors import notice
from optim.methods.yuret.explore import explore
from seismic.methods import layout
from seismic.methods.layered.fit import fit_candidates
from seismic.methods.smooth.descent import Descent, Problem
from seismic.misfit import error_ratio, rms
from seismic.model import VelocityGrid

_SMOOTHINGS = 0.03 / np.sqrt(10) ** np.arange(16)
_PROFILE_SMOOTHING = 0.01
_PROFILE_PICKS = 400
_OTHER_GRADIENTS = (1.0, 0.2, 5.0)  # times the depth in which the best one doubles
_BOUNDARY_HANDICAP = 1.2  # A sharp boundary stays in the section, so it must earn its place.
_WORTH_ROUGHNESS = 0.01  # the least gain in prediction over two smoothings
_AS_GOOD, _CLEARLY_WORSE = 1.02, 1.05  # times the lowest error
_LEAST_FREEDOM = 0.33  # With less, the model threads the picks and cross-validation goes blind.
_SAME_MODEL = 0.02  # RMS difference in log velocity
_START_SPREAD = 0.25  # of an ensemble's starts, in log velocity
_LAYERED_SHARE = 0.6  # of the difference from the layered fit, in a spread
_NO_RIVAL = 3.0  # times the section's residual
_PATCHINESS = 0.03  # too fine for any section to show


class Smooth(NamedTuple):
    model: VelocityGrid
    smoothing: float | None
    spread: Floats | None
    delays: Floats


def fit_smooth(
    problem: Problem,
    *,
    start_given: bool = False,
    smoothing: float | None = None,
    ensemble: int | None = None,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers,
) -> Smooth:
    fit = SmoothFit(problem, budget, rng, workers)
    # The bands are too narrow for threads to help, and their sums would not repeat exactly.
    with threadpool_limits(1), budget:
        if not start_given:
            fit.find_profile()
        fit.cool(smoothing)
        if ensemble:
            fit.make_ensemble(ensemble)
    if ensemble and len(fit.members) < ensemble:
        notice(f"Only {len(fit.members)} of the ensemble's {ensemble} fits were finished.")
    return Smooth(fit.model, fit.smoothing, fit.spread(), fit.residuals_and_delays()[1])


class _Level(NamedTuple):
    smoothing: float
    x: Floats
    left_out: Floats


class SmoothFit:
    """`model` is the best so far at any time, so the budget may end a method midway."""

    def __init__(
        self, problem: Problem, budget: Budget, rng: np.random.Generator, workers: Workers
    ) -> None:
        self._problem, self._budget, self._rng, self._workers = problem, budget, rng, workers
        self.model = problem.grid
        self.smoothing: float | None = None
        self._start = problem.grid
        self._descent: Descent | None = None
        self._members: Minima[Floats] = Minima(lambda a, b: False)

    def find_profile(self) -> None:
        """Replace the start by the best level layering that gradients and layers descend to."""
        picks, grid = self._problem.picks, self._problem.grid
        coarse = VelocityGrid(grid.x[[0, -1]], grid.depth, grid.velocity[:, :2], grid.terrain)
        some = np.sort(self._rng.permutation(len(picks))[:_PROFILE_PICKS])
        problem = Problem(picks[some], coarse, self._problem.bounds, self._problem.delays)
        starts = _starting_profiles(problem)
        profiles: Minima[Floats] = Minima(lambda a, b: rms(a - b) < _SAME_MODEL)
        descend = functools.partial(_descend_to_profile, problem)
        self._budget.enter_phase("profile")
        with self._budget.portion(self._budget.remaining // 3, self._budget.remaining_time / 3):
            explore(self._budget, profiles, lambda: next(starts, None), descend)
        if len(profiles):
            best = coarse.with_velocity(np.exp(profiles[0].x))
            self.model = self._start = layout.with_start(grid, best)

    def cool(self, smoothing: float | None) -> None:
        """Lower the smoothing to the given one, or for as long as cross-validation gains."""
        self._budget.enter_phase("section")
        descent = self._descent = Descent(self._problem, self._start.velocity, self._budget)
        if smoothing is None:
            self._cool_while_it_pays(descent)
            return
        self.smoothing = smoothing
        try:
            _cool_to(descent, smoothing)
        finally:
            self.model = descent.model

    def _cool_while_it_pays(self, descent: Descent) -> None:
        picks = len(self._problem.picks)
        probes = self._rng.choice([-1.0, 1.0], (np.clip(2000 // picks, 2, 8), picks))
        levels: list[_Level] = []
        for smoothing in _SMOOTHINGS.tolist():
            descent.settle(smoothing)
            left_out = descent.cross_validate(probes)
            if levels and descent.freedom < _LEAST_FREEDOM:
                return
            levels.append(_Level(smoothing, descent.x.copy(), left_out))
            # All are scored anew, as what counts as a wild residual narrows with each level.
            errors = [descent.robust_rms(level.left_out) for level in levels]
            self._adopt_mean(list(compress(levels, np.array(errors) <= _AS_GOOD * min(errors))))
            if _has_levelled_off(errors):
                return

    def _adopt_mean(self, levels: list[_Level]) -> None:
        """The mean of models that predict about equally well is better than any of them."""
        self.model = self._start.with_velocity(np.exp(np.mean([at.x for at in levels], axis=0)))
        self.smoothing = statistics.geometric_mean(level.smoothing for level in levels)

    def residuals_and_delays(self) -> tuple[Floats, Floats]:
        """Of `model`. There are no delays until the section has been started on."""
        problem = self._problem
        lateness = problem.picks.times - problem.tracer.times(self.model.velocity)
        if self._descent is None:
            return -lateness * problem.weights, np.zeros(len(problem.triggers))
        return problem.residuals(lateness, self._descent.width)

    def make_ensemble(self, count: int) -> None:
        """Fit the picks again, each time with new noise and from another start.

        Where rays pass the members agree. Elsewhere each keeps to its start.
        """
        assert self.smoothing is not None
        problem, (noise, _) = self._problem, self.residuals_and_delays()
        members = (
            _Member(
                self._start.velocity * np.exp(_smooth_noise(problem.grid, self._rng)),
                problem.picks.times + self._rng.choice(noise, len(noise)) / problem.weights,
            )
            for _ in range(count)
        )
        descend = functools.partial(_descend_member, problem, self.smoothing)
        self._budget.enter_phase("ensemble")
        explore(self._budget, self._members, lambda: next(members, None), descend, self._workers)

    def spread(self) -> Floats | None:
        """The members share one smoothness, and so agree on a blurred boundary. Layers that fit
        the same picks show how far off the blur may be.
        """
        if len(self.members) < 2:
            return None
        problem, velocity = self._problem, self.model.velocity
        variance = np.var(self.members, axis=0, ddof=1).reshape(velocity.shape) + _PATCHINESS**2
        found = fit_candidates(problem.picks, None, problem.bounds, problem.delays, self._budget)
        if not found.layered:
            notice("The budget left no room to fit layers, so the spread is too small at any.")
            return np.sqrt(variance)
        rival = found.best()
        if (
            error_ratio(rival.residuals * problem.weights, self.residuals_and_delays()[0])
            < _NO_RIVAL
        ):
            variance += (_LAYERED_SHARE * np.log(velocity / rival.velocity_on(self.model))) ** 2
        return np.sqrt(variance)

    @property
    def members(self) -> list[Floats]:
        """The log velocities of those that were finished."""
        return [member.x for member in self._members]


def _has_levelled_off(errors: list[float]) -> bool:
    if errors[-1] > _CLEARLY_WORSE * min(errors):
        return True
    return len(errors) > 2 and min(errors[-2:]) > (1 - _WORTH_ROUGHNESS) * min(errors[:-2])


class _Profile(NamedTuple):
    velocity: Floats  # at each depth
    handicap: float = 1.0


def _starting_profiles(problem: Problem) -> Iterator[_Profile]:
    picks, depth = problem.picks, problem.grid.depth
    doubling = layout.best_gradient(picks).doubling
    for factor in _OTHER_GRADIENTS:
        yield _Profile(layout.gradient_through(picks, doubling * factor).at(depth))
    for count in (2, 3):
        if (layers := layout.best_layers(picks, count)) is not None:
            yield _Profile(layers.at(depth), _BOUNDARY_HANDICAP)


def _descend_to_profile(
    problem: Problem, start: _Profile, budget: Budget
) -> Iterator[tuple[Floats, float]]:
    descent = Descent(problem, start.velocity.repeat(2), budget)
    descent.settle(_PROFILE_SMOOTHING)
    yield descent.x, start.handicap * descent.absolute_misfit()


class _Member(NamedTuple):
    start: Floats
    times: Floats


def _descend_member(
    problem: Problem, smoothing: float, member: _Member, budget: Budget
) -> Iterator[tuple[Floats, float]]:
    descent = Descent(problem, member.start, budget, member.times)
    _cool_to(descent, smoothing)
    yield descent.x, descent.absolute_misfit()


def _cool_to(descent: Descent, smoothing: float) -> None:
    for step in [*_SMOOTHINGS[smoothing < _SMOOTHINGS].tolist(), smoothing, smoothing]:
        descent.settle(step)


def _smooth_noise(grid: VelocityGrid, rng: np.random.Generator) -> Floats:
    """Random swells, about as wide as the section is deep."""
    rows, columns = grid.velocity.shape
    widths = rows / 5, min(grid.depth[-1] / np.ptp(grid.x), 1) * columns / 2
    noise = gaussian_filter(rng.normal(size=(rows, columns)), widths, mode="nearest")
    return _START_SPREAD * noise / rms(noise)

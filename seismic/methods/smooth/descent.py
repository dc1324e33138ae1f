"""One model on its way down: the functions that optim's damped least squares calls."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optim.arrays import Floats
from optim.budget import Budget
from optim.methods.local.least_squares import Limits, Workspace, damped_least_squares_in_python
from seismic import misfit
from seismic.methods.smooth.normal_equations import NormalEquations, Roughness
from seismic.methods.triggers import Triggers
from seismic.model import VelocityGrid
from seismic.picks import Picks
from seismic.rays.tracer import Tracer

_CAUCHY_WIDTH = 4.0  # deviations at which a residual has half its weight
_NARROWEST = 0.03  # of the median time: however well the others fit, such a residual is not wild
_FIRST_WIDTH = 0.2
_LARGEST_STEP = 1.0  # in log velocity
_LEAST_DAMPING, _MOST_DAMPING = 0.03, 10.0  # at the first step of each smoothing
_STEPS, _LEAST_GAIN = 2, 2e-3
_STEP_TOLERANCE = 0.1  # Kinks spoil a step more than a rough solution does.
_PROBE_TOLERANCE = 0.05


class Problem:
    """Picks, a grid and a range of velocities. Descents share it and leave it unchanged."""

    def __init__(
        self, picks: Picks, grid: VelocityGrid, bounds: tuple[float, float], delays: bool
    ) -> None:
        self.picks, self.grid, self.bounds, self.delays = picks, grid, bounds, delays
        self.low, self.high = np.log(bounds)
        self.tracer = Tracer(grid, picks.sources, picks.receivers)
        self.roughness = Roughness(grid)
        self.unit = float(np.median(picks.times))
        self.weights = misfit.weights(picks) / self.unit  # Residuals become shares of a time.
        self.triggers = Triggers(picks, self.weights, delays)

    def residuals(self, lateness: Floats, width: float) -> tuple[Floats, Floats]:
        """From picked less traced times: the weighted residuals, and the delays that leave them."""
        delays = self.triggers.solve(lateness, width)
        return (delays[self.triggers.shot] - lateness) * self.weights, delays


class _Traced(NamedTuple):
    x: Floats
    lateness: Floats  # picked less traced times
    residuals: Floats
    delays: Floats


class Descent:
    """Lowers the mean Cauchy loss of the residuals + smoothing * the roughness of `x - start`.

    `x` is the logarithm of the velocities. Measuring roughness from the start keeps its layers
    unless the picks speak against them. Given other `times`, the descent fits those, and its
    misfits stay out of the budget's history.
    """

    def __init__(
        self, problem: Problem, start: Floats, budget: Budget, times: Floats | None = None
    ) -> None:
        self._problem, self._budget, self._other_times = problem, budget, times
        self._reference = np.log(start).ravel().clip(problem.low, problem.high)
        self.x = self._reference.copy()
        self._damping, self._smoothing, self.width = _LEAST_DAMPING, 0.0, _FIRST_WIDTH
        self.freedom = 1.0  # the share of the residuals' degrees of freedom that is left
        self._here, self._jacobian = self._trace(self.x)
        self._latest, self._latest_jacobian = self._here, self._jacobian

    @property
    def model(self) -> VelocityGrid:
        return self._problem.grid.with_velocity(np.exp(self.x))

    def settle(self, smoothing: float) -> None:
        """A few steps at this smoothing."""
        deviation = misfit.robust_deviation(self._here.residuals) / self.freedom
        self._smoothing, self.width = smoothing, max(_CAUCHY_WIDTH * deviation, _NARROWEST)
        x, lateness = self._here[:2]
        self._here = self._latest = self._delayed(x, lateness)
        unused = np.empty((0, 0))
        gradient, step, trial = np.zeros((3, len(self.x)))
        _, _, damping = damped_least_squares_in_python(
            self._linearize,
            self._cost,
            self._solve,
            self.x,
            None,
            Workspace(unused, gradient, unused, step, trial),
            Limits(_STEPS, _LEAST_GAIN, self._damping),
        )
        self._damping = min(max(damping, _LEAST_DAMPING), _MOST_DAMPING)
        self._catch_up()

    def absolute_misfit(self) -> float:
        return float(np.mean(np.abs(self._here.residuals)))

    def cross_validate(self, probes: Floats) -> Floats:
        """The residuals to expect of picks left out, by generalized cross-validation.

        Each row of `probes` is random signs, for Hutchinson's estimate of the fitted degrees of
        freedom: the trace of the matrix that takes picked times to predicted ones.
        """
        weights = self._fit_weights()
        equations = self._equations(weights)
        sides = [self._jacobian.T @ equations.weigh(probe / np.sqrt(weights)) for probe in probes]
        solutions = equations.solve(sides, np.zeros(len(self.x)), _PROBE_TOLERANCE, self._budget)
        fitted = np.vdot(sides, solutions) / probes.size
        fitted += self._problem.triggers.total(weights) @ self._compliance(weights) / len(weights)
        self.freedom = max(1 - float(fitted), 1 / len(weights))
        return self._here.residuals / self.freedom

    def robust_rms(self, residuals: Floats) -> float:
        return math.sqrt(np.mean(misfit.cauchy(residuals, self.width)))

    def _trace(self, x: Floats) -> tuple[_Traced, sparse.csr_array]:
        problem, x = self._problem, x.copy()
        self._budget.check()
        times, jacobian = problem.tracer.linearize(np.exp(x))
        if self._other_times is not None:
            self._budget.spend(1)
            return self._delayed(x, self._other_times - times), jacobian
        traced = self._delayed(x, problem.picks.times - times)
        self._budget.spend(1, (misfit.MS * problem.unit * misfit.rms(traced.residuals)) ** 2, x)
        return traced, jacobian

    def _delayed(self, x: Floats, lateness: Floats) -> _Traced:
        return _Traced(x, lateness, *self._problem.residuals(lateness, self.width))

    def _catch_up(self) -> None:
        """The optimizer has moved `x` to the latest trial if it was better."""
        if np.array_equal(self.x, self._latest.x):
            self._here = self._latest

    def _value(self, traced: _Traced) -> float:
        change = traced.x - self._reference
        roughness = change @ (self._problem.roughness.matrix @ change)
        delays = self._problem.triggers.penalty(traced.delays, self.width) / len(traced.residuals)
        return self.robust_rms(traced.residuals) ** 2 + delays + self._smoothing * float(roughness)

    def _fit_weights(self) -> Floats:
        trust = misfit.trust(self._here.residuals, self.width)
        return trust * self._problem.weights**2 / len(trust)

    def _compliance(self, weights: Floats) -> Floats:
        count = len(weights)
        return count * self._problem.triggers.compliance(
            count * weights, self._here.delays, self.width
        )

    def _equations(self, weights: Floats) -> NormalEquations:
        triggers, compliance = self._problem.triggers, self._compliance(weights)

        def weigh(times: Floats) -> Floats:
            delays = compliance * triggers.total(weights * times)
            return weights * (times - delays[triggers.shot])

        roughness = self._problem.roughness
        return NormalEquations(self._jacobian, weights, weigh, roughness, self._smoothing)

    def _linearize(self, *_: object) -> float:
        self._catch_up()
        return self._value(self._here)

    def _cost(self, x: Floats, _: None) -> float:
        """A first arrival has a kink wherever its ray jumps. The mean of the last two Jacobians
        sees both sides of it, so that even a step that fails improves the next.
        """
        self._jacobian = self._latest_jacobian
        self._latest, self._latest_jacobian = self._trace(x)
        self._jacobian = self._jacobian + self._latest_jacobian
        self._jacobian.data /= 2
        return self._value(self._latest)

    def _solve(self, work: Workspace, damping: float) -> bool:
        problem, weights = self._problem, self._fit_weights()
        gradient = self._jacobian.T @ (weights * self._here.residuals / problem.weights)
        gradient += self._smoothing * (problem.roughness.matrix @ (self.x - self._reference))
        equations = self._equations(weights)
        # Half Marquardt's damping and half Levenberg's. The root softens the optimizer's tenfold
        # changes, which overshoot among the kinks.
        scale = equations.data_diagonal
        diagonal = math.sqrt(damping) * (scale + scale.mean()) / 2
        pinned = np.where(gradient > 0, self.x <= problem.low, self.x >= problem.high)
        diagonal[pinned], gradient[pinned] = 1e3 * scale.max(), 0
        [step] = equations.solve([-gradient], diagonal, _STEP_TOLERANCE, self._budget)
        step = step.clip(-_LARGEST_STEP, _LARGEST_STEP)
        work.step[:] = step.clip(problem.low - self.x, problem.high - self.x)
        return True

"""One layered model on its way down: the functions that optim's damped least squares calls."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.lapack import dpotri

from optim.arrays import Floats
from optim.budget import Budget
from optim.methods.local.least_squares import Limits, Workspace, damped_least_squares_in_python
from seismic import misfit
from seismic.methods.layered.ground import Ground
from seismic.methods.layered.prior import Prior
from seismic.methods.triggers import Triggers
from seismic.picks import Picks
from seismic.rays.tracer import Tracer

_CAUCHY_WIDTH = 4.0  # deviations at which a residual has half its weight
_LEAST_NOISE = 0.004  # of the median time; the tracer is no better
_LARGEST_STEP = 0.8  # in a logarithm
_STEPS, _LEAST_GAIN = 2, 3e-3
_DAMPING = (3e-4, 0.3)  # the range at the first step of a round
_SETTLED = 0.02
_RETRIES = 2
_CHUNK = 2000  # rows of the Jacobian that are made dense at once


class _Traced(NamedTuple):
    x: Floats
    times: Floats
    jacobian: sparse.csr_array


class LayerDescent:
    """Lowers -2 log(posterior). Between rounds the noise and the prior are estimated anew."""

    def __init__(
        self,
        picks: Picks,
        ground: Ground,
        start: Floats,
        bounds: tuple[float, float],
        delays: bool,
        budget: Budget,
    ) -> None:
        self.ground, self._picks, self._budget = ground, picks, budget
        self._tracer = Tracer(ground.grid, picks.sources, picks.receivers)
        self._weights = misfit.weights(picks)
        self._triggers = Triggers(picks, self._weights, delays)
        self._low, self._high = ground.limits(bounds)
        self.x = start.clip(self._low, self._high)
        self._prior = Prior(ground, picks.distances.max(), self.x)
        self._damping, self.freedom = _DAMPING[0], 1.0
        self._here = self._latest = self._trace(self.x)
        self.noise = misfit.rms((picks.times - self._here.times) * self._weights)
        self._estimate_noise()
        self.covariance = np.eye(len(self.x))  # Nothing is known before the first round.
        self._tries = 0

    def settle(self) -> bool:
        """A few steps, and then new estimates. False once they change little."""
        size, before, noise = len(self.x), self.x.copy(), self.noise
        work = Workspace(np.empty((size, size)), np.empty(size), np.empty(0), *np.empty((2, size)))
        limits = Limits(_STEPS, _LEAST_GAIN, self._damping)
        try:
            _, _, damping = damped_least_squares_in_python(
                self._linearize, self._cost, self._solve, self.x, None, work, limits
            )
        finally:
            self._catch_up()
        self._damping = float(np.clip(damping, *_DAMPING))
        self._estimate_noise()
        self._estimate_covariance()
        self._prior.revise(self.x, self.covariance)
        return max(misfit.rms(self.x - before), abs(self.noise / noise - 1)) > _SETTLED

    def _estimate_covariance(self) -> None:
        """Of the unknowns, linearized; and the share of the picks' freedom that is left."""
        of_data, _, in_delays = self._data_equations()
        hessian = of_data + self._prior.linearize(self.x)[0]
        upper = np.triu(dpotri(cho_factor(hessian, check_finite=False)[0])[0])
        self.covariance = upper + np.triu(upper, 1).T
        fitted = np.sum(self.covariance * of_data) + in_delays
        self.freedom = max(1 - fitted / len(self._picks), 0.05)

    def residuals_and_delays(self, traced: _Traced | None = None) -> tuple[Floats, Floats]:
        """The first are weighted, and picked less predicted."""
        lateness = self._picks.times - (traced or self._here).times
        delays = self._triggers.solve(lateness, self._width)
        return (lateness - delays[self._triggers.shot]) * self._weights, delays

    def left_out(self) -> Floats:
        """The weighted residuals to expect of picks left out, by generalized cross-validation."""
        return self.residuals_and_delays()[0] / self.freedom

    @property
    def _width(self) -> float:
        return _CAUCHY_WIDTH * self.noise

    def _estimate_noise(self) -> None:
        squares = misfit.cauchy(self.residuals_and_delays()[0], self._width)
        least = _LEAST_NOISE * float(np.median(self._picks.times))
        self.noise = max(math.sqrt(np.mean(squares) / self.freedom), least)
        self._equations: tuple[Floats, Floats, float] | None = None

    def _trace(self, x: Floats) -> _Traced:
        self._budget.check()
        velocity, chain = self.ground.paint(x)
        times, jacobian = self._tracer.linearize(velocity)
        self._budget.spend(1)
        return _Traced(x.copy(), times, jacobian @ chain)

    def _catch_up(self) -> None:
        """The optimizer has moved `x` to the latest trial if it was better."""
        if self._latest is not self._here and np.array_equal(self.x, self._latest.x):
            self._here, self._equations = self._latest, None

    def _value(self, traced: _Traced) -> float:
        residuals, delays = self.residuals_and_delays(traced)
        loss = misfit.cauchy(residuals, self._width).sum()
        loss += self._triggers.penalty(delays, self._width)
        return float(loss / self.noise**2 + self._prior.cost(traced.x))

    def _data_equations(self) -> tuple[Floats, Floats, float]:
        """J'WJ with the delays eliminated, J'Wr, and the degrees of freedom in the delays."""
        if self._equations is not None:
            return self._equations
        jacobian, triggers = self._here.jacobian, self._triggers
        residuals, delays = self.residuals_and_delays()
        weights = misfit.trust(residuals, self._width) * self._weights**2
        compliance = triggers.compliance(weights, delays, self._width)
        by_shot = sparse.csr_array((weights, (triggers.shot, np.arange(len(weights))))) @ jacobian
        hessian = _weighted_square(jacobian, weights) - _weighted_square(by_shot, compliance)
        gradient = -(jacobian.T @ (weights * residuals / self._weights))
        in_delays = float(triggers.total(weights) @ compliance)
        self._equations = hessian / self.noise**2, gradient / self.noise**2, in_delays
        return self._equations

    def _linearize(self, x: Floats, _: None, hessian: Floats, gradient: Floats) -> float:
        self._catch_up()
        of_data, of_prior = self._data_equations(), self._prior.linearize(x)
        hessian[:], gradient[:] = of_data[0] + of_prior[0], of_data[1] + of_prior[1]
        self._tries = 0
        return self._value(self._here)

    def _cost(self, x: Floats, _: None) -> float:
        self._latest = self._trace(x)
        return self._value(self._latest)

    def _solve(self, work: Workspace, damping: float) -> bool:
        self._tries += 1
        if self._tries > _RETRIES + 1:  # Only the kinks of first arrivals are left.
            return False
        scale = np.diag(work.hessian)
        pinned = np.where(work.gradient > 0, self.x <= self._low, self.x >= self._high)
        added = damping * np.median(scale) + 1e3 * scale.max() * pinned
        factor = cho_factor(work.hessian + np.diag(added), check_finite=False)
        step = cho_solve(factor, -work.gradient * ~pinned).clip(-_LARGEST_STEP, _LARGEST_STEP)
        work.step[:] = step.clip(self._low - self.x, self._high - self.x)
        return True


def _weighted_square(matrix: sparse.csr_array, weights: Floats) -> Floats:
    """M'WM. Neighbouring rows touch the same few columns, however long the line is."""
    total = np.zeros((matrix.shape[1],) * 2)
    for first in range(0, len(weights), _CHUNK):
        rows = slice(first, first + _CHUNK)
        dense = matrix[rows].toarray() * np.sqrt(weights[rows, None])
        used = np.flatnonzero(dense.any(axis=0))
        dense = dense[:, used]
        total[np.ix_(used, used)] += dense.T @ dense
    return total

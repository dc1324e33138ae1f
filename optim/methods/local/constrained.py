"""Descent under constraints: scipy's SLSQP (Kraft 1988), on scaled variables and outputs."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.engine.answers import INFEASIBLE
from optim.methods.local.model import Ended, Model, Sample, Slice, Watch, step_share
from optim.methods.local.trust_region import least_squares

_NEARLY_FEASIBLE = 1e-2  # in sizes of the variables
_CORRECTIONS = 6
_TOLERANCE = 1e-9  # SLSQP's, on the scaled outputs


class ConstrainedRun:
    """One run of SLSQP. Variables count in their own sizes, and outputs in their first slopes.

    A variable's size is at `least` that share of the box.
    """

    def __init__(
        self, model: Model, start: Sample, axes: Ints, watch: Watch, central: bool, least: float
    ) -> None:
        self._model, self._axes, self._central = model, axes, central
        self._origin, self._sizes = start.x[axes], model.sizes(start.x, least)[axes]
        self._is_equality = np.arange(len(start.row)) > model.evaluator.inequalities
        self._is_inequality = ~self._is_equality
        self._is_inequality[0] = False
        # Until the slopes are known: an output that is near zero would overstate its error.
        shares = model.errors / np.maximum(np.abs(start.row), model.errors + 1e-300)
        typical = np.median(shares[shares > 0]) if shares.any() else 0.0
        self._step = float(step_share(typical, central))
        self._along = Slice(model, start, axes, self._slopes_at, watch)
        norms = np.hypot.reduce(np.abs(self._along.slopes * self._sizes), axis=1)
        self._responds = norms > 1e-12 * np.abs(start.row) + 1e-200
        self._units = np.where(self._responds, norms, np.maximum(np.abs(start.row), 1.0))
        shares = model.errors / np.maximum(self._units, np.abs(start.row))
        self._step = float(step_share(shares.max(), central))

    def descend(self, radius: float) -> tuple[Sample, bool]:
        """Where it ends, within `radius` sizes of its start, and whether it converged."""
        converged = False
        row, rough = self._along.at.row, self._model.roughness.is_rough
        # SLSQP gives up on all constraints together, so leave out what it cannot mend.
        inequalities = self._is_inequality & (self._responds | (row <= 0))
        equalities = self._independent_equalities(self._jacobian(np.zeros(len(self._axes))))
        finest = 0.01 * self._step if rough else 1e-13

        def outputs(z: Floats) -> Floats:
            if 0 < np.abs((self._part(z) - self._along.part) / self._sizes).max() < finest:
                raise Ended
            values = self._along.outputs(self._part(z)) / self._units
            if math.isnan(values[0]):  # A higher value makes the line search step back.
                values = self._along.at.row / self._units
                values[0] += 1e3 * (1 + np.abs(values[1:][values[1:] > -1]).sum())
            values[0] -= row[0] / self._units[0]
            return values

        lower, upper = np.clip(self._room(self._origin), -radius, radius)
        with contextlib.suppress(Ended):
            _, converged = _slsqp(
                outputs, self._jacobian, inequalities, equalities, (lower, upper), _TOLERANCE
            )
        end = self._corrected(self._along.latest if converged else self._along.at)
        return end, converged

    def seek_feasibility(self) -> None:
        """Least squares on the violations, which needs no constraints that agree."""
        along, units = self._along, self._units[1:]

        def violations(part: Floats) -> Floats:
            return self._violations(along.outputs(part))[1:] / units

        def jacobian(part: Floats) -> Floats:
            counts = self._is_equality[1:] | (violations(part) > 0)
            if not violations(part).any():
                raise Ended
            return along.jacobian(part)[1:] * (counts / units)[:, np.newaxis]

        least_squares(along, violations, jacobian, self._sizes, tolerance=1e-3, by_slopes=False)
        self._corrected(along.at)

    def is_nearly_feasible(self, sample: Sample) -> bool:
        return bool(np.abs(self._violations(sample.row) / self._units).max() < _NEARLY_FEASIBLE)

    def _corrected(self, sample: Sample) -> Sample:
        """SLSQP ends a little outside. Take the shortest steps that the slopes say lead inside."""
        model, reals = self._model, ~self._model.integer[self._axes]
        slopes = self._along.slopes * (self._sizes * reals) / self._units[:, np.newaxis]
        for attempt in range(_CORRECTIONS if reals.all() else 0):
            if not (INFEASIBLE < sample.merit < math.inf and self.is_nearly_feasible(sample)):
                break
            violations = self._violations(sample.row) / self._units
            margins = model.errors / self._units * attempt + 0.01 * 4**attempt * violations
            wanted = sample.row / self._units + np.where(self._is_inequality, margins, 0.0)
            size = float(np.abs(violations).max())
            lower, upper = self._room(sample.x[self._axes])
            step = size * self._shortest_step(wanted / size, slopes, (lower / size, upper / size))
            x = sample.x.copy()
            x[self._axes] += step * self._sizes
            moved = model.sample(x)
            if not moved.merit < (math.inf if model.roughness.is_rough else 10 * sample.merit):
                break
            sample = moved
        return sample

    def _shortest_step(self, values: Floats, slopes: Floats, room: tuple[Floats, Floats]) -> Floats:
        near = self._is_inequality & (values > -1e4) & self._responds
        lower, upper = (np.where(np.abs(side) < 1e4, side, np.inf) for side in room)
        return _slsqp(
            lambda z: np.append(z @ z / 2, values[1:] + slopes[1:] @ z),
            lambda z: np.vstack([z, slopes[1:]]),
            near,
            self._independent_equalities(slopes),
            (lower, upper),
            1e-8,
        )[0]

    def _violations(self, row: Floats) -> Floats:
        return np.where(self._is_equality, row, np.maximum(row, 0.0) * self._is_inequality)

    def _independent_equalities(self, slopes: Floats) -> Bools:
        from scipy.linalg import qr

        rows, chosen = np.flatnonzero(self._is_equality), np.zeros(len(slopes), dtype=bool)
        if len(rows):
            factor, order = qr(slopes[rows].T, mode="r", pivoting=True)
            least = 1e-6 if not self._model.roughness.is_rough else self._step
            chosen[rows[order[: (np.abs(factor.diagonal()) > least).sum()]]] = True
        return chosen

    def _slopes_at(self, at: Sample, _: Floats | None) -> Floats:
        least = self._sizes if self._model.roughness.is_rough else self._sizes / 10
        sizes = np.maximum(self._model.sizes(at.x, 0.0)[self._axes], least)
        return self._model.jacobian(at, self._axes, self._step * sizes, self._central)

    def _jacobian(self, z: Floats) -> Floats:
        return self._along.jacobian(self._part(z)) * self._sizes / self._units[:, np.newaxis]

    def _part(self, z: Floats) -> Floats:
        return self._origin + z * self._sizes

    def _room(self, part: Floats) -> tuple[Floats, Floats]:
        lower, upper = self._along.room(part)
        return lower / self._sizes, upper / self._sizes


def _slsqp(
    outputs: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    inequalities: Bools,
    equalities: Bools,
    room: tuple[Floats, Floats],
    tolerance: float,
) -> tuple[Floats, bool]:
    """From the origin. Bounds go in as inequalities, as scipy warns when it rounds past its own."""
    from scipy.optimize import minimize

    n = len(room[0])
    sides = np.abs(np.concatenate(room))
    bounded = sides < 1e12
    sides, normals = sides[bounded], np.vstack([np.eye(n), -np.eye(n)])[bounded]
    latest: dict[bytes, Floats] = {}

    def row(z: Floats) -> Floats:
        if (key := z.tobytes()) not in latest:
            latest.clear()
            latest[key] = outputs(z)
        return latest[key]

    constraints = [
        {
            "type": "ineq",
            "fun": lambda z: np.append(-row(z)[inequalities], sides + normals @ z),
            "jac": lambda z: np.vstack([-jacobian(z)[inequalities], normals]),
        },
        {
            "type": "eq",
            "fun": lambda z: row(z)[equalities],
            "jac": lambda z: jacobian(z)[equalities],
        },
    ]
    with np.errstate(all="ignore"):
        found = minimize(
            lambda z: row(z)[0],
            np.zeros(n),
            jac=lambda z: jacobian(z)[0].copy(),
            method="SLSQP",
            constraints=constraints,
            options={"ftol": tolerance, "maxiter": 30 + 5 * n},
        )
    return np.nan_to_num(found.x), bool(found.success)

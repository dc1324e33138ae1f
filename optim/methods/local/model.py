"""An objective's constraints or residuals as a descent sees them: outputs and their Jacobian."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.engine.answers import INFEASIBLE, Outputs
from optim.evaluator import Evaluator
from optim.methods.local.axis_search import on_axes
from optim.methods.local.roughness import Roughness

_EPSILON = float(np.finfo(float).eps)
_LARGEST = 1e100  # An output beyond this counts as a failure, as its square must stay finite.
_FORWARD_STEP, _CENTRAL_STEP, _WIDEST_STEP = 2e-8, 4e-6, 0.05  # of a variable's size
_CLEAR = 20.0  # A change of so many errors tells a slope.
_SHARP = 1e-5  # of the value: with larger errors, descents to one minimum end apart

Watch = Callable[[Floats, Floats], None]  # gets each new iterate and the last; may raise `Ended`


class Ended(Exception):
    """Leaves a solver's loop."""


class Sample(NamedTuple):
    x: Floats
    row: Floats
    merit: float


class Model:
    """Points are those of the evaluator's box, but an integer is never its logarithm.

    `best` is the best sample since `begin`.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.integer = evaluator, evaluator.integer
        logarithmic = evaluator.space.log[evaluator.space.free]
        self._real_logs, self._whole_logs = logarithmic & ~self.integer, logarithmic & self.integer
        margin = np.where(self.integer, 0.5, 0.0)
        self.lower = self._round(self._unfold(evaluator.floor) + margin)
        self.upper = self._round(self._unfold(evaluator.ceiling) - margin)
        self.roughness = Roughness(evaluator, self.outputs)
        self.best = Sample(evaluator.best_point, np.empty(0), math.inf)
        self.errors = np.zeros(1)
        self._least_steps = np.zeros(evaluator.dimension)
        self._users_errstate = np.geterr()

    def is_feasible(self, merit: float) -> bool:
        return merit < (math.inf if self.evaluator.has_residuals else INFEASIBLE)

    @property
    def error_of_best(self) -> float:
        """Of its value."""
        if self.evaluator.has_residuals:
            return 2 * math.hypot(*self.errors * self.best.row)
        return float(self.errors[0])

    @property
    def is_blurred(self) -> bool:
        return self.error_of_best > _SHARP * abs(self.best.merit)

    def from_box(self, point: Floats) -> Floats:
        return self.clip(self._round(self._unfold(point)))

    def to_box(self, x: Floats) -> Floats:
        return np.log(x, out=x.copy(), where=self._whole_logs)

    def clip(self, x: Floats) -> Floats:
        return np.fmin(np.fmax(x, np.maximum(self.lower, -1e150)), np.minimum(self.upper, 1e150))

    def sizes(self, x: Floats, least: Floats | float) -> Floats:
        """How far each variable may have to go: its own size, at `least` a share of the box."""
        own = np.where(self._real_logs, 1.0, np.abs(x))
        sizes = np.minimum(np.maximum(own, least * self.evaluator.width), self.upper - self.lower)
        return np.maximum(sizes, self.integer)

    def begin(self, x: Floats) -> Sample:
        self.best = Sample(x, np.empty(0), math.inf)
        self._least_steps[:] = 0.0
        return self.sample(x)

    def sample(self, x: Floats) -> Sample:
        x = self.clip(self._round(x))
        row = self.outputs(x[np.newaxis])[0]
        return Sample(x, row, self._merit(row))

    def outputs(self, points: Floats) -> Floats:
        with np.errstate(**self._users_errstate):
            rows = self.evaluator.outputs(self.to_box(points))
        if not self.evaluator.has_residuals:  # A constraint may hold by an infinite margin.
            holding = rows[:, 1 : 1 + self.evaluator.inequalities]
            holding[holding < -_LARGEST] = -_LARGEST
        rows[~(np.abs(rows) <= _LARGEST).all(axis=1)] = np.nan
        for x, row in zip(points, rows, strict=True):
            if (merit := self._merit(row)) < self.best.merit:
                self.best = Sample(x.copy(), row, merit)
        return rows

    def measure_errors(self, at: Sample) -> None:
        self.roughness.measure(at.x, at.row, self.sizes(at.x, 1e-3))
        self.errors = np.broadcast_to(self.roughness.errors(at.row), at.row.shape)

    def jacobian(self, at: Sample, axes: Ints, steps: Floats, central: bool = False) -> Floats:
        """A column for each of `axes`. Steps that change nothing clearly are lengthened."""
        widest = np.maximum(_WIDEST_STEP * self.sizes(at.x, 0.1)[axes], steps)
        steps = np.maximum(steps, np.minimum(self._least_steps[axes], widest))
        slopes, clarity = self._differences(at, axes, steps, central)
        self._least_steps[axes[clarity > _CLEAR**3]] /= _CLEAR
        for _ in range(3):
            drowned = (clarity < _CLEAR) & (steps < widest) & ~self.integer[axes]
            if not drowned.any():
                break
            growth = np.clip(_CLEAR**2 / np.maximum(clarity, 1e-9), 10.0, 1e3)
            steps = np.where(drowned, np.minimum(growth * steps, widest), steps)
            self._least_steps[axes[drowned]] = steps[drowned]
            again = self._differences(at, axes[drowned], steps[drowned], central)
            slopes[:, drowned], clarity[drowned] = again
        return slopes

    def _differences(
        self, at: Sample, axes: Ints, steps: Floats, central: bool
    ) -> tuple[Floats, Floats]:
        """The slopes, from whichever side has a value, and each change as a multiple of errors."""
        here, whole = at.x[axes], self.integer[axes]
        steps = np.maximum(steps, 100 * np.spacing(np.abs(here)))
        steps = np.where(whole, np.maximum(np.rint(steps), 1.0), steps)
        cramped = self.upper[axes] - here < np.minimum(steps, here - self.lower[axes])
        steps = np.where(cramped, -steps, steps)
        places = np.clip([here + steps, here - steps], self.lower[axes], self.upper[axes])
        rows = np.tile(at.row, (2, len(axes), 1))

        def fill(wanted: Bools) -> None:
            sides, columns = np.nonzero(wanted & (places != here))
            if len(sides):
                points = on_axes(at.x, axes[columns], places[sides, columns])
                rows[sides, columns] = self.outputs(points)

        fill(np.array([[True], [central]]))
        asked = np.array([np.ones(len(axes), dtype=bool), central | np.isnan(rows[0, :, 0])])
        if not central:
            fill(asked & [[False], [True]])
        missing = ~asked | np.isnan(rows[:, :, 0])
        rows[missing], places = at.row, np.where(missing, here, places)
        changes, spans = (rows[0] - rows[1]).T, places[0] - places[1]
        errors = np.maximum(self.errors, 10 * _EPSILON * np.abs(at.row) + 1e-300)[:, np.newaxis]
        with np.errstate(over="ignore"):
            slopes = np.clip(changes / np.where(spans, spans, 1.0), -1e140, 1e140)
            if self.evaluator.has_residuals:
                return slopes, np.abs(changes).sum(axis=0) / errors.sum()
            return slopes, (np.abs(changes) / errors).max(axis=0)

    def _merit(self, row: Floats) -> float:
        equalities = None if self.evaluator.has_residuals else self.evaluator.equalities
        return math.inf if math.isnan(row[0]) else float(Outputs(row, equalities))

    def _unfold(self, point: Floats) -> Floats:
        return np.exp(point, out=point.copy(), where=self._whole_logs)

    def _round(self, x: Floats) -> Floats:
        return np.where(self.integer, np.rint(x), x)


def step_share(error_share: Floats | float, central: bool) -> Floats:
    """The difference step, in sizes of a variable, that balances roughness against curvature."""
    if central:
        return np.clip(np.cbrt(error_share), _CENTRAL_STEP, _WIDEST_STEP)
    return np.clip(2 * np.sqrt(error_share), _FORWARD_STEP, _WIDEST_STEP)


class Slice:
    """The model along some axes, as the solvers need it: smooth even in the integers.

    Between whole numbers, the outputs are those at the nearest, continued along the latest slopes.
    A part is the values along those axes. `slopes_at` gets an iterate and the last slopes.
    """

    def __init__(
        self,
        model: Model,
        start: Sample,
        axes: Ints,
        slopes_at: Callable[[Sample, Floats | None], Floats],
        watch: Watch,
    ) -> None:
        self._model, self._axes, self._slopes_at, self._watch = model, axes, slopes_at, watch
        self.at = self._latest = start  # the last iterate, and the last sample
        self._x: Floats = start.x  # the last iterate before rounding
        self.slopes = slopes_at(start, None)

    @property
    def part(self) -> Floats:
        return self._x[self._axes]

    @property
    def latest(self) -> Sample:
        return self._latest if self._latest.merit < math.inf else self.at

    def room(self, part: Floats) -> tuple[Floats, Floats]:
        """The moves to the lower and to the upper bounds."""
        return self._model.lower[self._axes] - part, self._model.upper[self._axes] - part

    def outputs(self, part: Floats) -> Floats:
        x = self._whole(part)
        sample = self._sample(x)
        return sample.row + self.slopes @ (x - sample.x)[self._axes]

    def jacobian(self, part: Floats) -> Floats:
        x = self._whole(part)
        if (x != self._x).any():
            if (sample := self._sample(x)).merit == math.inf:
                raise Ended
            last, self._x, self.at = self._x, x, sample
            self._watch(x, last)
            self.slopes = self._slopes_at(sample, self.slopes)
        return self.slopes

    def _whole(self, part: Floats) -> Floats:
        if not np.isfinite(part).all():
            raise Ended
        x = self.at.x.copy()
        x[self._axes] = part
        return self._model.clip(x)

    def _sample(self, x: Floats) -> Sample:
        if (x != self._latest.x).any():
            self._latest = self._model.sample(x)
        return self._latest

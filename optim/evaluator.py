"""The one way in which a method meets its objective: bounds, budget, NaN and the best so far."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Stop, Stopped
from optim.clock import clock
from optim.engine.answers import Outputs
from optim.engine.minima import PointMinima
from optim.engine.objectives import InKernel, Objective
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.jit import USES_INTERNALS
from optim.jit.addresses import address_of
from optim.jit.compiled import VECTOR, entry_point
from optim.jit.loops import Log, drive_steps

_STRETCH_SECONDS = 0.05  # How long a compiled loop runs between looks at the clock and Ctrl-C.
_LIMITS = numba.typeof((0, 0.0, 0.0))

Step = Callable[[Any, Floats, float], bool]


class Evaluator:
    """A method sees the finite box `low`..`high`, and NaN as infinity.

    Every way to evaluate raises `Stopped` once the budget is spent, so a method may simply loop
    for ever. `start` is the user's x0 or None; it has been evaluated, to `start_value`.

    With constraints, a point's value is its merit (`engine.answers.merit`), and with residuals
    their sum of squares. `outputs` gives the numbers behind it.
    """

    parallel = 1  # evaluations that can usefully run at once
    has_constraints = has_residuals = False
    inequalities = equalities = 0  # known once a point has had a value
    tried_everything = False

    def __init__(
        self, objective: Objective, space: Space, budget: Budget, workers: Workers | None = None
    ) -> None:
        self.budget = budget
        self.workers = workers or Workers()
        self.dimension = len(space.low)
        self.integer = space.integer[space.free]
        self.start: Floats | None = None
        self.start_value = math.inf
        self.best_point: Floats = (space.low + space.high) / 2
        self.best_x: Floats | None = None  # `best_point` in the user's variables
        self.lowest = math.nan
        self._stretch = 16
        self.move_to(space, objective)

    def move_to(self, space: Space, objective: Objective | None = None) -> None:
        """Go on in another window of the same variables, keeping only the best point."""
        self.objective: Objective = objective or self.objective
        self.space, self.low, self.high = space, space.low, space.high
        self.floor, self.ceiling = space.floor, space.ceiling  # the bounds beyond a window
        self.width = self.high - self.low
        self.recommended: tuple[Floats, float] | None = None
        self.minima = PointMinima(self.width)
        # A callback must see each new best as it comes, which compiled loops cannot offer.
        self._in_kernel = (
            USES_INTERNALS and isinstance(self.objective, InKernel) and self.budget.callback is None
        )

    @property
    def best(self) -> float:
        """The value at `best_point`."""
        return math.inf if math.isnan(self.lowest) else float(self.lowest)

    @property
    def best_outputs(self) -> Floats:
        """The row of `outputs` at `best_point`."""
        return self.lowest.row.copy() if isinstance(self.lowest, Outputs) else np.array([self.best])

    def clip(self, points: Floats) -> Floats:
        return np.fmin(np.fmax(points, self.low), self.high)

    def random_points(self, rng: np.random.Generator, count: int) -> Floats:
        return self.clip(self.low + self.width * rng.random((count, self.dimension)))

    def first_point(self, rng: np.random.Generator) -> tuple[Floats, float]:
        """The user's start, or else a random point, and its value."""
        if self.start is not None:
            return self.start.copy(), self.start_value
        point = self.random_points(rng, 1)[0]
        return point, self(point)

    def begin(self) -> None:
        if self.space.x0 is not None:
            self.budget.check()
            self.start, self.start_value = self.evaluate_exactly(self.space.x0)

    def evaluate_exactly(self, x: Floats) -> tuple[Floats, float]:
        """The box's point for the user's `x`, and the value at `x` untouched by any logarithm."""
        point = self.clip(self.space.to_box(x))
        value = self.objective.value(x.copy())
        self._record(1, value, point, x)
        return point, math.inf if math.isnan(value) else value

    def recommend(self, point: Floats, estimate: float) -> None:
        """Under noise the lowest sample is mostly luck. Name the point to return instead."""
        self.recommended = self.clip(point), estimate

    def __call__(self, point: Floats) -> float:
        """The value at `point`, clipped to the box."""
        return self._value(self.clip(point))

    def many(self, points: Floats, *, clip: bool = True, fresh: bool = False) -> Floats:
        """A value for each row. Workers, vectorized and compiled objectives take them at once.

        `fresh` pays for points even if their values could be recalled, to measure noise.
        """
        points = self.clip(points) if clip else np.asarray(points, dtype=np.float64)
        if not (self.objective.batched or self._in_kernel):
            return np.array([self._value(point) for point in points])
        self.budget.check()
        values = np.full(len(points), np.nan)
        affordable = points[: self.budget.remaining]
        fill = self._fill_compiled if self._in_kernel else self._fill_batched
        if len(points) and fill(affordable, values) < len(points):
            raise Stopped
        values[np.isnan(values)] = np.inf
        return values

    def outputs(self, points: Floats) -> Floats:
        """A row for each point: [f, inequalities g <= 0, equalities h = 0], or the residuals.

        A failed point has a row of NaN. The points may lie outside a window, within the bounds.
        """
        values = self.many(self.space.within_bounds(points), clip=False)
        return np.where(values < math.inf, values, np.nan)[:, np.newaxis]

    def drive(self, step: Step, state: Any, trial: Floats, value: float | None = None) -> None:
        """Run a method that is written as a kernel, without Python if the objective is compiled.

        `step(state, trial, value)` learns the value at `trial`, overwrites `trial` with the next
        point, which must be in the box, and returns True; or returns False when it is done.
        `state` is a NamedTuple of arrays. `value` is that of the first `trial`, if known.
        """
        if numba.config.DISABLE_JIT:
            advance = step
        else:
            state_type = _type_of(state)
            advance = entry_point(step, state_type, VECTOR, numba.float64)
        going = value is None or advance(state, trial, value)
        if going and self._in_kernel and self.space.is_plain:
            self._drive_compiled(step, state, state_type, trial)
            return
        evaluate = self._value
        while going:
            going = advance(state, trial, evaluate(trial))

    def adopt(self, x: Floats, value: float) -> None:
        """Take note of a point, in the user's variables, that a worker has evaluated."""
        if value < self.best:
            self.best_point, self.best_x, self.lowest = self.space.to_box(x), x, value

    def _value(self, point: Floats) -> float:
        if self.budget.exhausted:
            raise Stopped
        value = self.objective.value(self.space.to_user(point))
        if value >= self.lowest:
            self.budget.spend(1)
            return value
        self._record(1, value, point)
        return value if value == value else math.inf

    def _record(self, count: int, value: float, point: Floats, x: Floats | None = None) -> None:
        if (
            value < self.lowest
            or self.best_x is None
            or (math.isnan(self.lowest) and value == value)
        ):
            self.best_point, self.lowest = point.copy(), value
            self.best_x = self.space.to_user(point) if x is None else x
            self.budget.spend(count, value, self.best_x)
        else:
            self.budget.spend(count)

    def _record_rows(self, points: Floats, values: Floats) -> None:
        before = np.fmin.accumulate(np.append(self.lowest, values))[:-1]
        counted = 0
        for row in np.flatnonzero(~(values >= before)).tolist():
            self._record(row + 1 - counted, float(values[row]), points[row])
            counted = row + 1
        self.budget.spend(len(values) - counted)

    def _fill_batched(self, points: Floats, values: Floats) -> int:
        """Values arrive in any order and are recorded in the points' order, so that runs repeat."""
        arrived = np.zeros(len(points) + 1, dtype=bool)
        recorded = 0
        try:
            for row, part in self.objective.values(self.space.to_user(points)):
                values[row : row + len(part)], arrived[row : row + len(part)] = part, True
                first, recorded = recorded, int(np.argmin(arrived))
                self._record_rows(points[first:recorded], values[first:recorded])
                if not self.budget.remaining_time or self.budget.reason is Stop.INTERRUPTED:
                    break
        finally:  # Those that overtook one which never came.
            if recorded < len(points) and len(rows := np.flatnonzero(arrived[recorded:])):
                self._record_rows(points[recorded + rows], values[recorded + rows])
        return recorded

    def _fill_compiled(self, points: Floats, values: Floats) -> int:
        assert isinstance(self.objective, InKernel)
        done = 0
        while done < len(points) and not self.budget.exhausted:
            rows = slice(done, min(done + self._stretch, len(points)))
            started = clock.now()
            values[rows] = self.objective.rows(self.space.to_user(points[rows]))
            self._pace(rows.stop - done, started)
            self._record_rows(points[rows], values[rows])
            done = rows.stop
        return done

    @functools.cached_property
    def _log(self) -> Log:
        return Log.empty(self.dimension)

    def _drive_compiled(self, step: Step, state: Any, state_type: Any, trial: Floats) -> None:
        objective, budget, log = self.objective.compiled, self.budget, self._log
        assert objective is not None
        step_address, loop = _compiled_loop(step, state_type, objective.data_type)
        target = math.nan if budget.target is None else budget.target
        going = True
        while going:
            budget.check()
            limits = min(self._stretch, budget.remaining), self.lowest, target
            started = clock.now()
            count, logged, going = loop(
                step_address, state, trial, objective.address, objective.data, log, limits
            )
            self._pace(count, started)
            counted = 0
            for row in range(logged):  # Only the last point is known, and only it is kept.
                self._record(int(log.counts[row]) - counted, float(log.values[row]), log.best_x)
                counted = int(log.counts[row])
            budget.spend(count - counted)

    def _pace(self, count: int, started: float) -> None:
        if count == self._stretch:
            seconds = max(clock.now() - started, 1e-6)
            self._stretch = max(1, int(count * min(8.0, _STRETCH_SECONDS / seconds)))


_state_types: dict[type, Any] = {}


def _type_of(state: Any) -> Any:
    """All states of one class have one type, and `numba.typeof` is slow."""
    if type(state) not in _state_types:
        _state_types[type(state)] = numba.typeof(state)
    return _state_types[type(state)]


@functools.cache
def _compiled_loop(step: Step, state_type: Any, data_type: Any) -> tuple[int, Callable[..., Any]]:
    address, returns = address_of(step, state_type, VECTOR, numba.float64)
    if not isinstance(returns, numba.types.Boolean):  # One that never ends returns a literal.
        raise TypeError(f"a step returns a bool, not {returns}")
    log_type = numba.typeof(Log.empty(1))
    return address, entry_point(
        drive_steps, numba.int64, state_type, VECTOR, numba.int64, data_type, log_type, _LIMITS
    )

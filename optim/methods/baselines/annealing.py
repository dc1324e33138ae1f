"""Simulated annealing for continuous variables (Corana, Marchesi, Martini and Ridella 1987).

One variable moves at a time, and each has a step that is adjusted to have half its moves accepted.
The paper spends 2,000 evaluations a variable at every temperature. Where the budget cannot pay for
that, the settings left at None shrink until one whole cooling fits.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.engine.options import require
from optim.engine.schedule import run_lengths
from optim.evaluator import Evaluator
from optim.jit import kernel, subroutine
from optim.jit.moves import copy_into, draw_near, metropolis
from optim.jit.random import random_stream

_CYCLES, _COOLING = 20, 0.85  # The paper's N_S and r_T.
_DEPTH = 1e-14  # The last temperature as a share of the first.
_FEWEST_ADJUSTMENTS = 50  # in a run: each shrinks a step at most threefold
_MOST_SAMPLES = 30


@dataclass(frozen=True)
class AnnealingOptions:
    """
    temperature: T_0. By default, the change in value to expect when one variable is redrawn.
    cooling: r_T, the factor from one temperature to the next. 0.85 if the budget allows.
    cycles: N_S, moves of each variable between adjustments of the steps. 20 if the budget allows.
    adjustments: N_T, adjustments at each temperature. max(100, 5n) if the budget allows.
    step_gain: c, how strongly a step is adjusted.
    first_step: as a share of the box.
    tolerance, patience: epsilon and N_epsilon. A run ends when its last value at a temperature is
        this close to its best and to those at so many temperatures before. Without a tolerance,
        it ends at 1e-14 of T_0. The next run starts at a random point.
    """

    temperature: float | None = None
    cooling: float | None = None
    cycles: int | None = None
    adjustments: int | None = None
    step_gain: float = 2.0
    first_step: float = 0.5
    tolerance: float | None = None
    patience: int = 4

    def __post_init__(self) -> None:
        require(
            self.temperature is None or 0 < self.temperature < math.inf,
            "temperature must be positive and finite",
        )
        require(self.cooling is None or 0 < self.cooling < 1, "cooling must be between 0 and 1")
        for name in ("cycles", "adjustments", "patience"):
            count = getattr(self, name)
            require(count is None or 1 <= count <= 10**6, f"{name} must be from 1 to 1,000,000")
        require(0 <= self.step_gain < math.inf, "step_gain must be finite and at least 0")
        require(0 < self.first_step <= 1, "first_step must be above 0 and at most 1")
        require(self.tolerance is None or self.tolerance >= 0, "tolerance must be at least 0")


class Schedule(NamedTuple):
    cycles: int
    adjustments: int
    cooling: float


_SCALARS = np.dtype(
    [
        ("value", np.float64),
        ("best", np.float64),
        ("temperature", np.float64),
        ("last_temperature", np.float64),
        ("cooling", np.float64),
        ("step_gain", np.float64),
        ("tolerance", np.float64),
        ("axis", np.int64),  # the variable that the trial moved; -1 at the start
        ("cycle", np.int64),
        ("cycles", np.int64),
        ("adjustment", np.int64),
        ("adjustments", np.int64),
    ],
    align=True,
)


class Chain(NamedTuple):
    scalars: np.ndarray
    x: Floats
    best_x: Floats
    steps: Floats
    accepted: Ints  # moves of each variable since the last adjustment
    last_values: Floats  # at the end of the latest temperatures, newest first
    low: Floats
    high: Floats
    stream: Ints


def annealing(evaluator: Evaluator, rng: np.random.Generator, options: AnnealingOptions) -> None:
    dimension = evaluator.dimension
    start, value = evaluator.first_point(rng)
    temperature = options.temperature or start_temperature(evaluator, rng)
    for evaluations in run_lengths(evaluator.budget, 100 * dimension):
        schedule = fit_schedule(options, dimension, evaluations)
        chain = new_chain(evaluator, rng, options, schedule, temperature)
        evaluator.drive(annealing_step, chain, start, value)
        start = evaluator.random_points(rng, 1)[0]
        value = evaluator(start)


def start_temperature(evaluator: Evaluator, rng: np.random.Generator) -> float:
    """The spread of a few random values, of which each variable causes its share."""
    count = min(_MOST_SAMPLES, max(3, evaluator.budget.remaining // 50))
    values = evaluator.many(evaluator.random_points(rng, count))
    levels = np.unique(values[np.isfinite(values)]) / 2  # Halved, so that no difference overflows.
    if len(levels) < 2:
        return 1.0
    # From the lowest to the median, because a few values in a wall or a penalty may dwarf the rest.
    return float(levels[len(levels) // 2] - levels[0]) / math.sqrt(evaluator.dimension)


def fit_schedule(options: AnnealingOptions, dimension: int, evaluations: int) -> Schedule:
    """The paper's schedule, cut to the budget: first N_T, then r_T, and last N_S."""
    sweeps = evaluations / dimension
    cycles = options.cycles or int(min(_CYCLES, max(2, sweeps / _FEWEST_ADJUSTMENTS)))
    temperatures = math.log(_DEPTH) / math.log(options.cooling or _COOLING)
    affordable = math.ceil(sweeps / cycles / temperatures)
    adjustments = options.adjustments or min(affordable, max(100, 5 * dimension))
    temperatures = max(1.0, sweeps / cycles / adjustments)
    cooling = options.cooling or min(_COOLING, _DEPTH ** (1 / temperatures))
    return Schedule(cycles, adjustments, cooling)


def new_chain(
    evaluator: Evaluator,
    rng: np.random.Generator,
    options: AnnealingOptions,
    schedule: Schedule,
    temperature: float,
) -> Chain:
    scalars = np.zeros(1, _SCALARS)
    scalars["cycles"], scalars["adjustments"], scalars["cooling"] = schedule
    scalars["temperature"], scalars["step_gain"] = temperature, options.step_gain
    scalars["axis"] = -1
    if options.tolerance is None:
        scalars["tolerance"], scalars["last_temperature"] = -1.0, _DEPTH * temperature
    else:
        scalars["tolerance"] = options.tolerance
    return Chain(
        scalars,
        x=np.zeros(evaluator.dimension),
        best_x=np.zeros(evaluator.dimension),
        steps=options.first_step * evaluator.width,
        accepted=np.zeros(evaluator.dimension, np.int64),
        last_values=np.full(options.patience, np.inf),
        low=evaluator.low,
        high=evaluator.high,
        stream=random_stream(rng),
    )


@kernel(allocates=False)
def annealing_step(chain: Chain, trial: Floats, value: float) -> bool:
    """Accept or undo the move in `trial`, and make the next. False once the chain has frozen."""
    now = chain.scalars[0]
    if now.axis < 0:
        now.value = now.best = value
        copy_into(chain.x, trial)
        copy_into(chain.best_x, trial)
    elif metropolis(now.value, value, now.temperature, chain.stream):
        now.value, chain.x[now.axis] = value, trial[now.axis]
        chain.accepted[now.axis] += 1
        if value < now.best:
            now.best = value
            copy_into(chain.best_x, trial)
    else:
        trial[now.axis] = chain.x[now.axis]

    now.axis += 1
    if now.axis == len(trial):
        now.axis = 0
        now.cycle += 1
    if now.cycle == now.cycles:
        _adjust_steps(chain)
    if now.adjustment == now.adjustments and not _cool(chain, trial):
        return False
    axis = now.axis
    trial[axis] = draw_near(
        trial[axis], chain.steps[axis], chain.low[axis], chain.high[axis], chain.stream
    )
    return True


@subroutine
def adjusted_step(step: float, accepted_share: float, gain: float) -> float:
    if accepted_share > 0.6:
        return step * (1 + gain * (accepted_share - 0.6) / 0.4)
    if accepted_share < 0.4:
        return step / (1 + gain * (0.4 - accepted_share) / 0.4)
    return step


@subroutine
def _adjust_steps(chain: Chain) -> None:
    now = chain.scalars[0]
    for axis in range(len(chain.x)):
        step = adjusted_step(chain.steps[axis], chain.accepted[axis] / now.cycles, now.step_gain)
        chain.steps[axis] = min(step, chain.high[axis] - chain.low[axis])
        chain.accepted[axis] = 0
    now.cycle = 0
    now.adjustment += 1


@subroutine
def _cool(chain: Chain, trial: Floats) -> bool:
    """Go on from the best point at the next temperature, unless the chain has frozen."""
    now, last_values = chain.scalars[0], chain.last_values
    settled = now.value - now.best <= now.tolerance
    for age in range(len(last_values) - 1, -1, -1):
        settled &= abs(now.value - last_values[age]) <= now.tolerance
        last_values[age] = last_values[age - 1] if age else now.value
    now.temperature *= now.cooling
    now.adjustment, now.value = 0, now.best
    copy_into(chain.x, chain.best_x)
    copy_into(trial, chain.best_x)
    return not settled and now.temperature >= now.last_temperature

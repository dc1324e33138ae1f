"""The interval genetic algorithm (Muselli and Ridella 1992).

The paper's "iteration" is read as the making of one offspring. Were it a generation, halving the
amplitudes down to the accuracy of its Table 2 would take more evaluations than that table reports.
"""

import math
from dataclasses import astuple, dataclass
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.engine.options import require
from optim.errors import check_limit
from optim.evaluator import Evaluator
from optim.jit import kernel, subroutine
from optim.jit.moves import copy_into, metropolis
from optim.jit.random import random_stream, uniform
from optim.methods.genetic import iga_operators as operators
from optim.methods.genetic.iga_operators import Interval

MAX_COMPONENTS = 10_000_000  # population x variables
_ROUNDING = 2.0**-52  # of the box. An amplitude below this is spent, even around zero.


@dataclass(frozen=True)
class IgaOptions:
    """
    population: m.
    crossover, merging: p_C and p_M, the chance of each for an offspring.
    temperature_interval, temperature_factor: N_T and alpha_T. After so many offspring the
        temperature is divided by the factor.
    min_temperature: T_min. Below this share of the values' spread the temperature is raised again.
    amplitude_interval, amplitude_factor: N_delta and alpha_delta. After so many offspring the
        amplitudes are multiplied by the factor if the best improved, and else divided.
    min_amplitude: delta_min. Below this share of the best point the amplitudes are reset.
    resets: N_r. The search ends after so many resets in a row without a new best.
    restart: begin again with a new population then, until the budget is spent.
    """

    population: int = 20
    crossover: float = 0.2
    merging: float = 0.005
    temperature_interval: int = 200
    temperature_factor: float = 1.5
    min_temperature: float = 0.001
    amplitude_interval: int = 100
    amplitude_factor: float = 2.0
    min_amplitude: float = 1e-6
    resets: int = 50
    restart: bool = False

    def __post_init__(self) -> None:
        require(2 <= self.population <= 10_000, "population must be from 2 to 10,000")
        require(
            min(self.crossover, self.merging) >= 0 and self.crossover + self.merging <= 1,
            "crossover and merging must be at least 0, and at most 1 together",
        )
        for name in ("temperature_interval", "amplitude_interval", "resets"):
            require(1 <= getattr(self, name) <= 10**9, f"{name} must be from 1 to 1,000,000,000")
        for name in ("temperature_factor", "amplitude_factor"):
            require(1 < getattr(self, name) < math.inf, f"{name} must be finite and above 1")
        for name in ("min_temperature", "min_amplitude"):
            require(0 < getattr(self, name) < 1, f"{name} must be between 0 and 1")


_SETTINGS = np.dtype(list(IgaOptions.__annotations__.items()), align=True)

_SCALARS = np.dtype(
    [
        ("row", np.int64),  # the interval whose centre is being evaluated
        ("best", np.float64),
        ("temperature", np.float64),
        ("since_cooling", np.int64),  # offspring
        ("since_scaling", np.int64),
        ("improved", np.bool_),  # since the amplitudes were last scaled
        ("idle_resets", np.int64),
    ],
    align=True,
)


class IgaState(NamedTuple):
    """As in the paper, rows 0..m-1 are the population and row m + j is the rival of row j."""

    settings: np.ndarray
    scalars: np.ndarray
    centres: Floats
    amplitudes: Floats
    values: Floats
    weights: Floats
    best_x: Floats
    low: Floats
    high: Floats
    stream: Ints


def iga(evaluator: Evaluator, rng: np.random.Generator, options: IgaOptions) -> None:
    components = options.population * evaluator.dimension
    check_limit(components, MAX_COMPONENTS, "population x variables", "Use a smaller population.")
    start, value = evaluator.first_point(rng)
    evaluator.drive(iga_step, new_state(evaluator, rng, options), start, value)
    while options.restart:
        start = evaluator.random_points(rng, 1)[0]
        evaluator.drive(iga_step, new_state(evaluator, rng, options), start)


def new_state(evaluator: Evaluator, rng: np.random.Generator, options: IgaOptions) -> IgaState:
    rows = 2 * options.population
    scalars = np.zeros(1, _SCALARS)
    scalars["best"] = np.inf
    return IgaState(
        np.array([astuple(options)], _SETTINGS),
        scalars,
        centres=evaluator.random_points(rng, rows),
        amplitudes=np.tile(evaluator.width, (rows, 1)),  # (3.4)
        values=np.full(rows, np.inf),
        weights=np.zeros(options.population),
        best_x=evaluator.best_point.copy(),
        low=evaluator.low,
        high=evaluator.high,
        stream=random_stream(rng),
    )


@kernel(allocates=False)
def iga_step(state: IgaState, trial: Floats, value: float) -> bool:
    """Take the value of one centre and put the next in `trial`. False after N_r idle resets."""
    now, size = state.scalars[0], len(state.weights)
    _learn(state, trial, value)
    now.row += 1
    if now.row == size:
        now.temperature = operators.hot_temperature(state.values[:size], now.best)
    elif now.row == 2 * size:
        _select(state)
        _control_temperature(state)
        _control_amplitudes(state)
        now.row = size
    if now.row == size:
        operators.boltzmann_weights(state.values[:size], now.temperature, state.weights)
    if now.row >= size:
        _breed(state, _interval(state, now.row))
    copy_into(trial, state.centres[now.row])
    return now.idle_resets <= state.settings[0].resets


@subroutine
def _interval(state: IgaState, row: int) -> Interval:
    return Interval(state.centres[row], state.amplitudes[row])


@subroutine
def _assign(destination: Interval, source: Interval) -> None:
    copy_into(destination.centre, source.centre)
    copy_into(destination.amplitude, source.amplitude)


@subroutine
def _learn(state: IgaState, trial: Floats, value: float) -> None:
    now, size = state.scalars[0], len(state.weights)
    copy_into(state.centres[now.row], trial)
    state.values[now.row] = value
    if value < now.best:
        if now.row >= size:
            operators.stretch(_interval(state, now.row), state.best_x, size)
            now.improved, now.idle_resets = True, 0
        now.best = value
        copy_into(state.best_x, trial)


@subroutine
def _breed(state: IgaState, child: Interval) -> None:
    settings = state.settings[0]
    mother, father = operators.reproduce(state.weights, state.stream)
    _assign(child, _interval(state, mother))
    chance = uniform(state.stream)
    if chance < settings.crossover:
        operators.cross(child, _interval(state, father), state.stream)
    elif chance < settings.crossover + settings.merging:
        operators.merge(child, _interval(state, father), state.low, state.high)
    operators.mutate(child, state.low, state.high, state.stream)


@subroutine
def _select(state: IgaState) -> None:
    """(3.8) and (3.9)."""
    values, size = state.values, len(state.weights)
    for row in range(size):
        if metropolis(values[row], values[size + row], state.scalars[0].temperature, state.stream):
            _assign(_interval(state, row), _interval(state, size + row))
            values[row] = values[size + row]


@subroutine
def _control_temperature(state: IgaState) -> None:
    """(4.2) to (4.4)."""
    now, settings = state.scalars[0], state.settings[0]
    now.since_cooling += settings.population
    if now.since_cooling < settings.temperature_interval:
        return
    now.since_cooling %= settings.temperature_interval
    now.temperature /= settings.temperature_factor
    values = state.values[: settings.population]
    if now.temperature < settings.min_temperature * operators.mean_excess(values, now.best):
        now.temperature = operators.hot_temperature(values, now.best)


@subroutine
def _control_amplitudes(state: IgaState) -> None:
    """Section 4.2. No amplitude grows past the box, which it then covers from anywhere."""
    now, settings = state.scalars[0], state.settings[0]
    now.since_scaling += settings.population
    if now.since_scaling < settings.amplitude_interval:
        return
    now.since_scaling %= settings.amplitude_interval
    factor = settings.amplitude_factor if now.improved else 1 / settings.amplitude_factor
    now.improved = False
    spent = True
    for axis in range(len(state.best_x)):
        width = state.high[axis] - state.low[axis]
        least = max(settings.min_amplitude * abs(state.best_x[axis]), _ROUNDING * width)  # (4.5)
        for row in range(settings.population):
            state.amplitudes[row, axis] = min(factor * state.amplitudes[row, axis], width)
            spent &= state.amplitudes[row, axis] < least
    if spent:
        now.idle_resets += 1
        for row in range(settings.population):
            for axis in range(len(state.best_x)):
                state.amplitudes[row, axis] = state.high[axis] - state.low[axis]

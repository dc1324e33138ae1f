import math

import numpy as np
import pytest

import optim
from optim.budget import Budget
from optim.engine.objectives import OneByOne
from optim.engine.schedule import run_lengths
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.functions.dejong import sphere
from optim.jit.compiled import Compiled
from optim.jit.moves import draw_near, metropolis
from optim.methods.baselines.annealing import (
    AnnealingOptions,
    Schedule,
    adjusted_step,
    annealing_step,
    fit_schedule,
    new_chain,
)


def stream():
    return np.array([7], np.uint64)


def chain_in(bounds, schedule, temperature, **options):
    evaluator = Evaluator(OneByOne(sum), Space(bounds), Budget())
    rng = np.random.default_rng(0)
    return new_chain(evaluator, rng, AnnealingOptions(**options), schedule, temperature)


def test_metropolis_accepts_a_rise_with_the_boltzmann_chance():
    own = stream()
    accepted = np.mean([metropolis(1.0, 3.0, 2.0, own) for _ in range(5000)])
    assert accepted == pytest.approx(math.exp(-1), abs=0.025)


@pytest.mark.parametrize(
    ("old", "new", "temperature", "accepted"),
    [(1, 0, 0, True), (1, 2, 0, False), (1, math.inf, 1e9, False), (math.inf, math.inf, 1, True)],
)
def test_metropolis_at_the_extremes(old, new, temperature, accepted):
    assert metropolis(old, new, temperature, stream()) == accepted


def test_a_move_is_uniform_on_the_part_of_its_reach_inside_the_bounds():
    own = stream()
    moves = [draw_near(0.5, 2.0, 0.0, 10.0, own) for _ in range(4000)]
    assert np.percentile(moves, [0, 25, 50, 100]) == pytest.approx([0, 0.625, 1.25, 2.5], abs=0.06)


@pytest.mark.parametrize(
    ("share", "factor"), [(1, 3), (0.8, 2), (0.6, 1), (0.5, 1), (0.4, 1), (0.2, 1 / 2), (0, 1 / 3)]
)
def test_steps_follow_coranas_rule(share, factor):
    assert adjusted_step(6.0, share, 2.0) == pytest.approx(6 * factor)


def test_at_one_temperature_the_chain_has_the_boltzmann_distribution():
    chain = chain_in([(-50, 50)], Schedule(20, 10**6, 0.85), temperature=8.0)
    trial, visited = np.zeros(1), []
    for _ in range(20_000):
        annealing_step(chain, trial, trial[0] ** 2)
        visited.append(chain.x[0])
    assert np.var(visited) == pytest.approx(8 / 2, rel=0.1)


def test_the_variables_move_in_turn_and_each_temperature_starts_from_the_best():
    chain = chain_in([(-1, 1)] * 3, Schedule(2, 2, 0.5), temperature=1e12)
    start = np.array([0.1, 0.2, 0.3])
    trial = start.copy()
    for move in range(12):
        annealing_step(chain, trial, float(move))
        assert np.flatnonzero(trial != chain.x).tolist() == [move % 3]
    assert (chain.x != start).all()
    annealing_step(chain, trial, 12.0)
    assert (chain.x == start).all()
    assert chain.scalars["temperature"] == 0.5e12


def test_a_run_ends_when_a_temperature_ends_like_the_four_before():
    chain = chain_in([(-1, 1)], Schedule(3, 2, 0.85), temperature=1.0, tolerance=1e-6)
    going = [annealing_step(chain, np.zeros(1), 5.0) for _ in range(1 + 5 * 6)]
    assert going == [True] * 30 + [False]


@pytest.mark.parametrize(("dimension", "adjustments"), [(2, 100), (40, 200)])
def test_an_ample_budget_gets_the_papers_schedule(dimension, adjustments):
    assert fit_schedule(AnnealingOptions(), dimension, 10**9) == (20, adjustments, 0.85)


@pytest.mark.parametrize("dimension", [1, 30, 1000])
@pytest.mark.parametrize("sweeps", [10, 1000, 50_000])
def test_a_smaller_budget_still_holds_a_whole_cooling(dimension, sweeps):
    cycles, adjustments, cooling = fit_schedule(AnnealingOptions(), dimension, sweeps * dimension)
    assert math.log10(cooling) * sweeps / (cycles * adjustments) == pytest.approx(-14)


def test_given_settings_are_kept():
    assert fit_schedule(AnnealingOptions(cooling=0.9, cycles=7, adjustments=3), 5, 10) == (
        7,
        3,
        0.9,
    )


@pytest.mark.parametrize(("scale", "offset"), [(1e-20, 0), (1e20, 0), (1, 1000)])
def test_the_temperature_fits_the_objective(scale, offset):
    def bowl(x):
        return offset + scale * (x @ x)

    result = optim.minimize(bowl, [(-3, 5)] * 3, method="annealing", max_evals=3000)
    assert np.abs(result.x).max() < 1e-4


def test_the_largest_values_do_not_overflow_the_temperature():
    result = optim.minimize(lambda x: 1.7e308 * x[0], [(-1, 1)], method="annealing", max_evals=700)
    assert result.x == pytest.approx([-1], abs=1e-4)


def test_compiled_and_python_objectives_take_the_same_path():
    compiled, python = (
        optim.minimize(bowl, [(-3, 5)] * 2, method="annealing", max_evals=500)
        for bowl in (Compiled(sphere), lambda x: sphere(x, 0))
    )
    assert compiled.history == python.history


def test_runs_take_a_counted_budget_whole_and_double_against_a_clock():
    assert next(run_lengths(Budget(5000), 100)) == 5000
    timed = run_lengths(Budget(300, max_time=1e6), 100)
    assert [next(timed) for _ in range(3)] == [100, 200, 300]


@pytest.mark.parametrize(
    "options", [{"temperature": 0}, {"cooling": 1}, {"cycles": 0}, {"tolerance": -1}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(optim.InputError, match=next(iter(options))):
        optim.minimize(sum, [(0, 1)], method="annealing", options=options)

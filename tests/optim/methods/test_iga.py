import math

import numpy as np
import pytest

import optim
from optim.budget import Budget
from optim.engine.objectives import OneByOne
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.functions.muselli import MUSELLI
from optim.methods.genetic import iga_operators as operators
from optim.methods.genetic.iga import IgaOptions, iga_step, new_state
from optim.methods.genetic.iga_operators import Interval

LOW, HIGH = np.full(2, -10.0), np.full(2, 10.0)


@pytest.fixture
def stream():
    return np.array([3], np.uint64)


def interval(centre, amplitude):
    return Interval(np.array(centre, float), np.array(amplitude, float))


class Stepper:
    """Feeds the algorithm chosen values, whatever its points are."""

    def __init__(self, **options):
        evaluator = Evaluator(OneByOne(sum), Space([(-10, 10)] * 2), Budget())
        self.state = new_state(evaluator, np.random.default_rng(0), IgaOptions(**options))
        self.now, self.trial = self.state.scalars[0], np.array([4.0, -4.0])

    def feed(self, values):
        return [iga_step(self.state, self.trial, float(value)) for value in values]


def test_the_defaults_are_those_of_section_5():
    assert IgaOptions() == IgaOptions(20, 0.2, 0.005, 200, 1.5, 0.001, 100, 2.0, 1e-6, 50)


def test_weights_are_boltzmann_factors_relative_to_the_fittest():
    weights = np.zeros(4)
    operators.boltzmann_weights(np.array([-3.0, -5.0, 1.0, np.inf]), 2.0, weights)
    assert weights == pytest.approx([math.exp(-1), 1, math.exp(-3), 0])


def test_reproduction_picks_the_two_largest_eta(stream):
    weights = np.array([0.2, 1.0, 0.0, 0.6])
    pairs = np.array([operators.reproduce(weights, stream) for _ in range(3000)])
    eta = weights - np.random.default_rng(0).random((30_000, 4))
    expected = np.argsort(-eta)[:, :2]
    assert (pairs[:, 0] != pairs[:, 1]).all()
    for parent in range(2):
        shares = np.bincount(pairs[:, parent], minlength=4) / len(pairs)
        assert shares == pytest.approx(
            np.bincount(expected[:, parent], minlength=4) / len(eta), abs=0.03
        )


def test_crossover_takes_centre_and_amplitude_from_the_same_parent(stream):
    child = interval([1] * 1000, [10] * 1000)
    operators.cross(child, interval([2] * 1000, [20] * 1000), stream)
    assert (child.amplitude == 10 * child.centre).all()
    assert child.centre.mean() == pytest.approx(1.5, abs=0.05)


def test_merging_gives_the_intersection_within_the_box():
    child = interval([0, 8], [3, 5])
    operators.merge(child, interval([4, 9], [2, 3]), LOW, HIGH)
    assert np.array(child).tolist() == [[2.5, 8], [0.5, 2]]


def test_intervals_apart_in_one_variable_are_not_merged():
    child = interval([0, 0], [3, 1])
    operators.merge(child, interval([1, 5], [3, 1]), LOW, HIGH)
    assert np.array(child).tolist() == [[0, 0], [3, 1]]


def test_mutation_moves_the_centre_within_the_interval_and_keeps_the_amplitude(stream):
    children = [interval([0, 9], [1, 4]) for _ in range(1000)]
    for child in children:
        operators.mutate(child, LOW, HIGH, stream)
    centres, amplitudes = np.swapaxes(children, 0, 1)
    assert centres.min(axis=0) == pytest.approx([-1, 5], abs=0.05)
    assert centres.max(axis=0) == pytest.approx([1, 10], abs=0.05)
    assert (amplitudes == [1, 4]).all()


def test_a_new_best_stretches_by_equation_4_6():
    winner = interval([5, 0, 1], [2, 2, 2])
    operators.stretch(winner, np.array([1.0, 2.0, 1.0]), 20)
    assert winner.amplitude == pytest.approx([2.1, 2.05, 2])


def test_the_start_temperature_follows_equations_4_3_and_4_4():
    excesses = np.array([0, 2, 8, np.inf])
    assert operators.hot_temperature(excesses + 1, 1.0) == pytest.approx(4)
    assert operators.hot_temperature(excesses - 9, -9.0) == 9


def test_each_offspring_competes_with_the_member_of_its_own_number():
    run = Stepper(population=2)
    run.feed([1, 2, 1e9, 1.5])
    assert run.state.values[:2].tolist() == [1, 1.5]


def test_the_temperature_falls_by_alpha_and_is_raised_when_too_low():
    run = Stepper(population=2, temperature_interval=4, temperature_factor=20.0)
    run.feed([0, 8])
    temperatures = []
    for _ in range(6):
        run.feed([math.inf] * 2)
        temperatures.append(run.now["temperature"])
    assert temperatures == pytest.approx([8, 0.4, 0.4, 0.02, 0.02, 8])


def test_amplitudes_halve_without_a_new_best_and_double_with_one():
    run = Stepper(population=2, amplitude_interval=2, merging=0.0)
    run.feed([1, 1] + [1, 1] * 3)
    assert (run.state.amplitudes[:2] == 20 / 8).all()
    run.feed([0, math.inf])
    assert (run.state.amplitudes[1] == 20 / 4).all()
    assert run.state.amplitudes[0].max() == pytest.approx(20 / 4 * (1 + 1 / 2))


def test_amplitudes_are_reset_at_delta_min_and_the_search_ends_after_idle_resets():
    run = Stepper(population=2, amplitude_interval=2, merging=0.0, min_amplitude=0.1, resets=2)
    run.feed([1, 1] + [1, 1] * 5)
    assert (run.state.amplitudes[:2] == 20 / 32).all()  # The next is below 0.1 * |4|.
    run.feed([1, 1])
    assert (run.state.amplitudes[:2] == 20).all()
    assert run.feed([1, 1] * 12) == [True] * 23 + [False]


def test_it_ends_by_itself_even_at_the_origin_unless_told_to_restart():
    def search(**options):
        plateau = MUSELLI["plateau"]
        options |= {"resets": 1}
        return optim.minimize(
            plateau.make(0),
            plateau.bounds(),
            np.zeros(4),
            method="iga",
            options=options,
            max_evals=30_000,
        )

    assert search().nfev < 30_000
    assert search(restart=True).nfev == 30_000


def test_it_gets_through_the_porcupines_local_minima():
    porcupine = MUSELLI["porcupine"]
    result = optim.minimize(porcupine.make(0), porcupine.bounds(4), method="iga", max_evals=50_000)
    assert np.abs(result.x).sum() < 2e-3


@pytest.mark.parametrize(
    "options", [{"population": 1}, {"crossover": 1.0}, {"amplitude_factor": 1}, {"resets": 0}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(optim.InputError, match=next(iter(options))):
        optim.minimize(sum, [(0, 1)], method="iga", options=options)

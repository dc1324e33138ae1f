import functools

import numpy as np
import pytest

from optim.experiments import muselli, rudlof
from optim.experiments.muselli import claims
from optim.experiments.muselli.races import CONVERGED, SEARCHES, Race, locating, race, training
from optim.experiments.muselli.tables import TABLES
from optim.experiments.spec import Settings, verdict
from optim.functions.catalogue import FUNCTIONS
from optim.functions.dejong import rosenbrock
from optim.functions.muselli import plateau, porcupine
from optim.functions.networks import parity_network

QUICK = Settings(quick=True)


@pytest.mark.parametrize(
    ("x", "value"),
    [
        ([0.0009, -0.0009, 0, 0], 0),
        ([0.0015, -0.0025, 0, 1], 2500 * 1003),
        ([0.0015, -0.0025, 0, 0, 0, 0, 0.0031, 0.0011], 2500 * (2 + 3)),
        ([0.0015], 2500),
    ],
)
def test_plateau_sums_the_highest_step_of_each_quarter(x, value):
    assert plateau(np.array(x, float), 0) == value


@pytest.mark.parametrize(
    ("x", "value"),
    [([0, 0], 0), ([0.0005, 0], 15_000.005), ([0.001, -0.0005], 0.015), ([100, 0.0015], 1000.015)],
)
def test_porcupine_is_low_where_the_floor_is_even(x, value):
    assert porcupine(np.array(x, float), 0) == pytest.approx(value)


@pytest.mark.parametrize(
    ("name", "x"), [("kvasnicka", -0.7853024), ("kvasnicka-shifted", -9.7853024)]
)
def test_f_is_zero_at_the_printed_optimum(name, x):
    assert FUNCTIONS[name].make(0)(np.full(5, x)) == pytest.approx(0, abs=1e-8)


def test_only_a_new_best_near_the_optimum_converges():
    objective = locating(rosenbrock, 1.0, 2).objective
    assert objective([1.002, 1.004]) == pytest.approx(4e-6, rel=0.01)
    assert objective([1.0009, 1.0]) > 0
    assert objective([1.0004, 1.0008]) == CONVERGED


@pytest.mark.parametrize("method", ["IGA", "SA", "BP", "BP, small start"])
def test_a_converged_network_has_every_output_within_a_tenth(method):
    problem = training(parity_network, 2)
    assert not race(SEARCHES[method], lambda: problem, 1, 100_000, seed=0).capped
    assert np.abs(problem.network.outputs - [-1, 1, 1, -1]).max() < 0.1


def test_the_runs_after_a_capped_one_are_skipped():
    pose = functools.partial(locating, plateau, 0.0, 4)
    assert race(SEARCHES["IGA"], pose, 5, 100, seed=0) == Race([100], capped=True)


def test_a_capped_run_counts_against_the_successes():
    assert Race([10, 30], capped=False).cost == 20
    assert Race([10, 30, 100], capped=True).cost == 70


def test_a_method_that_never_converged_is_not_faster():
    races = {
        "IGA": {2: Race([500], capped=False)},
        "PM": {2: Race([100], capped=True)},
        "SA": {2: Race([900], capped=True)},
    }
    assert not claims.is_faster(races, "PM", "IGA").holds
    assert not claims.is_faster(races, "IGA", "PM").holds
    assert claims.is_faster(races, "IGA", "SA").holds
    assert claims.matches_printed(races, [1400]).holds
    assert not claims.matches_printed(races, [1600]).holds


def test_a_table_sets_the_printed_means_beside_ours():
    parity = TABLES[3]
    printed = {method: means[:2] for method, means in parity.printed.items()}
    outcome = muselli.redraw(parity._replace(sizes=(2, 3), printed=printed), QUICK)
    assert [row[:3] for row in outcome.rows[:2]] == [("IGA", 9, 457), ("IGA", 16, 1912)]
    assert {len(row) for row in outcome.rows} == {len(outcome.header)}
    assert outcome.capped == 0


@pytest.mark.parametrize("figure", [rudlof.figure_1, rudlof.figure_2])
def test_the_numbers_in_rudlof_and_koeppens_text_are_reproduced(figure):
    assert verdict(figure(QUICK).claims) == "reproduced"

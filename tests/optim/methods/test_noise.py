import math

import numpy as np
import pytest

import optim
from optim.functions.dejong import DE_JONG
from optim.methods.yuret.noise import estimate
from tests.optim.landscapes import box, evaluator_of, rosenbrock

both = pytest.mark.parametrize("method", ["dhc", "auto"])
QUARTIC = DE_JONG["quartic"]


def bowl(x):
    return float(np.sum((x - 1) ** 2))


def noisy(function, deviation):
    rng = np.random.default_rng(1)
    return lambda x: function(x) + deviation * rng.normal()


@both
@pytest.mark.parametrize("seed", range(3))
def test_de_jongs_quartic_is_solved_on_its_true_value(method, seed):
    result = optim.minimize(QUARTIC.make(seed), QUARTIC.bounds(), method=method, seed=seed)
    assert QUARTIC.true_value(result.x) < 0.05
    assert abs(result.fun) < 0.3 and "noisy" in result.message


def test_the_thesiss_method_alone_fails_on_it():
    settings = {"method": "dhc", "options": {"noise": False}}
    result = optim.minimize(QUARTIC.make(0), QUARTIC.bounds(), **settings)
    assert QUARTIC.true_value(result.x) > 0.5 and "noisy" not in result.message


@both
def test_detection_adds_two_evaluations_to_a_deterministic_path(method):
    def path(noise):
        points = []
        optim.minimize(
            lambda x: points.append(x.tolist()) or rosenbrock(x) + 1,
            box(2),
            method=method,
            options={"noise": noise},
            callback=lambda now: now.nfev >= 3000,
        )
        return points[:2500]

    plain, checked = path(False), path("detect")
    parting = next(index for index in range(len(plain)) if plain[index] != checked[index])
    assert checked[parting] == checked[parting + 1] in plain[:parting]
    assert checked[parting + 2 :] == plain[parting:-2]


@both
def test_rounding_in_the_last_digits_is_not_noise(method):
    result = optim.minimize(
        noisy(lambda x: bowl(x) + 1, 3e-16), box(2), method=method, max_evals=900
    )
    assert "noisy" not in result.message


@both
def test_an_optimal_x0_on_a_log_scale_is_not_taken_for_noise(method):
    x0 = np.array([0.1, 3.0, 7.0, 10.0])
    assert (np.exp(np.log(x0)) != x0).any()
    settings = {"method": method, "log": True, "max_evals": 1500}
    result = optim.minimize(lambda x: np.abs(x - x0).sum(), [(0.01, 100)] * 4, x0, **settings)
    assert result.fun == 0 and "noisy" not in result.message


@both
def test_a_huge_penalty_at_the_start_does_not_hide_noise(method):
    penalized = noisy(lambda x: 1e30 if x[0] > 4.9 else bowl(x), 0.1)
    result = optim.minimize(penalized, box(2), [5, 0], method=method, max_evals=1000)
    assert "noisy" in result.message


@both
def test_slight_noise_still_allows_precision(method):
    result = optim.minimize(noisy(bowl, 1e-6), box(3), method=method, max_evals=3000)
    assert bowl(result.x) < 1e-6 and "noisy" in result.message


@both
def test_a_lopsided_minimum_and_one_on_a_bound(method):
    def lopsided(x):
        return math.exp(x[0]) - x[0] - 1 + (x[1] + 5)

    result = optim.minimize(noisy(lopsided, 0.1), box(2), method=method, max_evals=4000)
    assert lopsided(result.x) < 0.02


@both
def test_noise_does_not_end_the_search_for_other_minima(method):
    def two_wells(x):
        return min(bowl(x + 4), bowl(x - 2) - 2)

    result = optim.minimize(noisy(two_wells, 0.3), box(2), [-3, -3], method=method, max_evals=3000)
    assert result.x == pytest.approx(3.0, abs=0.3)


@both
def test_failures_among_noisy_values(method):
    rng = np.random.default_rng(0)

    def flaky(x):
        return math.nan if rng.random() < 0.1 or x[0] > 3 else bowl(x) + 0.1 * rng.normal()

    settings = {"method": method, "options": {"noise": True}, "max_evals": 3000}
    assert bowl(optim.minimize(flaky, box(2), **settings).x) < 0.05


@both
@pytest.mark.parametrize("max_evals", [1, 3, 8, 50, 400])
def test_max_evals_stays_hard(method, max_evals):
    settings = {"method": method, "options": {"noise": True}, "max_evals": max_evals}
    result = optim.minimize(noisy(bowl, 1.0), box(2), **settings)
    assert 0.9 * max_evals <= result.nfev <= max_evals and math.isfinite(result.fun)


@both
def test_a_search_cut_short_keeps_a_gain_that_cannot_be_luck(method):
    settings = {"method": method, "options": {"noise": True}, "target": 0.5}
    result = optim.minimize(noisy(bowl, 1e-3), box(2), [-4, -4], **settings)
    assert bowl(result.x) < 0.51


def test_an_estimate_has_the_mean_and_its_error():
    found = estimate(evaluator_of(noisy(bowl, 2.0), box(1)), np.array([3.0]), 2500)
    assert found.mean == pytest.approx(4.0, abs=0.15)
    assert (found.deviation, found.error) == pytest.approx((2.0, 0.04), rel=0.05)


def test_noise_and_a_count_of_climbs_are_refused_together():
    with pytest.raises(optim.InputError, match="max_climbs"):
        optim.minimize(bowl, box(2), method="dhc", options={"noise": True, "max_climbs": 2})

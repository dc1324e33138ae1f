"""What every method promises, whatever the objective does."""

import math
import random

import numba
import numpy as np
import pytest

import optim

pytestmark = pytest.mark.parametrize("method", optim.METHODS)

BOX = [(-2.0, 3.0)] * 3


def bowl(x):
    return float(np.sum((x - 0.7) ** 2))


class Recorded:
    def __init__(self, function=bowl):
        self.function, self.points, self.values = function, [], []

    def __call__(self, x):
        self.points.append(x.copy())
        self.values.append(self.function(x))
        return self.values[-1]


def test_never_leaves_bounds_that_round_badly(method):
    bounds = np.array([(0.1, 0.3), (-1e-9, 1e-9), (1e15, 1e15 + 2), (-0.7, 0.1 + 0.2)])
    for sign in (1, -1):
        objective = Recorded(lambda x, sign=sign: sign * float(x[0] + 1e9 * x[1] + x[3]))
        optim.minimize(objective, bounds, method=method, max_evals=600)
        assert (objective.points >= bounds[:, 0]).all() and (objective.points <= bounds[:, 1]).all()


def test_equal_bounds_fix_a_variable(method):
    objective = Recorded()
    optim.minimize(objective, [(-2, 3), (0.3, 0.3), (-2, 3)], method=method, max_evals=200)
    assert {point[1] for point in objective.points} == {0.3}


@pytest.mark.parametrize("x0", [None, [1, 2]])
def test_all_fixed_is_one_evaluation(method, x0):
    result = optim.minimize(bowl, [(1, 1), (2, 2)], x0, method=method)
    assert (result.nfev, result.x.tolist(), result.success) == (1, [1, 2], True)


@pytest.mark.parametrize("max_evals", [1, 2, 7, 123])
def test_max_evals_is_hard_and_the_result_is_the_best_seen(method, max_evals):
    objective = Recorded()
    result = optim.minimize(objective, BOX, method=method, max_evals=max_evals)
    assert 1 <= result.nfev == len(objective.values) <= max_evals
    assert result.fun == min(objective.values) == bowl(result.x) == result.history[-1].fun
    assert np.array_equal(result.minima[0].x, result.x)


@pytest.mark.parametrize("dimension", [1, 4])
def test_a_constant_function_ends(method, dimension):
    result = optim.minimize(lambda x: 1, [(0, 1)] * dimension, method=method, max_evals=1500)
    assert result.fun == 1.0


def test_a_time_limit_alone_ends_the_search_with_a_value(method):
    for seconds in (1e-9, 0.02):
        result = optim.minimize(bowl, BOX, method=method, max_time=seconds)
        assert result.fun == bowl(result.x)


@pytest.mark.parametrize("bad", [math.nan, math.inf])
def test_nan_and_infinity_rank_worst(method, bad):
    objective = Recorded(lambda x: bad if x[0] > 1 else bowl(x))
    result = optim.minimize(objective, BOX, [1.01, 0, 0], method=method, max_evals=800)
    assert result.fun == np.nanmin(objective.values) < math.inf
    assert np.isfinite(objective.points).all()


def test_all_nan_is_a_failure_that_says_so(method):
    result = optim.minimize(lambda x: math.nan, BOX, method=method, max_evals=300)
    assert not result.success and "NaN" in result.message


def test_never_worse_than_x0_which_stays_untouched(method):
    x0 = np.array([0.123, 0.456, 0.789])
    result = optim.minimize(
        lambda x: -1.0 if np.array_equal(x, x0) else bowl(x), BOX, x0, method=method, max_evals=200
    )
    assert result.fun == -1 and result.x.tolist() == x0.tolist() == [0.123, 0.456, 0.789]
    assert result.x is not x0


def test_the_objective_may_overwrite_its_argument(method):
    def vandal(x):
        value = bowl(x)
        x[:] = np.nan
        return value

    clean, spoiled = (optim.minimize(f, BOX, method=method, max_evals=300) for f in (bowl, vandal))
    assert np.array_equal(clean.x, spoiled.x)


def test_the_objectives_exception_propagates(method):
    calls = iter(range(5))

    def fragile(x):
        return bowl(x) + 0 / (4 - next(calls))

    with pytest.raises(ZeroDivisionError):
        optim.minimize(fragile, BOX, method=method)


def test_the_objective_may_call_minimize(method):
    inner = optim.minimize(bowl, BOX, method=method, max_evals=12).fun

    def nested(x):
        return bowl(x) + optim.minimize(bowl, BOX, method=method, max_evals=12).fun

    result = optim.minimize(nested, BOX, method=method, max_evals=25)
    flat = optim.minimize(lambda x: bowl(x) + inner, BOX, method=method, max_evals=25)
    assert result.history == flat.history


def test_a_callback_stops_the_run(method):
    seen = []

    def callback(progress):
        seen.append(progress)
        return progress.nfev >= 3

    result = optim.minimize(bowl, BOX, method=method, callback=callback)
    assert result.nfev == seen[-1].nfev < 110 and "callback" in result.message
    assert all(progress.fun == bowl(progress.x) for progress in seen)


def test_a_target_stops_the_run(method):
    objective = Recorded()
    result = optim.minimize(objective, BOX, [3, 3, 3], method=method, target=15.0)
    assert result.success and objective.values[-1] <= 15 < min(objective.values[:-1])


def test_one_seed_gives_one_result_and_leaves_global_state_alone(method):
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first, second = (optim.minimize(bowl, BOX, method=method, seed=5, max_evals=300) for _ in "ab")
    assert first.history == second.history
    assert before == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


@numba.njit
def compiled_bowl(x):
    value = (x[0] - 0.7) ** 2 + (x[1] - 0.7) ** 2 + (x[2] - 0.7) ** 2
    x[0] = np.nan
    return value if x[1] < 2 else np.nan


def test_a_compiled_objective_takes_the_same_path(method):
    compiled = optim.minimize(compiled_bowl, BOX, method=method, max_evals=700)
    plain = optim.minimize(lambda x: compiled_bowl(x), BOX, method=method, max_evals=700)
    assert (compiled.history, compiled.nfev) == (plain.history, plain.nfev)
    assert np.array_equal(compiled.x, plain.x)


def test_ask_and_tell_takes_the_same_path(method):
    search = optim.AskTell(BOX, [0, 0, 0], method=method, max_evals=150)
    while not search.done:
        search.tell([bowl(x) for x in search.ask()])
    direct = optim.minimize(bowl, BOX, [0, 0, 0], method=method, max_evals=150)
    assert search.result().history == direct.history


def test_integers_are_whole_and_log_scales_keep_their_bounds(method):
    objective = Recorded(lambda x: float(x[0] - x[1]))
    bounds = [(0.5, 4.2), (1e-3, 0.3)]
    optim.minimize(objective, bounds, method=method, max_evals=300, integer=[1, 0], log=[0, 1])
    counts, rates = np.array(objective.points).T
    assert set(counts) <= {1, 2, 3, 4} and 1e-3 <= rates.min() <= rates.max() <= 0.3

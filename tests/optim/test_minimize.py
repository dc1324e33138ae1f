import gc
import itertools
import math
import threading

import numba
import numpy as np
import pytest
import scipy.optimize

import optim
from optim.budget import Budget, Stop


def bowl(x, centre=0.5):
    return np.sum((x - centre) ** 2, axis=0)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"bounds": [(2, -2)]}, "reversed"),
        ({"bounds": []}, "empty"),
        ({"bounds": [1, 2]}, "pair"),
        ({"bounds": None}, "pair"),
        ({"bounds": [(0, math.nan)]}, "NaN"),
        ({"bounds": [(0, math.inf)]}, "x0"),
        ({"bounds": [(0, 1)] * 100_001}, "limit"),
        ({"x0": [5]}, "outside"),
        ({"x0": [0, 0]}, "2 values"),
        ({"x0": [math.nan]}, "finite"),
        ({"method": "powel"}, "Did you mean 'powell'"),
        ({"max_evals": 0}, "at least 1"),
        ({"max_evals": 2.5}, "whole"),
        ({"max_time": -1}, "positive"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"target": "low"}, "target"),
        ({"log": True}, "above 0"),
        ({"bounds": [(0.2, 0.8)], "integer": True}, "hold none"),
        ({"integer": [True, False]}, "each of 1"),
        ({"method": "dhc", "options": {"probe": "axis"}}, "Did you mean 'probes'"),
        ({"method": "dhc", "options": {"probes": "diagonal"}}, "one of 'axis', 'random'"),
        ({"method": "dhc", "options": {"maxiter": 1.5}}, "whole number"),
        ({"method": "dhc", "options": {"maxiter": 0}}, "at least 1"),
        ({"fun": lambda x: None}, "one number"),
        ({"fun": lambda x: [1, 2]}, "one number"),
        ({"fun": lambda x: "3"}, "one number"),
        ({"fun": 3}, "function"),
    ],
)
def test_bad_input_says_what_is_wrong(arguments, complaint):
    with pytest.raises(optim.InputError, match=complaint):
        optim.minimize(**{"fun": bowl, "bounds": [(0, 1)]} | arguments)


def test_args_and_scipy_bounds():
    result = optim.minimize(bowl, scipy.optimize.Bounds(-3, 3), [0, 0], args=(2.0,), max_evals=500)
    assert result.x == pytest.approx([2, 2], abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "dhc", "nelder-mead", "cma-es"])
def test_infinite_bounds_reach_a_far_minimum(method):
    centre = np.array([3e4, -0.5, -700.0])
    bounds = [(0, None), (-math.inf, math.inf), (None, 5)]
    result = optim.minimize(bowl, bounds, [1, 1, 1], args=(centre,), method=method, max_evals=5000)
    assert result.x == pytest.approx(centre, abs=0.5)


def test_a_function_without_a_minimum_ends():
    result = optim.minimize(lambda x: x[0], None, [0.0], method="dhc", max_evals=30_000)
    assert -math.inf < result.fun < -1e100


def test_maximizing_reports_the_users_own_values():
    seen = []
    result = optim.minimize(
        lambda x: 3 - bowl(x), [(-1, 1)] * 2, maximize=True, target=2.999, callback=seen.append
    )
    assert result.success and 2.999 <= result.fun <= 3
    assert result.fun == result.history[-1].fun == result.minima[0].fun == seen[-1].fun


def test_a_missed_target_is_no_success():
    result = optim.minimize(bowl, [(1, 2)], target=0.0, max_evals=50)
    assert not result.success and "short of the target" in result.message


def test_vectorized_objectives_get_a_column_for_each_point():
    shapes = set()

    def columns(x):
        shapes.add(x.shape)
        return bowl(x)

    together = optim.minimize(columns, [(0, 1)] * 3, method="ga", vectorized=True, max_evals=120)
    assert shapes == {(3, 50), (3, 20)}
    assert (
        together.history == optim.minimize(bowl, [(0, 1)] * 3, method="ga", max_evals=120).history
    )


def test_integer_and_log_variables_are_found():
    def objective(x):
        return (x[0] - 7) ** 2 + (math.log10(x[1]) + 6) ** 2

    bounds = [(0, 100), (1e-9, 1e3)]
    result = optim.minimize(objective, bounds, integer=[1, 0], log=[0, 1], max_evals=1000)
    assert result.x == pytest.approx([7, 1e-6], rel=1e-3)


def test_the_scipy_adapter():
    seen = []
    result = scipy.optimize.minimize(
        scipy.optimize.rosen,
        [-1.0, 1.0],
        method=optim.scipy_method,
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
        options={"maxfev": 2000, "seed": 1},
    )
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert result.x == pytest.approx([1, 1], abs=1e-3) and seen[-1] == result.fun
    with pytest.raises(optim.InputError, match="needs a function 'fun'"):
        scipy.optimize.minimize(bowl, [0], method=optim.scipy_method, constraints=[{"type": "eq"}])


def test_an_exception_leaves_a_compiled_objective():
    @numba.njit
    def fragile(x):
        if x[0] > 0.9:
            raise ValueError("too far")
        return -x[0]

    with pytest.raises(ValueError, match="too far"):
        optim.minimize(fragile, [(0, 1)], [0.1], method="dhc")


def test_ctrl_c_reaches_a_library_caller():
    def impatient(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        optim.minimize(impatient, [(0, 1)])


def test_ask_tell_offers_a_point_for_each_worker_and_may_end_early():
    search = optim.AskTell([(0, 1)] * 2, method="dhc", workers=3, maximize=True)
    points = search.ask()
    assert points.shape == (3, 2) and np.array_equal(points, search.ask())
    with pytest.raises(optim.InputError, match="3 numbers"):
        search.tell([1.0])
    search.tell([1.0, math.nan, 2.0])
    result = search.result()
    assert (result.fun, result.nfev, search.done) == (2.0, 3, True)
    assert np.array_equal(result.x, points[2])


def test_an_abandoned_ask_tell_leaves_no_thread():
    before = set(threading.enumerate())
    search = optim.AskTell([(0, 1)], method="powell", workers=2)
    threads = set(threading.enumerate()) - before
    del search
    gc.collect()
    for thread in threads:
        thread.join(30)
    assert threads and not any(thread.is_alive() for thread in threads)


def test_a_portion_ends_its_block_but_a_spent_budget_ends_the_search():
    reached = []
    with Budget(10) as budget:
        for size in (4, 100, 1):
            with budget.portion(size):
                while True:
                    budget.check()
                    budget.spend(1)
            reached.append(budget.nfev)
    assert (reached, budget.nfev, budget.reason) == ([4], 10, Stop.MAX_EVALS)


@pytest.mark.parametrize(
    "keywords", [{}, {"maximize": True}, {"vectorized": True}, {"residuals": True}]
)
def test_a_masked_value_is_no_value(keywords):
    sign = -1 if "maximize" in keywords else 1
    result = optim.minimize(
        lambda x: sign * (np.ma.sqrt(x - 1).sum(axis=0) + 1), [(-3, 3)], max_evals=200, **keywords
    )
    assert result.x[0] >= 1 and sign * result.fun >= 1 and result.failures


@pytest.mark.parametrize("method", ["auto", "ga", "annealing", "cma-es"])
def test_no_whole_number_point_is_paid_for_twice(method):
    seen = []
    options = {"noise": False} if method == "auto" else None
    result = optim.minimize(
        lambda x: seen.append(tuple(x)) or bowl(x, 2),
        [(-1, 4)] * 2,
        method=method,
        options=options,
        integer=True,
    )
    assert result.nfev == len(seen) == len(set(seen)) == 36
    assert result.fun == 0 and result.message == "tried every point"


@pytest.mark.parametrize(
    ("bounds", "x0", "sizes"),
    [
        ([(-1e20, 1e20)] * 2, [-1.2, 1], [1, 1]),
        ([(0, 1e30), (-1e30, 1e30)], None, [1, 1]),
        ([(0, 1e20)] * 2, [0, 0], [3e19, 3e19]),
        (None, [3e-9, 400], [1e-9, 1e3]),
        (None, [1e-9, 1e-12], [1, 1]),
    ],
)
def test_the_scale_is_the_functions_own(bounds, x0, sizes):
    result = optim.minimize(lambda x: scipy.optimize.rosen(x / sizes), bounds, x0, max_evals=600)
    assert result.x / sizes == pytest.approx([1, 1], abs=1e-3)


def test_equal_values_are_doubted():
    assert "equal" in optim.minimize(lambda x: 2, [(0, 1)], max_evals=30).doubts[0]
    assert not optim.minimize(bowl, [(0, 1)], max_evals=30).doubts


def test_an_outage_is_told_from_a_region_without_values():
    calls = itertools.count()
    result = optim.minimize(lambda x: bowl(x) if next(calls) < 9 else math.nan, [(0, 1)] * 2)
    assert not result.success and "stopped working" in result.message and result.nfev < 60
    result = optim.minimize(
        lambda x: bowl(x) if bowl(x) < 0.01 else math.nan, [(-3, 3)] * 2, [0.45, 0.5], max_evals=900
    )
    assert result.success and result.nfev == 900 and result.failures > 100


def test_scipys_maxiter_tol_and_constraints():
    def run(**keywords):
        return scipy.optimize.minimize(
            scipy.optimize.rosen, [-1.2, 1], method=optim.scipy_method, **keywords
        )

    assert run(options={"maxiter": 10}).nit == 10
    found = run(tol=1e-3)
    assert found.success and found.nfev < 1000 and found.fun < 1e-3 and "tol" in found.message
    found = run(constraints={"type": "ineq", "fun": lambda x: 0.5 - x[0]}, options={"maxfev": 3000})
    assert found.maxcv <= 1e-6 and found.fun == pytest.approx(0.25, abs=1e-2)

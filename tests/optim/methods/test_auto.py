import itertools
import math
import tracemalloc

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import optim
from tests.optim.landscapes import box, ellipsoid, rastrigin, rosenbrock, skewed

pytestmark = pytest.mark.filterwarnings("error")


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


@pytest.mark.parametrize("condition", [1e2, 1e6, 1e10])
def test_a_rotated_ellipsoid_is_solved_to_rounding_and_has_one_minimum(condition):
    result = optim.minimize(ellipsoid(8, condition), box(8), max_evals=2000)
    assert result.x == pytest.approx(3.0, abs=1e-9)
    assert len(result.minima) == 1


def test_an_offset_in_the_values_does_not_hide_the_minimum():
    bowl = ellipsoid(10, 1e6)
    assert optim.minimize(lambda x: bowl(x) + 1e3, box(10), max_evals=700).fun < 1e3 + 1e-9


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_scale_of_the_values_does_not_matter(scale):
    result = optim.minimize(lambda x: scale * rosenbrock(x), box(3), max_evals=600)
    assert result.x == pytest.approx(1.0, abs=1e-7)


def test_the_scales_of_the_variables_do_not_matter():
    units = np.array([1e-9, 1.0, 1e9])
    result = optim.minimize(
        lambda x: rosenbrock(x / units), np.outer(units, [-5, 5]), max_evals=600
    )
    assert result.x / units == pytest.approx(1.0, abs=1e-7)


def test_x0_is_followed_to_its_own_minimum_first():
    result = optim.minimize(himmelblau, box(2), [-3.7, -3.2], max_evals=60)
    assert result.x == pytest.approx([-3.779310, -3.283186], abs=1e-5)


def test_lists_the_six_minima_of_the_camel_and_no_others():
    def camel(x):
        a, b = x
        return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2

    minima = optim.minimize(camel, [(-2, 2), (-1, 1)], max_evals=8000).minima
    published = np.repeat([-1.031628, -0.215464, 2.104250], 2)
    assert [minimum.fun for minimum in minima] == pytest.approx(published, abs=1e-6)


@pytest.mark.parametrize(
    ("method", "options", "budget"),
    [("auto", {}, 3000), ("dhc", {"last_step": 1e-9, "restarts": "random"}, 15_000)],
)
def test_workers_share_one_list_of_minima(method, options, budget):
    search = optim.AskTell(box(2), method=method, options=options, max_evals=budget, workers=3)
    assert len(np.unique(search.ask(), axis=0)) == (3 if method == "dhc" else 1)  # its copies
    while not search.done:
        search.tell([himmelblau(x) for x in search.ask()])
    assert [minimum.fun < 1e-12 for minimum in search.result().minima] == [True] * 4


@pytest.mark.parametrize("n", [1, 10])
def test_a_separable_function_with_many_minima(n):
    optimum = np.linspace(-4.3, 3.9, n)
    result = optim.minimize(lambda x: rastrigin(x - optimum), box(n), max_evals=200 * n)
    assert result.x == pytest.approx(optimum, abs=1e-6)


def test_a_rotated_function_with_many_minima():
    rotation = skewed(3, 1.0)
    assert optim.minimize(lambda x: rastrigin(rotation @ (x - 2.2)), box(3), target=1e-8).success


@pytest.mark.parametrize("n", [3, 12])
def test_an_optimum_on_many_bounds(n):
    matrix = skewed(n, 1e4)
    wanted = matrix @ np.linspace(-12, 9, n)
    exact = lsq_linear(matrix, wanted, (-5, 5), method="bvls")
    assert exact.active_mask.any()
    result = optim.minimize(lambda x: np.sum((matrix @ x - wanted) ** 2), box(n), max_evals=60 * n)
    assert result.x == pytest.approx(exact.x, abs=1e-4)


def test_kinks():
    rotation = skewed(4, 1.0)
    assert optim.minimize(lambda x: np.abs(rotation @ (x - 3)).max(), box(4), target=1e-9).success


def test_an_objective_that_prints_six_digits():
    result = optim.minimize(lambda x: float(f"{1 + rosenbrock(x):.6g}"), box(4), max_evals=1500)
    assert result.fun == 1.0


def test_an_optimum_on_the_edge_of_a_region_without_values():
    result = optim.minimize(lambda x: x @ x if x.sum() >= 3 else math.nan, box(3), max_evals=2000)
    assert result.x == pytest.approx(1.0, abs=1e-3)


def test_finds_the_few_points_that_have_values():
    def island(x):
        return rosenbrock(x - 2) if np.abs(x - 3).max() < 1 else math.nan

    assert optim.minimize(island, box(3), target=1e-10).success


def test_integers_match_brute_force():
    bowl = ellipsoid(3, 100, optimum=np.array([2.4, -3.7, 0.5]))
    lowest = min(bowl(np.array(x)) for x in itertools.product(range(-5, 6), repeat=3))
    assert optim.minimize(bowl, box(3), integer=True, max_evals=800).fun == lowest


def test_integer_and_real_variables_together():
    bowl = ellipsoid(6, 30, optimum=np.array([3, 0.3, -7, 1.7, 11, -2.2]))
    assert optim.minimize(bowl, [(-20, 20)] * 6, integer=[1, 0] * 3, target=1e-12).success


def test_fewer_evaluations_than_variables_still_gain():
    result = optim.minimize(lambda x: x @ x, box(200), np.full(200, 3.0), max_evals=100)
    assert result.fun < 9 * 200 - 100


def test_hundreds_of_coupled_variables_some_on_their_bounds():
    n = 250
    matrix, wanted = np.eye(n) - 0.4 * np.eye(n, k=1), np.linspace(-4, 4, n)
    exact = lsq_linear(matrix, wanted, (-5, 5), method="bvls")
    result = optim.minimize(
        lambda x: np.sum((matrix @ x - wanted[:, np.newaxis]) ** 2, axis=0),
        box(n),
        vectorized=True,
        max_evals=40 * n,
    )
    assert result.x == pytest.approx(exact.x, abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "cma-es"])
def test_needs_no_square_matrix_in_many_dimensions(method):
    n = 20_000
    tracemalloc.start()
    try:  # The callback ends it, so that the method plans for a long run.
        optim.minimize(rosenbrock, box(n), method=method, callback=lambda now: now.nfev > 150)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n * n / 10


def test_a_vectorized_objective_gets_its_points_in_batches():
    sizes = []

    def columns(x):
        sizes.append(x.shape[1])
        return np.array([rosenbrock(column) for column in x.T])

    result = optim.minimize(columns, box(10), vectorized=True, max_evals=3000)
    assert result.fun < 1e-15 and np.mean(sizes) > 4


@pytest.mark.parametrize("method", ["auto", "cma-es"])
@pytest.mark.parametrize("seed", range(24))
def test_wild_values_and_boxes_raise_no_warning_and_keep_the_contract(method, seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([1, 2, 3, 7, 210], p=[0.2, 0.3, 0.2, 0.2, 0.1]))
    width = 10 ** rng.uniform(-12, 12, n)
    low = width * rng.normal(size=n) * 10 ** rng.uniform(0, 8)
    scale = 10 ** float(rng.uniform(-300, 290))
    wild = float(rng.choice([math.nan, math.inf, -math.inf, 1.7e308, -1.7e308, 1e20, 0.0]))
    power, values = rng.choice([0.5, 1, 2, 6]), []

    def objective(x):
        assert (low <= x).all() and (x <= low + width).all()
        shares = (x - low) / width
        value = scale * float(np.abs(np.cumsum(shares - 0.3)).sum() ** power)
        values.append(wild if 0.25 < shares[0] < 0.3 or shares[-1] > 0.9 else value)
        return values[-1]

    bounds = np.column_stack([low, low + width])
    result = optim.minimize(objective, bounds, method=method, max_evals=900, seed=seed)
    assert (result.nfev, result.fun) == (900, np.nanmin(values))


def rounds_to_the_target(workers, function, bounds, x0, target, **settings):
    search, rounds = optim.AskTell(bounds, x0, target=target, workers=workers, **settings), 0
    while not search.done:
        points = search.ask()
        rounds += math.ceil(len(points) / workers)
        search.tell([function(x) for x in points])
    assert search.result().success
    return rounds


@pytest.mark.parametrize(
    ("function", "target", "settings"),
    [
        (rosenbrock, 1e-6, {}),
        (lambda x: [*(10 * (x[1:] - x[:-1] ** 2)), *(x - 1)], 1e-6, {"residuals": True}),
        (lambda x: [rosenbrock(x), x @ x - 9], 1e-6, {"constraints": 1}),
    ],
)
def test_eight_workers_need_far_fewer_rounds(function, target, settings):
    problem = function, [(-2, 2)] * 8, [0.3, -0.5] * 4, target
    one, eight = (rounds_to_the_target(count, *problem, **settings) for count in (1, 8))
    assert one > 2.5 * eight

"""`auto` under constraints, against published optima, exact solutions and brute force."""

import itertools
import math
import zlib

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog, milp

import optim
from tests.optim.landscapes import box, rastrigin

pytestmark = pytest.mark.filterwarnings("error")

HS71 = 17.0140173  # Hock and Schittkowski (1981)


def solve_hs71(spoil=lambda value, x: value, **settings):
    return optim.minimize(
        lambda x: spoil(x[0] * x[3] * x[:3].sum() + x[2], x),
        [(1, 5)] * 4,
        [1, 5, 5, 1],
        constraints=[
            NonlinearConstraint(lambda x: spoil(x.prod(), x), 25, np.inf),
            NonlinearConstraint(lambda x: x @ x, 40, 40),
        ],
        **settings,
    )


def test_an_equality_an_inequality_and_a_bound():
    result = solve_hs71(max_evals=60)
    assert result.success and result.fun == pytest.approx(HS71, abs=1e-5)
    assert result.history[-1].phase == "sqp"


def test_outputs_with_six_digits():
    result = solve_hs71(lambda value, x: float(f"{value:.6g}"), max_evals=200)
    assert result.success and result.fun == pytest.approx(HS71, abs=2e-4)


def test_outputs_with_a_repeatable_error():
    def spoil(value, x):
        return value * (1 + 2e-4 * (zlib.crc32(x.tobytes()) / 2**32 - 0.5))

    result = solve_hs71(spoil, max_evals=300)
    assert result.success and result.fun == pytest.approx(HS71, rel=5e-4)


@pytest.mark.parametrize("seed", range(4))
def test_linear_programs_in_any_units(seed):
    rng = np.random.default_rng(seed)
    costs, matrix = rng.normal(size=6), rng.normal(size=(10, 6))
    units, scales = 10 ** rng.uniform(-9, 9, 6), 10 ** rng.uniform(0, 8, 10)
    exact = linprog(costs, matrix, np.ones(10), bounds=(-5, 5)).fun
    result = optim.minimize(
        lambda x: [1e-9 * costs @ (x / units), *(scales * (matrix @ (x / units) - 1))],
        np.outer(units, [-5, 5]),
        constraints=10,
        max_evals=200,
    )
    assert result.success and result.fun == pytest.approx(1e-9 * exact, rel=1e-5)


def test_equalities_that_repeat_each_other_and_outnumber_the_variables():
    lines = LinearConstraint([[1, 1], [2, 2], [-3, -3]], [2, 4, -6], [2, 4, -6])
    result = optim.minimize(lambda x: x @ x, None, [4, 7], constraints=lines, max_evals=60)
    assert result.x == pytest.approx(1.0, abs=1e-5)


def test_an_optimum_far_from_the_start_with_no_bounds():
    result = optim.minimize(
        lambda x: [-x.sum(), x @ x / 2e8 - 1], None, [1, 0], constraints=1, max_evals=300
    )
    assert result.x == pytest.approx(1e4, rel=1e-3)


def test_constraints_that_cannot_hold_end_near_the_least_violation():
    result = optim.minimize(
        lambda x: [x[1], x[0] + 1, 1 - x[0]], box(2), constraints=2, max_evals=200
    )
    assert not result.success and result.maxcv == pytest.approx(1.0, abs=1e-3)


def test_restarts_list_both_minima_outside_a_disc():
    result = optim.minimize(
        lambda x: [(x[0] - 0.1) ** 2 + 4 * x[1] ** 2, 1 - x @ x],
        box(2),
        constraints=1,
        max_evals=900,
    )
    assert [minimum.fun for minimum in result.minima] == pytest.approx([0.81, 1.21], abs=1e-5)


def test_failures_beside_the_optimum():
    def simulator(x):
        fails = x @ x > 1.3 or zlib.crc32(x.tobytes()) % 10 == 0
        return math.nan if fails else [x.sum(), x @ x - 1]

    result = optim.minimize(simulator, [(-2, 2)] * 3, constraints=1, max_evals=400)
    assert result.fun == pytest.approx(-math.sqrt(3), abs=1e-5)


def test_kinks_and_many_minima():
    kinked = optim.minimize(
        lambda x: [np.abs(x).max(), 4 - x.sum()], box(4), constraints=1, target=1 + 1e-4
    )
    rugged = optim.minimize(
        lambda x: [rastrigin(x - 1), 1.5 - x.sum()], box(3), constraints=1, target=1e-6
    )
    assert kinked.success and rugged.success


@pytest.mark.parametrize("log", [False, True])
def test_the_pressure_vessel_with_wide_integers(log):
    def vessel(x):  # Sandgren (1990); the optimum is proved by Yang and others (2013).
        (shell, head), (radius, length) = x[:2] / 16, x[2:]
        cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
        volume = math.pi * radius**2 * (length + 4 / 3 * radius)
        return [cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]

    bounds = [(1, 99), (1, 99), (10, 200), (10, 200)]
    result = optim.minimize(
        vessel, bounds, constraints=3, integer=[1, 1, 0, 0], log=log, max_evals=900
    )
    assert result.fun == pytest.approx(6059.714, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_mixed_integer_programs_match_highs(seed):
    rng = np.random.default_rng(seed)
    costs, integer = -rng.uniform(1, 3, 5), [1, 1, 1, 0, 0]
    limits = LinearConstraint(rng.uniform(0.2, 2, (3, 5)), ub=900)
    exact = milp(costs, constraints=limits, integrality=integer, bounds=Bounds(0, 300))
    result = optim.minimize(
        lambda x: costs @ x, [(0, 300)] * 5, constraints=limits, integer=integer, max_evals=600
    )
    assert result.fun == pytest.approx(exact.fun, rel=1e-4)


def test_integers_under_an_equality_match_brute_force():
    def cost(x):
        return np.array([3, 1, 4, 2]) @ (np.array(x) - [2.2, 9.4, 5.5, 1.3]) ** 2

    lowest = min(cost(x) for x in itertools.product(range(13), repeat=4) if sum(x) == 29)
    total = LinearConstraint(np.ones(4), 29, 29)
    result = optim.minimize(cost, [(0, 12)] * 4, constraints=total, integer=True, max_evals=150)
    assert result.fun == lowest


@pytest.mark.parametrize("kind", ["constraints", "residuals"])
@pytest.mark.parametrize("seed", range(16))
def test_wild_outputs_and_boxes_raise_no_warning_and_keep_the_bounds(kind, seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 6))
    integer = rng.random(n) < 0.2
    width = np.where(integer, 1000, 10 ** rng.uniform(-12, 12, n))
    low = width * rng.normal(size=n) * 10 ** rng.uniform(0, 6)
    scales = 10 ** (rng.uniform(-1, 1, 3) * rng.choice([1, 20, 200]))
    wild = rng.choice([math.nan, math.inf, -math.inf, 1.7e308, -1.7e308, 1e20, 0.0])
    power, digits, matrix = rng.choice([0.5, 1, 2, 6]), rng.choice([3, 17]), rng.normal(size=(3, n))

    def outputs(x):
        assert (low <= x).all() and (x <= low + width).all()
        shares = (x - low) / width
        row = scales * (np.abs(matrix @ (shares - 0.3)) ** power - 0.1)
        if 0.25 < shares[0] < 0.3 or shares[-1] > 0.9:
            row[seed % 3] = wild
        return [float(f"{value:.{digits}g}") for value in row]

    settings = {"constraints": 2} if kind == "constraints" else {"residuals": True}
    bounds = np.column_stack([low, low + width])
    result = optim.minimize(outputs, bounds, integer=integer, max_evals=300, seed=seed, **settings)
    assert result.nfev == 300
    assert kind == "residuals" or not result.success or max(outputs(result.x)[1:]) <= 1e-6

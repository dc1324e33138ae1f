import math
import zlib

import numpy as np
import pytest

import optim
from optim.methods.local.roughness import Roughness
from tests.optim.landscapes import box, ellipsoid, evaluator_of, rosenbrock

pytestmark = pytest.mark.filterwarnings("error")


def jitter(x):
    """Repeatable, and uniform from -1 to 1."""
    return zlib.crc32(x.tobytes()) / 2**31 - 1


def measured(function, seed):
    evaluator, x = evaluator_of(function, box(4)), np.random.default_rng(seed).uniform(-4, 4, 4)
    roughness, value = Roughness(evaluator), evaluator(x)
    roughness.measure(x, value, evaluator.width)
    return float(roughness.errors(value)[0]), evaluator.budget.nfev - 1


@pytest.mark.parametrize(
    ("function", "deviation"),
    [
        (lambda x: x @ x + 1e-3 * jitter(x), 1e-3 / math.sqrt(3)),
        (lambda x: round(x @ x, 2), 1e-2 / math.sqrt(12)),
        (lambda x: float(np.float32(1100 + x @ x)), 2**-13 / math.sqrt(12)),
    ],
)
def test_the_measured_error_is_near_the_true_one(function, deviation):
    errors = np.array([measured(function, seed)[0] for seed in range(40)])
    assert np.mean((deviation / 3 < errors) & (errors < 3 * deviation)) >= 0.85


def test_a_smooth_function_costs_three_evaluations():
    assert {measured(ellipsoid(4, 1e6), seed) for seed in range(20)} == {(0.0, 3)}


def test_a_relative_error_does_not_stop_the_descent():
    bowl = ellipsoid(6, 1e3)
    result = optim.minimize(
        lambda x: bowl(x) * (1 + 1e-3 * jitter(x)), box(6), np.zeros(6), max_evals=250
    )
    assert bowl(result.x) < 1e-8 * bowl(np.zeros(6))


def test_an_absolute_error_is_measured_again_lower_down():
    result = optim.minimize(
        lambda x: rosenbrock(x) + 1e-5 * jitter(x), box(3), [-4, 4, -4], max_evals=500
    )
    assert rosenbrock(result.x) < 1e-3


def test_rough_values_in_hundreds_of_variables():
    def columns(x):
        values = np.sum((x - 1) ** 2 + 0.3 * (x - np.roll(x, 1, axis=0)) ** 2, axis=0)
        return np.array([float(f"{value:.6g}") for value in values])

    start = np.linspace(-4, 4, 210)
    result = optim.minimize(columns, box(210), start, vectorized=True, max_evals=2500)
    assert result.fun < 0.1


def test_rough_values_list_no_crowd_of_minima():
    result = optim.minimize(lambda x: (5 + x @ x) * (1 + 1e-3 * jitter(x)), box(3), max_evals=3000)
    assert len(result.minima) == 1 and result.x @ result.x < 0.02

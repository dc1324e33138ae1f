"""`auto` on residuals, against known parameters and linear algebra."""

import math

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import optim
from tests.optim.landscapes import box, skewed

pytestmark = pytest.mark.filterwarnings("error")

TIMES = np.linspace(0, 4e-8, 30)
TRUE = np.array([2e6, 7e-9, 300.0])


def decay(b):
    with np.errstate(all="ignore"):
        return b[0] * np.exp(-TIMES / b[1]) + b[2]


def test_badly_scaled_parameters_with_no_bounds():
    result = optim.minimize(
        lambda b: decay(b) - decay(TRUE), None, [1e5, 2e-8, 0], residuals=True, max_evals=75
    )
    assert result.x == pytest.approx(TRUE, rel=1e-6)
    assert result.history[-1].phase == "least-squares"


def test_a_model_that_prints_six_digits():
    def residuals(b):
        return np.array([float(f"{value:.6g}") for value in decay(b)]) - decay(TRUE)

    result = optim.minimize(residuals, None, [1e6, 1e-8, 100], residuals=True, max_evals=100)
    assert result.x == pytest.approx(TRUE, rel=2e-3)


def test_a_start_that_only_stands_for_zero():
    result = optim.minimize(lambda b: b - [3, 4e5], None, [1e-14, 0], residuals=True, max_evals=150)
    assert result.x == pytest.approx([3, 4e5], rel=1e-8)


def test_a_linear_fit_on_its_bounds():
    matrix = skewed(8, 1e4)
    wanted = matrix @ np.linspace(-12, 9, 8)
    exact = lsq_linear(matrix, wanted, (-5, 5), method="bvls")
    result = optim.minimize(lambda x: matrix @ x - wanted, box(8), residuals=True, max_evals=200)
    assert exact.active_mask.any() and result.x == pytest.approx(exact.x, abs=1e-4)


def test_restarts_find_a_frequency():
    times = np.linspace(0, 6, 80)
    result = optim.minimize(
        lambda b: b[0] * np.sin(b[1] * times) - 2 * np.sin(7.3 * times),
        [(0, 5), (0.1, 12)],
        [1, 1],
        residuals=True,
        target=1e-16,
    )
    assert result.x == pytest.approx([2, 7.3])


def test_a_whole_number_that_is_tied_to_a_real_one():
    loads = np.linspace(1, 3, 12)

    def model(x):
        return x[1] * np.log1p(x[0] * loads / 100)

    result = optim.minimize(
        lambda x: model(x) - model([137, 2.5]),
        [(1, 1000), (0, 10)],
        residuals=True,
        integer=[True, False],
        max_evals=200,
    )
    assert result.x == pytest.approx([137, 2.5])


def test_it_steps_back_from_failures():
    def residuals(b):
        return math.nan if b[0] <= 0 else [math.log(b[0]) + 6, b[1] - b[0]]

    result = optim.minimize(residuals, None, [5, 1], residuals=True, max_evals=120)
    assert result.x == pytest.approx(math.exp(-6), rel=1e-6)


def test_noisy_residuals_are_averaged():
    rng = np.random.default_rng(0)
    result = optim.minimize(
        lambda x: x - 1 + 0.03 * rng.normal(size=3), box(3), residuals=True, max_evals=1000
    )
    assert "noisy" in result.message and result.x == pytest.approx(1.0, abs=0.05)

import math

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from optim.jit import kernel
from optim.methods.local.lbfgs import Limits, lbfgs

interpreted = getattr(lbfgs, "py_func", lbfgs)


def rosenbrock(x, gradient, calls):
    calls[0] += 1
    gradient[:] = rosen_der(x)
    return rosen(x)


@kernel
def scaled_identity(vector, scale, x, iteration, data):
    for i in range(vector.size):
        vector[i] *= scale


@kernel
def bowl(x, gradient, stiffness):
    value = 0.0
    for i in range(x.size):
        gradient[i] = stiffness[i] * (x[i] - 1.0)
        value += 0.5 * gradient[i] * (x[i] - 1.0)
    return value


@kernel
def descend_bowl(x, stiffness, limits):
    return lbfgs(bowl, scaled_identity, stiffness, x, limits)


@pytest.mark.parametrize("size", [2, 10, 50])
def test_solves_rosenbrock(size):
    x, calls = np.full(size, -0.5), np.zeros(1)
    descent = interpreted(rosenbrock, scaled_identity, calls, x, Limits(2000, 1e-16))
    assert descent.converged
    assert descent.nfev == calls[0] < 40 + 8 * size
    np.testing.assert_allclose(x, 1.0, atol=1e-5)


def test_runs_compiled():
    x = np.zeros(30)
    assert descend_bowl(x, np.logspace(0, 2, 30), Limits(500, 1e-16)).converged
    np.testing.assert_allclose(x, 1.0, atol=1e-6)


def test_exact_preconditioner_solves_a_quadratic_in_one_step():
    def exact(vector, scale, x, iteration, stiffness):
        vector /= stiffness

    descent = interpreted(bowl, exact, np.logspace(-4, 4, 9), np.zeros(9), Limits(50, 1e-20))
    assert (descent.nfev, descent.converged) == (2, True)


@pytest.mark.parametrize("max_evals", range(1, 15))
def test_keeps_to_max_evals_and_returns_the_value_of_x(max_evals):
    x, calls = np.array([-1.2, 1.0]), np.zeros(1)
    descent = interpreted(rosenbrock, scaled_identity, calls, x, Limits(max_evals, 0.0))
    assert calls[0] == descent.nfev <= max_evals
    assert descent.fun == rosen(x) <= rosen([-1.2, 1.0])
    assert not descent.converged


@pytest.mark.parametrize("wall", [math.nan, math.inf, -math.inf])
def test_steps_back_from_values_that_are_not_finite(wall):
    def walled(x, gradient, stiffness):
        return bowl(x, gradient, stiffness) if x[0] < 1.5 else wall

    x = np.zeros(1)
    assert interpreted(walled, scaled_identity, np.array([50.0]), x, Limits(99, 1e-14)).converged
    assert x[0] == pytest.approx(1.0)


def test_a_start_that_is_not_finite_ends_at_once():
    descent = descend_bowl(np.array([math.nan]), np.ones(1), Limits(99, 1e-14))
    assert (descent.nfev, descent.converged) == (1, False)


def test_max_step_limits_each_move():
    x = np.array([-100.0])
    descend_bowl(x, np.ones(1), Limits(4, 0.0, max_step=0.5))
    assert x[0] == pytest.approx(-98.5)


def test_gives_up_under_a_ceiling_that_it_cannot_reach():
    stiffness = np.logspace(0, 4, 40)
    full = descend_bowl(np.zeros(40), stiffness, Limits(5000, 1e-14))
    hopeless = descend_bowl(np.zeros(40), stiffness, Limits(5000, 1e-14, ceiling=-100.0))
    assert not hopeless.converged
    assert hopeless.nfev < full.nfev / 10

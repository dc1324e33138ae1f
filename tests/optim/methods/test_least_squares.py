import numpy as np
import pytest
import scipy.optimize

from optim.jit import kernel
from optim.methods.local import least_squares as lsq

TIMES = np.linspace(0, 3, 30)
SAMPLES = 2.5 * np.exp(-1.3 * TIMES) + np.random.default_rng(0).normal(0, 0.02, 30)


@kernel
def cost(x, samples):
    total = 0.0
    for row in range(len(samples)):
        total += (x[0] * np.exp(x[1] * TIMES[row]) - samples[row]) ** 2
    return total


@kernel
def linearize(x, samples, hessian, gradient):
    hessian.fill(0.0)
    gradient.fill(0.0)
    for row in range(len(samples)):
        decay = np.exp(x[1] * TIMES[row])
        slopes = decay, x[0] * TIMES[row] * decay
        for i in range(2):
            gradient[i] += slopes[i] * (x[0] * decay - samples[row])
            for j in range(2):
                hessian[i, j] += slopes[i] * slopes[j]
    return cost(x, samples)


@kernel
def fit_compiled(x, samples, work, limits):
    return lsq.damped_least_squares(linearize, cost, lsq.solve_small, x, samples, work, limits)


def fit_in_python(*arguments):
    return lsq.damped_least_squares_in_python(linearize, cost, lsq.solve_small, *arguments)


@pytest.mark.parametrize("fit", [fit_compiled, fit_in_python])
def test_fits_a_decay_as_scipy_does(fit):
    x = np.array([0.1, 1.0])
    value, *_ = fit(x, SAMPLES, lsq.workspace(2), lsq.Limits(100, 1e-12))
    truth = scipy.optimize.least_squares(lambda p: p[0] * np.exp(p[1] * TIMES) - SAMPLES, [2, -1])
    assert x == pytest.approx(truth.x, rel=1e-5) and value == pytest.approx(2 * truth.cost)


def test_the_small_solver_matches_numpy_and_refuses_a_singular_matrix():
    work = lsq.workspace(6)
    assert not lsq.solve_small(work, 0.1)
    jacobian = np.random.default_rng(1).normal(size=(20, 6))
    work.hessian[:], work.gradient[:] = jacobian.T @ jacobian, jacobian[0]
    assert lsq.solve_small(work, 0.1)
    damped = work.hessian + 0.1 * work.hessian.diagonal().mean() * np.eye(6)
    assert work.step == pytest.approx(np.linalg.solve(damped, -work.gradient))

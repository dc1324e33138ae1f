import numpy as np
import pytest
from scipy.stats import kendalltau

import optim
from optim.methods.auto.evolution import Evolution
from optim.methods.auto.gaussian import Gaussian, whiten
from optim.methods.auto.surrogate import Surrogate, kendall_tau
from optim.methods.auto.triangular import factorize, solve
from tests.optim.landscapes import box, ellipsoid, evaluator_of, rastrigin, rosenbrock, skewed


def cma_es(function, bounds, options=None, **keywords):
    return optim.minimize(function, bounds, method="cma-es", options=options, **keywords)


def test_factors_and_solutions_match_numpy():
    matrix, vector = skewed(7, 1e4).T @ skewed(7, 1e4), np.arange(7.0)
    factor, solution = np.zeros((7, 7)), vector.copy()
    assert factorize(matrix, factor) and solve(matrix.copy(), solution)
    assert factor == pytest.approx(np.linalg.cholesky(matrix))
    assert solution == pytest.approx(np.linalg.solve(matrix, vector))
    assert not factorize(-matrix, factor)


def test_kendalls_tau_matches_scipy():
    first, second = np.random.default_rng(0).normal(size=(2, 25))
    assert kendall_tau(first, first + second) == pytest.approx(kendalltau(first, first + second)[0])


def test_draws_are_mirrored_orthogonal_and_normal():
    gaussian, rng = Gaussian(np.zeros(4), 0.1, np.ones(4), 8), np.random.default_rng(0)
    normals = gaussian.draw(rng)
    products = normals[:4] @ normals[:4].T
    assert np.array_equal(normals[4:], -normals[:4])
    assert products == pytest.approx(np.diag(products.diagonal()))
    many = np.vstack([gaussian.draw(rng) for _ in range(1000)])
    assert np.cov(many.T) == pytest.approx(np.eye(4), abs=0.06)


@pytest.mark.parametrize("n", [3, 120])
def test_whitening_undoes_placing(n):
    rng, width = np.random.default_rng(0), np.linspace(1, 9, n)
    gaussian = Gaussian(np.ones(n), 0.01, width, 10)
    for _ in range(5):
        normals = gaussian.draw(rng)
        steps, points, _ = gaussian.place(normals, -10 * width, 10 * width)
        back = np.empty(n)
        whiten(gaussian.frame, points[0], back)
        assert back == pytest.approx(normals[0])
        gaussian.learn(normals, steps, points[:, 0].argsort())


def test_the_covariance_learns_the_inverse_hessian():
    run = Evolution(evaluator_of(ellipsoid(5, 1e6), box(5)), np.zeros(5), 0.2, 12, surrogate=False)
    run.evolve(np.random.default_rng(0), effort=2000)
    assert np.linalg.cond(skewed(5, 1e6) @ run.gaussian.frame.factor) ** 2 < 20


def test_the_surrogate_finds_a_quadratics_minimum_and_saves_evaluations():
    evaluator, rng = evaluator_of(ellipsoid(3, 100, 0.4), box(3)), np.random.default_rng(0)
    surrogate = Surrogate(evaluator, Gaussian(np.zeros(3), 0.1, evaluator.width, 20).frame, 20)
    for _ in range(4):
        lowest, before = surrogate.fit(), evaluator.budget.nfev
        points = rng.normal(size=(20, 3))
        values, _ = surrogate.values(points)
    assert lowest == pytest.approx(0.4)
    assert values == pytest.approx([ellipsoid(3, 100, 0.4)(x) for x in points])
    assert evaluator.budget.nfev - before == 5


def test_the_surrogate_halves_the_cost_of_rosenbrock():
    with_it, without = (
        cma_es(rosenbrock, box(3), {"surrogate": flag}, target=1e-10) for flag in (True, False)
    )
    assert with_it.success and without.success and with_it.nfev < without.nfev / 2


def test_without_the_surrogate_only_ranks_matter():
    options, bowl = {"surrogate": False, "sigma": 0.01}, ellipsoid(3, 10, 0.0)
    plain, cubed = (
        cma_es(function, box(3), options, x0=[0.2] * 3, max_evals=200)
        for function in (bowl, lambda x: bowl(x) ** 3)
    )
    assert np.array_equal(plain.x, cubed.x)


def test_restarts_with_larger_populations_solve_rastrigin():
    assert cma_es(lambda x: rastrigin(x - 2.2), box(3), target=1e-8).success


def test_an_optimum_on_the_bounds_is_met_exactly():
    result = cma_es(lambda x: x[0] - x[1] + (x[2] - 1) ** 2, box(3), max_evals=1000)
    assert result.x[:2].tolist() == [-5, 5] and result.x[2] == pytest.approx(1, abs=1e-5)


def test_variances_alone_are_learnt_in_many_dimensions():
    weights = np.logspace(0, 4, 120)
    assert cma_es(lambda x: weights @ (x - 2) ** 2, box(120), max_evals=25_000, target=1e-3).success


def test_the_population_is_the_first_batch():
    assert len(optim.AskTell(box(2), method="cma-es", options={"population": 31}).ask()) == 31


@pytest.mark.parametrize("options", [{"population": 3}, {"sigma": 0.0}, {"sigma": 2.0}])
def test_bad_options_are_refused(options):
    with pytest.raises(optim.InputError, match=next(iter(options))):
        cma_es(rosenbrock, box(2), options)

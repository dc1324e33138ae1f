import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tests.tsp.cases import brute_force
from tsp import Problem, solve


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize(
    ("metric", "in_scipy"), [("chebyshev", "chebyshev"), ("manhattan", "cityblock")]
)
def test_machine_distances_are_not_rounded(metric, in_scipy, axes):
    points = np.random.default_rng(0).random((8, axes))
    problem = Problem.from_points(points, metric=metric)
    optimum = brute_force(problem, cdist(points, points, in_scipy))
    assert solve(problem).length == pytest.approx(optimum)


@pytest.mark.parametrize(("metric", "cure"), [("EUC_2D", "euclidean"), ("MAX_2D", "chebyshev")])
def test_rounding_that_swamps_the_legs_is_told(caplog, metric, cure):
    points = np.random.default_rng(0).random((12, 2))
    assert "optimal" in solve(Problem.from_points(1000 * points, metric=metric)).summary()
    assert not caplog.text
    assert "optimal" not in solve(Problem.from_points(points, metric=metric)).summary()
    assert "most legs 0" in caplog.text
    assert cure in caplog.text

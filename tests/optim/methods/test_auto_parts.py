import math

import numpy as np
import pytest

from optim.methods.local.axis_search import AxisSearch, interaction
from optim.methods.local.limited_memory import descend_in_many_dimensions
from optim.methods.local.line_search import search_line
from optim.methods.local.quasi_newton import QuasiNewton
from tests.optim.landscapes import box, ellipsoid, evaluator_of, rastrigin, rosenbrock


@pytest.mark.parametrize("bottom", [0.05, 0.7, 6.0])
def test_the_line_search_meets_a_parabolas_bottom_in_two_trials(bottom):
    tried = []

    def parabola(length):
        tried.append(length)
        return (length - bottom) ** 2

    length, _ = search_line(parabola, bottom**2, -2 * bottom, longest=100.0)
    assert length == pytest.approx(bottom) and len(tried) == 2


def test_the_line_search_stops_at_the_longest_step_and_before_a_wall():
    assert search_line(lambda length: -length, 0.0, -1.0, longest=30.0) == (30.0, -30.0)
    length, _ = search_line(lambda t: -t if t < 0.1 else math.inf, 0.0, -1.0, longest=30.0)
    assert 0.05 < length < 0.1


def test_the_line_search_stays_put_when_the_slope_was_wrong():
    assert search_line(lambda length: length, 0.0, -1.0, longest=1.0) == (0.0, 0.0)


def test_quasi_newton_needs_about_a_gradient_for_each_variable_on_a_quadratic():
    evaluator, start = evaluator_of(ellipsoid(10, 1e6), box(10)), np.zeros(10)
    landing = QuasiNewton(evaluator, start, evaluator(start)).descend()
    assert landing.converged and not landing.flat
    assert next(row.nfev for row in evaluator.budget.history if row.fun < 1e-8) < 4 * 10 * 10


def test_quasi_newton_leaves_a_corner():
    evaluator, start = evaluator_of(rosenbrock, [(-2, 2)] * 3), np.array([-2.0, 2.0, -2.0])
    landing = QuasiNewton(evaluator, start, evaluator(start)).descend()
    assert landing.x == pytest.approx(1.0, abs=1e-7)


def test_quasi_newton_reports_a_plateau():
    evaluator, start = evaluator_of(lambda x: np.floor(x).sum(), box(2)), np.full(2, 0.5)
    landing = QuasiNewton(evaluator, start, evaluator(start)).descend()
    assert landing.flat and not landing.converged


def test_the_limited_memory_descent_steps_back_from_nan():
    bowl = ellipsoid(6, 100, optimum=0.5)
    evaluator = evaluator_of(lambda x: bowl(x) if np.abs(x).max() < 0.8 else math.nan, box(6))
    landing = descend_in_many_dimensions(evaluator, np.zeros(6), evaluator(np.zeros(6)))
    assert landing.converged and landing.x == pytest.approx(0.5, abs=1e-8)


def test_interaction_tells_separable_from_rotated():
    def measured(function):
        evaluator, x = evaluator_of(function, box(4)), np.ones(4)
        return interaction(evaluator, x, evaluator(x), np.random.default_rng(0))

    assert measured(rastrigin) < 1e-12 and measured(ellipsoid(4, 100)) > 1e-2


def test_the_axis_search_finds_schwefels_distant_optimum():
    evaluator = evaluator_of(lambda x: -np.sum(x * np.sin(np.sqrt(np.abs(x)))), [(-500, 500)] * 5)
    search = AxisSearch(evaluator, np.full(5, -300.0), evaluator(np.full(5, -300.0)))
    search.run(patience=30)
    assert search.x == pytest.approx(420.9687, abs=1e-2)


def test_the_axis_search_keeps_true_values_when_variables_interact():
    evaluator, start = evaluator_of(rosenbrock, box(40)), np.full(40, 2.0)
    search = AxisSearch(evaluator, start, evaluator(start))
    search.run(patience=2)
    assert search.value == rosenbrock(search.x) == evaluator.best < rosenbrock(start)

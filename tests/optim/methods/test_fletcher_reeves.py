import math

import numpy as np
import pytest

from optim import InputError, minimize
from optim.budget import Budget
from optim.engine.objectives import OneByOne
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.methods.local.fletcher_reeves import (
    FletcherReevesOptions,
    central_differences,
    conjugate_cycle,
    golden_section,
)


def evaluator_of(function, bounds):
    return Evaluator(OneByOne(function), Space(bounds), Budget())


def run(function, bounds, x0=None, **keywords):
    return minimize(function, bounds, x0, method="fletcher-reeves", **keywords)


@pytest.mark.parametrize("lowest", [1e-4, 0.07, 0.1, 3.0])
def test_golden_section_finds_a_minimum_near_or_far(lowest):
    step, value = golden_section(lambda step: abs(step - lowest), lowest, 0.1, 30)
    assert step == pytest.approx(lowest, rel=1e-4)
    assert value == abs(step - lowest)


def test_golden_section_stays_put_on_a_rising_line():
    assert golden_section(lambda step: step, 0.0, 0.1, 30) == (0, 0)


def test_an_iteration_on_spherical_contours_takes_110_samples():
    evaluator = evaluator_of(lambda x: x @ x, [(-2, 2)] * 40)
    _, value = conjugate_cycle(evaluator, np.full(40, 2.0), 160, FletcherReevesOptions(reset=1))
    assert evaluator.budget.nfev == 110
    assert value < 1e-6


def test_cycles_go_on_below_the_reach_of_one_line_search():
    assert run(lambda x: x @ x, [(-2, 2)] * 40, [2] * 40, options={"reset": 1}).fun < 1e-35


def test_n_iterations_solve_a_quadratic():
    root = np.random.default_rng(0).normal(size=(5, 5))
    hessian, pull = root @ root.T + np.eye(5), np.arange(5.0)
    evaluator = evaluator_of(lambda x: x @ hessian @ x / 2 - pull @ x, [(-9, 9)] * 5)
    x, _ = conjugate_cycle(evaluator, np.zeros(5), 0.0, FletcherReevesOptions())
    assert x == pytest.approx(np.linalg.solve(hessian, pull), abs=1e-3)


def test_differences_are_one_sided_at_a_wall_and_beside_nan():
    slopes = np.arange(1.0, 601)  # Enough variables for more than one batch.
    evaluator = evaluator_of(lambda x: math.nan if x[1] > 0 else slopes @ x, [(-1, 1)] * 600)
    x = np.zeros(600)
    x[0] = 1
    assert central_differences(evaluator, x, 1.0, 1e-7) == pytest.approx(slopes, rel=1e-6)


def test_it_slides_along_a_wall():
    result = run(lambda x: 100 * (x[0] + 1) ** 2 + (x[1] - x[0] - 0.3) ** 2, [(0, 1)] * 2)
    assert result.x == pytest.approx([0, 0.3], abs=1e-5)
    assert result.message == "finished"


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_scale_of_the_values_does_not_matter(scale):
    result = run(lambda x: scale * ((x[0] - 0.2) ** 2 + 9 * x[1] ** 2), [(-1, 1)] * 2)
    assert result.x == pytest.approx([0.2, 0], abs=1e-6)


def test_a_given_gradient_is_in_the_users_variables_and_costs_no_evaluations():
    def bowl(x):
        return (x[0] - 1) ** 2 + x[1] + math.log(x[2] / 50) ** 2

    def gradient(x):
        return [2 * (x[0] - 1), 1, 2 * math.log(x[2] / 50) / x[2]]

    bounds, log = [(-3, 3), (7, 7), (1, 1e4)], [False, False, True]
    result = run(bowl, bounds, [-2, 7, 2], log=log, options={"gradient": gradient})
    assert result.x == pytest.approx([1, 7, 50], rel=1e-5)
    assert result.nfev % 30 == 1


def test_a_wrong_gradient_is_pointed_out(caplog):
    run(lambda x: x @ x, [(-1, 1)] * 2, options={"gradient": lambda x: -2 * x})
    assert "gradient is wrong" in caplog.text
    with pytest.raises(InputError, match="2 numbers"):
        run(lambda x: x @ x, [(-1, 1)] * 2, options={"gradient": lambda x: 1.0})


def test_restarts_list_both_minima():
    result = run(
        lambda x: (x[0] ** 2 - 1) ** 2, [(-2, 2)], max_evals=3000, options={"restart": True}
    )
    assert sorted(round(minimum.x[0], 4) for minimum in result.minima) == [-1, 1]

import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse import csr_array

import optim
from optim.budget import Budget
from optim.engine.objectives import OneByOne
from optim.engine.reading import Prepared, Reading
from optim.engine.space import Space
from optim.methods.recall import Recalling

BOX = [(-2, 2)] * 2


def in_the_disc(x):
    """The minimum is -sqrt(2), at (-1, -1) / sqrt(2)."""
    return [x[0] + x[1], x[0] ** 2 + x[1] ** 2 - 1]


def recalling(function, bounds=BOX, **reading):
    read = Reading(len(bounds), **reading)
    return Recalling(OneByOne(Prepared(function, (), read)), Space(bounds), Budget(), read)


def test_every_spelling_becomes_inequalities_then_equalities():
    evaluator = recalling(
        sum,
        constraints=[
            NonlinearConstraint(lambda x: [x[0] * x[1], x[0]], [1, 0.25], [1, 3]),
            {"type": "ineq", "fun": lambda x, least: x[1] - least, "args": (5,)},
            LinearConstraint(csr_array([[1.0, -1.0]]), ub=4),
            Bounds(-np.inf, 1),
            {"type": "eq", "fun": lambda x: x[0] + 7},
        ],
    )
    [row] = evaluator.outputs(np.array([[0.5, 1.5]]))
    assert row.tolist() == [2, -0.25, -2.5, 3.5, -5, -0.5, 0.5, -0.25, 7.5]
    assert (evaluator.inequalities, evaluator.equalities) == (6, 2)


def test_outputs_are_paid_for_once_and_a_failure_is_a_row_of_nan():
    evaluator = recalling(lambda x: math.nan if x[0] < 0 else x - 1, residuals=True)
    assert evaluator(np.array([2.0, 0.0])) == pytest.approx(2)
    rows = evaluator.outputs(np.array([[2.0, 0.0], [-1.0, 0.0], [1.0, 0.5], [1.0, 0.5]]))
    np.testing.assert_equal(rows, [[1, -1], [np.nan] * 2, [0, -0.5], [0, -0.5]])
    assert (evaluator.budget.nfev, evaluator.best) == (3, 0.25)


@pytest.mark.parametrize("method", optim.METHODS)
def test_every_method_returns_the_best_feasible_point_that_it_saw(method):
    rows = []
    result = optim.minimize(
        lambda x: rows.append(in_the_disc(x)) or rows[-1],
        BOX,
        method=method,
        constraints=1,
        max_evals=300,
    )
    assert result.nfev == len(rows) <= 300 and result.success and result.maxcv <= 1e-6
    assert result.fun == min(f for f, g in rows if g <= 1e-6) == result.history[-1].fun
    assert all(in_the_disc(x)[1] <= 1e-6 for x, _ in result.minima)


def test_an_infeasible_result_is_no_success_and_meets_no_target():
    result = optim.minimize(lambda x: [x[0], 3 - x[0]], BOX, constraints=1, target=9, max_evals=200)
    assert not result.success and "feasible" in result.message and result.doubts
    assert (result.fun, result.maxcv, result.nfev) == (2, 1, 200) and not result.minima


def test_workers_a_journal_columns_and_ask_tell_take_one_path(tmp_path):
    call = {"constraints": 1, "method": "ga", "maximize": True, "max_evals": 150}
    alone = optim.minimize(in_the_disc, BOX, **call)
    assert 1 < alone.fun <= math.sqrt(2) + 1e-6
    with ThreadPoolExecutor(3) as threads:
        spread = optim.minimize(in_the_disc, BOX, workers=threads, journal=tmp_path / "j", **call)
    written = (tmp_path / "j").read_text()
    resumed = optim.minimize(in_the_disc, BOX, journal=tmp_path / "j", **call)
    assert (tmp_path / "j").read_text() == written
    entry = json.loads(written.splitlines()[1])
    assert [entry["fun"], *entry["inequalities"]] == in_the_disc(entry["x"])
    search = optim.AskTell(BOX, **call)
    while not search.done:
        search.tell([in_the_disc(x) for x in search.ask()])
    columns = optim.minimize(in_the_disc, BOX, vectorized=True, **call)
    for other in (spread, resumed, search.result(), columns):
        assert (other.x.tolist(), other.maxcv) == (alone.x.tolist(), alone.maxcv)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"constraints": 2}, "its value and 2 constraints"),
        ({"constraints": -1}, "at least 0"),
        ({"constraints": True}, "whole number"),
        ({"constraints": sum}, "cannot use"),
        ({"constraints": LinearConstraint([[1, 2, 3]], 0)}, "3 columns"),
        ({"constraints": NonlinearConstraint(sum, 2, 1)}, "no value lies"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1), "fun": sum}, "2 numbers"),
        ({"constraints": {"type": "eq", "fun": sum}, "method": "ga"}, "Use method auto"),
        ({"constraints": 1, "residuals": True}, "cannot be told"),
        ({"residuals": True, "maximize": True}, "leave out maximize"),
        ({"residuals": True, "fun": lambda x: []}, "list of residuals"),
        ({"residuals": True, "fun": lambda x: [*x[x > 0].tolist(), 1]}, "changed from"),
    ],
)
def test_bad_input_says_what_is_wrong(arguments, complaint):
    with pytest.raises(optim.InputError, match=complaint):
        optim.minimize(**{"fun": in_the_disc, "bounds": BOX} | arguments)

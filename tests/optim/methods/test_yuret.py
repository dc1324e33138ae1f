import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optim
from optim.engine.minima import Minima
from optim.functions.dejong import DE_JONG
from optim.methods.yuret.distant import distant_point
from optim.methods.yuret.step_rule import adapt


def probes(method, function, bounds, x0, count, **options):
    seen = []
    optim.minimize(
        lambda x: seen.append(x.tolist()) or function(x),
        bounds,
        x0,
        method=method,
        options=options,
        max_evals=count,
    )
    return seen


def test_procedure_3_1_doubles_on_success_and_halves_when_stuck():
    seen = probes("dhc-basic", lambda x: abs(x[0] - 7), [(0, 32)], [0], 10, first_step=1 / 32)
    # Steps of 1, 2 and 4 succeed. 8 fails, and both turns (-8 is clipped); the last is halved.
    assert [x for [x] in seen] == [0, 1, 3, 7, 15, 0, 15, 11, 3, 11]


def test_procedure_4_1_adds_the_memory_to_a_new_direction():
    def tilted(x):
        return abs(x[0] - 3) - 4 * x[1]

    seen = probes("dhc", tilted, [(-16, 16)] * 2, [0, 0], 8, first_step=1 / 32)
    moves_east, failures, turn = [[0, 0], [1, 0], [3, 0]], [[7, 0], [-1, 0]], [[3, 4]]
    # u is (3, 0), so x + u + v follows. It is worse than x + v, so line 14 doubles v alone.
    assert seen == [*moves_east, *failures, *turn, [6, 4], [3, 12]]


def test_memory_saves_nine_tenths_on_rosenbrocks_saddle():
    saddle = DE_JONG["rosenbrock"]
    full, basic = (
        optim.minimize(
            saddle.make(0), saddle.bounds(), [-1, 1], method=method, target=1e-4, max_evals=50_000
        )
        for method in ("dhc", "dhc-basic")
    )
    assert full.success and basic.success and 10 * full.nfev <= basic.nfev


@pytest.mark.parametrize("name", DE_JONG)
@pytest.mark.parametrize("method", ["dhc", "hybrid"])
def test_de_jongs_functions_are_solved_on_ten_seeds(name, method):
    benchmark = DE_JONG[name]
    for seed in range(10):
        objective = benchmark.true_value or benchmark.make(seed)
        target = benchmark.minimum + 1e-5
        assert optim.minimize(
            objective, benchmark.bounds(), method=method, seed=seed, target=target
        ).success


@pytest.mark.parametrize("options", [{"probes": "random"}, {"restarts": "random"}, {"maxiter": 6}])
def test_each_option_changes_the_path_and_still_solves(options):
    holes = DE_JONG["foxholes"]
    changed, usual = (
        optim.minimize(holes.make(0), holes.bounds(), method="dhc", options=given, max_evals=30_000)
        for given in (options, None)
    )
    assert changed.fun == pytest.approx(holes.minimum, abs=1e-5)
    assert [m.x.tolist() for m in changed.minima] != [m.x.tolist() for m in usual.minima]


def test_finds_each_of_himmelblaus_four_minima_once():
    def himmelblau(x):
        return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2

    result = optim.minimize(himmelblau, [(-5, 5)] * 2, method="dhc")
    published = [(-3.779310, -3.283186), (-2.805118, 3.131312), (3, 2), (3.584428, -1.848126)]
    found = sorted(tuple(minimum.x) for minimum in result.minima)
    assert np.array(found) == pytest.approx(np.array(published), abs=1e-3)


@given(st.lists(st.tuples(*[st.floats(-3, 5)] * 2), max_size=30), st.integers(0, 99))
def test_a_distant_point_lies_in_a_widest_gap_of_each_axis(known, seed):
    known = np.array(known).reshape(-1, 2)
    point = distant_point(known, np.full(2, -3.0), np.full(2, 5.0), np.random.default_rng(seed))
    for axis in range(2):
        edges = np.sort([-3, 5, *known[:, axis]])
        gaps = np.diff(edges)
        assert gaps[np.searchsorted(edges, point[axis]) - 1] == pytest.approx(gaps.max())


def test_minima_keep_the_lower_of_two_alike_and_drop_the_worst_past_the_limit():
    minima = Minima(lambda a, b: a[0] == b[0], limit=2)
    added = [
        minima.add(*pair) for pair in [("a1", 3), ("b", 2), ("a2", 1), ("c", 5), ("d", np.nan)]
    ]
    assert added == [True, True, False, True, False]
    assert [(m.x, m.fun, m.hits) for m in minima] == [("a2", 1, 2), ("b", 2, 1)]


def test_the_step_rule():
    assert adapt(4.0, 2, True, 3, 6.0) == (6.0, 0)
    assert adapt(4.0, 1, False, 3, 6.0) == (4.0, 2)
    assert adapt(4.0, 2, False, 3, 6.0) == (2.0, 0)

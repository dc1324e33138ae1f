import itertools
import logging
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from optim import InputError, clock
from optim.budget import Watcher, watcher
from tests.tsp.cases import assert_valid, grid, make_case, variants
from tsp import Problem, solve
from tsp.problem import random_cities


def test_a_grid_is_solved_and_the_search_ends_by_itself():
    tour = solve(Problem.from_points(grid(14)))
    assert (tour.length, tour.method, tour.message) == (196, "hybrid", "finished")
    phases = [phase for phase, _ in itertools.groupby(row.phase for row in tour.history)]
    assert phases == ["first descent", "kicks", "ga", "kicks"]


def test_a_hidden_directed_cycle_is_found():
    rng = np.random.default_rng(0)
    matrix, cycle = rng.integers(2, 9, (150, 150)), rng.permutation(150)
    matrix[rng.random((150, 150)) < 0.02] = 1
    matrix[cycle, np.roll(cycle, -1)] = 1
    assert solve(Problem.from_matrix(matrix)).length == 150


def test_constants_in_rows_and_columns_do_not_hide_the_best_tour():
    points, rng = grid(12), np.random.default_rng(0)
    leaving, entering = rng.integers(1000, size=(2, 144))
    tour = solve(Problem.from_matrix(cdist(points, points) + leaving[:, None] + entering))
    assert tour.length == pytest.approx(144 + leaving.sum() + entering.sum(), abs=1e-6)
    assert tour.history[-1].fun == pytest.approx(tour.length)


@pytest.mark.parametrize("max_evals", [400, 700, 5000])
def test_a_nearly_symmetric_problem_keeps_its_ends_and_its_budget(max_evals):
    rng = np.random.default_rng(0)
    matrix = make_case("points", 70, 0)[1] * rng.uniform(1, 1.02, (70, 70))
    problem, ends = Problem.from_matrix(matrix, fixed_edges=[(1, 2)]), {"start": 9, "closed": False}
    tour = solve(problem, max_evals=max_evals, **ends)
    assert_valid(tour, problem, matrix, **ends)
    assert tour.nfev <= max_evals


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1, 1e12, 1e200])
def test_floats_are_never_rounded(scale):
    angles = np.random.default_rng(0).permutation(40) * 2 * np.pi / 40
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    perimeter = 80 * np.sin(np.pi / 40) * scale
    matrix = Problem.from_matrix(cdist(points, points) * scale)
    for problem in (Problem.from_points(points * scale), matrix):
        tour = solve(problem, max_evals=3000, bound=True)
        assert [tour.length, tour.bound] == pytest.approx([perimeter] * 2, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["auto", "lin-kernighan", "dhc"])
@pytest.mark.parametrize(
    ("points", "length"),
    [
        (np.ones((30, 2)), 0),
        (np.ones((15, 2)), 0),
        (np.outer(np.random.default_rng(0).permutation(30), [3, 4]), 290),
        (np.tile(grid(4), (25, 1)), 16),
        (np.tile([[0, 0], [0, 2]], (20, 1)), 4),
    ],
)
def test_duplicates_and_lines_just_work(points, length, method):
    tour = solve(Problem.from_points(points), method=method, bound=True)
    assert tour.length == pytest.approx(length)
    assert tour.bound <= tour.length


def test_ends_inside_piles_are_kept():
    points = np.tile(grid(4), (5, 1))
    problem = Problem.from_points(points, fixed_edges=[(17, 40)])
    ends = {"start": 33, "end": 49, "closed": False}
    assert_valid(solve(problem, **ends), problem, cdist(points, points), **ends)


def test_forbidden_legs_of_huge_length_are_avoided():
    points = grid(8)
    forbidden = cdist(points, points) > 1
    for allowed in (0.1, 0.1 + 1e-9 * np.tri(64)):
        tour = solve(Problem.from_matrix(np.where(forbidden, 1e18, allowed)))
        assert tour.length == pytest.approx(6.4)


@pytest.mark.parametrize("method", ["auto", "lin-kernighan", "dhc", "annealing"])
def test_a_seed_gives_one_answer_and_the_history_ends_at_it(method):
    problem = random_cities(150, 0)
    first, second = (solve(problem, method=method, max_evals=20_000, seed=3) for _ in range(2))
    assert first.order.tolist() == second.order.tolist()
    values = [row.fun for row in first.history]
    assert values == sorted(values, reverse=True)
    assert values[-1] == pytest.approx(first.length)


@pytest.mark.parametrize("max_evals", [1, 2, 3, 50, 999, 7001, 30_011])
@pytest.mark.parametrize("method", ["auto", "ga"])
def test_max_evals_is_hard(max_evals, method):
    problem, matrix = make_case("points", 120, 0)
    tour = solve(problem, max_evals=max_evals, method=method)
    assert_valid(tour, problem, matrix)
    assert tour.nfev <= max_evals


def test_a_short_budget_goes_to_lin_kernighan_and_a_tiny_one_is_told(caplog):
    problem = random_cities(1000, 0)
    with caplog.at_level(logging.WARNING, "dhc"):
        assert solve(problem, max_evals=10_000).method == "lin-kernighan"
        assert not caplog.records
        solve(problem, max_evals=10)
    assert "far too long" in caplog.text


@pytest.mark.parametrize("method", ["auto", "dhc", "annealing", "christofides"])
@pytest.mark.parametrize("ticks", [1, 6, 40])
def test_max_time_is_kept_on_a_clock_that_ticks_when_read(monkeypatch, method, ticks):
    readings = itertools.count()
    monkeypatch.setattr(clock.clock, "now", lambda: next(readings))
    problem, matrix = make_case("points", 150, 0, [(3, 99)])
    assert_valid(solve(problem, method=method, max_time=ticks), problem, matrix)
    assert next(readings) < ticks + 15


def test_the_callback_sees_city_orders_and_can_stop():
    problem, seen = make_case("directed", 50, 0)[0], []
    tour = solve(problem, start=7, closed=False, callback=lambda p: seen.append(p) or len(seen) > 2)
    assert tour.message == "stopped by the callback"
    for progress in seen:
        assert progress.x[0] == 7
        assert problem.length(progress.x, closed=False) == pytest.approx(progress.fun)


def test_an_interrupt_returns_the_best_so_far():
    watching = Watcher()
    token = watcher.set(watching)
    try:
        tour = solve(
            random_cities(200, 0),
            bound=True,
            callback=lambda progress: setattr(watching, "interrupted", progress.phase == "ga"),
        )
    finally:
        watcher.reset(token)
    assert (tour.message, tour.bound) == ("interrupted", None)
    assert tour.length == pytest.approx(tour.history[-1].fun)


@pytest.mark.parametrize(
    ("method", "count", "max_evals"),
    [("ga", 100, 40_000), ("lin-kernighan", 4200, 30_000), ("dhc", 30, 20_000)],
)
def test_workers_repeat_their_answer_and_improve_the_tour(method, count, max_evals):
    problem = Problem.from_points(random_cities(count, 0).points, fixed_edges=[(1, 2)])
    settings = {"method": method, "max_evals": max_evals, "start": 0, "closed": False}
    with ThreadPoolExecutor(2) as threads:
        first, second = (solve(problem, workers=threads, **settings) for _ in range(2))
    assert first.order.tolist() == second.order.tolist()
    assert first.nfev <= max_evals
    assert first.order[0] == 0
    assert problem.missed_edges(first.order, closed=False) == 0
    assert first.length == pytest.approx(first.history[-1].fun)
    assert first.length < 1.01 * solve(problem, **settings).length or method == "dhc"


def test_processes_give_the_answer_of_threads():
    problem = random_cities(100, 0)
    with ThreadPoolExecutor(2) as threads:
        expected = solve(problem, max_evals=30_000, workers=threads)
    assert solve(problem, max_evals=30_000, workers=2).history == expected.history


@pytest.mark.parametrize("shape", ["points", "symmetric", "directed"])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_below_the_optimum_and_near_it(shape, seed):
    problem = make_case(shape, 11, seed, [(4, 2)] * seed)[0]
    for ends in variants(11):
        optimum = solve(problem, **ends).length
        bound = solve(problem, method="dhc", max_evals=300, bound=True, **ends).bound
        assert 0.85 * optimum <= bound <= optimum * (1 + 1e-12)


def test_christofides_keeps_its_guarantee():
    assert 64 <= solve(Problem.from_points(grid(8)), method="christofides").length <= 96


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "hybird"}, "Did you mean 'hybrid'"),
        ({"method": "exact"}, "limit of 5,000"),
        ({"max_time": 0}, "max_time"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_settings_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        solve(random_cities(5001, 0), **keywords)


@pytest.mark.parametrize("shape", ["points", "symmetric"])
def test_small_problems_get_a_short_search_that_reaches_the_optimum(shape):
    problems = [make_case(shape, 50, seed)[0] for seed in range(8)]
    tours = [solve(problem) for problem in problems]
    assert max(tour.nfev for tour in tours) < 8000
    optima = [solve(problem, method="exact", max_evals=600).bound for problem in problems]
    assert np.isclose([tour.length for tour in tours], optima).sum() >= 7

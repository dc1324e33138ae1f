import numpy as np
import pytest

from optim import InputError
from tests.tsp.cases import assert_valid, brute_force, make_case, variants
from tsp import Problem, solve
from tsp.methods.catalogue import METHODS

SHAPES = ["points", "symmetric", "directed"]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("count", range(1, 10))
def test_the_default_equals_brute_force(shape, count):
    for edges in [()] + [[(1, 3)], [(2, 1), (1, 3)]] * (count in (6, 7)):
        problem, matrix = make_case(shape, count, count, edges)
        for ends in variants(count):
            tour = solve(problem, **ends)
            assert_valid(tour, problem, matrix, **ends)
            assert tour.length == pytest.approx(brute_force(problem, matrix, **ends))
            assert (tour.method, tour.bound) == ("exact", tour.length)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["hybrid", "lin-kernighan", "ga"])
@pytest.mark.parametrize("count", [4, 5, 13])
def test_searches_reach_the_exact_optimum(shape, method, count):
    problem, matrix = make_case(shape, count, count, [(4, 2), (2, 6)] if count > 5 else ())
    for ends in variants(count):
        tour = solve(problem, method=method, max_evals=4000, **ends)
        assert_valid(tour, problem, matrix, **ends)
        assert tour.length == pytest.approx(solve(problem, method="exact", **ends).length)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", sorted(set(METHODS) - {"exact"}))
@pytest.mark.parametrize("count", [1, 2, 3, 4, 40])
def test_every_method_keeps_ends_and_fixed_edges(shape, method, count):
    edges = [(5, 9), (9, 2), (20, 30), (0, 7)][: 3 * (count > 4)]
    problem, matrix = make_case(shape, count, 1, edges)
    if method == "christofides" and problem.directed:
        with pytest.raises(InputError, match="symmetric"):
            solve(problem, method=method, closed=False)
        return
    for ends in variants(count):
        tour = solve(problem, method=method, max_evals=2500, **ends)
        assert_valid(tour, problem, matrix, **ends)
        assert tour.nfev <= 2500


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["auto", "hybrid", "dhc", "annealing"])
def test_fixed_edges_may_be_the_whole_tour(shape, method):
    order = np.random.default_rng(0).permutation(12)
    problem, matrix = make_case(shape, 12, 0, np.column_stack([order, np.roll(order, -1)]))
    assert_valid(solve(problem, method=method, max_evals=500), problem, matrix)


@pytest.mark.parametrize(
    ("edges", "ends"),
    [
        ([(0, 1), (0, 2), (0, 3)], {}),
        ([(0, 1), (1, 2), (2, 0)], {}),
        ([(0, 1), (0, 2)], {"start": 0, "closed": False}),
        ([(0, 1)], {"start": 0, "end": 1}),
    ],
)
def test_impossible_fixed_edges_are_refused(edges, ends):
    with pytest.raises(InputError, match="fixed edges"):
        solve(make_case("points", 6, 0, edges)[0], **ends)


def test_an_end_makes_a_path_unless_it_is_the_start():
    problem = Problem.from_points([(0, 0), (1, 0), (2, 0), (3, 0)], names="abcd")
    path = solve(problem, start="b", end="d")
    assert (path.order.tolist(), path.length, path.closed) == ([1, 0, 2, 3], 4, False)
    assert solve(problem, start=1, end=1).length == 6


@pytest.mark.parametrize("start", [4, -1, "z", "a", 1.5])
def test_an_unknown_or_ambiguous_start_is_refused(start):
    with pytest.raises(InputError, match="start"):
        solve(Problem.from_points(np.eye(4, 2), names="aabc"), start=start)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("method", ["auto", "dhc", "annealing"])
@pytest.mark.parametrize("ends", [{}, {"closed": False, "start": 3}])
def test_a_starting_tour_is_never_made_longer(shape, method, ends):
    problem, matrix = make_case(shape, 60, 2)
    good = solve(problem, max_evals=5000, **ends)
    tour = solve(problem, initial=good.order, method=method, max_evals=20, **ends)
    assert_valid(tour, problem, matrix, **ends)
    assert tour.length <= good.length * (1 + 1e-12)


def test_a_starting_tour_must_be_a_tour_that_keeps_the_ends():
    problem = make_case("points", 5, 0)[0]
    with pytest.raises(InputError, match="each of the cities"):
        solve(problem, initial=[0, 1, 2, 3, 3])
    with pytest.raises(InputError, match="starting tour"):
        solve(problem, initial=[0, 1, 2, 3, 4], start=2, closed=False)

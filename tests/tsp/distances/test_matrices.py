import numpy as np
import pytest
from scipy.spatial.distance import cdist

from optim import InputError
from tests.tsp.cases import brute_force, held_karp, make_case, variants
from tsp import Problem, solve


def road_matrix(count=7):
    return np.round(100 * make_case("points", count, 0)[1], 1)


@pytest.mark.parametrize("blank", [0, np.nan])
@pytest.mark.parametrize("half", [np.tril, np.triu])
def test_a_blank_triangle_is_mirrored_with_a_notice(caplog, half, blank):
    matrix = road_matrix()
    chart = np.where(half(matrix) > 0, matrix, blank)
    assert Problem.from_matrix(chart).matrix.tolist() == matrix.tolist()
    assert "triangle" in caplog.text


def test_a_zero_between_distant_cities_is_told_and_never_called_optimal(caplog):
    matrix = road_matrix()
    matrix[1, 2] = matrix[2, 1] = 0
    problem = Problem.from_matrix(matrix, names="abcdefg")
    tour = solve(problem)
    assert tour.length == pytest.approx(brute_force(problem, matrix))
    assert "from b to c is 0" in caplog.text
    assert "optimal" not in tour.summary()
    assert not tour.doubts


def test_two_cities_in_one_place_are_ordinary(caplog):
    places = [0, 1, 2, 3, 4, 5, 6, 2]
    assert "optimal" in solve(Problem.from_matrix(road_matrix()[np.ix_(places, places)])).summary()
    assert not caplog.text


@pytest.mark.parametrize("mark", [999, 99999.9, 1e6, 999999999, 2**31 - 1, 2.0**63, 123456789, -1])
def test_a_city_that_only_marked_legs_reach_is_doubted(mark):
    matrix = road_matrix()
    matrix[3] = matrix[:, 3] = mark
    tour = solve(Problem.from_matrix(matrix, names=[*"abc", "Clinic", *"efg"]))
    assert "to Clinic" in tour.doubts[0]
    assert "optimal" not in tour.summary()


def test_real_distances_of_any_spread_raise_no_doubt():
    points = np.random.default_rng(0).random((10, 2)) + np.repeat([[0], [1e5]], 5, axis=0)
    for closed in (True, False):
        assert not solve(Problem.from_matrix(cdist(points, points)), closed=closed).doubts


def test_an_unavoidable_huge_leg_does_not_spoil_the_rest():
    matrix = road_matrix(80)
    expected = solve(Problem.from_matrix(matrix[1:, 1:]), closed=False).length
    matrix[0] = matrix[:, 0] = 2.0**63
    problem = Problem.from_matrix(matrix)
    assert problem.legs(solve(problem).order)[1:-1].sum() == pytest.approx(expected)


@pytest.mark.parametrize("shape", ["symmetric", "directed"])
@pytest.mark.parametrize("method", ["auto", "exact", "hybrid"])
@pytest.mark.parametrize("change", ["negative", "forbidden"])
def test_searches_reach_the_optimum_and_report_true_lengths(shape, method, change):
    matrix = make_case(shape, 14, 1)[1]
    matrix = matrix - 25.5 if change == "negative" else np.where(matrix % 5 < 2, np.nan, matrix)
    problem = Problem.from_matrix(matrix)
    for ends in list(variants(14))[::2]:
        tour = solve(problem, method=method, bound=True, max_evals=5000, **ends)
        optimum = held_karp(problem, np.nan_to_num(matrix, nan=np.inf), **ends)
        assert [tour.length, tour.history[-1].fun] == pytest.approx([optimum] * 2)
        assert tour.bound <= tour.length
        assert 0 <= tour.gap < 0.1
        assert not tour.doubts


@pytest.mark.parametrize("directed", [False, True])
def test_a_cycle_is_found_among_few_allowed_legs(directed):
    rng = np.random.default_rng(0)
    allowed, cycle = rng.random((50, 50)) < 0.02, rng.permutation(50)
    allowed[cycle, np.roll(cycle, 1)] = True
    matrix = np.where(allowed if directed else allowed | allowed.T, road_matrix(50), np.inf)
    problem = Problem.from_matrix(matrix)
    assert solve(problem).length == pytest.approx(solve(problem, method="exact").bound)


def test_a_tour_that_needs_a_forbidden_leg_says_so():
    star = np.full((5, 5), np.inf)
    star[0] = star[:, 0] = 1
    tour = solve(Problem.from_matrix(star))
    assert (tour.length, tour.gap) == (np.inf, None)
    assert "3 forbidden leg" in tour.doubts[0]
    assert "No tour avoids" in tour.summary()


def test_a_city_without_a_way_in_can_only_begin_a_path():
    matrix = road_matrix()
    matrix[:, 4] = np.inf
    problem = Problem.from_matrix(matrix, names="abcdefg")
    assert solve(problem, closed=False).order[0] == 4
    for ends in ({}, {"start": 0, "closed": False}):
        with pytest.raises(InputError, match="e cannot be reached"):
            solve(problem, **ends)
    with pytest.raises(InputError, match="e has no way to"):
        solve(Problem.from_matrix(matrix.T, names="abcdefg"))


def test_a_data_frame_is_aligned_by_its_labels():
    pandas = pytest.importorskip("pandas")
    matrix = make_case("directed", 5, 0)[1]
    frame = pandas.DataFrame(matrix, index=list("abcde"), columns=list("abcde"))
    problem = Problem.from_matrix(frame[list("caebd")])
    assert (problem.names, problem.matrix.tolist()) == (tuple("abcde"), matrix.tolist())
    numbered = pandas.DataFrame(matrix, index=range(5, 10), columns=list("56789"))
    assert Problem.from_matrix(numbered[list("97568")]).matrix.tolist() == matrix.tolist()
    assert Problem.from_matrix(pandas.DataFrame(matrix)).names is None
    gaps = frame.astype("Float64").mask(frame == matrix[0, 1])
    assert Problem.from_matrix(gaps).matrix[0, 1] == np.inf
    with pytest.raises(InputError, match="only one of"):
        Problem.from_matrix(frame.rename(columns={"a": "z"}))

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.spatial import Delaunay

from tests.tsp.cases import all_orders, obey, variants
from tsp import Problem, solve


def travel(strokes, orders, flipped, closed):
    drawn = np.where(flipped[:, None, None], strokes[:, ::-1], strokes)[np.atleast_2d(orders)]
    hops = np.linalg.norm(drawn[:, :, 1] - np.roll(drawn[:, :, 0], -1, axis=1), axis=2)
    return hops.sum(axis=1) if closed else hops[:, :-1].sum(axis=1)


def problem_of(strokes):
    return Problem.from_strokes(strokes[:, 0], strokes[:, 1])


def parallel_lines(count, angle):
    rng = np.random.default_rng(0)
    strokes = np.array([[(0, 0.5 * row), (200, 0.5 * row)] for row in rng.permutation(count)])
    strokes = np.where(rng.random((count, 1, 1)) < 0.5, strokes, strokes[:, ::-1])
    return strokes @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]


@pytest.mark.parametrize("count", [1, 2, 3, 6])
def test_the_default_equals_every_order_and_direction(count):
    strokes = np.random.default_rng(count).random((count, 2, 2))
    problem = problem_of(strokes)
    for ends in variants(count):
        closed = ends.get("closed", True)
        orders = all_orders(count)[obey(all_orders(count), problem, **ends)]
        flips = map(np.array, itertools.product([False, True], repeat=count))
        optimum = min(travel(strokes, orders, flipped, closed).min() for flipped in flips)
        tour = solve(problem, **ends)
        assert obey(tour.order, problem, **ends).all()
        assert travel(strokes, tour.order, tour.flipped, closed) == pytest.approx(optimum)
        assert [tour.length, tour.bound] == pytest.approx([optimum] * 2)


@pytest.mark.parametrize("ends", list(variants(25)))
def test_bounds_and_progress_count_only_travel(ends):
    strokes, seen = np.random.default_rng(0).random((25, 2, 2)), []
    problem = problem_of(strokes)
    proved = solve(problem, method="exact", max_evals=2000, **ends)
    tour = solve(problem, bound=True, max_evals=3000, callback=seen.append, **ends)
    assert travel(strokes, tour.order, tour.flipped, tour.closed) == pytest.approx(tour.length)
    assert 0.9 * proved.length < tour.bound <= proved.bound * (1 + 1e-9)
    assert proved.bound == proved.length <= tour.length * (1 + 1e-9)
    assert sorted(seen[-1].x) == list(range(25))
    assert tour.length * (1 - 1e-9) <= seen[-1].fun == tour.history[-1].fun < 1.2 * tour.length
    assert solve(problem, initial=proved.order, max_evals=1, **ends).length <= proved.length * (
        1 + 1e-9
    )


@pytest.mark.parametrize("angle", [0, 0.4, np.pi / 2])
@pytest.mark.parametrize("closed", [False, True])
def test_parallel_lines_are_swept(angle, closed):
    tour = solve(problem_of(parallel_lines(600, angle)), closed=closed, max_evals=10_000)
    assert tour.length == pytest.approx(299.5 * (1 + closed))


def test_fixed_edges_are_swept_like_strokes():
    pairs = np.arange(1200).reshape(-1, 2)
    problem = Problem.from_points(parallel_lines(600, 1).reshape(-1, 2), fixed_edges=pairs)
    assert solve(problem, closed=False, max_evals=10_000).length == pytest.approx(600 * 200 + 299.5)


def test_a_mesh_is_drawn_nearly_as_the_postman_would():
    points = np.random.default_rng(0).random((80, 2))
    mesh = nx.Graph(
        e for corners in Delaunay(points).simplices for e in itertools.combinations(corners, 2)
    )
    odd = [node for node, degree in mesh.degree if degree % 2]
    hops = nx.Graph()
    for a, b in itertools.combinations(odd, 2):
        hops.add_edge(a, b, weight=np.linalg.norm(points[a] - points[b]))
    optimum = sum(hops.edges[edge]["weight"] for edge in nx.min_weight_matching(hops))
    length = solve(problem_of(points[np.array(mesh.edges)])).length
    assert optimum * (1 - 1e-9) <= length < 1.02 * optimum

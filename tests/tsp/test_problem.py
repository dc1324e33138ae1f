import itertools
import math
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from optim import InputError
from tsp import Problem, solve


def test_great_circles_are_in_kilometres():
    problem = Problem.from_points([(0, 179), (0, -179), (90, 0)], metric="great-circle")
    degree = 6371.0088 * math.pi / 180
    assert problem.legs([0, 1, 2]) == pytest.approx([2 * degree, 90 * degree, 90 * degree])


def test_the_callers_arrays_are_left_alone():
    matrix = np.full((20, 20), 7.0)
    assert solve(Problem.from_matrix(matrix)).length == 140
    assert (matrix == 7).all()


def test_the_diagonal_is_ignored_and_asymmetry_is_kept():
    problem = Problem.from_matrix([[np.nan, 1, 9], [9, np.inf, 1], [1, 9, -5]])
    assert (problem.length([0, 1, 2]), problem.length([2, 1, 0])) == (3, 27)


def test_rounding_errors_do_not_make_a_matrix_asymmetric():
    assert not Problem.from_matrix([[0, 0.1 + 0.2], [0.3, 0]]).directed
    assert Problem.from_matrix([[0, 0.300000001], [0.3, 0]]).directed


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem.from_points([]), "no cities"),
        (lambda: Problem.from_points([(0, 0), (1, np.nan)]), "city 1 .*nan"),
        (lambda: Problem.from_points([(0, 0), (1,)]), "equal length"),
        (lambda: Problem.from_points(np.zeros((2, 50))), "shape"),
        (lambda: Problem.from_points([(1j, 0)]), "real numbers"),
        (lambda: Problem.from_points(np.ma.masked_equal([(1, 0)], 0)), "nan"),
        (lambda: Problem.from_points([(91, 0)], metric="great-circle"), "latitude 91"),
        (lambda: Problem.from_points([(0, 0)], names="ab"), "2 names"),
        (lambda: Problem.from_points([(0, 0)], fixed_edges=[(0, 1)]), "pairs of cities"),
        (lambda: Problem.from_points(np.broadcast_to(0, (10**9, 2))), "limit"),
        (lambda: Problem.from_matrix([[0, 1], [1]]), "equal length"),
        (lambda: Problem.from_matrix(np.ones((2, 3))), "square"),
        (lambda: Problem.from_matrix([[0, -np.inf], [1, 0]]), "city 0 to city 1"),
        (lambda: solve(Problem.from_matrix([[0, np.nan], [1, 0]])), "city 2 cannot be reached"),
        (
            lambda: Problem.from_graph(nx.Graph([(1, 2, {"weight": -1}), (2, 3, {"weight": 1})])),
            "negative",
        ),
        (lambda: Problem.from_graph(nx.path_graph(3), stops=[0, 7]), "no place named 7"),
        (lambda: Problem.from_graph(nx.path_graph(3), stops=[]), "no stops"),
        (lambda: Problem.from_graph(nx.path_graph("abc"), stops="ab"), "list of names"),
        (lambda: Problem.from_graph(nx.path_graph(10_001)), "name the stops"),
        (lambda: Problem.from_strokes([(0, 0)], [(0, 0), (1, 1)]), "shape"),
        (lambda: Problem.from_strokes([(0, 0)], [(0, np.nan)]), "stroke 0"),
        (lambda: Problem.from_matrix(np.broadcast_to(0, (10**6, 10**6))), "limit"),
        (lambda: Problem.from_graph(nx.Graph([(1, 2), (3, 4)])), "disconnected"),
        (lambda: Problem.from_graph(nx.DiGraph([(1, 2)])), "from 2 to 1"),
        (lambda: Problem.from_graph(nx.Graph([(1, 2, {"weight": 1}), (2, 3)])), "every edge"),
        (lambda: Problem.from_graph(nx.Graph()), "no cities"),
        (lambda: Problem.from_graph([1, 2]), "networkx"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_sparse_graph_is_walked_along_its_edges():
    tree = nx.relabel_nodes(nx.balanced_tree(2, 3), "n{}".format)
    weights = dict(zip(tree.edges, np.arange(14) / 10, strict=True))  # One is zero.
    nx.set_edge_attributes(tree, weights, "weight")
    tour = solve(Problem.from_graph(tree), start="n5")
    assert tour.length == pytest.approx(2 * sum(weights.values()))
    assert tour.walk[0] == tour.walk[-1] == "n5"
    assert set(tour.walk) == set(tree)
    assert nx.path_weight(tree, tour.walk, "weight") == pytest.approx(tour.length)


def test_a_complete_graph_is_toured_without_detours():
    graph = nx.complete_graph(4)
    for a, b in itertools.combinations(range(4), 2):
        graph[a][b]["km"] = 1 if a == 0 else 10
    assert solve(Problem.from_graph(graph, weight="km")).length == 22


def test_one_way_and_parallel_edges_count():
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from([(0, 2, 1), (2, 1, 1), (1, 0, 5), (1, 0, 2)])
    tour = solve(Problem.from_graph(graph))
    assert (tour.walk, tour.length) == ([0, 2, 1, 0], 4)


def test_a_few_stops_of_a_large_network_are_toured_along_its_streets():
    streets = nx.grid_2d_graph(105, 100).to_directed()
    rng = np.random.default_rng(0)
    for _, _, street in streets.edges(data=True):
        street["metres"] = rng.integers(9)
    streets.add_edge((0, 0), "dead end", metres=1)
    stops = [(50, 50), (0, 3), (104, 99), (7, 80), (0, 3)]
    problem = Problem.from_graph(streets, weight="metres", stops=stops)
    assert problem.names == tuple(stops[:4])
    assert problem.matrix[1, 2] == nx.dijkstra_path_length(streets, (0, 3), (104, 99), "metres")
    for closed in (True, False):
        tour = solve(problem, start=(7, 80), closed=closed)
        assert nx.path_weight(streets, tour.walk, "metres") == tour.length
        assert set(stops) < set(tour.walk)
        assert (tour.walk[0] == (7, 80), tour.walk[-1] == (7, 80)) == (True, closed)
    with pytest.raises(InputError, match="without 'dead end'"):
        Problem.from_graph(streets, weight="metres", stops=[*stops, "dead end"])


def test_a_single_stop_walks_nowhere():
    assert solve(Problem.from_graph(nx.path_graph("abc"), stops=["b"])).walk == ["b"]


def test_problems_pickled_by_1_0_0_are_solved():
    graph, points = pickle.loads(
        (Path(__file__).parent / "stored/problems-1.0.0.pickle").read_bytes()
    )
    assert solve(graph, start="d", end="b").walk == list("dcbab")
    assert solve(pickle.loads(pickle.dumps(points))).length == 12

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from optim.budget import Budget
from optim.methods.genetic.evolve import Population, ring_pairs
from tests.tsp.cases import grid, make_case
from tsp import Problem
from tsp.distances.closed_form import Ends, hilbert_order
from tsp.distances.metric import tour_length
from tsp.distances.neighbours import point_neighbours
from tsp.distances.nodes import find_candidates, to_nodes, to_stops
from tsp.methods.eax.breeder import GLOBAL, LOCAL, Breeder
from tsp.methods.lin_kernighan import LinKernighan
from tsp.methods.thesis.moves import make_move, move_rise, new_walk
from tsp.methods.thesis.restarts import random_tour

SHAPES = ["points", "symmetric", "directed"]


def candidates_of(shape, ends):
    form = make_case(shape, 80, 0, [(1, 2), (2, 50)])[0].closed_form(ends)
    return form, find_candidates(form, Budget())


def test_the_hilbert_curve_steps_between_adjacent_cells():
    points = grid(16)
    assert (np.abs(np.diff(points[hilbert_order(points)], axis=0)).sum(axis=1) == 1).all()


@pytest.mark.parametrize("height", [0, 1])
def test_neighbours_include_the_nearest(height):
    points = np.random.default_rng(0).random((500, 3)) ** 3 * [1, 1, height]
    points = points[hilbert_order(points)]
    nearest = np.argsort(cdist(points, points), axis=1)[:, 1:4]
    found = point_neighbours(points, 8, lambda: None)
    assert (found[:, :, None] == nearest[:, None]).any(axis=1).mean() > 0.99


def test_neighbours_reach_across_the_gap_between_clusters():
    cluster = np.random.default_rng(0).random((100, 2))
    form = Problem.from_points(np.vstack([cluster, cluster + 50])).closed_form(Ends())
    lengths = find_candidates(form, Budget()).near_length
    assert (np.isfinite(lengths) & (lengths > 50)).any()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("ends", [Ends(), Ends(start=5, closed=False)])
def test_chains_and_kicks_never_lengthen_a_tour(shape, ends):
    form, candidates = candidates_of(shape, ends)
    rng = np.random.default_rng(0)
    search = LinKernighan(candidates, to_nodes(form, random_tour(form, rng)), rng)
    lengths = [search.length]
    while len(lengths) < 600:
        search.kick(15, search.order) if search.settled else search.descend(1)
        stops = to_stops(form, search.order)
        assert sorted(stops) == list(range(len(form)))
        assert form.keeps_ties(stops)
        lengths.append(tour_length(form.metric, stops))
    assert (np.diff(lengths) < 1e-9).all()
    assert lengths[-1] < lengths[0] / 3


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("stage", [LOCAL, GLOBAL])
@pytest.mark.parametrize("ends", [Ends(), Ends(start=5, closed=False)])
def test_children_of_random_tours_are_tours_of_the_length_claimed(shape, stage, ends):
    form, candidates = candidates_of(shape, ends)
    rng = np.random.default_rng(0)
    orders = np.array([to_nodes(form, random_tour(form, rng)) for _ in range(12)])
    population = Population(orders, np.array([tour_length(candidates.metric, o) for o in orders]))
    before, breeder = population.values.mean(), Breeder(candidates, population, stage, rng)
    for _ in range(25):
        breeder.breed(ring_pairs(population.values, rng), Budget())
    for order, length in zip(*population, strict=True):
        stops = to_stops(form, order)
        assert sorted(stops) == list(range(len(form)))
        assert form.keeps_ties(stops)
        assert tour_length(form.metric, stops) == pytest.approx(length)
    assert population.values.mean() < 0.7 * before


@pytest.mark.parametrize("shape", SHAPES)
def test_the_rise_of_each_of_lins_moves_is_the_change_in_length(shape):
    form = make_case(shape, 7, 0)[0].closed_form(Ends())
    walk = new_walk(form, np.arange(7, dtype=np.int32), np.random.default_rng(0))
    for first in range(7):
        for width in range(1, 7):
            for carried in range(7 - width):
                expected = tour_length(form.metric, walk.order)
                expected += move_rise(walk, first, width, carried)
                make_move(walk, first, width, carried)
                assert tour_length(form.metric, walk.order) == pytest.approx(expected)

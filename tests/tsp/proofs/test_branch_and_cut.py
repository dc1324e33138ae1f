"""Proofs start from random tours here: starting at the optimum would hide a cut that is wrong."""

import csv
import itertools

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import tsp
from optim import clock
from optim.budget import Budget, Watcher, watcher
from tests.tsp.cases import assert_valid, held_karp, integer_program, make_case, variants
from tsp import Problem, solve
from tsp.distances.closed_form import Ends
from tsp.problem import random_cities
from tsp.proofs import certificate, separation
from tsp.proofs.cuts import Support
from tsp.proofs.flows import minimum_cuts
from tsp.proofs.relaxation import Relaxation

KINDS = ["whole", "fractional", "negative", "ties", "rails", "offset", "huge", "forbidden"]


def awkward_case(kind, count, seed):
    """A problem, its matrix, its ends and a random order that keeps them and the fixed edges."""
    rng = np.random.default_rng([seed, count, KINDS.index(kind)])
    matrix = {
        "whole": rng.integers(1, 60, (count, count)),
        "negative": rng.normal(size=(count, count)),
        "ties": rng.choice([1, 2, 2, 2, 3], (count, count)),
        "offset": 1e9 + rng.integers(40, size=(count, count)),
    }.get(kind, 1e-3 * rng.random((count, count))) * 1.0
    if kind == "rails":  # three paths side by side, on which the linear program is weak
        points = np.column_stack(np.divmod(np.arange(count), 3)) * [1, 1.6]
        points += rng.normal(0, 0.05, points.shape)
        matrix = cdist(points, points) * (1 + 50 * matrix)
    if kind in ("huge", "forbidden"):
        matrix[rng.random(matrix.shape) < 0.6] = 1e18 if kind == "huge" else np.inf
        matrix[np.arange(count) - 1, np.arange(count)] = matrix[
            np.arange(count), np.arange(count) - 1
        ] = 2e-3
    if seed % 2:
        matrix = np.triu(matrix) + np.triu(matrix).T
    np.fill_diagonal(matrix, 0)
    order = rng.permutation(count)
    fixed = [order[[at, at + 1]] for at in rng.choice(count - 1, rng.integers(3), replace=False)]
    ends = list(variants(count))[rng.integers(6)]
    ends |= {key: order[at] for key, at in (("start", 0), ("end", -1)) if key in ends}
    return Problem.from_matrix(matrix, fixed_edges=fixed), matrix, ends, order


def assert_proof_from_a_poor_tour(kind, count, seed, truth):
    problem, matrix, ends, order = awkward_case(kind, count, seed)
    optimum, closed = truth(problem, matrix, **ends), ends.get("closed", True)
    slack = 0 if kind == "offset" or np.isinf(optimum) else 1e-9 * abs(optimum)
    for evaluations in (1, 4, None):
        proof = certificate.prove(problem, Ends(**ends), order, Budget(evaluations))
        assert proof.bound <= optimum + slack
        assert problem.missed_edges(proof.order, closed=closed) == 0
        if proof.proven:
            assert optimum - slack <= problem.length(proof.order, closed=closed) <= optimum + slack
    assert proof.proven


@pytest.fixture
def no_dynamic_program(monkeypatch):
    monkeypatch.setattr(certificate, "MAX_EXACT_STOPS", 3)


@pytest.mark.parametrize("kind", KINDS)
def test_proofs_agree_with_dynamic_programming(kind, no_dynamic_program):
    for seed in range(10):
        assert_proof_from_a_poor_tour(kind, 5 + seed, seed, held_karp)


@pytest.mark.parametrize("kind", ["whole", "negative", "rails"])
def test_the_tree_alone_agrees_with_dynamic_programming(kind, no_dynamic_program, monkeypatch):
    trials = []
    attempt = Relaxation.try_branches
    monkeypatch.setattr(Relaxation, "try_branches", lambda *a: trials.append(a) or attempt(*a))
    monkeypatch.setattr(separation, "MOST_BLOSSOMS", 0)
    for seed in range(20, 32):
        assert_proof_from_a_poor_tour(kind, 13, seed, held_karp)
    assert trials


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", ["whole", "negative", "rails"])
def test_larger_proofs_agree_with_an_integer_program(kind, seed):
    assert_proof_from_a_poor_tour(kind, 24, seed, integer_program)


@pytest.mark.parametrize("seed", range(4))
def test_a_large_bonus_on_one_leg_does_not_blur_the_proof(seed, no_dynamic_program):
    matrix = make_case("points", 13, seed)[1]
    matrix[0, 1] = matrix[1, 0] = -1e8
    problem = Problem.from_matrix(matrix)
    proof = certificate.prove(problem, Ends(), np.arange(13), Budget())
    assert proof.proven
    assert problem.length(proof.order) == pytest.approx(held_karp(problem, matrix), abs=1e-3)


def test_every_cut_is_a_subtour_cut_or_a_comb(monkeypatch):
    cuts, add = [], Relaxation.add_cuts
    monkeypatch.setattr(Relaxation, "add_cuts", lambda lp, new: cuts.extend(new) or add(lp, new))
    for problem in (random_cities(150, 1), make_case("directed", 60, 0)[0]):
        assert solve(problem, method="exact", max_evals=4000).gap == 0
    combs = [cut for cut in cuts if cut.max() > 1]
    assert len(combs) > 20
    assert all(0 < (cut & 1).sum() < len(cut) for cut in cuts)
    for comb in combs:
        teeth = int(comb.max()) // 2
        assert teeth % 2 == 1 and teeth >= 3
        assert set(range(2, 2 * teeth + 2)) <= set(comb.tolist())


@pytest.mark.parametrize("seed", range(3))
def test_minimum_cuts_agree_with_networkx(seed):
    graph = nx.gnm_random_graph(12, 20, seed)
    edges = np.array(graph.edges, np.int32)
    x = np.random.default_rng(seed).random(20)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, x, strict=True)), "capacity")
    sides = minimum_cuts(Support(12, edges, x))
    values = (sides[:, edges[:, 0]] != sides[:, edges[:, 1]]) @ x
    for a, b in itertools.combinations(np.unique(edges).tolist(), 2):
        found = values[sides[:, a] != sides[:, b]].min()
        assert found == pytest.approx(nx.minimum_cut_value(graph, a, b), abs=1e-7)


@pytest.mark.parametrize("shape", ["points", "symmetric", "directed"])
def test_the_exact_method_keeps_ends_and_fixed_edges(shape):
    problem, matrix = make_case(shape, 30, 0, [(4, 2), (2, 6)])
    for ends in variants(30):
        seen = []
        tour = solve(problem, method="exact", max_evals=120, callback=seen.append, **ends)
        assert_valid(tour, problem, matrix, **ends)
        assert (tour.method, tour.bound, tour.gap) == ("exact", tour.length, 0)
        assert tour.history[-1].fun == pytest.approx(tour.length)
        for progress in seen:
            assert problem.length(progress.x, closed=tour.closed) == pytest.approx(progress.fun)


@pytest.mark.parametrize("ticks", [1, 25, 45])
@pytest.mark.parametrize("shape", ["points", "directed"])
def test_a_proof_that_runs_out_of_time_leaves_a_bound(monkeypatch, shape, ticks):
    problem, matrix = make_case(shape, 120, 3, [(7, 9)])
    optimum = solve(problem, method="exact", max_evals=5000).bound
    readings = itertools.count()
    monkeypatch.setattr(clock.clock, "now", lambda: next(readings))
    tour = solve(problem, method="exact", max_time=ticks)
    assert_valid(tour, problem, matrix)
    assert 0 < tour.bound < optimum * (1 + 1e-9)
    assert tour.bound < tour.length
    assert tour.message == "used all the time"


@pytest.mark.parametrize("phase", ["kicks", "proof"])
def test_an_interrupted_proof_leaves_a_bound(phase):
    problem, watching = random_cities(150, 1), Watcher()
    optimum = solve(problem, method="exact", max_evals=4000).bound
    token = watcher.set(watching)
    try:
        tour = solve(
            problem,
            method="exact",
            max_evals=1000 if phase == "proof" else None,
            callback=lambda progress: setattr(watching, "interrupted", progress.phase == phase),
        )
    finally:
        watcher.reset(token)
    assert tour.message == "interrupted"
    assert 0.6 * optimum < tour.bound <= optimum * (1 + 1e-9)


def test_a_failure_of_the_solver_is_no_proof(monkeypatch, caplog):
    monkeypatch.setattr(Relaxation, "_pivot", lambda *_: None)
    tour = solve(random_cities(40, 0), method="exact")
    assert 0 < tour.bound < tour.length
    assert "could not be solved" in caplog.text


def test_a_pile_is_split_where_rounding_makes_that_shorter():
    points = np.array([(0, 0)] * 18 + [(0.49, 0), (-0.49, 0), (0, 0.49), (0, -0.49)])
    tour = solve(Problem.from_points(points, metric="EUC_2D"), method="exact")
    assert (tour.length, tour.bound) == (0, 0)


@pytest.mark.parametrize("most_nodes", [0, 1000])
def test_both_kinds_of_bound_lie_just_below_the_optimum(monkeypatch, most_nodes):
    monkeypatch.setattr(certificate, "MOST_NODES_FOR_A_PROGRAM", most_nodes)
    for kind, seed in itertools.product(["whole", "negative", "rails", "offset"], range(4)):
        problem, matrix, ends, _ = awkward_case(kind, 11, seed)
        optimum = held_karp(problem, matrix, **ends)
        tour = solve(problem, method="dhc", max_evals=200, bound=True, **ends)
        assert optimum - 0.15 * abs(optimum) < tour.bound <= optimum + 1e-12 * abs(optimum)
        assert tour.bound < tour.length or tour.length == pytest.approx(optimum, rel=1e-12)


@pytest.mark.parametrize("name", ["ch130.tsp", "ft70.atsp", "kroB200.tsp"])
def test_published_optima_are_proved_from_a_random_tour(real_data, name):
    folder = real_data / "tsp/applied/proofs"
    with (folder / "optima.csv").open() as file:
        optimum = dict(csv.reader(file))[name.split(".")[0]]
    problem = tsp.read(folder / name)
    order = np.random.default_rng(0).permutation(len(problem))
    proof = certificate.prove(problem, Ends(), order, Budget())
    assert (proof.proven, problem.length(proof.order)) == (True, int(optimum))


def test_the_bound_is_close_on_clusters(real_data):
    problem = tsp.read(real_data / "tsp/applied/proofs/fl417.tsp")
    assert 0.993 * 11861 <= solve(problem, max_evals=20_000, bound=True).bound <= 11861

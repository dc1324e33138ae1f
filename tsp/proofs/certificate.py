"""What can be said for certain of a tour: a bound below every tour, or that none is shorter."""

import math
from types import ModuleType
from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.clock import clock
from optim.errors import check_limit, notice
from tsp.distances.closed_form import ClosedForm, Ends
from tsp.distances.metric import NOBODY, distances, tour_length
from tsp.distances.nodes import find_candidates, to_nodes, to_stops
from tsp.problem import Problem
from tsp.proofs.dynamic_program import MAX_EXACT_STOPS, exact_tour
from tsp.proofs.one_tree import HeldKarp

MAX_PROOF_POINTS, MAX_BOUND_POINTS = 5_000, 100_000
MOST_NODES_FOR_A_PROGRAM, MOST_NODES_FOR_COMBS = 2_500, 1_000
PROGRAM_SHARE = 0.75  # of the bound's time; 1-trees get the rest if the program has not ended
_SOLVER_FAILED = "The linear program could not be solved to the end, so the bound is weaker."


class Certificate(NamedTuple):
    order: Ints
    bound: float | None
    proven: bool

    def bound_for(self, length: float) -> float | None:
        """It equals the length only with a proof."""
        if self.proven:
            return length
        return None if self.bound is None else min(self.bound, math.nextafter(length, -math.inf))


class _Outcome(NamedTuple):
    """For one closed form, in the lengths that the searches see."""

    order: Ints
    length: float
    bound: float | None


def check_sizes(problem: Problem, *, proof: bool, bound: bool) -> None:
    what, points = ("cities", 1) if problem.stroke_ends is None else ("strokes", 2)
    if proof:
        cure = "Use the default method, with a bound."
        check_limit(len(problem), MAX_PROOF_POINTS // points, f"{what} for the exact method", cure)
    if bound:
        cure = "Do without it."
        check_limit(len(problem), MAX_BOUND_POINTS // points, f"{what} for a bound", cure)


def prove(problem: Problem, ends: Ends, order: Ints, budget: Budget) -> Certificate:
    """Find the shortest tour, from this one. If the budget ends first, there is still a bound."""
    whole = problem.whole_distances
    forms = problem.closed_forms(ends, merge_piles=not whole)
    budget.enter_phase("proof")
    outcomes = [
        _prove(form, form.to_stops(order), whole, budget, 1 / (len(forms) - done))
        for done, form in enumerate(forms)
    ]
    best = min(outcomes, key=lambda outcome: outcome.length)
    order = min(best.order, order, key=lambda tour: problem.length(tour, closed=ends.closed))
    return _certificate(problem, ends, order, outcomes)


def lower_bound(problem: Problem, ends: Ends, order: Ints, seconds: float) -> Certificate:
    whole = problem.whole_distances
    forms = problem.closed_forms(ends, merge_piles=False)
    outcomes = [_bound(form, order, whole, seconds / len(forms)) for form in forms]
    certificate = _certificate(problem, ends, order, outcomes)
    if certificate.bound is None:
        notice("The lower bound was not ready when the search ended. Allow more time.")
    return certificate


def _certificate(
    problem: Problem, ends: Ends, order: Ints, outcomes: list[_Outcome]
) -> Certificate:
    bounds = [outcome.bound for outcome in outcomes if outcome.bound is not None]
    if len(bounds) < len(outcomes):
        return Certificate(order, bound=None, proven=False)
    lowest, shortest = min(bounds), min(outcome.length for outcome in outcomes)
    if problem.whole_distances and lowest < shortest:
        lowest = float(math.ceil(lowest * (1 - 1e-13) - 1e-6))
    proven = lowest >= shortest
    if problem.matrix is not None:  # A stand-in is less than what it stands for.
        lowest += problem.costs.floor * (len(problem) - (not ends.closed))
    else:
        lowest = problem.true_length(lowest, ends.closed)
    return Certificate(order, bound=lowest, proven=proven)


def _prove(form: ClosedForm, stops: Ints, whole: bool, budget: Budget, share: float) -> _Outcome:
    if len(form) <= MAX_EXACT_STOPS:
        stops = exact_tour(form)
        length = tour_length(form.metric, stops)
        budget.spend(0, length, form.to_cities(stops))
        return _Outcome(form.to_cities(stops), length, length)

    def improved(nodes: Ints) -> None:
        shorter = to_stops(form, nodes)
        budget.spend(0, tour_length(form.metric, shorter), form.to_cities(shorter))

    search = None
    with budget, budget.portion(max_time=share * budget.remaining_time):
        candidates, nodes = find_candidates(form, budget), to_nodes(form, stops)
        search = _programs().BranchAndCut(candidates, nodes, budget, whole=whole, improved=improved)
        try:
            search.prove()
        except FloatingPointError:
            notice(_SOLVER_FAILED)
    stops = stops if search is None else to_stops(form, search.tour)
    length = tour_length(form.metric, stops)
    if search is not None and search.proven:
        return _Outcome(form.to_cities(stops), length, length)
    bound = search.bound if search is not None and search.has_bound else _cheapest_legs(form)
    return _Outcome(form.to_cities(stops), length, bound)


def _bound(form: ClosedForm, order: Ints, whole: bool, seconds: float) -> _Outcome:
    """From the linear program where that is affordable, and otherwise from 1-trees."""
    stops = form.to_stops(order)
    nodes, length = to_nodes(form, stops), tour_length(form.metric, stops)
    if len(nodes) <= 3:
        return _Outcome(order, length, length)
    search = trees = None
    with Budget(max_time=max(seconds, 1e-6)) as budget:
        budget.enter_phase("bound")
        candidates, is_done = find_candidates(form, budget), False
        if len(nodes) <= MOST_NODES_FOR_A_PROGRAM:
            programs = _programs()
            search = programs.BranchAndCut(candidates, nodes, budget, whole=whole)
            efforts = [programs.SUBTOURS_ONLY, programs.QUICK]
            with budget.portion(max_time=PROGRAM_SHARE * budget.remaining_time):
                try:
                    search.bound_the_root(*efforts[: 1 + (len(nodes) <= MOST_NODES_FOR_COMBS)])
                    is_done = True
                except FloatingPointError:
                    notice(_SOLVER_FAILED)
        if not is_done:
            trees = HeldKarp(candidates, nodes)
            trees.tighten(budget)
    if search is not None and search.proven and search.tour is nodes:
        return _Outcome(order, length, length)
    bounds = [search.bound] if search is not None and (search.has_bound or search.proven) else []
    bounds += [trees.bound] if trees is not None and trees.bound is not None else []
    bound = max(bounds, default=None)
    is_reached = bound is not None and math.isclose(bound, length, rel_tol=1e-13)
    return _Outcome(order, length, length if is_reached else bound)


def _programs() -> ModuleType:
    with clock.paused():  # HiGHS is slow to load, and most searches do without it.
        from tsp.proofs import branch_and_cut
    return branch_and_cut


def _cheapest_legs(form: ClosedForm) -> float:
    """A bound that needs no search: each stop has two legs, or if directed one that leaves it."""
    stops, total = np.arange(len(form)), 0.0
    for rows in np.array_split(stops, 1 + len(stops) ** 2 // 500_000):
        legs = distances(form.metric, rows[:, None], stops)
        legs[np.arange(len(rows)), rows] = np.inf
        if form.directed:
            total += legs.min(axis=1).sum()
            continue
        is_tied = form.ties[rows] != NOBODY  # The first tie is filled first.
        tied = np.nonzero(is_tied)[0], form.ties[rows][is_tied]
        total += legs[tied].sum() / 2
        legs[tied] = np.inf
        total += np.partition(legs, 1, axis=1)[:, :2][~is_tied[:, ::-1]].sum() / 2
    return float(total) * (1 - 1e-13)

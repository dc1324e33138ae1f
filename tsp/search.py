"""`solve`: from a problem and the user's wishes to a tour."""

import dataclasses
import math
import numbers
from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Ints
from optim.budget import Budget, Callback, Progress, Stop, generator
from optim.engine.workers import Workers, WorkersLike, open_workers
from optim.errors import InputError, check_choice, check_limit, notice
from tsp.distances.closed_form import ClosedForm, Ends
from tsp.distances.graphs import expand_walk
from tsp.distances.nodes import find_candidates, to_nodes
from tsp.methods.catalogue import METHODS, Search
from tsp.problem import Problem
from tsp.proofs.dynamic_program import MAX_EXACT_STOPS
from tsp.proofs.one_tree import MAX_BOUND_CITIES, HeldKarp
from tsp.tour import Tour

BOUND_SHARE = 0.25  # of max_time
SHORTEST_TIME_FOR_WORKERS = 4.0  # s; processes take a good part of this to start


def solve(
    problem: Problem,
    *,
    start: Hashable | None = None,
    end: Hashable | None = None,
    closed: bool = True,
    initial: ArrayLike | None = None,
    bound: bool = False,
    method: str = "auto",
    max_evals: int | None = None,
    max_time: float | None = None,
    seed: int | None = 0,
    workers: WorkersLike = 1,
    callback: Callback | None = None,
) -> Tour:
    """Find a short tour. Without `max_evals` or `max_time`, the search ends when it stalls.

    start, end: a city's position from 0, or its name. An end other than the start makes a path.
    closed: False for a path that does not return to its start.
    initial: a tour to start from. The result is never longer.
    bound: also compute the Held-Karp lower bound.
    """
    budget = Budget(max_evals, max_time, callback=callback)
    rng = generator(seed)
    check_choice("method", method, METHODS)
    if not isinstance(problem, Problem):
        raise InputError("solve takes a Problem: see tsp.read and tsp.Problem.from_points.")
    if bound:
        check_limit(len(problem), MAX_BOUND_CITIES, "cities for a bound", "Do without it.")
    ends = _ends(problem, start, end, closed)
    given = None if initial is None else problem.checked_order(initial)
    form = problem.closed_form(ends, merge_piles=len(problem) > MAX_EXACT_STOPS)
    first = None if given is None else form.to_stops(given)

    with open_workers(workers) as pool, budget:
        helpers = pool if budget.remaining_time > SHORTEST_TIME_FOR_WORKERS else Workers()
        search = Search(form, first, budget, rng, helpers)
        if callback is not None:
            budget.callback = lambda progress: callback(_in_cities(progress, form, search))
        with budget.portion(max_time=(1 - BOUND_SHARE) * budget.remaining_time if bound else None):
            search.run(method)

    order = form.to_cities(search.to_stops(budget.best_x))
    if given is not None:
        order = _shorter(problem, ends, order, given)
    elif search.rough:
        notice("The search ended before its first local optimum: the tour may be far too long.")
    length = problem.length(order, closed=ends.closed)
    # With rounded distances, splitting a pile can save a unit.
    proven = search.proven and not (form.metric.depot < len(problem) and problem.whole_distances)
    lowest = length if proven else None
    if bound and lowest is None:
        lowest = _lower_bound(problem, ends, order, length, budget)
    message = str(budget.reason)
    walk = _walk(problem, order, ends.closed)
    return Tour(
        order=order,
        length=length,
        closed=ends.closed,
        bound=lowest,
        method=search.method,
        nfev=budget.nfev,
        message=message,
        history=budget.history,
        walk=walk,
    )


def _shorter(problem: Problem, ends: Ends, found: Ints, given: Ints) -> Ints:
    if problem.length(found, closed=ends.closed) <= problem.length(given, closed=ends.closed):
        return found
    form = problem.closed_form(ends, merge_piles=False)
    return form.to_cities(form.to_stops(given))


def _in_cities(progress: Progress, form: ClosedForm, search: Search) -> Progress:
    return dataclasses.replace(progress, x=form.to_cities(search.to_stops(progress.x)))


def _ends(problem: Problem, start: Hashable | None, end: Hashable | None, closed: bool) -> Ends:
    first, last = _city(problem, start, "start"), _city(problem, end, "end")
    if last is None:
        return Ends(first, None, bool(closed))
    return Ends(first, None, True) if first == last else Ends(first, last, False)


def _city(problem: Problem, city: Hashable | None, role: str) -> int | None:
    names = problem.names or ()
    if city is None:
        return None
    if isinstance(city, numbers.Integral) and not isinstance(city, bool):
        position = int(city)
        if not 0 <= position < len(problem):
            raise InputError(f"{role} must be from 0 to {len(problem) - 1}, not {city}.")
        if city in names and names[position] != city:
            notice(f"{role}={city} is a position, the city {names[position]!r}, and not a name.")
        return position
    if names.count(city) != 1:
        fault = "several cities have" if city in names else "no city has"
        raise InputError(f"{fault} the name {city!r}. Give {role} as a position, counted from 0.")
    return names.index(city)


def _lower_bound(
    problem: Problem, ends: Ends, order: Ints, length: float, spent: Budget
) -> float | None:
    if spent.reason is Stop.INTERRUPTED:
        return None
    held_karp = None
    with Budget(max_time=max(spent.remaining_time, 1e-6)) as budget:
        budget.enter_phase("bound")
        form = problem.closed_form(ends, merge_piles=False)
        candidates = find_candidates(form, budget)
        held_karp = HeldKarp(candidates, to_nodes(form, form.to_stops(order)))
        held_karp.tighten(budget)
    if held_karp is None or held_karp.bound is None:
        notice("The lower bound was not ready when the search ended. Allow more time.")
        return None
    lowest = held_karp.bound
    if problem.whole_distances:
        lowest = float(math.ceil(lowest * (1 - 1e-12)))
    return length if np.isclose(lowest, length, rtol=1e-10, atol=0) else min(lowest, length)


def _walk(problem: Problem, order: Ints, closed: bool) -> list[Hashable] | None:
    if not problem.is_graph or problem.names is None:
        return None
    stops = order.tolist() + order[:1].tolist() * (closed and len(order) > 1)
    if problem.predecessors is not None:
        stops = expand_walk(problem.predecessors, stops)
    return [problem.names[stop] for stop in stops]

"""`solve`: from a problem and the user's wishes to a tour."""

import dataclasses
import functools
import numbers
from collections.abc import Callable, Hashable

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Ints
from optim.budget import Budget, Callback, Progress, Stop, generator
from optim.engine.workers import Workers, WorkersLike, open_workers
from optim.errors import InputError, check_choice, notice
from tsp.distances.closed_form import Ends
from tsp.distances.matrices import check_reachable
from tsp.methods.catalogue import METHODS, Search
from tsp.problem import Problem
from tsp.proofs.certificate import Certificate, check_sizes, lower_bound, prove
from tsp.proofs.dynamic_program import MAX_EXACT_STOPS
from tsp.tour import Tour, measured_tour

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
    bound: also compute a lower bound.
    method: "exact" goes on until it has proved the tour optimal, or the budget ends.
    """
    budget = Budget(max_evals, max_time, callback=callback)
    rng = generator(seed)
    check_choice("method", method, METHODS)
    if not isinstance(problem, Problem):
        raise InputError("solve takes a Problem: see tsp.read and tsp.Problem.from_points.")
    check_sizes(problem, proof=method == "exact", bound=bound)
    ends = _ends(problem, start, end, closed)
    if problem.matrix is not None and problem.costs.stand_ins:
        check_reachable(problem.matrix, ends, problem.mention)
    given = None if initial is None else problem.checked_order(initial)
    form, *other_forms = problem.closed_forms(ends, merge_piles=len(problem) > MAX_EXACT_STOPS)
    first = None if given is None else form.to_stops(given)

    true_length = budget.users_value = functools.partial(problem.true_length, closed=ends.closed)

    def report_through(to_cities: Callable[[Ints], Ints]) -> None:
        def in_users_terms(progress: Progress) -> Progress:
            length = true_length(progress.fun)
            return dataclasses.replace(progress, x=to_cities(progress.x), fun=length)

        if callback is not None:
            budget.callback = lambda progress: callback(in_users_terms(progress))

    share = 1 - BOUND_SHARE if bound and method != "exact" else 1
    with open_workers(workers) as pool, budget:
        helpers = pool if budget.remaining_time > SHORTEST_TIME_FOR_WORKERS else Workers()
        search = Search(form, first, budget, rng, helpers)
        report_through(lambda tour: form.to_cities(search.to_stops(tour)))
        with budget.portion(max_time=share * budget.remaining_time):
            search.run(method)
    order = form.to_cities(search.to_stops(budget.best_x))
    if given is not None:
        order = _shorter(problem, ends, order, given)

    # With rounded distances, splitting a pile can save a unit.
    has_piles = form.metric.depot < len(problem) and problem.whole_distances
    if search.proven and not has_piles and not other_forms:
        certificate = Certificate(order, bound=None, proven=True)
    elif method == "exact" or (search.proven and other_forms):
        budget.best_x = order
        report_through(np.copy)
        certificate = prove(problem, ends, order, budget)
    elif bound and budget.reason is not Stop.INTERRUPTED:
        certificate = lower_bound(problem, ends, order, budget.remaining_time)
    else:
        certificate = Certificate(order, bound=None, proven=False)
    if search.rough and given is None and not certificate.proven:
        notice("The search ended before its first local optimum: the tour may be far too long.")

    tour = measured_tour(problem, certificate.order, ends.closed)
    return dataclasses.replace(
        tour,
        bound=certificate.bound_for(tour.length),
        method=search.method,
        nfev=budget.nfev,
        message=str(budget.reason),
        history=[row._replace(fun=true_length(row.fun)) for row in budget.history],
    )


def _shorter(problem: Problem, ends: Ends, found: Ints, given: Ints) -> Ints:
    if problem.length(found, closed=ends.closed) <= problem.length(given, closed=ends.closed):
        return found
    form = problem.closed_form(ends, merge_piles=False)
    return form.to_cities(form.to_stops(given))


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

"""Problems and independent answers for the tests."""

import functools
import itertools

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from tsp import Problem


def make_case(shape, count, seed, fixed_edges=()):
    """A problem, and its matrix as worked out without the package."""
    rng = np.random.default_rng(seed)
    if shape == "points":
        points = rng.random((count, 2))
        return Problem.from_points(points, fixed_edges=fixed_edges), cdist(points, points)
    matrix = rng.integers(0, 30, (count, count)).astype(float)
    matrix = matrix + matrix.T if shape == "symmetric" else matrix + rng.random((count, count))
    np.fill_diagonal(matrix, 0)
    return Problem.from_matrix(matrix, fixed_edges=fixed_edges), matrix


def lengths_of(matrix, orders, closed):
    orders = np.atleast_2d(orders)
    legs = matrix[orders, np.roll(orders, -1, axis=1)]
    return legs.sum(axis=1) if closed else legs[:, :-1].sum(axis=1)


def obey(orders, problem, start=None, end=None, closed=True):
    """Which orders keep the ends and the fixed edges."""
    orders = np.atleast_2d(orders)
    kept = np.ones(len(orders), bool)
    for place, city in ((0, start), (-1, end)):
        if city is not None:
            kept &= orders[:, place] == city
    here, ahead = orders, np.roll(orders, -1, axis=1)
    if not closed:
        here, ahead = here[:, :-1], ahead[:, :-1]
    for a, b in problem.fixed_edges:
        backwards = (here == b) & (ahead == a) & (not problem.directed)
        kept &= ((here == a) & (ahead == b) | backwards).any(axis=1)
    return kept


@functools.cache
def all_orders(count):
    return np.array(list(itertools.permutations(range(count))), np.int8, order="F")


def brute_force(problem, matrix, **ends):
    orders = all_orders(len(matrix))
    return lengths_of(matrix, orders[obey(orders, problem, **ends)], ends.get("closed", True)).min()


def assert_valid(tour, problem, matrix, **ends):
    assert sorted(tour.order) == list(range(len(matrix)))
    assert obey(tour.order, problem, **ends).all()
    assert np.isclose(tour.length, lengths_of(matrix, tour.order, ends.get("closed", True))[0])


def variants(count):
    last = count - 1
    yield {}
    yield {"start": last}
    yield {"closed": False}
    yield {"closed": False, "start": last}
    yield {"closed": False, "end": 0}
    if count > 1:
        yield {"closed": False, "start": last, "end": 0}


def grid(side):
    """With an even side, its shortest tour is side**2."""
    points = np.array(list(itertools.product(range(side), repeat=2)), float)
    return np.random.default_rng(0).permutation(points)


def _constrained(matrix, directed, fixed_edges, start, end, closed):
    """As a closed tour from the last city, with the legs that it must take in either direction."""
    count, required = len(matrix), [tuple(edge) for edge in fixed_edges]
    costs = np.pad(matrix, (0, int(not closed)))
    if not closed and start is not None:
        costs[count, :count][np.arange(count) != start] = np.inf
    if not closed and end is not None:
        costs[:count, count][np.arange(count) != end] = np.inf
    np.fill_diagonal(costs, np.inf)
    return costs, [[(a, b)] + [(b, a)] * (not directed) for a, b in required]


def held_karp(problem, matrix, start=None, end=None, closed=True):
    """The shortest length by dynamic programming, apart from the package's."""
    costs, required = _constrained(
        matrix, problem.directed, problem.fixed_edges, start, end, closed
    )
    missed = np.zeros(costs.shape, complex)  # Complex numbers sort by their real part first.
    for a, b in itertools.chain(*required):
        missed[a, b] = -1
    missed.imag, last = costs, len(costs) - 1
    best = np.full((1 << last, last), complex(np.inf, 0))
    best[1 << np.arange(last), np.arange(last)] = missed[last, :last]
    sets = np.arange(1 << last)
    for size, city in itertools.product(range(1, last), range(last)):
        before = sets[(np.bitwise_count(sets) == size) & (sets >> city & 1 == 0)]
        best[before | 1 << city, city] = (best[before] + missed[:last, city]).min(axis=1)
    shortest = (best[-1] + missed[:last, last]).min()
    return shortest.imag if shortest.real == -len(required) else np.inf


def integer_program(problem, matrix, start=None, end=None, closed=True):
    """The shortest length by scipy's MILP, which forbids subtours as they appear."""
    costs, required = _constrained(
        matrix, problem.directed, problem.fixed_edges, start, end, closed
    )
    a, b = np.nonzero(np.isfinite(costs))
    rows = [side == city for side in (a, b) for city in range(len(costs))]
    rows += [sum((a == i) & (b == j) for i, j in ways) for ways in required]
    upper = [1] * len(rows)
    while True:
        constraints = LinearConstraint(np.array(rows), 1, upper)
        settings = {"integrality": 1, "bounds": (0, 1), "options": {"mip_rel_gap": 0}}
        used = milp(costs[a, b], constraints=constraints, **settings).x > 0.5
        count, parts = connected_components(coo_array((used[used], (a[used], b[used]))))
        if count == 1:
            return costs[a, b][used].sum()
        rows += [(parts[a] == part) & (parts[b] != part) for part in range(count)]
        upper += [np.inf] * count

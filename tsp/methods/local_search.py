"""Iterated Lin-Kernighan under a budget. Tours here are orders of the nodes."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.engine.workers import Workers
from tsp.distances.candidates import Candidates
from tsp.distances.cluster_links import link_clusters, link_piles
from tsp.distances.edges import tied_edges
from tsp.distances.metric import NOBODY, distances, tour_length
from tsp.methods.lin_kernighan import LinKernighan
from tsp.methods.shares import Share, share_out

STALL_GAIN = 3e-4  # A window of kicks that gains less than this share is the last.
TIED_STALL_GAIN = 3e-3  # of the length that is not fixed
CHAINS_PER_SHARE = 100_000
SMALLEST_STRETCH = 2_000  # nodes for a worker


def descend(
    candidates: Candidates, order: Ints, budget: Budget, rng: np.random.Generator
) -> LinKernighan:
    search = LinKernighan(candidates, order, rng)
    while not search.settled:
        _work(search, search.descend, budget)
    return search


def _work(search: LinKernighan, step: Callable[[int], int], budget: Budget) -> None:
    budget.check()
    chains = step(budget.remaining)
    budget.spend(chains, search.length, search.order if budget.improves(search.length) else None)


def kick_best(
    candidates: Candidates,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers,
    *,
    stall: bool,
) -> None:
    """Kick the budget's best tour until the budget is spent or, with `stall`, gains dry up."""
    candidates = link_clusters(candidates, budget.best_x[None])
    descend(candidates, budget.best_x, budget, rng)
    before = np.inf
    while not stall or budget.best < (1 - STALL_GAIN) * before:
        before = budget.best
        _kick_a_window(candidates, budget, rng, workers)


def kick_among_ties(
    candidates: Candidates,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers,
    *,
    stall: bool,
) -> None:
    """As `kick_best`, where much of the length is fixed and the long edges keep moving."""
    fixed = distances(candidates.metric, *tied_edges(candidates.ties).T).sum()
    before = np.inf
    while not stall or before - budget.best > TIED_STALL_GAIN * abs(budget.best - fixed):
        before = budget.best
        linked = link_clusters(link_piles(candidates, budget.best_x), budget.best_x[None])
        descend(linked, budget.best_x, budget, rng)
        _kick_a_window(linked, budget, rng, workers)


def _kick_a_window(
    candidates: Candidates, budget: Budget, rng: np.random.Generator, workers: Workers
) -> None:
    budget.check()
    size = len(budget.best_x)
    stretches = min(workers.count, size // SMALLEST_STRETCH)
    with budget.portion(max(10 * size, min(100 * size, 100_000))):
        if stretches > 1:
            _kick_stretches(candidates, budget, rng, workers, stretches)
        else:
            _kick(candidates, budget.best_x, budget.best_x, budget, rng)


def _kick(
    candidates: Candidates, order: Ints, sites: Ints, budget: Budget, rng: np.random.Generator
) -> None:
    search = LinKernighan(candidates, order, rng, settled=True)
    while True:
        _work(search, functools.partial(search.kick, sites=sites), budget)


class _Stretch(NamedTuple):
    order: Ints  # Only the edges up to order[edges] may change.
    edges: int
    share: Share


def _kick_stretches(
    candidates: Candidates, budget: Budget, rng: np.random.Generator, workers: Workers, count: int
) -> None:
    """Give each worker a stretch of the tour, and cut it elsewhere for the next round."""
    kick_all = workers.bind(functools.partial(_kick_stretch, candidates))
    while True:
        budget.check()
        order = np.roll(budget.best_x, rng.integers(len(budget.best_x)))
        shares = share_out(budget, rng, count, CHAINS_PER_SHARE)
        cuts = np.linspace(0, len(order), len(shares) + 1).astype(int)
        stretches = [
            _Stretch(np.roll(order, -first), min(last - first, len(order) - 2), share)
            for first, last, share in zip(cuts[:-1], cuts[1:], shares, strict=True)
        ]
        chains = 0
        for index, (nodes, spent) in kick_all(stretches):
            order[cuts[index] : cuts[index] + len(nodes)] = nodes
            chains += spent
        budget.spend(chains, tour_length(candidates.metric, order), order)


def _kick_stretch(candidates: Candidates, stretch: _Stretch) -> tuple[Ints, int]:
    order, ahead = stretch.order, np.roll(stretch.order, -1)
    rigid = (candidates.ties[order] == ahead[:, None]).any(axis=1)
    rigid[stretch.edges :] = True
    ties = np.full_like(candidates.ties, NOBODY)
    ties[ahead[rigid], 0], ties[order[rigid], 1] = order[rigid], ahead[rigid]
    with stretch.share.budget() as budget:
        rng = np.random.default_rng(stretch.share.seed)
        _kick(candidates._replace(ties=ties), order, order[: stretch.edges], budget, rng)
    kicked = order if budget.best_x is None else budget.best_x
    kicked = np.roll(kicked, -int(np.argmax(kicked == order[0])))
    forwards = kicked if kicked[-1] == order[-1] else np.roll(kicked[::-1], 1)
    return forwards[: stretch.edges], budget.nfev

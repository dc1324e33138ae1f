"""Finding the cuts that a solution of the linear program breaks."""

from collections.abc import Iterator

import numpy as np

from optim.arrays import Bools, Ints
from tsp.proofs.cuts import EPSILON, MOST_TEETH, Support, tighten, violations
from tsp.proofs.flows import component_roots, contracted, minimum_cuts

LEAST_VIOLATION = 1e-3
CUTS_PER_ROUND = 60  # or a tenth of the nodes
POOL_BYTES, POOL_CUTS = 10_000_000, 3000
NEARLY_BROKEN = 0.3  # Combs with less slack are worth tightening.
MOST_BLOSSOMS = 30  # from one contraction
MOST_TIGHTENED = 150  # from the pool


class Separator:
    """It keeps the latest cuts in a pool, as they often serve again in other branches."""

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self._pool = np.empty((min(POOL_CUTS, POOL_BYTES // size), size), np.uint8)
        self._stored, self._rng = 0, rng
        self._slots: dict[bytes, int] = {}

    def cuts(self, support: Support, contractions: int) -> Ints:
        """The most broken ones. Combs are sought in so many random contractions of the graph."""
        pool = self._pool[: self._stored]
        broken = violations(pool, support)
        subtours = subtour_cuts(support)
        found = [pool[broken > LEAST_VIOLATION], subtours]
        if contractions and len(subtours) < CUTS_PER_ROUND // 4:
            is_comb = pool.max(axis=1, initial=0) > 1
            near = np.flatnonzero(is_comb & (broken > -2 * NEARLY_BROKEN))
            tight = pool[~is_comb & (np.abs(broken) < EPSILON)]
            combs = np.vstack(
                [
                    pool[self._rng.permutation(near)[:MOST_TIGHTENED]],
                    *self._new_combs(support, tight, contractions),
                ]
            )
            tighten(combs, support.arcs())
            found.append(combs)
        return self._most_broken(np.vstack(found), support)

    def _new_combs(self, support: Support, tight: Ints, contractions: int) -> Iterator[Ints]:
        """A blossom among sets that the solution crosses just twice is a comb among the nodes."""
        rng = self._rng
        first, first_labels = _with_short_paths(support, rng)
        yield blossoms(first)[:, first_labels]
        for attempt in range(1, contractions):
            graph, labels = first, first_labels
            if attempt % 2 == 0 and len(tight):
                graph, labels = contracted(support, _within_some(tight, support.edges, rng))
            for _ in range(rng.integers(attempt % 2, 4)):
                merged = (graph.x > 1 - EPSILON) & (
                    rng.random(len(graph.x)) < rng.uniform(0.2, 0.7)
                )
                graph, renamed = contracted(graph, graph.edges[merged])
                labels = renamed[labels]
            graph, renamed = _with_short_paths(graph, rng)
            yield blossoms(graph)[:, renamed[labels]]

    def _most_broken(self, cuts: Ints, support: Support) -> Ints:
        broken = violations(cuts, support)
        ranking = np.argsort(-broken, kind="stable")[: np.count_nonzero(broken > LEAST_VIOLATION)]
        cuts = cuts[ranking]
        cuts ^= (2 * (cuts & 1).sum(axis=1, keepdims=True) > support.size).astype(np.uint8)
        # Cuts that are the same where the solution is fractional do the same work.
        fractional = np.unique(support.edges[support.x < 1 - EPSILON])
        distinct: dict[bytes, Ints] = {}
        for cut in cuts:
            distinct.setdefault((cut[fractional] if cut.max() > 1 else cut).tobytes(), cut)
        chosen = list(distinct.values())[: max(CUTS_PER_ROUND, support.size // 10)]
        for cut in chosen:
            self._store(cut)
        return np.array(chosen, np.uint8).reshape(-1, support.size)

    def _store(self, cut: Ints) -> None:
        if (key := cut.tobytes()) in self._slots:
            self._slots[key] = self._slots.pop(key)  # The one unused for longest goes first.
            return
        if self._stored < len(self._pool):
            slot, self._stored = self._stored, self._stored + 1
        else:
            slot = self._slots.pop(next(iter(self._slots)))
        self._pool[slot], self._slots[key] = cut, slot


def subtour_cuts(support: Support) -> Ints:
    """Some that are broken, if any is. Whole edges are contracted (Padberg and Rinaldi, 1990)."""
    graph = support
    labels: Ints = np.arange(support.size)
    roots = component_roots(support.size, support.edges)
    found = [roots == root for root in np.unique(roots)]
    while (whole := graph.x > 1 - EPSILON).any():
        found += [
            (labels == a) | (labels == b) for a, b in graph.edges[graph.x > 1 + LEAST_VIOLATION]
        ]
        graph, renamed = contracted(graph, graph.edges[whole])
        labels = renamed[labels]
        crossed = np.bincount(graph.edges.ravel(), graph.x.repeat(2), graph.size)
        found += [labels == node for node in np.flatnonzero(crossed < 2 - LEAST_VIOLATION)]
    sides = minimum_cuts(graph).view(np.uint8)
    sets = np.vstack([*found, sides[violations(sides, graph) > LEAST_VIOLATION][:, labels]])
    return np.ascontiguousarray(sets[~sets.all(axis=1)], np.uint8)


def blossoms(graph: Support) -> Ints:
    """Combs whose teeth are edges, by the method of Letchford, Reinelt and Theis (2008)."""
    doubt = np.clip(np.minimum(graph.x, 1 - graph.x), 0, None)
    fractional = doubt > EPSILON
    handles = minimum_cuts(Support(graph.size, graph.edges[fractional], doubt[fractional]))
    if not len(handles):
        return np.empty((0, graph.size), np.uint8)
    crossing = handles[:, graph.edges[:, 0]] != handles[:, graph.edges[:, 1]]
    teeth = crossing & (graph.x > 0.5)
    # An even number of teeth is made odd where that costs least.
    extra = np.where(crossing, 1 - 2 * doubt, np.inf)
    even = np.flatnonzero(teeth.sum(axis=1) % 2 == 0)
    changed = extra[even].argmin(axis=1)
    teeth[even, changed] ^= True
    slack = crossing @ doubt - 1
    slack[even] += extra[even, changed]
    slack[teeth.sum(axis=1) < 3] = np.inf
    best = np.argsort(slack, kind="stable")[: min(MOST_BLOSSOMS, (slack < NEARLY_BROKEN).sum())]
    combs = (_comb(handles[row], graph.edges[teeth[row]]) for row in best)
    return np.array([comb for comb in combs if comb is not None], np.uint8).reshape(-1, graph.size)


def _comb(handle: Bools, teeth: Ints) -> Ints | None:
    """Two teeth that share a node are dropped, and the node changes sides."""
    comb = handle.astype(np.uint8)
    shares = np.bincount(teeth.ravel(), minlength=len(handle))
    comb[shares == 2] ^= 1
    teeth = teeth[(shares[teeth] == 1).all(axis=1)]
    if len(teeth) % 2 == 0 or not 3 <= len(teeth) <= MOST_TEETH:
        return None
    comb[teeth] += np.arange(2, 2 * len(teeth) + 1, 2, dtype=np.uint8)[:, None]
    return comb


def _with_short_paths(graph: Support, rng: np.random.Generator) -> tuple[Support, Ints]:
    """Each path of whole edges becomes one edge."""
    whole = graph.edges[rng.permutation(np.flatnonzero(graph.x > 1 - EPSILON))]
    _, kept = np.unique(component_roots(graph.size, whole)[whole[:, 0]], return_index=True)
    return contracted(graph, np.delete(whole, kept, axis=0))


def _within_some(sets: Ints, edges: Ints, rng: np.random.Generator) -> Ints:
    """The edges inside a random few of the sets that do not overlap."""
    owner = np.zeros(sets.shape[1], np.int64)
    for number, row in enumerate(rng.permutation(len(sets))[: rng.integers(1, 30)], 1):
        members = np.flatnonzero(sets[row])
        if not owner[members].any():
            owner[members] = number
    a, b = owner[edges.T]
    return edges[(a == b) & (a > 0)]

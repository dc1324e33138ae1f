"""Lin and Kernighan's (1973) chains of exchanges, and the kicks that restart them.

Each link of a chain is the best sequential 3-exchange, which includes Or-opt's moves of a segment.
Nodes are named as in the paper: edges t1-t2, t3-t4 and t5-t6 go; t2-t3, t4-t5 and t6-t1 come.
"""

from typing import NamedTuple

import numpy as np

from optim.arrays import Bools, Floats, Ints
from optim.jit import kernel, subroutine
from optim.jit.random import below, random_stream
from optim.methods.yuret.step_rule import expand, shrink
from tsp.distances.candidates import Candidates, is_tied
from tsp.distances.metric import as_index, distance, tour_legs
from tsp.methods.ring import (
    JOURNAL_LENGTH,
    JOURNALLED,
    MAX_PLANNED,
    MOVED,
    Ring,
    View,
    are_adjacent,
    commit,
    new_ring,
    node_at,
    plan,
    rank_of,
    roll_back,
    wrap,
)

DESCENT_LINKS, REPAIR_LINKS = 7, 4  # of a chain, at most
DEEP_NEIGHBOURS = 5  # tried after a chain's first link
NARROWEST_KICK, WIDEST_KICK = 8.0, 1024.0
RELATIVE_TOLERANCE = 1e-14  # Smaller gains may be rounding errors, and could cycle.
MOVES_PER_CHAIN = 3000  # nodes that a reversal moves in the time of one chain


class Agenda(NamedTuple):
    """The nodes from which a chain may find something."""

    queue: Ints
    queued: Bools
    span: Ints  # the head and the length of the queue
    touched: Ints  # the ends of the edges that the current chain changes


class Effort(NamedTuple):
    chains: int  # at most
    work: int  # in nodes moved; a kick is always seen through
    links: int
    tolerance: float


class Kicks(NamedTuple):
    sites: Ints  # the nodes at which a kick may start; none for a plain descent
    width: Floats  # one number, which the step rule adapts
    cuts: Ints  # room for four ranks
    stream: Ints


class Link(NamedTuple):
    """An exchange, as the ranks of its nodes. `t5` is negative in a 2-exchange."""

    gain: float  # before the edge that closes the tour is added
    closes: bool  # whether that edge leaves a shorter tour
    t3: int
    t4: int
    t5: int
    t6: int


class LinKernighan:
    """One tour under improvement. Each call works for some milliseconds and counts its chains."""

    def __init__(
        self,
        candidates: Candidates,
        order: Ints,
        rng: np.random.Generator,
        *,
        settled: bool = False,
    ) -> None:
        size = len(order)
        self._candidates, self._ring = candidates, new_ring(order)
        # Nearby nodes have close numbers, so a queue in their order stays within the cache.
        queue = np.roll(np.arange(size, dtype=np.int32), rng.integers(size))
        span = np.array([0, 0 if settled else size])
        touched = np.zeros(2 * MAX_PLANNED, np.int32)
        self._agenda = Agenda(queue, np.full(size, not settled), span, touched)
        self._no_kicks = Kicks(
            queue[:0], np.array([WIDEST_KICK]), np.empty(4, np.int64), random_stream(rng)
        )
        self._measure()

    @property
    def order(self) -> Ints:
        return self._ring.order.copy()

    @property
    def settled(self) -> bool:
        """Whether the tour is a local optimum."""
        return not self._agenda.span[1]

    def descend(self, max_chains: int) -> int:
        return self._run(self._no_kicks, max_chains)

    def kick(self, max_chains: int, sites: Ints) -> int:
        """Kick a settled tour at `sites` and repair it, keeping what is no longer than before."""
        return self._run(self._no_kicks._replace(sites=sites), max_chains)

    def _run(self, kicks: Kicks, max_chains: int) -> int:
        work = max(10_000_000, 200 * len(self._ring.order))
        links = REPAIR_LINKS if len(kicks.sites) else DESCENT_LINKS
        effort = Effort(max_chains, work, links, RELATIVE_TOLERANCE * self._magnitude)
        chains = _search(self._candidates, self._ring, self._agenda, kicks, effort)
        self._measure()
        return chains

    def _measure(self) -> None:
        legs = tour_legs(self._candidates.metric, self._ring.order)
        self.length, self._magnitude = float(legs.sum()), float(np.abs(legs).sum())


@kernel(allocates=False)
def _search(
    candidates: Candidates, ring: Ring, agenda: Agenda, kicks: Kicks, effort: Effort
) -> int:
    kicking = len(kicks.sites) > 0
    chains = ring.tally[MOVED] = 0
    while chains < effort.chains and ring.tally[MOVED] + chains * MOVES_PER_CHAIN < effort.work:
        ring.tally[JOURNALLED] = 0
        gain = _kick(candidates, ring, agenda, kicks) if kicking else 0.0
        while True:
            chains += 1
            if agenda.span[1]:
                gain += _improve_from(candidates, ring, agenda, effort, _pop(agenda))
            if not (kicking and agenda.span[1] and chains < effort.chains):
                break
            if ring.tally[JOURNALLED] > JOURNAL_LENGTH - MAX_PLANNED:
                break
        if kicking:
            _judge_kick(ring, agenda, kicks, gain, effort.tolerance)
        elif not agenda.span[1]:
            break
    return chains


@subroutine
def _push(agenda: Agenda, node: int) -> None:
    if not agenda.queued[node]:
        agenda.queued[node] = True
        agenda.queue[wrap(agenda.span[0] + agenda.span[1], len(agenda.queue))] = node
        agenda.span[1] += 1


@subroutine
def _pop(agenda: Agenda) -> int:
    node = agenda.queue[agenda.span[0]]
    agenda.queued[node] = False
    agenda.span[0] = wrap(agenda.span[0] + 1, len(agenda.queue))
    agenda.span[1] -= 1
    return node


@kernel(inline=True)
def _improve_from(
    candidates: Candidates, ring: Ring, agenda: Agenda, effort: Effort, t1: int
) -> float:
    """Make the first chain from t1 that shortens the tour, and return its gain."""
    for direction in range(-1, 2, 2):
        view = View(wrap(ring.position[t1] + direction, len(ring.order)), direction, 0)
        t2 = ring.order[view.origin]
        if is_tied(candidates.ties, t1, t2):
            continue
        gain = distance(candidates.metric, t1, t2)
        agenda.touched[0], agenda.touched[1], touched = t1, t2, 2
        for _ in range(effort.links):
            link = _best_link(candidates, ring, view, gain, effort.tolerance)
            if link.gain <= 0:
                break
            for rank in (link.t3, link.t4, link.t5, link.t6):
                if rank >= 0:
                    agenda.touched[touched] = node_at(ring, view, rank)
                    touched += 1
            view, gain = _plan_link(ring, view, link), link.gain
            if link.closes:
                commit(ring, view)
                for index in range(touched):
                    _push(agenda, agenda.touched[index])
                return gain - distance(candidates.metric, agenda.touched[touched - 1], t1)
    return 0.0


@subroutine
def _best_link(
    candidates: Candidates, ring: Ring, view: View, gain: float, tolerance: float
) -> Link:
    """The first exchange that closes with a gain, or else the most promising to go on from.

    The view is of a path from t2 (rank 0) to t1.
    """
    metric, last = candidates.metric, len(ring.order) - 1
    t1 = ring.order[wrap(view.origin - view.direction, last + 1)]
    t2 = node_at(ring, view, 0)
    breadth = DEEP_NEIGHBOURS if view.depth else candidates.near.shape[1]
    best = Link(0.0, False, 0, 0, 0, 0)
    for choice in range(breadth):
        t3, gain1 = candidates.near[t2, choice], gain - candidates.near_length[t2, choice]
        if gain1 <= 0:
            break
        rank3 = rank_of(ring, view, t3)
        if rank3 == 1 or rank3 == last:
            continue
        for rank4 in range(rank3 - 1, rank3 + 2, 2):
            t4 = node_at(ring, view, rank4)
            if is_tied(candidates.ties, t3, t4):
                continue
            gain2 = gain1 + distance(metric, t3, t4)
            if rank4 < rank3 and gain2 - distance(metric, t4, t1) > tolerance:
                return Link(gain2, True, rank3, rank4, -1, -1)
            for second_choice in range(breadth):
                t5 = candidates.near[t4, second_choice]
                gain3 = gain2 - candidates.near_length[t4, second_choice]
                if gain3 <= 0:
                    break
                rank5 = rank_of(ring, view, t5)
                for rank6 in _ranks_for_t6(rank3, rank4, rank5, last):
                    t6 = node_at(ring, view, rank6)
                    if is_tied(candidates.ties, t5, t6):
                        continue
                    gain4 = gain3 + distance(metric, t5, t6)
                    if gain4 - distance(metric, t6, t1) > tolerance:
                        return Link(gain4, True, rank3, rank4, rank5, rank6)
                    # An edge that this chain added must stay, or the chain could go in circles.
                    if gain4 > best.gain and are_adjacent(ring, t5, t6):
                        best = Link(gain4, False, rank3, rank4, rank5, rank6)
    return best


@subroutine
def _ranks_for_t6(rank3: int, rank4: int, rank5: int, last: int) -> range:
    """The neighbours of t5 with which the three exchanges leave one tour."""
    low, high = rank5 - 1, rank5 + 1
    if abs(rank5 - rank4) == 1 or rank5 == last or rank3 < min(rank4, rank5):
        high = low - 1
    elif rank4 < rank3 < rank5:
        high = low
    elif rank4 < rank3 or rank5 == 0:
        low = high
    return range(low, high + 1, 2)


@subroutine
def _plan_link(ring: Ring, view: View, link: Link) -> View:
    """Reversals after which the path runs from the link's last node to t1."""
    if link.t4 < link.t3:
        view = plan(ring, view, 0, link.t4)
        if link.t5 < 0:
            return view
        return plan(ring, view, 0, link.t6 if link.t5 > link.t3 else link.t4 - link.t6)
    if link.t6 < link.t5:
        return plan(ring, plan(ring, view, 0, link.t6), link.t5, link.t3)
    view = plan(ring, plan(ring, view, 0, link.t5), link.t6, link.t3)
    return plan(ring, view, 0, link.t3)


@subroutine
def _kick(candidates: Candidates, ring: Ring, agenda: Agenda, kicks: Kicks) -> float:
    """Make a double bridge, which no chain can undo, of three segments up to the step in width."""
    size, cuts = len(ring.order), kicks.cuts
    start = kicks.sites[below(kicks.stream, len(kicks.sites))]
    view = View(as_index(ring.position[start]), 1, 0)
    width, rank = max(1, min(int(kicks.width[0]), size // 3)), 0
    for cut in range(4):
        while rank < size and is_tied(
            candidates.ties, node_at(ring, view, rank), node_at(ring, view, rank + 1)
        ):
            rank += 1
        if rank >= size:
            return 0.0
        cuts[cut] = rank
        rank += 1 + below(kicks.stream, width)
    gain = 0.0
    for cut in range(4):
        before, after = node_at(ring, view, cuts[cut]), node_at(ring, view, cuts[cut] + 1)
        opposite = node_at(ring, view, cuts[cut ^ 2] + 1)
        gain += distance(candidates.metric, before, after) - distance(
            candidates.metric, before, opposite
        )
        _push(agenda, before)
        _push(agenda, after)
    for cut in range(3):
        view = plan(ring, view, cuts[cut] + 1, cuts[cut + 1])
    commit(ring, plan(ring, view, cuts[0] + 1, cuts[3]))
    return gain


@subroutine
def _judge_kick(ring: Ring, agenda: Agenda, kicks: Kicks, gain: float, tolerance: float) -> None:
    if gain < 0:
        roll_back(ring)
    while agenda.span[1]:
        _pop(agenda)
    if gain > tolerance:
        kicks.width[0] = expand(kicks.width[0], WIDEST_KICK)
    elif kicks.width[0] > NARROWEST_KICK:
        kicks.width[0] = shrink(kicks.width[0])
    else:  # Few kicks succeed, so the rule alone would leave them all at the narrowest.
        kicks.width[0] = WIDEST_KICK

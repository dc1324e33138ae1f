"""Joining a child's subtours into one tour, the smallest first, each by its best 2-exchange."""

from typing import NamedTuple

from optim.arrays import Ints
from optim.jit import subroutine
from tsp.distances.candidates import Candidates, is_tied
from tsp.distances.metric import NOBODY, distance
from tsp.methods.eax.child import Parent, Pieces, subtour_at


class Scan(NamedTuple):
    """Where to look for a join."""

    segments: int
    subtour: int
    reach: int  # nodes from each end of a segment
    slack: float  # how many times as long as an edge that goes a new one may be, gain aside


@subroutine
def smallest_subtour(pieces: Pieces, subtours: int) -> int:
    smallest = NOBODY
    for subtour in range(subtours):
        size = pieces.sizes[subtour]
        if size and (smallest == NOBODY or size < pieces.sizes[smallest]):
            smallest = subtour
    return smallest


@subroutine
def absorb(pieces: Pieces, scan: Scan, into: int) -> None:
    for segment in range(scan.segments):
        if pieces.subtour_of[segment] == scan.subtour:
            pieces.subtour_of[segment] = into
    pieces.sizes[into] += pieces.sizes[scan.subtour]
    pieces.sizes[scan.subtour] = 0


@subroutine(inline=False)
def cheapest_join(
    candidates: Candidates, mother: Parent, pieces: Pieces, scan: Scan, limit: float, join: Ints
) -> float:
    """The cost of the best join, or `limit` if none is cheaper.

    `join` gets the nodes a, b, d, c: edges a-b and d-c give way to b-d and c-a.
    """
    for segment in range(scan.segments):
        if pieces.subtour_of[segment] != scan.subtour:
            continue
        head, tail = pieces.cuts[segment] + 1, pieces.cuts[segment + 1]
        at = head
        while at <= tail:
            a = mother.order[at]
            at = max(at + 1, tail - scan.reach) if at - head == scan.reach else at + 1
            legs = (
                distance(candidates.metric, a, mother.links[a, 0]),
                distance(candidates.metric, a, mother.links[a, 1]),
            )
            for choice in range(candidates.near.shape[1]):
                c, bridge = candidates.near[a, choice], candidates.near_length[a, choice]
                if bridge - scan.slack * max(legs[0], legs[1]) >= limit:
                    break
                there = mother.position[c]
                if (
                    head <= there <= tail
                    or subtour_at(pieces, scan.segments, there) == scan.subtour
                ):
                    continue
                savings = legs[0] - bridge, legs[1] - bridge
                limit = _try_bridge(candidates, mother.links, (a, c), savings, limit, join)
    return limit


@subroutine
def _try_bridge(
    candidates: Candidates,
    links: Ints,
    bridge: tuple[int, int],
    savings: tuple[float, float],
    limit: float,
    join: Ints,
) -> float:
    """Try the four joins that add the edge a-c. It `saves` so much in place of each edge of a."""
    a, c = bridge
    for far_side in range(2):
        d = links[c, far_side]
        if is_tied(candidates.ties, c, d):
            continue
        far_leg = distance(candidates.metric, c, d)
        for side in range(2):
            b, cost = links[a, side], -far_leg - (savings[1] if side else savings[0])
            if cost < limit and not is_tied(candidates.ties, a, b):
                cost += distance(candidates.metric, b, d)
                if cost < limit:
                    limit = cost
                    join[0], join[1], join[2], join[3] = a, b, d, c
    return limit

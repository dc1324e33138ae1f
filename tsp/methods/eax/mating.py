"""Mating: make children, and let the best take its mother's place."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from optim.jit.random import random_stream, uniform
from tsp.distances.candidates import Candidates
from tsp.distances.metric import Metric, as_index, distance
from tsp.methods.eax.census import Census, recount
from tsp.methods.eax.child import (
    Parent,
    Pieces,
    exchange,
    find_subtours,
    new_changes,
    new_pieces,
    relink,
    rewrite_order,
    subtour_at,
    undo,
)
from tsp.methods.eax.cycles import Cycles, new_cycles, trace_cycles
from tsp.methods.eax.joins import Scan, absorb, cheapest_join, smallest_subtour


class Stage(NamedTuple):
    children: int  # of a couple, at most: one for each AB-cycle
    blocks: bool  # whether a child also takes cycles that mend its subtours
    reach: int  # this and the next as in Scan
    slack: float


class Tours(NamedTuple):
    """The fields of Parent, for a population."""

    links: Ints
    order: Ints
    position: Ints
    lengths: Floats


class Nursery(NamedTuple):
    stage: Stage
    tolerance: float  # Smaller gains may be rounding errors.
    cycles: Cycles
    pieces: Pieces
    changes: Ints
    best_changes: Ints
    join: Ints
    stream: Ints


def new_nursery(size: int, stage: Stage, tolerance: float, rng: np.random.Generator) -> Nursery:
    return Nursery(
        stage,
        tolerance,
        new_cycles(size, stage.children),
        new_pieces(size),
        new_changes(size),
        new_changes(size),
        np.empty(4, np.int32),
        random_stream(rng),
    )


@kernel(allocates=False)
def mate(
    candidates: Candidates, tours: Tours, census: Census, nursery: Nursery, couples: Ints
) -> int:
    """Mate each (mother, father) in turn. Returns the number of children."""
    children = 0
    for couple in range(len(couples)):
        row, father = couples[couple, 0], tours.links[couples[couple, 1]]
        mother = Parent(tours.links[row], tours.order[row], tours.position[row])
        cycles = trace_cycles(nursery.cycles, mother.links, father, nursery.stream)
        gain, count = _best_child(candidates, mother, census, nursery, cycles)
        if count:
            _adopt(mother, nursery, nursery.best_changes[:count])
            recount(census, candidates.metric, nursery.best_changes[:count], as_index(1))
            tours.lengths[row] -= gain
        children += max(cycles, 1)
    return children


@kernel(inline=True)
def _best_child(
    candidates: Candidates, mother: Parent, census: Census, nursery: Nursery, cycles: int
) -> tuple[float, int]:
    """The child that gains most length for the entropy it loses: its gain and count of changes."""
    best_merit, best_gain, best_count = 0.0, 0.0, 0
    for cycle in range(cycles):
        gain, count = _make_child(candidates, mother, nursery, cycle, cycles)
        changes = nursery.changes[:count]
        undo(mother.links, changes)
        if gain <= nursery.tolerance:
            continue
        loss = 0.0
        for sign in range(1, -2, -2):  # There and back.
            loss -= sign * recount(census, candidates.metric, changes, sign) / 2
        merit = gain / max(loss, nursery.tolerance)
        if merit > best_merit:
            best_merit, best_gain, best_count = merit, gain, count
            for row in range(count):
                for column in range(3):
                    nursery.best_changes[row, column] = changes[row, column]
    return best_gain, best_count


@subroutine
def _gain(metric: Metric, nodes: Ints) -> float:
    gain = 0.0
    for step in range(len(nodes)):
        leg = distance(metric, nodes[step - 1], nodes[step])
        gain += leg if step & 1 else -leg
    return gain


@kernel(inline=True)
def _make_child(
    candidates: Candidates, mother: Parent, nursery: Nursery, cycle: int, cycles: int
) -> tuple[float, int]:
    """Give the mother a cycle's edges and join the subtours: the gain and the count of changes.

    Joins seldom gain, so the child is given up as soon as it is no shorter than its mother.
    """
    stage, pieces, starts = nursery.stage, nursery.pieces, nursery.cycles.starts
    nodes = nursery.cycles.nodes[starts[cycle] : starts[cycle + 1]]
    gain = _gain(candidates.metric, nodes)
    if gain <= 0 and not stage.blocks:
        return 0.0, 0
    count = exchange(mother.links, nursery.changes, as_index(0), nodes)
    segments, subtours = find_subtours(mother, nursery.changes[:count], pieces)
    if stage.blocks and subtours > 1:
        for other in range(cycles):
            extra = nursery.cycles.nodes[starts[other] : starts[other + 1]]
            suits = other != cycle and len(extra) <= len(nodes) and uniform(nursery.stream) < 0.5
            if suits and _spans_subtours(mother, pieces, segments, extra):
                count = exchange(mother.links, nursery.changes, count, extra)
                gain += _gain(candidates.metric, extra)
        segments, subtours = find_subtours(mother, nursery.changes[:count], pieces)
    for _ in range(subtours - 1):
        scan = Scan(segments, smallest_subtour(pieces, subtours), stage.reach, stage.slack)
        gain -= cheapest_join(candidates, mother, pieces, scan, gain, nursery.join)
        if gain == 0:
            break
        absorb(pieces, scan, subtour_at(pieces, segments, mother.position[nursery.join[3]]))
        count = exchange(mother.links, nursery.changes, count, nursery.join)
    return gain, count


@subroutine
def _spans_subtours(mother: Parent, pieces: Pieces, segments: int, nodes: Ints) -> bool:
    first = subtour_at(pieces, segments, mother.position[nodes[0]])
    for step in range(1, len(nodes)):
        if subtour_at(pieces, segments, mother.position[nodes[step]]) != first:
            return True
    return False


@kernel(inline=True)
def _adopt(mother: Parent, nursery: Nursery, changes: Ints) -> None:
    for row in range(len(changes)):
        relink(mother.links, changes[row, 0], changes[row, 1], changes[row, 2])
    segments, _ = find_subtours(mother, changes, nursery.pieces)
    rewrite_order(mother, nursery.pieces, segments, nursery.cycles.walk)

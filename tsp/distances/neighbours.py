"""The few stops worth joining to each stop.

The nearest alone all lie in a stop's own cluster, so some are taken from other directions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from tsp.distances.metric import NOBODY

PER_QUADRANT = 3
DIRECTIONS = 4  # neighbours in a matrix that are chosen for leading somewhere new
LEAF_POINTS = 8
POINTS_PER_CALL = 10_000
CELLS_PER_CALL = 200_000


class BoxTree(NamedTuple):
    """Boxes around runs of consecutive points. Box b holds boxes 2b and 2b + 1; box 1 is all."""

    points: Floats
    low: Floats
    high: Floats


def point_neighbours(points: Floats, count: int, check: Callable[[], None]) -> Ints:
    """The nearest in each quadrant and then the nearest overall, for points along a curve."""
    x, y, z = points.T[np.argsort(-np.ptp(points, axis=0), kind="stable")]
    # Cities often stand in rows and columns. Turned quadrants each face along one or across it.
    tree = _box_tree(np.column_stack([0.75 * x - 0.66 * y, 0.66 * x + 0.75 * y, z]))
    neighbours = np.empty((len(points), count), np.int32)
    for first in range(0, len(points), POINTS_PER_CALL):
        check()
        size = min(POINTS_PER_CALL, len(points) - first)
        found = np.full((size, 4, PER_QUADRANT), NOBODY, np.int32)
        squares = np.full(found.shape, np.inf)
        _search_quadrants(tree, first, found, squares, np.empty(64, np.int64))
        squares[:, :, 0] = -1
        squares[found == NOBODY] = np.inf
        chosen = np.argsort(squares.reshape(size, -1), axis=1, kind="stable")[:, :count]
        neighbours[first : first + size] = np.take_along_axis(found.reshape(size, -1), chosen, 1)
    return neighbours


def _box_tree(points: Floats) -> BoxTree:
    starts = np.arange(0, len(points), LEAF_POINTS)
    leaves = 1 << (len(starts) - 1).bit_length()
    corners = []
    for extreme, empty in ((np.minimum, np.inf), (np.maximum, -np.inf)):
        corner = np.full((2 * leaves, 3), empty)
        corner[leaves : leaves + len(starts)] = extreme.reduceat(points, starts)
        for level in reversed(range(leaves.bit_length() - 1)):
            inner = corner[2 << level : 4 << level]
            corner[1 << level : 2 << level] = extreme(inner[::2], inner[1::2])
        corners.append(corner)
    return BoxTree(points, *corners)


@kernel(allocates=False)
def _search_quadrants(tree: BoxTree, first: int, found: Ints, squares: Floats, stack: Ints) -> None:
    leaves = len(tree.low) // 2
    for row in range(len(found)):
        stop = first + row
        # The stop's own leaf comes off the stack first, then the boxes ever farther from it.
        leaf, depth = leaves + stop // LEAF_POINTS, 0
        while leaves >> depth > 1:
            stack[depth] = (leaf // (leaves >> (depth + 1))) ^ 1
            depth += 1
        stack[depth] = leaf
        while depth >= 0:
            box = stack[depth]
            depth -= 1
            if not _may_be_nearer(tree, box, stop, squares[row]):
                continue
            if box < leaves:
                left, right = 2 * box, 2 * box + 1
                nearer = left + (
                    _square_to_box(tree, right, stop) < _square_to_box(tree, left, stop)
                )
                stack[depth + 1], stack[depth + 2] = nearer ^ 1, nearer
                depth += 2
                continue
            begin = (box - leaves) * LEAF_POINTS
            for other in range(begin, min(begin + LEAF_POINTS, len(tree.points))):
                if other != stop:
                    _offer(tree.points, stop, other, found[row], squares[row])


@subroutine
def _square_to_box(tree: BoxTree, box: int, stop: int) -> float:
    square = 0.0
    for axis in range(3):
        at = tree.points[stop, axis]
        gap = max(tree.low[box, axis] - at, at - tree.high[box, axis], 0.0)
        square += gap * gap
    return square


@subroutine
def _may_be_nearer(tree: BoxTree, box: int, stop: int, squares: Floats) -> bool:
    square = _square_to_box(tree, box, stop)
    x, y = tree.points[stop, 0], tree.points[stop, 1]
    west, east = tree.low[box, 0] - x, tree.high[box, 0] - x
    south, north = tree.low[box, 1] - y, tree.high[box, 1] - y
    last = PER_QUADRANT - 1
    on_the_spot = (east == 0) & (south <= 0)  # What is on the stop's own spot is in quadrant 0.
    return (
        (((east > 0) | on_the_spot) & (north >= 0) & (square < squares[0, last]))
        | ((west <= 0) & (north > 0) & (square < squares[1, last]))
        | ((west < 0) & (south <= 0) & (square < squares[2, last]))
        | ((east >= 0) & (south < 0) & (square < squares[3, last]))
    )


@subroutine
def _offer(points: Floats, stop: int, other: int, found: Ints, squares: Floats) -> None:
    dx = points[other, 0] - points[stop, 0]
    dy = points[other, 1] - points[stop, 1]
    dz = points[other, 2] - points[stop, 2]
    square = dx * dx + dy * dy + dz * dz
    quadrant = ((dx <= 0) & (dy > 0)) + 2 * ((dx < 0) & (dy <= 0)) + 3 * ((dx >= 0) & (dy < 0))
    slot = PER_QUADRANT - 1
    if square < squares[quadrant, slot]:
        while slot > 0 and square < squares[quadrant, slot - 1]:
            squares[quadrant, slot] = squares[quadrant, slot - 1]
            found[quadrant, slot] = found[quadrant, slot - 1]
            slot -= 1
        squares[quadrant, slot], found[quadrant, slot] = square, other


def matrix_neighbours(matrix: Floats, count: int, check: Callable[[], None]) -> Ints:
    """For each row, the nearest columns and those that no nearer one leads towards."""
    size = len(matrix)
    neighbours = np.full((size, count), NOBODY, np.int32)
    count = min(count, size - 1)
    noise = np.random.default_rng(0).random(2 * size)
    jitter = np.lib.stride_tricks.sliding_window_view(1e-9 * noise, size)
    for rows in np.array_split(np.arange(size), 1 + size * size // CELLS_PER_CALL):
        check()
        lengths = matrix[rows]
        # Ties are broken differently in each row, or all rows would choose the same few columns.
        rank = lengths + (lengths + 1e-200) * jitter[rows]
        rank[np.arange(len(rows)), rows] = np.inf
        _favour_new_directions(matrix, lengths, rank)
        neighbours[rows, :count] = np.argpartition(rank, count - 1, axis=1)[:, :count]
    return neighbours


def _favour_new_directions(matrix: Floats, lengths: Floats, rank: Floats) -> None:
    """The relative neighbourhood rule: a chosen column hides all that are nearer to it."""
    rows = np.arange(len(rank))
    visible = np.where(lengths > 0, rank, np.inf)
    for _ in range(DIRECTIONS):
        nearest = visible.argmin(axis=1)
        found = np.isfinite(visible[rows, nearest])
        rank[rows[found], nearest[found]] = -1
        np.putmask(visible, matrix[nearest] < lengths, np.inf)

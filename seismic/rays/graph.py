"""The graph's layout, which depends on a model's nodes and terrain but not on its velocities.

Columns are evenly spaced and rows lie at fixed depths below the ground. An edge is straight in x
and depth, so it bends with the terrain and cannot leave the ground. Every column has the same
edges. The ground between two columns is a strip, and an edge has a piece in each strip it crosses.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import check_limit
from seismic import terrain
from seismic.model import VelocityGrid, locate

MAX_EDGES = 200_000_000
MAX_ROWS = 2000

_LEAST_STRIPS, _AMPLE_STRIPS, _LEAST_ROWS = 80, 4000, 20
_PARTS_OF_A_CELL = 2
_STRIPS_IN_THE_DEPTH = 5  # at least
_TOP_ROW, _THICKENING = 0.75, 0.15  # A row is at most 0.75 strips plus 15% of its depth thick.
_ANGLE_STEP = math.radians(7)  # A gap of a between directions lengthens a ray by up to a^2 / 8.
_STEEPEST = math.radians(87)
_REACH = 12  # strips
_LEVELS_A_ROW = 3
# Of the section's depth. A level piece is treated as falling this far, so that it needs no rule.
THIN = 1e-8


class Columns(NamedTuple):
    x0: float
    width: float
    rise: Floats  # of the ground, across the strip to the right of each column
    cell: Ints  # the model's cell at the middle of that strip
    across: Floats  # and the place within the cell, from 0 to 1


class Depths(NamedTuple):
    """Depths, and where each is in the model's cells."""

    depth: Floats
    cell: Ints
    down: Floats


class Pieces(NamedTuple):
    """The pieces that lie in any one strip."""

    edge: Ints  # the place of the edge's time, counted from the times of `reach` columns back
    top: Ints  # level
    bottom: Ints
    run: Floats  # 1, or 0 for a vertical edge
    fall: Floats  # depth gained from left to right


class Neighbours(NamedTuple):
    """Row r's neighbours are, in order, `bounds[r, 0:5]`: left, above, right and below."""

    bounds: Ints
    node: Ints  # offset from the node's own number, which is column * rows + row
    edge: Ints  # as in Pieces


class Graph(NamedTuple):
    columns: Columns
    rows: Depths
    levels: Depths  # the rows, and depths between them at which slowness is summed
    pieces: Pieces
    neighbours: Neighbours
    edges: int  # that start in each column
    reach: int  # the most strips that one crosses


_Edge = tuple[int, int, int]  # the row on the left, the row on the right, and the strips between


def build_graph(model: VelocityGrid, sensor_x: Floats, refine: float) -> Graph:
    """`refine` multiplies the columns and rows; the directions grow as its square root."""
    columns = _columns(model, sensor_x, refine)
    rows = _rows(model.depth, columns.width * refine, refine)
    check_limit(len(rows), MAX_ROWS, "rows in the ray graph", "Use fewer depths.")
    edges = _edges(rows, columns.width, refine)
    reach = max(span for _, _, span in edges)
    levels, pieces = _pieces(edges, rows, reach, length=columns.width * len(columns.rise))
    _check_size(max(len(edges), 2 * len(levels)) * len(columns.rise))
    return Graph(
        columns,
        Depths(rows, *locate(model.depth, rows)),
        Depths(levels, *locate(model.depth, levels)),
        pieces,
        _neighbours(edges, len(rows), reach),
        len(edges),
        reach,
    )


def _check_size(edges: int) -> None:
    cure = "Use a coarser grid, or check for a sensor that is far from the others."
    check_limit(edges, MAX_EDGES, "edges in the ray graph", cure)


def _columns(model: VelocityGrid, sensor_x: Floats, refine: float) -> Columns:
    cells, length = len(model.x) - 1, float(model.x[-1] - model.x[0])
    wanted = np.clip(_STRIPS_IN_THE_DEPTH * length / model.depth[-1], _LEAST_STRIPS, _AMPLE_STRIPS)
    strips = cells * math.ceil(refine * max(_PARTS_OF_A_CELL, wanted / cells))
    width = length / strips
    first = min(0, math.floor((sensor_x.min() - model.x[0]) / width))
    last = max(strips, math.ceil((sensor_x.max() - model.x[0]) / width))
    _check_size((last - first) * _LEAST_ROWS)
    x = model.x[0] + width * np.arange(first, last + 2)
    rise = np.diff(terrain.elevation(model.terrain, x))
    return Columns(float(x[0]), width, rise, *locate(model.x, x[:-1] + width / 2))


def _rows(depth: Floats, width: float, refine: float) -> Floats:
    """Each depth of the model has a row, so that a head wave can run along it.

    Rows are thinnest at the top, where rays bend most.
    """
    nodes = np.union1d(0.0, depth)
    marks = np.union1d(nodes, nodes[-1] * np.linspace(0, 1, 200) ** 2)
    thickness = np.minimum(nodes[-1] / _LEAST_ROWS, _TOP_ROW * width + _THICKENING * marks[1:])
    rows_above = np.append(0, np.cumsum(np.diff(marks) / thickness))
    at_nodes = np.interp(nodes, marks, rows_above)
    parts = np.ceil(refine * np.maximum(_PARTS_OF_A_CELL, np.diff(at_nodes)) - 1e-6).astype(int)
    return np.interp(_subdivided(at_nodes, parts), rows_above, marks)


def _subdivided(nodes: Floats, parts: Ints) -> Floats:
    ends = np.concatenate([[0], np.cumsum(parts)])
    return np.interp(np.arange(ends[-1] + 1), ends, nodes)


def _edges(rows: Floats, width: float, refine: float) -> list[_Edge]:
    """From each row, the shortest edge in each sector of directions, and its mirror image."""
    step = _ANGLE_STEP / math.sqrt(refine)
    spans = np.arange(1, round(_REACH * math.sqrt(refine)) + 1)
    edges = {(row, row + 1, span) for row in range(len(rows) - 1) for span in (0, 1)}
    edges |= {(row + 1, row, 1) for row in range(len(rows) - 1)}
    for row, depth in enumerate(rows):
        fall, run = rows[:, None] - depth, spans * width
        angle = np.arctan2(fall, run).ravel()
        by_length = np.argsort(np.hypot(fall, run).ravel(), kind="stable")
        by_length = by_length[np.abs(angle[by_length]) < _STEEPEST]
        _, shortest = np.unique(np.rint(angle[by_length] / step), return_index=True)
        for choice in by_length[shortest].tolist():
            other, span = divmod(choice, len(spans))
            edges |= {(row, other, span + 1), (other, row, span + 1)}
    return sorted(edges)


def _pieces(edges: list[_Edge], rows: Floats, reach: int, length: float) -> tuple[Floats, Pieces]:
    """The levels, which are wherever a piece ends, and the pieces."""
    left, right, span = np.array(edges).T
    count = np.maximum(span, 1)
    place, edge = np.nonzero(np.arange(reach)[:, None] < count)
    fall = (rows[right] - rows[left])[edge] / count[edge]
    start = rows[left[edge]] + place * fall
    quantum = THIN * rows[-1]
    top = np.rint(np.minimum(start, start + fall) / quantum)
    bottom = np.maximum(np.rint(np.maximum(start, start + fall) / quantum), top + 1)
    between = _subdivided(rows, np.full(len(rows) - 1, _LEVELS_A_ROW))
    levels = np.unique(np.concatenate([top, bottom, np.rint(between / quantum)]))
    vertical = span[edge] == 0
    # Single precision would lose the time of a shorter edge, and a ray could not be traced back.
    fall[vertical] = np.maximum(fall[vertical], 1e-5 * length)
    return levels * quantum, Pieces(
        ((reach - place) * len(edges) + edge).astype(np.uint32),
        np.searchsorted(levels, top).astype(np.uint32),
        np.searchsorted(levels, bottom).astype(np.uint32),
        np.where(vertical, 0.0, 1.0),
        fall,
    )


def _neighbours(edges: list[_Edge], rows: int, reach: int) -> Neighbours:
    left_of, above, right_of, below = range(4)
    sides: list[list[tuple[int, int]]] = [[] for _ in range(4 * rows)]
    for number, (left, right, span) in enumerate(edges):
        step = span * rows + right - left
        place = reach * len(edges) + number
        sides[4 * left + (right_of if span else below)].append((step, place))
        sides[4 * right + (left_of if span else above)].append((-step, place - span * len(edges)))
    ends = np.cumsum([0, *map(len, sides)])
    bounds = np.array([ends[start : stop + 1] for start, stop in pairwise(range(0, len(ends), 4))])
    node, edge = np.array([neighbour for side in sides for neighbour in side]).T
    return Neighbours(bounds.astype(np.uint32), node.astype(np.int32), edge.astype(np.uint32))

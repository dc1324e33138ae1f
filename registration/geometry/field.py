"""The distance to a target in one look-up: a grid that names the nearest tangent disc."""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine
from optim.jit.vectors import Vector, dot, minus, times
from registration.geometry.points import group_by_cell, group_means, row_dots, some_of, unit_rows
from registration.geometry.surface import Surface

CELL = 2.0  # mm
MAX_CELLS = 6_000_000  # A target much larger than a head gets larger cells.
MARGIN = 12.0  # mm


class Field(NamedTuple):
    nearest_disc: Ints  # by cell
    discs: Floats  # rows of centre and normal
    origin: Vector  # of the first cell's corner
    cells_per_mm: float
    disc_radius: float


def build_field(surface: Surface, max_cells: int = MAX_CELLS) -> Field:
    # Strays of a cloud would blow up the grid, so they are left outside it.
    low, high = np.quantile(some_of(surface.samples, 20_000), [0.001, 0.999], axis=0)
    origin, extent = low - MARGIN, high - low + 2 * MARGIN
    cell = max(CELL, float(np.prod(extent) / max_cells) ** (1 / 3))
    discs = _mean_discs(surface, cell)
    centres = (discs[:, :3] - origin) / cell
    nearest_disc = np.full(np.ceil(extent / cell).astype(int), -1, np.int32)
    inside = np.flatnonzero(((centres >= 0) & (centres < nearest_disc.shape)).all(axis=1))
    nearest_disc[tuple(centres[inside].astype(int).T)] = inside
    _spread_nearest(nearest_disc, centres - 0.5)
    radius = max(1.5 * cell, surface.reach)
    return Field(nearest_disc, discs, tuple(origin), 1 / cell, radius)


def _mean_discs(surface: Surface, cell: float) -> Floats:
    first, cell_of = group_by_cell(surface.samples, cell)
    opposed = row_dots(surface.normals, surface.normals[first][cell_of]) < 0
    normals = np.where(opposed[:, None], -surface.normals, surface.normals)
    return np.hstack(
        [group_means(surface.samples, cell_of), unit_rows(group_means(normals, cell_of))]
    )


def _spread_nearest(nearest_disc: Ints, centres: Floats) -> None:
    """Fill the grid by sweeps up and down each axis, in which a cell may take its neighbour's."""
    for axis in (2, 1, 0):
        for direction in (1, -1):
            step = [0, 0, 0]
            step[axis] = direction
            _sweep(nearest_disc, centres, tuple(step))


@kernel(fastmath=True, allocates=False)
def _sweep(nearest_disc: Ints, centres: Floats, step: tuple[int, ...]) -> None:
    shape = nearest_disc.shape
    for i in _swept(shape[0], step[0]):
        for j in _swept(shape[1], step[1]):
            for k in _swept(shape[2], step[2]):
                own = nearest_disc[i, j, k]
                offered = nearest_disc[i - step[0], j - step[1], k - step[2]]
                if offered < 0 or offered == own:
                    continue
                if own < 0 or _gap(centres, offered, i, j, k) < _gap(centres, own, i, j, k):
                    nearest_disc[i, j, k] = offered


@subroutine
def _swept(length: int, step: int) -> range:
    """The cells that have a neighbour one step behind, in the step's direction."""
    return range(length - 2, -1, -1) if step < 0 else range(step, length, 1)


@subroutine
def _gap(centres: Floats, disc: int, i: int, j: int, k: int) -> float:
    return (centres[disc, 0] - i) ** 2 + (centres[disc, 1] - j) ** 2 + (centres[disc, 2] - k) ** 2


@subroutine
def _cell(field: Field, place: Vector, axis: int) -> np.uint32:
    index = (place[axis] - field.origin[axis]) * field.cells_per_mm
    last = field.nearest_disc.shape[axis] - 1.0
    return np.uint32(min(index, last) if index > 0.0 else 0.0)  # NaN must not leave the grid.


@subroutine
def disc_near(field: Field, place: Vector) -> int:
    return field.nearest_disc[
        _cell(field, place, 0), _cell(field, place, 1), _cell(field, place, 2)
    ]


@subroutine
def offset_from_disc(field: Field, disc: int, place: Vector) -> Vector:
    """The vector to `place` from the closest point of a disc."""
    discs = field.discs
    away = minus(place, (discs[disc, 0], discs[disc, 1], discs[disc, 2]))
    normal = discs[disc, 3], discs[disc, 4], discs[disc, 5]
    along = minus(away, times(dot(away, normal), normal))
    on_disc = field.disc_radius / max(math.sqrt(dot(along, along)), field.disc_radius)
    return minus(away, times(on_disc, along))

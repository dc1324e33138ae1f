"""How far points lie outside the skin, by normals that are smooth and point outward."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Bools, Floats
from registration.geometry.field import Field
from registration.geometry.points import lengths, nearest, point_tree, row_dots, unit_rows

_NEIGHBOURS = 14  # discs, which reach about 4 mm


class Heights(NamedTuple):
    heights: Floats  # mm; negative inside
    normals: Floats
    beside: Bools  # past the edge of an open surface, where a height means nothing


def outward_normals(discs: Floats, middle: Floats) -> Floats:
    """A mesh's winding cannot be relied on, but a head's skin faces away from its middle."""
    centres, own = discs[:, :3], discs[:, 3:]
    around = own[nearest(point_tree(centres), centres, _NEIGHBOURS)[1]]
    agreement = np.sign(np.einsum("ijk,ik->ij", around, own))
    normals = unit_rows(np.einsum("ijk,ij->ik", around, agreement))
    return np.where(row_dots(normals, centres - middle)[:, None] < 0, -normals, normals)


def heights_above(field: Field, normals: Floats, places: Floats) -> Heights:
    last = np.array(field.nearest_disc.shape) - 1
    cells = np.clip((places - field.origin) * field.cells_per_mm, 0, last).astype(int)
    discs = field.nearest_disc[tuple(cells.T)]
    away, normals = places - field.discs[discs, :3], normals[discs]
    heights = row_dots(away, normals)
    along = lengths(away - heights[:, None] * normals)
    return Heights(heights, normals, along > field.disc_radius + 0.6 * np.abs(heights))

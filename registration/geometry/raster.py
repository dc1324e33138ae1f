"""Parallel rays cast on a surface: a laser scanner's stripes, or the pixels of a picture."""

import math
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.jit import kernel, subroutine


class Camera(NamedTuple):
    """A window of rays. The rows of `axes` point right, up and toward the viewer."""

    centre: Floats
    axes: Floats
    width: float
    height: float

    def view(self, points: Floats) -> Floats:
        return (points - self.centre) @ self.axes.T


def camera_facing(
    centre: Floats, toward_viewer: Floats, width: float, height: float, up: Any = (0, 0, 1)
) -> Camera:
    """When looking along `up`, +y takes its place."""
    back = np.asarray(toward_viewer, dtype=float) / np.linalg.norm(toward_viewer)
    right = np.cross(up if abs(back @ up) < 0.95 else [0, 1, 0], back)
    right /= np.linalg.norm(right)
    return Camera(centre, np.array([right, np.cross(back, right), back]), width, height)


def cast_rays(facets: Floats, camera: Camera, rows: int, columns: int) -> tuple[Floats, Ints]:
    """The first hit of each ray (NaN for a miss) and its facet (-1), in rows from the bottom."""
    pitch = np.array([camera.width / columns, camera.height / rows, 1.0])
    middle = np.array([(columns - 1) / 2, (rows - 1) / 2, 0.0])
    depth, facet_hit = np.full((rows, columns), -np.inf), np.full((rows, columns), -1)
    corners = camera.view(facets.reshape(-1, 3)) / pitch + middle
    _draw_facets(corners.reshape(-1, 3, 3), depth, facet_hit)
    row, column = np.indices(depth.shape)
    hits = np.stack([column, row, np.where(facet_hit >= 0, depth, np.nan)], axis=-1)
    return (hits - middle) * pitch @ camera.axes + camera.centre, facet_hit


@subroutine
def _covered(corners: Floats, axis: int, length: int) -> range:
    low = min(corners[0, axis], corners[1, axis], corners[2, axis])
    high = max(corners[0, axis], corners[1, axis], corners[2, axis])
    return range(max(math.ceil(low), 0), min(math.floor(high) + 1, length))


@kernel(allocates=False)
def _draw_facets(facets: Floats, depth: Floats, facet_hit: Ints) -> None:
    for facet in range(len(facets)):
        own = facets[facet]
        x1, y1 = own[1, 0] - own[0, 0], own[1, 1] - own[0, 1]
        x2, y2 = own[2, 0] - own[0, 0], own[2, 1] - own[0, 1]
        area = x1 * y2 - x2 * y1
        for row in _covered(own, 1, depth.shape[0]):
            for column in _covered(own, 0, depth.shape[1]):
                x, y = column - own[0, 0], row - own[0, 1]
                second, third = (x * y2 - x2 * y) / area, (x1 * y - x * y1) / area
                if second >= -1e-9 and third >= -1e-9 and second + third <= 1 + 1e-9:
                    z = (1 - second - third) * own[0, 2] + second * own[1, 2] + third * own[2, 2]
                    if z > depth[row, column]:
                        depth[row, column], facet_hit[row, column] = z, facet

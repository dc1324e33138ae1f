"""The exact surface of a target: triangles for a mesh, small tangent discs for a cloud."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError
from optim.jit import kernel, subroutine
from optim.jit.vectors import Vector, cross, dot, minus, times, vector_at
from registration.geometry.points import (
    check_spans_surface,
    group_by_cell,
    group_means,
    lengths,
    local_planes,
    nearest,
    point_tree,
    row_dots,
    thinned,
    unit_rows,
)

SAMPLE_SPACING = 1.2  # mm
MAX_EXTRA_SAMPLES = 400_000  # besides one for each triangle
CANDIDATE_TRIANGLES = 8
CLOUD_NORMAL_CELL = 2.0  # mm; normals from closer points would follow their noise
DENSE_CLOUD = 100_000
# Steps of the R2 sequence, which spreads any number of points evenly over a square.
_EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])


class Surface(ABC):
    """Dense samples with normals of either sign. A sample stands for a disc of `reach` mm."""

    samples: Floats
    normals: Floats
    reach: float
    _tree: Any

    @abstractmethod
    def candidates(self, points: Floats) -> Ints:
        """The pieces that may be closest to each point. They hold while it moves a little."""

    @abstractmethod
    def offsets(self, points: Floats, candidates: Ints) -> Floats:
        """The vector to each point from the closest place on its candidates."""

    @abstractmethod
    def facets(self) -> Floats:
        """(n, 3, 3) corners of triangles that cover the surface."""

    def distances(self, points: Floats) -> Floats:
        return lengths(self.offsets(points, self.candidates(points)))


class MeshSurface(Surface):
    def __init__(self, vertices: Floats, faces: Ints) -> None:
        corners = vertices[faces]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        areas = lengths(normals) / 2
        proper = areas > 1e-12
        if not proper.any():
            raise InputError("no triangle of the target has an area. Check its faces.")
        self._corners = corners[proper]
        self.samples, self._owners, self.reach = _sample_triangles(self._corners, areas[proper])
        self.normals = unit_rows(normals[proper])[self._owners]
        self._tree = point_tree(self.samples)

    def candidates(self, points: Floats) -> Ints:
        return self._owners[nearest(self._tree, points, CANDIDATE_TRIANGLES)[1]]

    def offsets(self, points: Floats, candidates: Ints) -> Floats:
        return _offsets_from_triangles(np.ascontiguousarray(points), candidates, self._corners)

    def facets(self) -> Floats:
        return self._corners


class CloudSurface(Surface):
    def __init__(self, points: Floats) -> None:
        self.samples = thinned(points, SAMPLE_SPACING) if len(points) > DENSE_CLOUD else points
        cell_of = group_by_cell(self.samples, CLOUD_NORMAL_CELL)[1]
        centres = group_means(self.samples, cell_of)
        check_spans_surface(centres, "target")
        planes = local_planes(centres)
        self._frames = planes.frames[cell_of]
        self.normals = np.ascontiguousarray(self._frames[:, 2])
        self.reach = 0.5 * float(np.median(planes.radii))
        self._tree = point_tree(self.samples)

    def candidates(self, points: Floats) -> Ints:
        return self._tree.query(points)[1]

    def offsets(self, points: Floats, candidates: Ints) -> Floats:
        away, normals = points - self.samples[candidates], self.normals[candidates]
        along = away - normals * row_dots(away, normals)[:, None]
        on_disc = self.reach / np.maximum(lengths(along), self.reach)
        return away - along * on_disc[:, None]

    def facets(self) -> Floats:
        angles = np.arange(3) * 2 * math.pi / 3
        spokes = 1.5 * self.reach * np.column_stack([np.cos(angles), np.sin(angles)])
        return self.samples[:, None] + spokes @ self._frames[:, :2]


def _sample_triangles(corners: Floats, areas: Floats) -> tuple[Floats, Ints, float]:
    """Even samples, the triangle of each, and their spacing. A small triangle gives its centre."""
    edges = corners[:, 1:] - corners[:, :1]
    longest = np.sqrt(np.einsum("ijk,ijk->ij", edges, edges).max(axis=1))
    spacing = SAMPLE_SPACING
    while True:
        counts = np.ceil(np.maximum(areas / spacing**2, longest / (2 * spacing)))
        if counts.sum() <= len(areas) + MAX_EXTRA_SAMPLES:
            break
        spacing *= 1.25
    owners = np.repeat(np.arange(len(areas)), counts.astype(int))
    rank = np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]
    weights = (1 / 3 + rank[:, None] * _EVEN_STEPS) % 1
    weights = np.where(weights.sum(axis=1, keepdims=True) > 1, 1 - weights, weights)
    return corners[owners, 0] + np.einsum("ij,ijk->ik", weights, edges[owners]), owners, spacing


@subroutine
def _offset_from_segment(point: Vector, start: Vector, end: Vector) -> Vector:
    away, edge = minus(point, start), minus(end, start)
    return minus(away, times(min(max(dot(away, edge) / dot(edge, edge), 0.0), 1.0), edge))


@subroutine
def _offset_from_triangle(point: Vector, a: Vector, b: Vector, c: Vector) -> Vector:
    normal = cross(minus(b, a), minus(c, a))
    best = times(dot(minus(point, a), normal) / dot(normal, normal), normal)
    least = math.inf
    for start, end in ((a, b), (b, c), (c, a)):
        if dot(cross(minus(end, start), minus(point, start)), normal) < 0:  # outside this edge
            offset = _offset_from_segment(point, start, end)
            if dot(offset, offset) < least:
                best, least = offset, dot(offset, offset)
    return best


@kernel(fastmath=True)
def _offsets_from_triangles(points: Floats, candidates: Ints, corners: Floats) -> Floats:
    offsets = np.zeros((len(points), 3))
    for row in range(len(points)):
        least = math.inf
        for triangle in candidates[row]:
            own = corners[triangle]
            offset = _offset_from_triangle(
                vector_at(points, row), vector_at(own, 0), vector_at(own, 1), vector_at(own, 2)
            )
            if dot(offset, offset) < least:
                least = dot(offset, offset)
                offsets[row, 0], offsets[row, 1], offsets[row, 2] = offset
    return offsets

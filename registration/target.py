"""The surface that scans are fitted to, with the tables that a search builds once."""

from functools import cached_property
from typing import Any

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, check_limit
from registration.geometry.field import Field, build_field
from registration.geometry.frames import UNSTATED
from registration.geometry.heights import Heights, heights_above, outward_normals
from registration.geometry.pairs import PairTable, Sites, build_pair_table, sites_on
from registration.geometry.points import (
    MAX_POINTS,
    check_spans_surface,
    checked_points,
    distinct,
    point_tree,
    size_of,
    some_of,
    sphere_centre,
)
from registration.geometry.surface import CloudSurface, MeshSurface, Surface

SMALLEST, LARGEST = 30.0, 2500.0  # mm across


class Target:
    """A surface in millimetres: a triangle mesh, which may be open, or a cloud of points.

    Build it once and pass it to every `align`: its search tables are made on first use and kept.
    """

    def __init__(self, vertices: Any, faces: Any = None) -> None:
        self.vertices: Floats = np.array(checked_points(vertices, "target"), dtype=float)
        self.faces: Ints | None = checked_faces(faces, len(self.vertices))
        self.vertices.flags.writeable = False
        if self.faces is None:
            check_spans_surface(distinct(some_of(self.vertices, 2000)), "target")
        self.size = size_of(self.vertices)
        if not SMALLEST <= self.size <= LARGEST:
            raise InputError(
                f"the target is {self.size:.4g} mm across, a size that no head has. Give it in mm."
            )
        # What a file says about itself; `read_target` fills these in.
        self.frame = UNSTATED
        self.units = "mm"
        self.was_lps = False
        self.to_surface_ras: Floats | None = None
        self.threshold: float | None = None
        self.doubts: tuple[str, ...] = ()

    def __repr__(self) -> str:
        faces = "no" if self.faces is None else f"{len(self.faces):,}"
        return f"<Target of {len(self.vertices):,} vertices and {faces} faces>"

    def __getstate__(self) -> dict[str, Any]:
        """A pickled result holds its target, without the tables, which are made again."""
        tables = {
            name for name, value in vars(Target).items() if isinstance(value, cached_property)
        }
        state = {name: value for name, value in vars(self).items() if name not in tables}
        return state | {"faces": None if self.faces is None else self.faces.astype(np.int32)}

    @cached_property
    def surface(self) -> Surface:
        if self.faces is None:
            return CloudSurface(self.vertices)
        return MeshSurface(self.vertices, self.faces)

    @cached_property
    def field(self) -> Field:
        return build_field(self.surface)

    @cached_property
    def sites(self) -> Sites:
        return sites_on(self.field.discs[:, :3])

    @property
    def centre(self) -> Floats:
        return self.sites.points.mean(axis=0)

    @cached_property
    def site_tree(self) -> Any:
        return point_tree(self.sites.points)

    @cached_property
    def pair_table(self) -> PairTable:
        return build_pair_table(self.sites)

    @cached_property
    def _normals(self) -> Floats:
        return outward_normals(self.field.discs, sphere_centre(self.sites.points))

    def heights(self, places: Floats) -> Heights:
        return heights_above(self.field, self._normals, places)


def as_target(target: Any) -> Target:
    """Also from an array of points, or from a mesh of trimesh or Open3D."""
    if isinstance(target, Target):
        return target
    return Target(target, getattr(target, "faces", getattr(target, "triangles", None)))


def checked_faces(faces: Any, vertex_count: int) -> Ints | None:
    if faces is None:
        return None
    try:
        array = np.asarray(faces)
    except ValueError as error:
        raise InputError("faces must be an (m, 3) array: split polygons into triangles.") from error
    if array.size == 0:
        return None
    if array.ndim != 2 or array.shape[1] != 3 or array.dtype.kind not in "iuf":
        raise InputError(f"faces must be an (m, 3) array of vertex numbers, not {array.shape}.")
    check_limit(len(array), MAX_POINTS, "triangles", "Decimate the mesh.")
    if not (array.min() >= 0 and array.max() < vertex_count) or (array % 1).any():
        raise InputError(
            f"faces name vertices {array.min()} to {array.max()}, but must be whole numbers "
            f"from 0 to {vertex_count - 1}."
        )
    array = array.astype(np.int64)
    array.flags.writeable = False
    return array

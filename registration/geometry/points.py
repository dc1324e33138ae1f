"""Sets of points in millimetres: checking, measuring, thinning and their local planes."""

from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, check_limit

MAX_POINTS = 30_000_000
MIN_POINTS = 10
MAX_COORDINATE = 1e9  # Beyond it, float64 no longer resolves a fit.
PLANE_NEIGHBOURS = 12
_MEASURED_POINTS = 5000


def checked_points(points: Any, what: str) -> Floats:
    """An (n, 3) array of finite numbers. It may be the caller's own, so it is never written to."""
    array = _as_real_array(points, what)
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(
            f"the {what} must be an (n, 3) array of x, y, z, not of shape {array.shape}."
        )
    check_limit(len(array), MAX_POINTS, "points", f"Thin the {what}.")
    if len(array) == 0:
        raise InputError(f"the {what} has no points.")
    if not -MAX_COORDINATE <= float(array.min()) <= float(array.max()) <= MAX_COORDINATE:
        row = np.flatnonzero(~(np.abs(array) <= MAX_COORDINATE).all(axis=1))[0]
        raise InputError(
            f"point {row + 1} of the {what} is {array[row].tolist()}. "
            "Remove points that are NaN, infinite or absurdly far."
        )
    return array


def _as_real_array(points: Any, what: str) -> Floats:
    for attribute in ("points", "vertices"):  # Open3D's and trimesh's geometries
        points = getattr(points, attribute, points)
    try:
        array = np.asarray(points)
        if array.dtype.kind not in "fiuO":
            raise TypeError(array.dtype)
        return array if array.dtype == np.float32 else array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {what} must be an (n, 3) array of real numbers.") from error


def check_spans_surface(points: Floats, what: str) -> None:
    if len(points) < MIN_POINTS:
        raise InputError(
            f"the {what} has only {len(points)} distinct points. A surface fit needs at least "
            f"{MIN_POINTS}, and 50 or more to be trusted."
        )
    spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if spreads[1] <= 1e-3 * spreads[0]:
        raise InputError(
            f"the points of the {what} lie on one line, which leaves the pose free to turn about "
            "it. Cover an area."
        )


def some_of(points: Floats, count: int) -> Floats:
    """At most `count` rows, the same on every call, at a cost that does not grow with the rest."""
    if len(points) > count:
        rows = np.random.default_rng(0).choice(len(points), count, replace=False, shuffle=False)
        points = points[np.sort(rows)]
    return np.ascontiguousarray(points, dtype=float)


def distinct(points: Floats) -> Floats:
    """Without repeats, such as the zeros that a depth camera writes where it saw nothing."""
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


def size_of(points: Floats) -> float:
    """The diameter of the ball that holds three quarters of the points: strays do not sway it."""
    sample = distinct(some_of(points, _MEASURED_POINTS))
    return 2 * float(np.quantile(lengths(sample - np.median(sample, axis=0)), 0.75))


def sphere_centre(points: Floats) -> Floats:
    """Of the sphere that fits best."""
    middle = points.mean(axis=0)
    design = np.column_stack([2 * (points - middle), np.ones(len(points))])
    return middle + np.linalg.lstsq(design, ((points - middle) ** 2).sum(axis=1))[0][:3]


def group_by_cell(points: Floats, cell: float) -> tuple[Ints, Ints]:
    """The first point of each occupied cube, and each point's cube."""
    half_range = 2**19
    index = np.clip(np.floor((points - points[0]) / cell + 0.5), -half_range, half_range - 1)
    keys = (index.astype(np.int64) + half_range) @ np.array([2**40, 2**20, 1])
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def group_means(values: Floats, group: Ints) -> Floats:
    sums = np.column_stack([np.bincount(group, column) for column in values.T])
    return sums / np.bincount(group)[:, None]


def thinned(points: Floats, cell: float) -> Floats:
    """The mean of the points in each occupied cube."""
    return group_means(points, group_by_cell(points, cell)[1])


def row_dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("ij,ij->i", first, second)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(row_dots(vectors, vectors))


def unit_rows(vectors: Floats) -> Floats:
    return vectors / np.maximum(lengths(vectors), 1e-300)[:, None]


def point_tree(points: Floats) -> Any:
    from scipy.spatial import KDTree

    return KDTree(points, leafsize=16, balanced_tree=False, compact_nodes=False)


def nearest(tree: Any, points: Floats, count: int) -> tuple[Floats, Ints]:
    """Distances to and rows of the `count` nearest points of the tree, or of all that it has."""
    return tree.query(points, k=list(range(1, min(count, tree.n) + 1)))


class Planes(NamedTuple):
    """The plane through each point's neighbours."""

    frames: Floats  # rotations whose rows are two tangents and the normal
    radii: Floats  # to the last neighbour
    roughness: Floats  # 0 on a plane, about 1 among strays


def local_planes(points: Floats) -> Planes:
    """Normals point away from the middle of the points, which is outward on most of a head."""
    distances, neighbours = nearest(point_tree(points), points, PLANE_NEIGHBOURS)
    around = points[neighbours] - points[:, None]
    centre = around.mean(axis=1)
    around -= centre[:, None]
    variances, axes = np.linalg.eigh(around.transpose(0, 2, 1) @ around / around.shape[1])
    normal, tangent = axes[:, :, 0], axes[:, :, 2]
    inward = row_dots(normal, points - points.mean(axis=0)) < 0
    normal = np.where(inward[:, None], -normal, normal)
    roughness = (variances[:, 0] + row_dots(centre, normal) ** 2) / (variances[:, 1] + 1e-12)
    frames = np.stack([tangent, np.cross(normal, tangent), normal], axis=1)
    return Planes(frames, distances[:, -1], roughness)

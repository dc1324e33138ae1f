"""The outer skin of an MRI or CT volume.

Which voxels belong to the head is decided on a coarse grid, which is quick. Where the skin lies is
then read from the intensities at full resolution. Planes where the volume cuts the head stay open.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from optim.arrays import Bools, Floats, Ints
from optim.errors import InputError
from registration.geometry.frames import moved
from registration.geometry.volume import Volume

SMOOTHING = 0.8  # mm
FINEST_VOXEL = 0.7  # mm; finer voxels are averaged
MAX_WORKING_VOXELS = 40_000_000
COARSE_VOXEL = 2.0  # mm
CLOSING_STEPS = 2  # coarse voxels; plugs nostrils and ear canals
AIR_HU, SKIN_HU = -1000.0, -500.0
LARGEST_BRAIN = 2.0e6  # mm^3

STRIPPED = (
    "The volume looks skull-stripped: its outside is masked and no skull lies under its surface, "
    "so the surface is brain, not skin. Use the original image."
)


class Skin(NamedTuple):
    vertices: Floats
    faces: Ints
    threshold: float
    doubts: tuple[str, ...]


class _Levels(NamedTuple):
    """`tissue` tells head from air. `air` is known only where the skin's level is still open."""

    tissue: float
    air: float | None = None


def extract_skin(volume: Volume, threshold: float | None = None) -> Skin:
    image, affine = _working_copy(volume)
    voxel = np.linalg.norm(affine[:3, :3], axis=0)
    is_ct = bool(np.quantile(_sparse(image), 0.02) < -800)
    if is_ct:
        np.maximum(image, AIR_HU, out=image)  # Outside the field of view a CT holds -2000 or less.
    levels = _choose_levels(image, threshold, is_ct)
    is_masked = not is_ct and np.mean(_sparse(image) == image.min()) > 0.3
    ndimage.gaussian_filter(image, SMOOTHING / voxel, output=image, truncate=3, mode="nearest")

    block = np.maximum(np.round(COARSE_VOXEL / voxel), 1).astype(int)
    coarse = _block_means(image, block)
    head = _solid_head(coarse > levels.tissue, is_ct)
    level = levels.tissue
    if levels.air is not None:
        level = max(level, (levels.air + _scalp_intensity(coarse, head)) / 2)
    head_size = head.sum() * block.prod() * abs(np.linalg.det(affine))
    is_stripped = is_masked and head_size < LARGEST_BRAIN and _lacks_skull(coarse, head)

    vertices, faces = _outer_isosurface(image, level, head, block)
    if np.linalg.det(affine) > 0:
        faces = faces[:, ::-1]  # Normals point outward.
    doubts = volume.doubts + ((STRIPPED,) if is_stripped else ())
    return Skin(moved(vertices, affine), faces, level, doubts)


def _choose_levels(image: Floats, threshold: float | None, is_ct: bool) -> _Levels:
    if threshold is None:
        return _Levels(SKIN_HU) if is_ct else _mri_levels(_sparse(image))
    if not image.min() < threshold < image.max():
        raise InputError(
            f"the threshold {threshold:g} is outside the volume's intensities, "
            f"{image.min():g} to {image.max():g}. Choose one between air and skin."
        )
    return _Levels(float(threshold))


def _sparse(image: Floats) -> Floats:
    step = max(1, round((image.size / 300_000) ** (1 / 3)))
    return image[::step, ::step, ::step].ravel()


def _working_copy(volume: Volume) -> tuple[Floats, Floats]:
    """Finite float32 intensities of bounded size, and their affine."""
    finest = FINEST_VOXEL
    while True:
        block = np.ceil(finest / volume.voxel_sizes - 1e-3).astype(int)
        if volume.intensities.size / math.prod(map(float, block)) <= MAX_WORKING_VOXELS:
            break
        finest *= 1.25
    image = _block_means(volume.intensities, np.minimum(block, volume.intensities.shape))
    finite = np.isfinite(image)
    if not finite.all():
        image[~finite] = image.min(where=finite, initial=0)
    if min(image.shape) < 2 or image.min() == image.max():
        raise InputError("the volume is blank or flat. Check that it was exported whole.")
    to_original = np.diag([*block, 1.0])
    to_original[:3, 3] = (block - 1) / 2
    affine = volume.affine @ to_original
    # NIfTI and MGZ vary their first axis fastest. The steps that follow want it to be the last.
    return (image.T, affine[:, [2, 1, 0, 3]]) if image.flags.f_contiguous else (image, affine)


def _block_means(image: np.ndarray, block: Ints) -> Floats:
    """A new array. A partial block at the far end of an axis is dropped."""
    shape = np.maximum(np.array(image.shape) // block, 1)
    block = np.minimum(block, image.shape)
    total = np.zeros_like(image, np.float32, shape=shape)
    with np.errstate(all="ignore"):
        for offsets in np.ndindex(*block):
            total += image[tuple(map(slice, offsets, shape * block, block))]
    total /= block.prod()
    return total


def _mri_levels(values: Floats) -> _Levels:
    """Tissue starts halfway from the air to Otsu's level, which cuts through dim skin."""
    from skimage.filters import threshold_otsu

    low, high = np.quantile(values, [0.001, 0.998])
    if low == high:
        raise InputError("almost all of the volume is blank, so it holds no head.")
    values = np.clip(values, low, high)
    if np.mean((values == low) | (values == high)) > 0.98:  # a mask
        return _Levels(float(low + high) / 2)
    otsu = threshold_otsu(values)
    air = float(np.median(values[values <= otsu]))
    return _Levels((air + float(otsu)) / 2, air)


def _scalp_intensity(coarse: Floats, head: Bools) -> float:
    """2 to 4 mm down, where it is dim rather than fat. A blurred edge lies at half its height."""
    under = ndimage.binary_erosion(head, border_value=1)
    layer = under & ~ndimage.binary_erosion(under, border_value=1)
    return float(np.quantile(coarse[layer], 0.3)) if layer.any() else -math.inf


def _large_parts(mask: Bools, share: float) -> Bools:
    """The connected parts that have at least this share of the largest one's voxels."""
    labels, count = ndimage.label(mask)
    if count == 0:
        raise InputError("nothing as large as a head is above the threshold. Lower --threshold.")
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    return (sizes >= share * sizes.max())[labels]


def _solid_head(tissue: Bools, is_ct: bool) -> Bools:
    if is_ct:  # A head rest is a thin shell.
        tissue = ndimage.binary_opening(tissue)
    pad = CLOSING_STEPS + 1
    # A dark skull can part the scalp from the brain, which is the larger.
    head = np.pad(_large_parts(tissue, 0.15), pad, mode="edge")
    head = ndimage.binary_dilation(head, iterations=CLOSING_STEPS)
    # Slice by slice, because the airways and the skull's dark layer open onto the cut at the neck.
    for axis in range(3):
        head = _fill_slices(head, axis)
    head = ndimage.binary_erosion(head, iterations=CLOSING_STEPS)[(slice(pad, -pad),) * 3]
    if head.mean() > 0.97:
        raise InputError(
            "no air surrounds the head at this threshold. Raise --threshold above the noise."
        )
    return _large_parts(head, 1.0)


def _fill_slices(mask: Bools, axis: int) -> Bools:
    in_plane = ndimage.generate_binary_structure(3, 1)
    np.moveaxis(in_plane, axis, 0)[[0, 2]] = False
    labels, count = ndimage.label(~mask, in_plane)
    outside = np.zeros(count + 1, bool)
    for other in {0, 1, 2} - {axis}:
        outside[labels.take([0, -1], axis=other)] = True
    outside[0] = False
    return ~outside[labels]


def _lacks_skull(coarse: Floats, head: Bools) -> bool:
    """Under a scalp lies a dark layer of bone. A brain is textured too, but has no such layer."""
    layers, inner = [], head
    for _ in range(8):
        deeper = ndimage.binary_erosion(inner, border_value=1)
        if not deeper.any():
            return False
        layers.append(np.quantile(coarse[inner & ~deeper], 0.25) if (inner ^ deeper).any() else 0)
        inner = deeper
    textured = coarse[inner].std() > 0.05 * abs(coarse[inner].mean())
    return bool(textured and np.all(layers >= 0.8 * np.maximum.accumulate(layers)))


def _enlarged(mask: Bools, block: Ints, shape: tuple[int, ...]) -> Bools:
    for axis, length in enumerate(shape):
        mask = mask.take(np.arange(length) // block[axis], axis=axis, mode="clip")
    return mask


def _outer_isosurface(
    image: Floats, threshold: float, head: Bools, block: Ints
) -> tuple[Floats, Ints]:
    """In voxel indices. It may overwrite `image`, to leave no crossing inside or far outside."""
    from skimage.measure import marching_cubes

    within = ndimage.binary_erosion(head, border_value=1)
    around = ndimage.binary_dilation(head, iterations=2)
    [box] = ndimage.find_objects(ndimage.binary_dilation(around).view(np.uint8))
    corner = np.array([side.start for side in box]) * block
    far_corner = (np.array([side.stop for side in box]) + 1) * block
    image = np.ascontiguousarray(image[tuple(map(slice, corner, far_corner))])

    contrast = 0.25 * (threshold - float(image.min())) + 1e-3 * abs(threshold)
    inside = _enlarged(within[box], block, image.shape)
    np.maximum(image, threshold + contrast, out=image, where=inside)
    outside = _enlarged(~around[box], block, image.shape)
    np.minimum(image, threshold - contrast, out=image, where=outside)
    if not image.min() < threshold < image.max():
        raise InputError("the volume has no surface at this threshold. Change --threshold.")
    vertices, faces, _, _ = marching_cubes(image, threshold)
    return _large_pieces(vertices.astype(float) + corner, faces)


def _large_pieces(vertices: Floats, faces: Ints) -> tuple[Floats, Ints]:
    """Without bubbles and specks. A tight field of view can cut the skin into several pieces."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = faces[:, :2].ravel(), faces[:, 1:].ravel()
    edges = coo_array((np.ones(len(ends[0]), bool), ends), shape=(len(vertices),) * 2)
    piece = connected_components(edges, directed=False)[1]
    sizes = np.bincount(piece)
    kept = sizes[piece] >= 0.1 * sizes.max()
    return vertices[kept], (np.cumsum(kept) - 1)[faces[kept[faces[:, 0]]]]

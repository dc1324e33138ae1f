"""A DICOM series of MRI or CT, one slice a file or enhanced multi-frame.

Slices are placed by their stated positions alone, so a tilted gantry becomes a sheared affine and
uneven gaps are resampled.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_limit, notice
from optim.files.text import FilePath, excerpt
from registration.formats.geometry import about, reading
from registration.geometry.frames import LPS_TO_RAS
from registration.geometry.volume import MAX_VOXELS, MIN_SLICES, Volume

MAX_FILES = 20_000
_TOLERANCE = 0.05  # mm


class Layout(NamedTuple):
    """What the slices of one stack share."""

    series: str
    shape: tuple[int, int]
    spacing: tuple[float, ...]  # between rows, between columns
    orientation: tuple[float, ...]


class Slice(NamedTuple):
    path: Path
    frame: int
    position: Floats
    orientation: Floats
    slope: float
    intercept: float
    description: str


def is_dicom(path: FilePath) -> bool:
    with Path(path).open("rb") as file:
        return file.read(132)[128:] == b"DICM"


def read_dicom(path: FilePath) -> Volume:
    """A folder gives its largest series. A file gives the series that it belongs to."""
    layout, slices = _choose_stack(Path(path))
    along_row, along_column = slices[0].orientation.reshape(2, 3)
    normal = np.cross(along_row, along_column)
    slices.sort(key=lambda one: one.position @ normal)
    with about(path):
        heights, step = _heights(np.array([one.position for one in slices]), normal)
    even = _even_heights(heights, path)
    voxels = max(len(even), len(slices)) * math.prod(layout.shape)
    check_limit(voxels, MAX_VOXELS, "voxels", "Export fewer or smaller slices.", path)
    affine = np.eye(4)
    affine[:3, 0], affine[:3, 3] = step * (even[1] - even[0]), slices[0].position
    affine[:3, 1], affine[:3, 2] = along_column * layout.spacing[0], along_row * layout.spacing[1]
    intensities = _resampled(list(_pixels(slices, layout)), heights, even)
    with about(path):
        return Volume(intensities, LPS_TO_RAS @ affine)


def _choose_stack(path: Path) -> tuple[Layout, list[Slice]]:
    found = path.rglob("*") if path.is_dir() else path.parent.iterdir()
    with reading("a folder", path):
        files = sorted(itertools.islice(filter(Path.is_file, found), MAX_FILES + 1))
    check_limit(len(files), MAX_FILES, "files or more", "Name the folder of one series.", path)
    stacks: dict[Layout, list[Slice]] = defaultdict(list)
    for file in files:
        for layout, one in _slices_in(file):
            stacks[next((known for known in stacks if _alike(known, layout)), layout)].append(one)
    wanted = [
        (layout, slices)
        for layout, slices in stacks.items()
        if len(slices) >= MIN_SLICES and (path.is_dir() or any(s.path == path for s in slices))
    ]
    if not wanted:
        raise InputError(
            f"no DICOM series of at least {MIN_SLICES} slices is here. Name the folder that holds "
            "a whole series, or a NIfTI or MGZ file.",
            path,
        )
    layout, slices = max(wanted, key=lambda stack: len(stack[1]))
    if len(wanted) > 1:
        notice(
            f"{path}: of {len(wanted)} series, the largest is used, {len(slices)} slices of "
            f"{excerpt(slices[0].description)}. For another, name one of its files."
        )
    return layout, slices


def _alike(first: Layout, second: Layout) -> bool:
    numbers = [(*layout.spacing, *layout.orientation) for layout in (first, second)]
    return first[:2] == second[:2] and math.dist(*numbers) < 1e-3


def _slices_in(path: Path) -> list[tuple[Layout, Slice]]:
    """None for a report, an index or a file that is not DICOM."""
    import pydicom

    with reading("DICOM", path):
        if path.name.startswith(".") or not (is_dicom(path) or path.suffix.lower() == ".dcm"):
            return []
        header = pydicom.dcmread(path, stop_before_pixels=True, force=True)
        if "Rows" not in header:
            if "ImagePositionPatient" in header or "SeriesInstanceUID" not in header:
                notice(f"{path}: skipped, as it holds no image.")
            return []
        frames = header.get("PerFrameFunctionalGroupsSequence") or [header]
        placed = [(i, frame) for i, frame in enumerate(frames) if _is_placed(header, frame)]
        return [_describe(path, header, index, frame) for index, frame in placed]


def _lookup(header: Any, frame: Any, group: str, name: str) -> Any:
    """An attribute of a frame, of all frames, or of a classic single-frame file."""
    for holder in (frame, *header.get("SharedFunctionalGroupsSequence", ())):
        if holder.get(group) and name in holder.get(group)[0]:
            return holder.get(group)[0].get(name)
    return header.get(name)


def _is_placed(header: Any, frame: Any) -> bool:
    return bool(_lookup(header, frame, "PlanePositionSequence", "ImagePositionPatient"))


def _describe(path: Path, header: Any, index: int, frame: Any) -> tuple[Layout, Slice]:
    def numbers(group: str, name: str, count: int) -> Floats:
        values = np.array(_lookup(header, frame, group, name) or [], float)
        if values.shape != (count,) or not (np.abs(values) < 1e6).all():
            raise InputError(f"its {name} is missing or damaged. Export the series again.", path)
        return values

    position = numbers("PlanePositionSequence", "ImagePositionPatient", 3)
    orientation = numbers("PlaneOrientationSequence", "ImageOrientationPatient", 6)
    spacing = numbers("PixelMeasuresSequence", "PixelSpacing", 2)
    slope, intercept = (
        _lookup(header, frame, "PixelValueTransformationSequence", name)
        for name in ("RescaleSlope", "RescaleIntercept")
    )
    series, shape = str(header.get("SeriesInstanceUID")), (int(header.Rows), int(header.Columns))
    description = str(header.get("SeriesDescription", "no description"))
    return Layout(series, shape, tuple(spacing), tuple(orientation)), Slice(
        path, index, position, orientation, float(slope or 1), float(intercept or 0), description
    )


def _heights(positions: Floats, normal: Floats) -> tuple[Floats, Floats]:
    """Each slice's height above the first, and how the slices' corner moves per mm of height."""
    heights = (positions - positions[0]) @ normal
    if np.diff(heights).min() < _TOLERANCE:
        raise InputError(
            "several slices share a position, as in a 4-D or multi-echo series or with copied "
            "files. Keep one volume."
        )
    step = (positions[-1] - positions[0]) / heights[-1]
    if np.abs(positions[0] + heights[:, None] * step - positions).max() > 10 * _TOLERANCE:
        raise InputError("the slices do not line up in one stack. Keep one acquisition.")
    return heights, step


def _even_heights(heights: Floats, path: FilePath) -> Floats:
    even = np.linspace(0, heights[-1], len(heights))
    if np.abs(even - heights).max() <= _TOLERANCE:
        return even
    gaps = np.diff(heights)
    notice(
        f"{path}: slices are {gaps.min():.2g} to {gaps.max():.2g} mm apart and were resampled. "
        "Check that none is missing."
    )
    return np.linspace(0, heights[-1], math.ceil(heights[-1] / max(gaps.min() / 2, 1.0)) + 1)


def _pixels(slices: list[Slice], layout: Layout) -> Iterator[Floats]:
    import pydicom

    opened = None
    for one in slices:
        with reading("DICOM", one.path):
            if one.path != opened:
                opened, frames = one.path, _decoded(pydicom.dcmread(one.path, force=True), one.path)
            stored = frames.reshape(-1, *layout.shape)[one.frame].astype(np.float32)
            yield stored * np.float32(one.slope) + np.float32(one.intercept)


def _decoded(dataset: Any, path: Path) -> np.ndarray:
    from pydicom.pixels import get_decoder
    from pydicom.uid import ImplicitVRLittleEndian

    if dataset.get("SamplesPerPixel", 1) != 1:
        raise InputError("this is a colour picture. Give the original series.", path)
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = ImplicitVRLittleEndian
    syntax = dataset.file_meta.TransferSyntaxUID
    if not get_decoder(syntax).is_available:
        raise InputError(
            f"its pixels are packed as {syntax.name}. Run: pip install python-gdcm", path
        )
    return dataset.pixel_array


def _resampled(images: list[Floats], heights: Floats, even: Floats) -> Floats:
    stack = np.empty((len(even), *images[0].shape), np.float32)
    for layer, place in zip(stack, np.interp(even, heights, range(len(heights))), strict=True):
        below = min(int(place), len(images) - 2)
        weight = float(place - below)
        layer[:] = (1 - weight) * images[below] + weight * images[below + 1]
    return stack

"""Files in, values out. Units become millimetres and LPS becomes RAS here, once."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_choice, notice
from optim.files.text import FilePath, read_start, suffix
from registration.formats import (
    dicom,
    fif,
    images,
    meshes,
    obj,
    pcd,
    ply,
    polhemus,
    stl,
    transforms,
    xyz,
)
from registration.formats.geometry import Geometry, about
from registration.formats.labels import without_landmark_rows
from registration.formats.scan_points import ScanPoints
from registration.formats.units import MILLIMETRES, check_possible_size, in_ras_mm, units_from_size
from registration.geometry.frames import FRAMES, LPS, RAS, SURFACE_RAS, UNSTATED
from registration.geometry.landmarks import spans_frame
from registration.geometry.points import checked_points
from registration.geometry.volume import Volume
from registration.target import Target, checked_faces

_GEOMETRY_READERS: dict[str, Callable[[FilePath], Geometry]] = {
    ".ply": ply.read_ply,
    ".stl": stl.read_stl,
    ".obj": obj.read_obj,
    ".glb": meshes.read_glb,
    ".pcd": pcd.read_pcd,
    ".fif": fif.read_fif,
    ".pos": polhemus.read_pos,
    ".hsp": polhemus.read_hsp,
    ".elp": polhemus.read_elp,
    **dict.fromkeys((".xyz", ".csv", ".tsv", ".txt", ".asc", ".pts", ".xlsx"), xyz.read_xyz),
}
_VOLUME_READERS: dict[str, Callable[[FilePath], Volume]] = {
    ".nii": images.read_nifti,
    ".mgz": images.read_mgh,
    ".mgh": images.read_mgh,
    ".dcm": dicom.read_dicom,
}


def read_scan(path: FilePath, *, units: str | None = None) -> Floats:
    """The points of a scan file as an (n, 3) array in mm.

    `units` ("mm", "cm", "m" or "in") overrides what the file states or its size implies. Rows
    that are landmarks are left out. Until it is changed, the array tells `align` of them, and of
    the kind of scan that the format implies.
    """
    return ScanPoints.of(read_scan_file(path, units))


def read_scan_file(path: FilePath, units: str | None = None) -> Geometry:
    if _volume_reader(path) is not None:
        raise InputError(
            "this is a volume or a folder. The scan comes first, then the target.", path
        )
    geometry = _in_ras_mm(without_landmark_rows(read_geometry(path), path), path, units, "--units")
    for points in (geometry.landmarks, geometry.coils):
        if points is not None and not spans_frame(points):
            raise InputError("its landmarks lie on one line, so they define no head frame.", path)
    return geometry


def read_target(
    path: FilePath,
    *,
    threshold: float | None = None,
    units: str | None = None,
    frame: str | None = None,
) -> Target:
    """The skin of a volume or a DICOM folder, in scanner RAS, or the surface of a mesh or a cloud.

    `threshold` is the intensity between air and skin in a volume. `units` and `frame` ("ras",
    "lps" or "surface-ras") say what a mesh or a cloud is in, whatever its file states.
    """
    if _volume_reader(path) is not None:
        if units is not None or frame is not None:
            raise InputError("a volume states its own units and frame. Leave those out.", path)
        return read_skin(path, threshold)
    geometry = read_geometry(path)
    if threshold is not None:
        raise InputError("a threshold is for volumes, and this is a surface. Leave it out.", path)
    if frame is not None:
        check_choice("frame", frame, FRAMES)
        geometry = geometry._replace(frame=frame)
    geometry = _in_ras_mm(geometry, path, units, "--target-units")
    with about(path):
        target = Target(geometry.vertices, geometry.faces)
    target.units, target.frame = str(geometry.units), geometry.frame
    target.was_lps = geometry.was_lps
    target.to_surface_ras = np.eye(4) if target.frame == SURFACE_RAS else geometry.to_surface_ras
    return target


def read_skin(path: FilePath, threshold: float | None = None) -> Target:
    from registration.geometry.skin import extract_skin

    volume = read_volume(path)
    with about(path):
        skin = extract_skin(volume, threshold)
        target = Target(skin.vertices, skin.faces)
    target.frame, target.to_surface_ras = RAS, volume.to_surface_ras
    target.threshold, target.doubts = skin.threshold, skin.doubts
    return target


def read_pose(path: FilePath, scan: Geometry, target: Target) -> Floats:
    """A matrix, scan -> target, from any form in which `align` writes one."""
    if suffix(path) != ".fif":
        return transforms.read_matrix(path)
    if target.to_surface_ras is None and target.frame != UNSTATED:
        raise InputError("it leads to surface RAS, which this target does not locate.", path)
    matrix = fif.read_trans(path) @ scan.to_head_frame
    if target.to_surface_ras is None:
        return matrix
    return np.linalg.inv(target.to_surface_ras) @ matrix


def read_volume(path: FilePath) -> Volume:
    reader = _volume_reader(path)
    if reader is None:
        raise InputError("this is no volume. Give NIfTI, MGZ or a folder of DICOM files.", path)
    return reader(path)


def _volume_reader(path: FilePath) -> Callable[[FilePath], Volume] | None:
    if Path(path).is_dir() or read_start(path, 132)[128:] == b"DICM":
        return dicom.read_dicom
    return _VOLUME_READERS.get(suffix(path))


def read_geometry(path: FilePath) -> Geometry:
    if suffix(path) in _GEOMETRY_READERS:
        return _GEOMETRY_READERS[suffix(path)](path)
    if read_start(path, 3) == meshes.FREESURFER_MAGIC:
        return meshes.read_freesurfer(path)
    raise InputError(
        f"files ending in {suffix(path)!r} are not read. Unpack it if it is an archive, or convert "
        f"it to one of: {' '.join([*_GEOMETRY_READERS, *_VOLUME_READERS])}",
        path,
    )


def _in_ras_mm(geometry: Geometry, path: FilePath, units: str | None, flag: str) -> Geometry:
    """`units` of the result says what the file was in."""
    if units is not None:
        check_choice("unit", units, MILLIMETRES)
    with about(path):
        vertices = checked_points(geometry.vertices, "file").astype(float, copy=False)
        faces = checked_faces(geometry.faces, len(vertices))
        if geometry.landmarks is not None:
            checked_points(geometry.landmarks, "landmarks")
        units = units or geometry.units
        if units is None:
            units = units_from_size(vertices, flag)
            notice(f"{path}: no units are stated; by its size it is in {units}. Override: {flag}.")
        check_possible_size(vertices, units, flag)
    if geometry.frame == LPS:
        notice(f"{path}: it is in LPS and was turned into RAS, to which the pose refers.")
    return in_ras_mm(geometry._replace(vertices=vertices, faces=faces), units)

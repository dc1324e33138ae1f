"""MNE's FIF files, in metres: digitized points, head surfaces and head-to-MRI transforms."""

import tempfile
from pathlib import Path
from types import ModuleType

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, import_extra, notice
from optim.files.text import FilePath, read_start
from registration.formats.geometry import Geometry, reading
from registration.geometry.frames import SURFACE_RAS, rigid

_FILE_ID_TAG = (100).to_bytes(4, "big")
_ENOUGH_SHAPE_POINTS = 20


def _mne_for(path: FilePath) -> ModuleType:
    if read_start(path, 4) != _FILE_ID_TAG:
        raise InputError("this is not a FIF file. Check the format.", path)
    return import_extra("mne", "meg", "Reading FIF")


def read_fif(path: FilePath) -> Geometry:
    """The scalp of a BEM file, or else the head shape of a recording or a montage."""
    mne = _mne_for(path)
    with reading("FIF", path), mne.use_log_level("error"):
        try:
            surfaces = mne.read_bem_surfaces(path)
        except ValueError:
            return _head_shape(mne, path)
    head = mne.io.constants.FIFF.FIFFV_BEM_SURF_ID_HEAD
    for surface in surfaces:
        if surface["id"] == head:
            return Geometry(surface["rr"], surface["tris"], "m", SURFACE_RAS)
    raise InputError("none of its surfaces is the scalp. Use the subject's -head.fif.", path)


def _head_shape(mne: ModuleType, path: FilePath) -> Geometry:
    kinds, digitized = mne.io.constants.FIFF, mne.channels.read_dig_fif(path).dig
    points = [point["r"] for point in digitized if point["kind"] == kinds.FIFFV_POINT_EXTRA]
    if len(points) < _ENOUGH_SHAPE_POINTS:
        notice(f"{path}: it has {len(points)} head-shape points, so its other points are used too.")
        points = [point["r"] for point in digitized]
    return Geometry(np.array(points, float).reshape(-1, 3), units="m")


def read_trans(path: FilePath) -> Floats:
    """Head frame -> surface RAS, in mm, whichever way the file stores it."""
    mne = _mne_for(path)
    with reading("an MNE transform", path), mne.use_log_level("error"):
        stored = mne.read_trans(path)
    if {stored.from_str, stored.to_str} != {"head", "MRI (surface RAS)"}:
        raise InputError(f"it maps {stored.from_str} to {stored.to_str}, not head to MRI.", path)
    matrix = rigid(stored["trans"][:3, :3], 1000 * stored["trans"][:3, 3])
    return matrix if stored.from_str == "head" else np.linalg.pinv(matrix)


def trans_bytes(head_to_surface_ras: Floats) -> bytes:
    mne = import_extra("mne", "meg", "Writing a -trans.fif")
    in_metres = rigid(head_to_surface_ras[:3, :3], head_to_surface_ras[:3, 3] / 1000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scan-trans.fif")
        mne.write_trans(path, mne.Transform("head", "mri", in_metres), verbose="error")
        return path.read_bytes()

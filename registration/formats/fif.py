"""MNE's FIF files, in metres: digitized points, head surfaces and head-to-MRI transforms."""

import tempfile
from itertools import compress
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, import_extra, notice
from optim.files.text import FilePath, read_start
from registration.formats.geometry import Geometry, reading
from registration.geometry.frames import SURFACE_RAS, UNSTATED, rigid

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


class _Digitized(NamedTuple):
    """Where and what each point is, and a geometry with the file's landmarks and frame."""

    points: Floats
    kinds: Ints
    names: list[str]
    geometry: Geometry


def _digitized(mne: ModuleType, path: FilePath) -> _Digitized:
    codes, montage = mne.io.constants.FIFF, mne.channels.read_dig_fif(path)
    dig = [point for point in montage.dig if np.isfinite(point["r"]).all()]
    eeg = [point for point in montage.dig if point["kind"] == codes.FIFFV_POINT_EEG]
    if len(montage.ch_names) < len(eeg):  # The reference has no name.
        eeg = [point for point in eeg if point["ident"]]
    labels = dict(zip(map(id, eeg), montage.ch_names, strict=False))
    cardinal = {p["ident"]: p["r"] for p in dig if p["kind"] == codes.FIFFV_POINT_CARDINAL}
    order = codes.FIFFV_POINT_NASION, codes.FIFFV_POINT_LPA, codes.FIFFV_POINT_RPA
    landmarks = np.array([cardinal[i] for i in order], float) if {*order} <= {*cardinal} else None
    frames = {point["coord_frame"] for point in dig}
    prefixes = {codes.FIFFV_POINT_HPI: "HPI", codes.FIFFV_POINT_EEG: "EEG"}
    geometry = Geometry(
        np.empty((0, 3)),
        units="m",
        frame=SURFACE_RAS if frames == {codes.FIFFV_COORD_MRI} else UNSTATED,
        landmarks=landmarks,
        is_in_head_frame=frames == {codes.FIFFV_COORD_HEAD},
    )
    return _Digitized(
        np.array([point["r"] for point in dig], float).reshape(-1, 3),
        np.array([point["kind"] for point in dig], int),
        [labels.get(id(p), f"{prefixes.get(p['kind'], '')}{p['ident']:03d}") for p in dig],
        geometry,
    )


def _head_shape(mne: ModuleType, path: FilePath) -> Geometry:
    codes, (points, kinds, _, geometry) = mne.io.constants.FIFF, _digitized(mne, path)
    shape, electrodes = kinds == codes.FIFFV_POINT_EXTRA, kinds == codes.FIFFV_POINT_EEG
    if shape.sum() >= _ENOUGH_SHAPE_POINTS:
        return geometry._replace(vertices=points[shape], kind="pen")
    notice(f"{path}: it has {shape.sum()} head-shape points, so its other points are used too.")
    others = points[kinds != codes.FIFFV_POINT_CARDINAL]
    kind = "electrodes" if electrodes.sum() > shape.sum() else "pen"
    return geometry._replace(vertices=others if len(others) else points, kind=kind)


def read_fif_points(path: FilePath) -> Geometry:
    """The landmarks and the named electrodes and coils of a recording, montage or -fiducials."""
    mne = _mne_for(path)
    with reading("FIF", path), mne.use_log_level("error"):
        points, kinds, names, geometry = _digitized(mne, path)
    codes = mne.io.constants.FIFF
    sensors = np.isin(kinds, [codes.FIFFV_POINT_EEG, codes.FIFFV_POINT_HPI])
    return geometry._replace(vertices=points[sensors], names=list(compress(names, sensors)))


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

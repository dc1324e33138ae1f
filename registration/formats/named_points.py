"""Files of a few named points that go with a scan or a target: landmarks, and points to carry."""

import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_limit, notice
from optim.files.tables import csv_text
from optim.files.text import FilePath, suffix
from registration.formats import read_geometry
from registration.formats.fif import read_fif_points
from registration.formats.geometry import Geometry, about
from registration.formats.labels import without_landmark_rows
from registration.formats.scan_points import as_geometry
from registration.formats.units import MILLIMETRES, in_ras_mm
from registration.geometry.frames import LPS, SURFACE_RAS, UNSTATED, moved
from registration.geometry.landmarks import NamedPoints, checked_landmarks, has_size_of_head
from registration.geometry.points import checked_points, point_tree, size_of, some_of
from registration.target import Target

MAX_CARRIED = 1_000_000
_SMALLEST_ARRAY, _LARGEST_ARRAY = 35.0, 2000.0  # mm across, of sensors about a head
_METRIC = ("mm", "cm", "m")


def scan_with(scan: Any, landmarks: Any) -> Geometry:
    """The scan, with any landmarks from a file or an array in place of its own."""
    geometry = as_geometry(scan)
    if landmarks is None:
        return geometry
    if not isinstance(landmarks, str | os.PathLike):
        return geometry._replace(landmarks=checked_landmarks(landmarks, "landmarks"))
    file = _read_landmarks(landmarks, str(geometry.units), geometry.was_lps)
    if file.is_in_head_frame and geometry.head_frame is None:
        geometry = geometry._replace(is_in_head_frame=True)
    return geometry._replace(
        landmarks=_in_frame_of(geometry, file.vertices, file),
        coils=geometry.coils if file.coils is None else file.coils,
    )


def target_landmarks_from(given: Any, target: Target) -> Floats | None:
    if given is None:
        return None
    if not isinstance(given, str | os.PathLike):
        return checked_landmarks(given, "target's landmarks")
    file = _read_landmarks(given, target.units, target.was_lps)
    if file.is_in_head_frame:
        raise InputError("its points are in the head frame. Use the MRI's -fiducials.fif.", given)
    if file.frame != SURFACE_RAS or (target.to_surface_ras is None and target.frame == UNSTATED):
        return file.vertices
    if target.to_surface_ras is None:
        raise InputError("it is in surface RAS, which this target does not locate.", given)
    return moved(file.vertices, np.linalg.inv(target.to_surface_ras))


def carried_points(given: Any, scan: Geometry) -> NamedPoints:
    """From a file, a mapping of names to points, or an array, in the scan's coordinates."""
    if given is None:
        return NamedPoints((), np.empty((0, 3)))
    names: Sequence[Any] | None = None
    if isinstance(given, str | os.PathLike):
        file = _read(given, scan.was_lps)
        with about(given):
            checked_points(file.vertices, "file")
        file = in_ras_mm(file, file.units or _units_beside(scan, file, given))
        names, given = file.names, _in_frame_of(scan, file.vertices, file)
    elif isinstance(given, Mapping):
        names, given = list(given), list(given.values())
    points = np.array(checked_points(given, "points to carry"), dtype=float)
    check_limit(len(points), MAX_CARRIED, "points to carry", "Apply matrix.txt to them instead.")
    return NamedPoints(tuple(map(str, names or range(1, len(points) + 1))), points)


def tsv_text(header: Sequence[str], names: Iterable[str], numbers: Floats) -> str:
    """As `csv_text` keeps names from becoming formulas, but with tabs."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(header)
    cells = csv.reader(io.StringIO(csv_text(None, ([name] for name in names)), newline=""))
    for name, row in zip(cells, numbers, strict=True):
        writer.writerow([*name, *(f"{value:z.3f}" for value in row)])
    return text.getvalue()


def _read(path: FilePath, beside_lps: bool) -> Geometry:
    file = read_fif_points(path) if suffix(path) == ".fif" else read_geometry(path)
    if beside_lps and file.frame == UNSTATED and not file.is_in_head_frame:
        notice(f"{path}: it states no frame, so it is taken to be in LPS, as its surface was.")
        return file._replace(frame=LPS)
    return file


def _read_landmarks(path: FilePath, usual_units: str, beside_lps: bool) -> Geometry:
    file = without_landmark_rows(_read(path, beside_lps), path)
    points = file.coils if file.landmarks is None else file.landmarks
    if points is None:
        if len(file.vertices) != 3:
            raise InputError(
                "no rows are named NAS, LPA and RPA. Name them, or give only those three.", path
            )
        notice(f"{path}: its three rows are taken as nasion, left ear and right ear.")
        points = file.vertices
    with about(path):
        points, units = checked_points(points, "landmarks"), file.units
        if units is None:
            fitting = (
                u for u in (usual_units, *_METRIC) if has_size_of_head(MILLIMETRES[u] * points)
            )
            units = next(fitting, usual_units)
            notice(f"{path}: no units are stated; by the landmarks' distances it is in {units}.")
        file = in_ras_mm(file._replace(vertices=points), units)
        return file._replace(vertices=checked_landmarks(file.vertices, "landmarks"))


def _in_frame_of(scan: Geometry, points: Floats, file: Geometry) -> Floats:
    return moved(points, np.linalg.inv(scan.to_head_frame)) if file.is_in_head_frame else points


def _units_beside(scan: Geometry, file: Geometry, path: FilePath) -> str:
    """The scan's, unless only other units give the points a head's size and lay them nearer."""
    tree, own = point_tree(some_of(scan.vertices, 5000)), str(scan.units)

    def gap(units: str) -> float:
        return float(np.median(tree.query(some_of(in_ras_mm(file, units).vertices, 500))[0]))

    size = size_of(file.vertices)
    sized = [u for u in (own, *_METRIC) if _SMALLEST_ARRAY < size * MILLIMETRES[u] < _LARGEST_ARRAY]
    units = min(sized, key=gap, default=own)
    units = units if gap(units) < gap(own) / 2 and (own not in sized or gap(own) > 200) else own
    notice(
        f"{path}: no units are stated; it is taken to be in {units}. A column x (mm) states them."
    )
    return units

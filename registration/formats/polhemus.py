"""Digitized heads from a Polhemus pen: .pos in centimetres, .hsp and .elp in metres."""

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from optim.files.text import FilePath, parse_integer, read_lines
from registration.formats.geometry import CUT_SHORT, Geometry, Line, number_rows

_FIDUCIAL_NAMES = ({"nasion", "nas", "na", "nz"}, {"lpa", "left"}, {"rpa", "right"})


def read_pos(path: FilePath) -> Geometry:
    """Brainstorm's and CTF's layout: a count, then rows of number, label or both, and x y z.

    Fiducials and coils, which have a label and no number, are not part of the head shape.
    """
    lines = [line for line in read_lines(path) if line[1].strip()]
    declared = 0
    if len(lines[0][1].split()) == 1:
        number, text = lines.pop(0)
        declared = parse_integer(text.strip(), path, number)
    shape: list[Line] = []
    landmarks: list[list[Line]] = [[], [], []]
    for number, text in lines:
        words = text.split()
        labels, position = [word.lower() for word in words[:-3]], (number, " ".join(words[-3:]))
        if len(words) < 4 and len(lines[0][1].split()) > 3:
            raise InputError(f"a row lacks its label or a coordinate. {CUT_SHORT}", path, number)
        for names, rows in zip(_FIDUCIAL_NAMES, landmarks, strict=True):
            if names & set(labels):
                rows.append(position)
        if not labels or labels[0].isdigit():
            shape.append(position)
    if len(lines) < declared:
        raise InputError(
            f"{declared:,} points are declared, {len(lines)} follow. {CUT_SHORT}", path
        )
    fiducials = None
    if all(landmarks):
        fiducials = np.array([_positions(rows, path).mean(axis=0) for rows in landmarks])
    return Geometry(_positions(shape, path), units="cm", fiducials=fiducials)


def read_hsp(path: FilePath) -> Geometry:
    """EMSE's shape file, whose points follow a line with their count and 3."""
    rows, fiducials = _emse_rows(path)
    sizes = [i for i, (_, text) in enumerate(rows) if text.split()[1:] == ["3"]]
    if not sizes:
        raise InputError("no line gives the count of points and 3. Is this a .hsp file?", path)
    (number, text), points = rows[sizes[0]], rows[sizes[0] + 1 :]
    declared = parse_integer(text.split()[0], path, number)
    if declared != len(points):
        raise InputError(
            f"{declared:,} points are declared, {len(points):,} follow. {CUT_SHORT}", path, number
        )
    return Geometry(_positions(points, path), units="m", fiducials=fiducials)


def read_elp(path: FilePath) -> Geometry:
    """EMSE's probe file: three fiducials, then sensors, each after its %S and %N lines."""
    rows, fiducials = _emse_rows(path)
    if fiducials is None or len(rows) < 3 or len(rows[2][1].split()) != 2:
        raise InputError("this is no Polhemus probe file, with three %F lines and a count.", path)
    (number, text), sensors = rows[2], rows[3:]
    declared = parse_integer(text.split()[1], path, number)
    if declared > len(sensors):
        raise InputError(
            f"{declared:,} sensors are declared, {len(sensors):,} follow. {CUT_SHORT}", path, number
        )
    points = np.vstack([fiducials, _positions(sensors, path)])
    return Geometry(points, units="m", fiducials=fiducials)


def _emse_rows(path: FilePath) -> tuple[list[Line], Floats | None]:
    lines = [(number, text.strip()) for number, text in read_lines(path) if text.strip()]
    fiducials = number_rows([line for line in lines if line[1].startswith("%F")], (1, 2, 3), path)
    rows = [line for line in lines if not line[1].startswith(("%", "//"))]
    return rows, fiducials if len(fiducials) == 3 else None


def _positions(lines: list[Line], path: FilePath) -> Floats:
    return number_rows(lines, (0, 1, 2), path)

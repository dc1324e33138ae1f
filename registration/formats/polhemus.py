"""Digitized heads from a Polhemus pen: .pos in centimetres, .hsp and .elp in metres."""

import re

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from optim.files.text import FilePath, parse_integer, read_lines
from registration.formats.geometry import CUT_SHORT, Geometry, Line, about, described, number_rows
from registration.geometry.points import checked_points, size_of

_SIZES_IN_CM = 2.0, 45.0
_MILLIMETRES = re.compile(r"[(\[]mm[)\]]")


def read_pos(path: FilePath) -> Geometry:
    """Brainstorm's and CTF's layout: a count, then rows of number, label or both, and x y z.

    FastSCAN's has comments after %, and bare rows in mm. So the size may overrule the centimetres.
    """
    parts = [(number, *text.partition("%")[::2]) for number, text in read_lines(path)]
    lines = [(number, text) for number, text, _ in parts if text.strip()]
    declared = 0
    if lines and len(lines[0][1].split()) == 1:
        number, text = lines.pop(0)
        declared = parse_integer(text.strip(), path, number)
    if not lines:
        raise InputError(f"the file has no points. {CUT_SHORT}", path)
    names, positions, is_labelled = [], [], len(lines[0][1].split()) > 3
    for number, text in lines:
        words = text.split()
        if is_labelled and len(words) < 4:
            raise InputError(f"a row lacks its label or a coordinate. {CUT_SHORT}", path, number)
        labels = words[:-3]
        names.append(" ".join(labels[1:] if labels[1:] and labels[0].isdigit() else labels))
        positions.append((number, " ".join(words[-3:])))
    if len(lines) < declared:
        raise InputError(
            f"{declared:,} points are declared, {len(lines)} follow. {CUT_SHORT}", path
        )
    comments = "\n".join(comment for *_, comment in parts if comment)
    geometry = described(_positions(positions, path), None, comments)
    with about(path):
        size = size_of(checked_points(geometry.vertices, "file"))
    usual = "cm" if _SIZES_IN_CM[0] <= size <= _SIZES_IN_CM[1] else None
    units = geometry.units or ("mm" if _MILLIMETRES.search(comments) else usual)
    return geometry._replace(units=units, kind="pen", names=names if is_labelled else None)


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
    return Geometry(_positions(points, path), units="m", landmarks=fiducials, kind="pen")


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
    labels = [text.strip()[2:].strip() for _, text in read_lines(path) if text.lstrip()[:2] == "%N"]
    if len(labels) < len(sensors):
        labels = [str(number + 1) for number in range(len(sensors))]
    names = ["NAS", "LPA", "RPA", *labels[len(labels) - len(sensors) :]]
    return Geometry(points, units="m", kind="pen", names=names)


def _emse_rows(path: FilePath) -> tuple[list[Line], Floats | None]:
    lines = [(number, text.strip()) for number, text in read_lines(path) if text.strip()]
    fiducials = number_rows([line for line in lines if line[1].startswith("%F")], (1, 2, 3), path)
    rows = [line for line in lines if not line[1].startswith(("%", "//"))]
    return rows, fiducials if len(fiducials) == 3 else None


def _positions(lines: list[Line], path: FilePath) -> Floats:
    return number_rows(lines, (0, 1, 2), path)

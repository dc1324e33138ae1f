"""What a file of points or triangles holds, and the steps that its readers share."""

import contextlib
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, check_limit
from optim.files.text import FilePath, excerpt, parse_integer, parse_number
from registration.geometry.frames import UNSTATED, head_frame
from registration.geometry.points import MAX_POINTS

Line = tuple[int, str]  # with its number
CUT_SHORT = "The file is cut short or damaged: export or copy it again."

_SPACE = re.compile(r"\bSPACE\s*=\s*(LPS|RAS|SURFACE-RAS)\b", re.IGNORECASE)
_UNITS = re.compile(
    r"\bunits?\b[\s:=]{1,9}(?:in\s{1,9}(?=[cm]))?"
    r"(mm|cm|m|in(?=\s*$)|inch(?:es)?|(?:milli|centi)?met(?:er|re)s?)\b",
    re.IGNORECASE | re.MULTILINE,
)
_UNIT_BY_START = {"mm": "mm", "mi": "mm", "cm": "cm", "ce": "cm", "m": "m", "me": "m", "in": "in"}


class HeadFrame(NamedTuple):
    matrix: Floats  # scan -> head
    source: str


class Geometry(NamedTuple):
    vertices: Floats
    faces: Ints | None = None
    units: str | None = None
    frame: str = UNSTATED
    landmarks: Floats | None = None
    to_surface_ras: Floats | None = None
    coils: Floats | None = None  # CTF's three, in the order of landmarks
    is_in_head_frame: bool = False  # as a FIF may state
    kind: str = "skin"  # what the format implies
    names: Sequence[str] | None = None  # of the vertices
    was_lps: bool = False

    @property
    def head_frame(self) -> HeadFrame | None:
        """The one in which MNE puts the recording that this scan belongs to."""
        if self.is_in_head_frame:
            return HeadFrame(np.eye(4), "as the FIF states it")
        for points, source in (
            (self.coils, "CTF coils HPI-N, HPI-L and HPI-R"),
            (self.landmarks, "landmarks"),
        ):
            if points is not None:
                return HeadFrame(head_frame(*points), f"by the scan's {source}")
        return None

    @property
    def to_head_frame(self) -> Floats:
        """Points that define none are taken to be in it."""
        return np.eye(4) if self.head_frame is None else self.head_frame.matrix


def described(vertices: Floats, faces: Ints | None, comments: str) -> Geometry:
    """With what the comments state: "units mm", and 3D Slicer's "SPACE=LPS"."""
    units, space = _UNITS.search(comments), _SPACE.search(comments)
    return Geometry(
        vertices,
        faces,
        _UNIT_BY_START[units[1][:2].lower()] if units else None,
        space[1].lower() if space else UNSTATED,
    )


def check_point_count(count: int, path: FilePath, what: str = "points") -> None:
    check_limit(count, MAX_POINTS, what, "Thin or decimate it.", path)


def number_rows(lines: Sequence[Line], columns: Sequence[int], path: FilePath) -> Floats:
    """The given columns of whitespace-separated lines."""
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        rows = np.loadtxt([text for _, text in lines], usecols=columns, comments=None, ndmin=2)
        if len(rows) == len(lines) and np.isfinite(rows).all():
            return rows.reshape(-1, len(columns))
    return np.array([_number_row(line, columns, path) for line in lines])


def _number_row(line: Line, columns: Sequence[int], path: FilePath) -> list[float]:
    number, text = line
    words = text.split()
    if len(words) <= max(columns):
        raise InputError(f"{excerpt(text)} has too few numbers. {CUT_SHORT}", path, number)
    return [parse_number(words[column], path, number) for column in columns]


def whole_numbers(words: Sequence[str], path: FilePath, line: int) -> list[int]:
    return [
        int(word) if word.isascii() and word.isdigit() and len(word) < 12
        else parse_integer(word, path, line)
        for word in words
    ]  # fmt: skip


def fan(polygon: Sequence[int]) -> list[tuple[int, int, int]]:
    return [(polygon[0], polygon[i], polygon[i + 1]) for i in range(1, len(polygon) - 1)]


@contextlib.contextmanager
def reading(what: str, path: FilePath) -> Iterator[None]:
    """Turn whatever a library makes of a damaged file into an InputError."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = excerpt(" ".join(str(error).split()) or type(error).__name__)
        raise InputError(f"cannot be read as {what} ({cause}). {CUT_SHORT}", path) from error


@contextlib.contextmanager
def about(path: FilePath) -> Iterator[None]:
    """Name the file in what a value's own checks raise."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error), path) from error

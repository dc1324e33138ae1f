"""The syntax of TSPLIB files: lines of `KEY: value`, and sections of numbers."""

import re
from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, check_limit
from optim.files.text import (
    FilePath,
    excerpt,
    parse_integer,
    parse_number,
    read_start,
    stream_lines,
)
from tsp.distances.matrices import MAX_MATRIX_CITIES, check_matrix_size
from tsp.distances.points import MAX_CITIES, check_city_count

_SECTION = re.compile(r"([A-Z_]+_SECTION)\b\s*:?(.*)", re.IGNORECASE)
_ENTRY = re.compile(r"([A-Z][A-Z_ ]*?)\s*:(.*)", re.IGNORECASE)
_ENTRY_WITHOUT_COLON = re.compile(r"(NAME|COMMENT|DIMENSION|[A-Z_]*(?:TYPE|FORMAT))\b(.*)", re.I)
_MARK = re.compile(
    rb"(?:^[^\w#]{0,4}|[\r\n][ \t]*)"  # the start of a line, perhaps with a byte-order mark
    rb"(?:DIMENSION *: *\d|TYPE *: *(?:A?TSP|TOUR)\b|EDGE_WEIGHT_|(?:NODE_COORD|TOUR)_SECTION)",
    re.IGNORECASE,
)


def is_tsplib(path: FilePath) -> bool:
    """By content, as tables too come as .txt."""
    start = read_start(path, 65_536)
    narrow = start.replace(b"\0", b"")  # UTF-16 and UTF-32 too
    return not start.startswith(b"PK\x03\x04") and _MARK.search(narrow) is not None


class Entry(NamedTuple):
    value: str
    line: int


@dataclass
class Section:
    name: str
    line: int
    limit: int
    _values: "array[float]" = field(default_factory=lambda: array("d"))
    _lines: "array[int]" = field(default_factory=lambda: array("q"))
    _ends: "array[int]" = field(default_factory=lambda: array("q"))

    @property
    def values(self) -> Floats:
        return np.asarray(self._values)

    def add(self, text: str, path: FilePath, line: int) -> None:
        words = text.split()
        cure = "Check DIMENSION."
        check_limit(len(self._values) + len(words), self.limit, "numbers", cure, path, line)
        try:
            numbers = list(map(float, words if "_" not in text else [""]))
        except ValueError:
            numbers = [parse_number(word, path, line) for word in words]
        if numbers:
            self._values.extend(numbers)
            self._lines.append(line)
            self._ends.append(len(self._values))

    def line_of(self, index: int) -> int:
        """That holds the number at this index, or the last one."""
        rows_before = int(np.searchsorted(self._ends, index, side="right"))
        return self._lines[min(rows_before, len(self._lines) - 1)] if self._lines else self.line

    def rows(self, width: int, path: FilePath) -> Floats:
        widths = np.diff(self._ends, prepend=0)
        for row in np.flatnonzero(widths != width)[:1]:
            raise InputError(
                f"found {widths[row]} numbers, where a city's number and {width - 1} coordinates "
                "belong. Correct the line, or EDGE_WEIGHT_TYPE.",
                path,
                self._lines[row],
            )
        return self.values.reshape(-1, width)


class Contents:
    def __init__(self, path: FilePath) -> None:
        self.path = path
        self.entries: dict[str, Entry] = {}
        self.sections: dict[str, Section] = {}
        self.dimension: int | None = None
        self._open: Section | None = None
        ended = False
        for line, raw in stream_lines(path):
            text = raw.strip()
            if not text or text.startswith("#") or text.upper() == "EOF":
                ended |= text.upper() == "EOF"
            elif ended:
                raise InputError(
                    "there is more after EOF. Remove the one or the other.", path, line
                )
            else:
                self._take(text, line)

    def word(self, key: str) -> str:
        """The first word of an entry, in upper case; empty without one."""
        words = self.entries[key].value.upper().split() if key in self.entries else []
        return words[0] if words else ""

    def fault(self, message: str, key: str) -> InputError:
        place = self.entries.get(key) or self.sections.get(key)
        return InputError(message, self.path, place.line if place else None)

    def _take(self, text: str, line: int) -> None:
        worded = text[0].isalpha()
        if worded and (match := _SECTION.match(text)):
            self._begin(match[1].upper(), line).add(match[2], self.path, line)
        elif worded and (match := _ENTRY.match(text) or _ENTRY_WITHOUT_COLON.match(text)):
            self._enter(match[1].upper(), Entry(match[2].strip(), line))
        elif self._open is not None:
            self._open.add(text, self.path, line)
        else:
            raise InputError(
                f"{excerpt(text)} is neither `KEY: value` nor in a section. Remove it, or put a "
                "line such as NODE_COORD_SECTION above it.",
                self.path,
                line,
            )

    def _begin(self, name: str, line: int) -> Section:
        if name in self.sections:
            raise InputError(f"{name} comes twice. Keep one.", self.path, line)
        limit = 5 * MAX_CITIES
        if name == "EDGE_WEIGHT_SECTION":
            check_matrix_size(self.dimension or 0, self.path, line)
            limit = MAX_MATRIX_CITIES**2
        check_limit(len(self.sections) + 1, 8, "sections", "Is this TSPLIB?", self.path, line)
        self._open = self.sections[name] = Section(name, line, limit)
        return self._open

    def _enter(self, key: str, entry: Entry) -> None:
        earlier = self.entries.setdefault(key, entry)
        if key not in ("COMMENT", "NAME") and earlier.value != entry.value:
            raise InputError(
                f"{key} differs from line {earlier.line}. Keep one.", self.path, entry.line
            )
        if key == "DIMENSION":
            self.dimension = parse_integer(entry.value, self.path, entry.line)
            check_city_count(self.dimension, self.path, entry.line)
            if self.dimension < 1:
                raise self.fault("DIMENSION must be at least 1.", key)
        self._open = None

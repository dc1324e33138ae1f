"""Turn a table's cells into numbers, settling from the file whether 1,234 has decimals."""

import math
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from optim.errors import InputError, notice
from optim.files.numerals import readings
from optim.files.text import FilePath, excerpt

Floats = NDArray[np.float64]


class NumberReader:
    """Reads the numbers of one table. `delimiter` is None for whitespace and "" for a workbook."""

    def __init__(self, sample: Iterable[str], delimiter: str | None, path: FilePath) -> None:
        self._marks = _proven_marks(map(readings, sample))
        self._delimiter = delimiter
        self._path = path
        self._told = False

    def plain(self, lines: list[str], delimiter: str | None) -> Floats | None:
        """Rows of plainly written numbers, fast, or None if any cell needs a closer look."""
        if not all(lines) or (self._doubts_points() and any("." in line for line in lines)):
            return None
        if self._marks == {","} and delimiter != ",":
            lines = [line.replace(",", ".") for line in lines]
        try:
            values = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if len(values) == len(lines) else None

    def column(self, cells: list[str], lines: NDArray[np.int64]) -> Floats:
        """A column's numbers, with NaN for each cell that holds none."""
        values = self.plain(cells, "\0")
        if values is not None:
            return values[:, 0]
        options = list(map(readings, cells))
        proven = _proven_marks(options)
        numbers = np.array([next(iter(found.values()), math.nan) for found in options])
        settled: dict[bool, str] = {}
        for row, (cell, found) in enumerate(zip(cells, options, strict=True)):
            if len(found) == 2 and found["."] != found[","]:
                has_comma = "," in cell
                if has_comma not in settled:
                    settled[has_comma] = self._decimal_mark(cell, lines[row], cells, proven)
                numbers[row] = found[settled[has_comma]]
        return numbers

    def _doubts_points(self) -> bool:
        """Whether 1.234 might be a whole number here."""
        if self._delimiter == "":
            return False
        return "," in self._marks or (self._delimiter == ";" and not self._marks)

    def _decimal_mark(self, cell: str, line: int, column: list[str], proven: set[str]) -> str:
        """The decimal mark under which to read a cell such as 1,234 or 1.234."""
        written = "," if "," in cell else "."
        evidence = proven or self._marks
        if evidence == {written} or (written == "." and not proven and not self._doubts_points()):
            return written
        if written == "." and self._delimiter == "":
            return "."
        mark = self._likely_mark(written, column, proven)
        if mark is None:
            values = readings(cell)
            raise InputError(
                f"{excerpt(cell)} could be {min(values.values(), key=abs):g} or "
                f"{max(values.values(), key=abs):g}. Save the numbers with a decimal point, "
                "without thousands separators, and with commas between the cells.",
                self._path,
                line,
            )
        if not self._told:
            self._told = True
            notice(
                f"{self._path}, line {line}: read {excerpt(cell)} as {readings(cell)[mark]:g}, "
                "and the like so too. If that is wrong, save the numbers with a decimal point and "
                "without thousands separators."
            )
        return mark

    def _likely_mark(self, written: str, column: list[str], proven: set[str]) -> str | None:
        """What the other cells and the delimiter suggest, if anything."""
        evidence = proven | self._marks
        if written in evidence:
            return None
        if evidence:
            # A comma in another column may part a list, which says nothing of this column.
            return min(evidence) if written == "," or proven or self._delimiter == ";" else None
        if written == ",":
            return "," if self._delimiter in (";", None) else None
        # Beside 987, a German spreadsheet's 1.234 is as likely as a program's.
        return None if any(re.fullmatch(r"-?\d{3}", cell) for cell in column) else "."


def _proven_marks(options: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks of the cells that can be read in one way only."""
    return {mark for found in options if len(found) == 1 for mark in found}

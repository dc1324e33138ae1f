"""Read a table as people save it, and write one that a spreadsheet opens safely."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from optim.errors import InputError, check_limit, notice
from optim.files.body import data_rows, plain_body
from optim.files.cells import COMMENT, Row, find_dialect, split_rows
from optim.files.decimals import Floats, NumberReader
from optim.files.headings import name_key, split_heading, unit_of_cell
from optim.files.layout import Layout, find_layout
from optim.files.numerals import is_missing, mostly_numbers, readings
from optim.files.text import FilePath, excerpt, read_start, read_text
from optim.files.workbook import read_workbook

MAX_LINE_LENGTH = 1_000_000

_FORMULA = re.compile(r"[\t\r]|\s*(?:[=@]|[+-].)", re.DOTALL)
_ROWS_TO_PROVE_A_SUM = 6


class Table:
    """Rows of cells under an optional header. Columns count from 0; empty ones are left out.

    `header` and `rows` hold the cells as the file has them, trimmed; `header` is empty if there is
    none. `lines` has each row's line number, and `notes` the titles and comments above the data.
    """

    def __init__(
        self,
        path: FilePath,
        layout: Layout,
        known: Collection[str],
        reader: NumberReader,
        load_rows: Callable[[], Iterable[Row]],
        plain: tuple[NDArray[np.int64], Floats] | None = None,
    ) -> None:
        self.path, self.notes = path, layout.notes
        self._layout, self._reader, self._load_rows = layout, reader, load_rows
        self._values = plain[1] if plain else None
        self.lines = plain[0] if plain else np.array([row.line for row in self._data])
        kept = self._kept = list(range(layout.width)) if plain else self._filled_columns()
        self.width = len(kept)
        self.header = _pick(layout.header, kept) if layout.header else []
        self._headings = [split_heading(cell, known) for cell in _pick(layout.header, kept)]
        self._units = _pick(layout.units, kept)

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def rows(self) -> list[list[str]]:
        if len(self._data[0].cells) == self.width:
            return [row.cells for row in self._data]
        return [_pick(row.cells, self._kept) for row in self._data]

    def rename(self, header: Sequence[str], names: Iterable[str] = ()) -> None:
        """Give each column a heading, as a user's flag does. Without a unit it keeps its own."""
        known = set(map(name_key, names))
        headings = zip((split_heading(cell, known) for cell in header), self._headings, strict=True)
        self._headings = [(name, unit or old) for (name, unit), (_, old) in headings]
        self.header = list(header)

    def find(self, *aliases: str) -> int | None:
        """The one column with any of these names, whatever its case, spaces and unit."""
        keys = set(map(name_key, aliases))
        found = [
            column
            for column, cell in enumerate(self.header)
            if name_key(cell) in keys or self._headings[column][0] in keys
        ]
        if len(found) > 1:
            first, second = map(self._describe, found[:2])
            raise InputError(
                f"both {first} and {second} could be {aliases[0]!r}. Rename or remove one.",
                self.path,
            )
        return found[0] if found else None

    def require(self, *aliases: str) -> int:
        column = self.find(*aliases)
        if column is None:
            seen = (
                f"the header is {excerpt(', '.join(self.header))}"
                if self.header
                else "no header was found"
            )
            raise InputError(
                f"no column is named {aliases[0]!r}: {seen}. "
                f"In a header row, name one {' or '.join(map(repr, aliases[:4]))}.",
                self.path,
            )
        return column

    def unit(self, column: int) -> str | None:
        """The unit that the header or a units row states. The reader never applies it."""
        in_header, cell = self._headings[column][1], self._units[column]
        below = unit_of_cell(cell) or (None if is_missing(cell.strip("-=()[]")) else cell)
        if in_header and below and in_header != below:
            raise InputError(
                f"{self._describe(column)} has {excerpt(cell)} in the units row. State one unit.",
                self.path,
            )
        return in_header or below

    def is_numeric(self, column: int) -> bool:
        return self._values is not None or mostly_numbers(row[column] for row in self.rows[:1000])

    def texts(self, column: int) -> list[str]:
        """A column's cells, without the apostrophe that keeps a formula as text."""
        cells = (row[column] for row in self.rows)
        return [cell[1:] if cell[:1] == "'" and _FORMULA.match(cell, 1) else cell for cell in cells]

    def numbers(
        self, column: int, missing: float | None = None, *, infinite: bool = False
    ) -> Floats:
        """A column's finite numbers. An empty, NA or NaN cell gives `missing`, or is an error.

        infinite: whether a cell may also hold plus infinity.
        """
        if self._values is None:
            values = self._reader.column([row[column] for row in self.rows], self.lines)
        else:
            values = self._values[:, column].copy()
        for row in np.flatnonzero(~np.isfinite(values)):
            cell = self.rows[row][column] if self._values is None else str(values[row])
            if infinite and cell.lower().removeprefix("+") in ("inf", "infinity", "∞"):
                values[row] = math.inf
                continue
            if missing is None or not is_missing(cell):
                fault = (
                    f"holds {excerpt(cell)}, which is not a finite number" if cell else "is empty"
                )
                raise InputError(
                    f"{self._describe(column)} {fault}. Write a number there, or delete the row.",
                    self.path,
                    self.lines[row],
                )
            values[row] = missing
        return values

    def array(
        self,
        columns: Iterable[int] | None = None,
        missing: float | None = None,
        *,
        infinite: bool = False,
    ) -> Floats:
        """These columns, or all, as one array with a row for each row of the table."""
        chosen = range(self.width) if columns is None else list(columns)
        values = np.empty((len(self), len(chosen)))
        for place, column in enumerate(chosen):
            values[:, place] = self.numbers(column, missing, infinite=infinite)
        return values

    def is_square(self) -> bool:
        """Whether it has the shape of a square matrix, with or without labels."""
        return self.width - self._has_row_labels() == len(self)

    def matrix(
        self, missing: float | None = None, *, infinite: bool = False
    ) -> tuple[list[str] | None, Floats]:
        """The labels, if any, and the values of a square matrix."""
        labelled = self._has_row_labels()
        if not self.is_square():
            raise InputError(
                f"the matrix has {len(self)} rows and {self.width - labelled} columns of values. "
                "Give it a row and a column for each item.",
                self.path,
            )
        if not labelled:
            return self.header or None, self.array(missing=missing, infinite=infinite)
        labels, across = self.texts(0), self.header[1:]
        columns: Sequence[int] = range(1, self.width)
        if across and across != (down := [row[0] for row in self.rows]):
            place = {name_key(label): column for column, label in enumerate(across, 1)}
            if len(place) == len(down) and place.keys() == set(map(name_key, down)):
                columns = [place[name_key(label)] for label in down]
            else:
                notice(f"{self.path}: rows and columns have other labels. Took them in one order.")
        return labels, self.array(columns, missing, infinite=infinite)

    @cached_property
    def _data(self) -> list[Row]:
        return data_rows(self._load_rows(), self._layout, self.path)

    def _filled_columns(self) -> list[int]:
        columns = range(len(self._data[0].cells))
        header = _pick(self._layout.header, columns)
        filled = [c for c in columns if header[c] or any(row.cells[c] for row in self._data)]
        if not self._layout.header and filled[-1] - filled[0] >= len(filled):
            notice(f"{self.path}: left out empty columns, which moves those to their right.")
        return filled

    def _has_row_labels(self) -> bool:
        if self.header and self.width == len(self) + 1:
            return not self.header[0] or not self.is_numeric(0) or self.header[1:] == self.texts(0)
        return not self.is_numeric(0) and any(not is_missing(cell) for cell in self.texts(0))

    def _describe(self, column: int) -> str:
        name = f" ({excerpt(self.header[column])})" if self.header and self.header[column] else ""
        return f"column {self._kept[column] + 1}{name}"


def read_table(path: FilePath, names: Iterable[str] = ()) -> Table:
    """Read delimited text or an .xlsx workbook.

    `names` are the column names that the caller knows, without units. They mark the header, which
    in a table without numbers nothing else can.
    """
    known = set(map(name_key, names)) - {""}
    is_workbook = read_start(path, 4) == b"PK\x03\x04"
    table, layout = (_from_workbook if is_workbook else _from_text)(path, known)
    if (stated := layout.stated_rows) and float(stated.cells[0]) != len(table):
        raise InputError(
            f"{excerpt(stated.cells[0])} stands alone, but is not the count of the {len(table):,} "
            "rows below. Check that the file is whole, or delete this line.",
            path,
            stated.line,
        )
    if _ends_with_sums(table):
        raise InputError(
            "this is a totals row: it holds the sum of each column. Delete it, or move it up if "
            "it is data.",
            path,
            table.lines[-1],
        )
    return table


def _from_workbook(path: FilePath, known: Collection[str]) -> tuple[Table, Layout]:
    rows = read_workbook(path)
    layout = find_layout(rows, known, False, path)
    return Table(path, layout, known, _number_reader(layout, "", path), lambda: rows), layout


def _from_text(path: FilePath, known: Collection[str]) -> tuple[Table, Layout]:
    lines = read_text(path).split("\n")
    longest = max(map(len, lines))
    check_limit(longest, MAX_LINE_LENGTH, "characters in a line", "Is this a table?", path)
    dialect = find_dialect(lines, known)
    layout = find_layout(split_rows(lines, dialect, path), known, not dialect.delimiter, path)
    reader = _number_reader(layout, dialect.delimiter, path)
    plain = plain_body(lines, dialect, layout, reader, path)
    return Table(
        path, layout, known, reader, lambda: split_rows(lines, dialect, path), plain
    ), layout


def _number_reader(layout: Layout, delimiter: str | None, path: FilePath) -> NumberReader:
    cells = (cell for row in layout.data for cell in _pick(row.cells, layout.numeric))
    return NumberReader(cells, delimiter, path)


def _pick(cells: list[str], columns: Iterable[int]) -> list[str]:
    return [cells[column] if column < len(cells) else "" for column in columns]


def _ends_with_sums(table: Table) -> bool:
    """Whether the last row is a totals row that has no label, or one in another language."""
    if len(table) <= _ROWS_TO_PROVE_A_SUM:
        return False
    matches = 0
    for column in filter(table.is_numeric, range(table.width)):
        try:
            values = table.numbers(column, missing=0.0)
        except InputError:
            return False  # Told when the column is asked for.
        with np.errstate(all="ignore"):
            total = values[:-1].sum()
        if values[-1] and not math.isclose(values[-1], total, rel_tol=1e-4):
            return False
        matches += abs(values[-1]) > np.abs(values[:-1]).max()
    return matches > 1


def csv_text(header: Sequence[str] | None, rows: Iterable[Iterable[object]]) -> str:
    """CSV in which numbers stay numbers, to the last digit, and text stays text."""
    table = [header, *rows] if header else rows
    return "".join((",".join(map(_csv_cell, cells)) or '""') + "\n" for cells in table)


def _csv_cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    text = "" if value is None else str(value)
    if _FORMULA.match(text) and not readings(text):
        text = "'" + text
    if COMMENT.match(text) or re.search(r'[",;|\t\r\n]', text):
        return '"' + text.replace('"', '""') + '"'
    return text

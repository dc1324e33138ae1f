"""Tell a table's titles, header and units row from its data."""

from collections import Counter
from collections.abc import Collection, Iterable
from itertools import takewhile, zip_longest
from typing import NamedTuple

from optim.errors import InputError, check_limit, notice
from optim.files.cells import Row, split_line
from optim.files.headings import count_known, unit_of_cell
from optim.files.numerals import is_missing, is_number, mostly_numbers
from optim.files.text import FilePath, excerpt

MAX_COLUMNS = 20_000
_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 50_000
_SAMPLE_COMMENTS = 1000


class Layout(NamedTuple):
    header: list[str]
    units: list[str]
    notes: list[str]
    data: list[Row]  # The first rows of data.
    width: int  # Cells in a row, not counting empty ones at its end.
    length: int  # Counting them.
    numeric: list[int]
    stated_rows: Row | None  # A count of the rows on a line of its own, as in a .pts file.


class _Shape(NamedTuple):
    """What the rows of data are like, and so whether another row is one of them."""

    width: int
    length: int
    numeric: list[int]
    known: Collection[str]
    spaced: bool

    def values(self, row: Row) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for column in self.numeric]

    def is_data(self, row: Row) -> bool:
        values = self.values(row)
        return any(map(is_number, values)) and all(is_number(v) or is_missing(v) for v in values)

    def is_complete(self, row: Row) -> bool:
        """Whether it is data beyond doubt, which "Stops:,3," above a header is not."""
        return (
            bool(self.numeric)
            and all(map(is_number, self.values(row)))
            and row.cells[0][-1:] != ":"
        )

    def is_units(self, row: Row) -> bool:
        values = self.values(row)
        if len(values) > 1 and all(values) and not "".join(row.cells).strip("-=()[]"):
            return True  # Dashes alone: no units, or a rule below the header.
        return any(map(unit_of_cell, values)) and not any(map(is_number, row.cells))

    def is_title(self, row: Row) -> bool:
        """Whether a row above headerless data is not even a faulty row of data."""
        if not self.numeric or self.is_units(row):
            return False
        if len(row.cells) == self.width or (len(row.cells) > 1 and row.length == self.length):
            return False
        if sum(map(is_number, row.cells)) >= max(2, len(self.numeric)):
            return False
        starts_wrong = 0 in self.numeric and not is_number(row.cells[0])
        return starts_wrong or not any(map(is_number, self.values(row)))

    def is_named_header(self, row: Row) -> bool:
        count = count_known(row.cells, self.known)
        if not count or mostly_numbers(self.values(row)):
            return False
        has_columns = len(row.cells) > 1 and not self.spaced
        return count > 1 or has_columns or len(row.cells) == self.width or not self.numeric

    def is_unnamed_header(self, row: Row) -> bool:
        values = self.values(row)
        words = [cell for cell in values if not is_missing(cell)]
        fits = len(row.cells) == self.width or (len(row.cells) > self.width and not self.spaced)
        wordy = len(words) >= max(1, len(values) - 1) and not any(map(is_number, values))
        return fits and wordy and not self.is_units(row)


def find_layout(
    all_rows: Iterable[Row], known: Collection[str], spaced: bool, path: FilePath
) -> Layout:
    """The layout that the first rows show. `spaced` says that whitespace parts the cells."""
    rows, comments = _sample(all_rows, path)
    shape = _find_shape(rows, known, spaced)
    stated_rows = rows.pop(0) if _starts_with_count(rows, shape) else None
    titles, header, data = _split_at_header(rows, shape, path)
    units = data.pop(0).cells if data and shape.is_units(data[0]) else []
    if not data:
        raise InputError("the table has a header but no rows. Add the data below it.", path)
    if titles:
        first = excerpt(_text(titles[0]))
        notice(f"{path}: skipped {len(titles)} title line(s) above the table, from {first}.")
    comments = [row for row in comments if row.line < data[0].line]
    header = header or _commented_header(comments, shape)
    units = units or _commented_units(comments, shape)
    if spaced and len(units) == len(shape.numeric):
        by_column = dict(zip(shape.numeric, units, strict=True))
        units = [by_column.get(column, "") for column in range(shape.width)]
    notes = [_text(row) for row in sorted(titles + comments)]
    cells = header.cells if header else []
    width, length = (len(cells), header.length) if header else (shape.width, shape.length)
    return Layout(cells, units, notes, data, width, length, shape.numeric, stated_rows)


def _sample(all_rows: Iterable[Row], path: FilePath) -> tuple[list[Row], list[Row]]:
    rows: list[Row] = []
    comments: list[Row] = []
    cells = 0
    for row in all_rows:
        check_limit(len(row.cells), MAX_COLUMNS, "columns", "Remove some.", path, row.line)
        if not row.is_comment:
            rows.append(row)
            cells += len(row.cells)
        elif len(comments) < _SAMPLE_COMMENTS:
            comments.append(row)
        if len(rows) == _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and len(rows) >= 20):
            break
    if not rows:
        raise InputError("the table has no rows. Check that it was saved.", path)
    return rows, comments


def _find_shape(rows: list[Row], known: Collection[str], spaced: bool) -> _Shape:
    lower = rows[len(rows) // 2 :]
    # In a short table, titles and headings reach into the lower half.
    first = next((i for i, row in enumerate(lower) if any(map(is_number, row.cells))), 0)
    lower = lower[first:]
    columns = zip_longest(*(row.cells for row in lower), fillvalue="")
    numeric = [column for column, cells in enumerate(columns) if mostly_numbers(cells)]
    alike = [row for row in rows if any(map(is_number, row.cells))] if numeric else lower
    votes = lower + alike[::-1]
    width = Counter(len(row.cells) for row in votes).most_common(1)[0][0]
    length = Counter(row.length for row in votes).most_common(1)[0][0]
    return _Shape(width, length, numeric, {*known, "x", "y", "z"} if numeric else known, spaced)


def _starts_with_count(rows: list[Row], shape: _Shape) -> bool:
    first, *others = rows[0].cells
    return not others and first.isascii() and first.isdigit() and first != "0" and shape.width > 1


def _split_at_header(
    rows: list[Row], shape: _Shape, path: FilePath
) -> tuple[list[Row], Row | None, list[Row]]:
    """Titles, header and the rows below."""
    start = next((i for i, row in enumerate(rows) if shape.is_data(row)), len(rows) - 1)
    for index, row in enumerate(rows[: start + 1] if shape.numeric else ()):
        if labels := _matrix_header(row, rows[index + 1 :], path):
            return rows[:index], labels, rows[index + 1 :]
    if header := _header_by_names(rows, shape) or _header_by_words(rows, shape, path):
        index = rows.index(header)
        return rows[:index], header, rows[index + 1 :]
    index = next((i for i, row in enumerate(rows[:start]) if not shape.is_title(row)), start)
    return rows[:index], None, rows[index:]


def _matrix_header(row: Row, below: list[Row], path: FilePath) -> Row | None:
    """The row, with a corner cell, if it repeats the labels that start the rows below."""
    if len(below) < 2:
        return None
    starts = [other.cells[0] for other in below]
    if row.cells[: len(starts)] == starts and len(below[-1].cells) == len(row.cells) + 1:
        return Row(row.line, ["", *row.cells], row.length and row.length + 1)
    corner, *labels = row.cells
    if labels[: len(starts)] != starts or is_number(corner):
        return None
    if all(map(is_number, labels)) and below[0].cells[1:2] == [corner]:
        # A symmetric matrix with an empty diagonal starts in the same way.
        counting = [str(number) for number in range(len(labels) + 1)]
        if labels not in (counting[1:], counting[:-1]):
            return None
        notice(f"{path}, line {row.line}: took this row and the first column for labels.")
    return row


def _header_by_names(rows: list[Row], shape: _Shape) -> Row | None:
    def merit(row: Row) -> tuple[int, bool]:
        return count_known(row.cells, shape.known), len(row.cells) == shape.width

    lead = list(takewhile(lambda row: not shape.is_complete(row), rows))
    header = max(filter(shape.is_named_header, lead), key=merit, default=None)
    if header and merit(header)[0] == 1:
        # One known word far down a list of names is a name.
        above = lead[: lead.index(header)]
        if sum(len(row.cells) == shape.width for row in above) > (3 if shape.width == 1 else 1):
            return None
    return header


def _header_by_words(rows: list[Row], shape: _Shape, path: FilePath) -> Row | None:
    lead = takewhile(lambda row: not shape.is_data(row), rows)
    header = next(filter(shape.is_unnamed_header, lead), None)
    if header and len(shape.numeric) == 1:
        # One column is weak evidence: it may hold names, of which some are numbers.
        if sum(map(shape.is_unnamed_header, rows)) > 1:
            return None
        notice(f"{path}, line {header.line}: took {excerpt(_text(header))} for the header.")
    return header


def _commented_header(comments: list[Row], shape: _Shape) -> Row | None:
    """A header such as "# x y z", whose delimiter need not be that of the data."""
    for row in reversed(comments):
        words = split_line(_text(row).rpartition(":")[2].replace(",", " ").replace(";", " "), None)
        for cells, needed in ((words, 2), (row.cells, 2 if shape.spaced else 1)):
            count = count_known(cells, shape.known)
            if len(cells) == shape.width and count >= min(needed, shape.width):
                return Row(row.line, cells, shape.length)
    return None


def _commented_units(comments: list[Row], shape: _Shape) -> list[str]:
    for row in reversed(comments):
        if (
            len(row.cells) == shape.width
            and shape.numeric
            and all(map(unit_of_cell, shape.values(row)))
        ):
            return row.cells
    return []


def _text(row: Row) -> str:
    return " ".join(filter(None, row.cells))

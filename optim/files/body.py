"""Collect and check the rows of data below a table's header."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from optim.errors import InputError, check_limit, notice
from optim.files.cells import Dialect, Row
from optim.files.decimals import Floats, NumberReader
from optim.files.headings import name_key
from optim.files.layout import Layout
from optim.files.numerals import is_number
from optim.files.text import FilePath, excerpt

MAX_NUMBERS = 120_000_000
MAX_CELLS = 30_000_000
TOO_LARGE = "Split the table, or remove columns that are not needed."

_TOTAL = re.compile(r"(grand |sub[- ]?)?totals? ?:?", re.IGNORECASE)
# Some of these also name places, so they count only in the last row.
_SUMMARY = re.compile(
    r"(total|sum|mean|average|avg|median|count|summe|gesamt|totale|totaal|somme|suma|toplam|"
    r"\u0438\u0442\u043e\u0433\u043e|合计|合計) ?(\(.*\))?:?",
    re.IGNORECASE,
)


def plain_body(
    lines: list[str], dialect: Dialect, layout: Layout, reader: NumberReader, path: FilePath
) -> tuple[NDArray[np.int64], Floats] | None:
    """The line numbers and values of a table that holds nothing but plain numbers."""
    if len(layout.numeric) != layout.width:
        return None
    start, padding = layout.data[0].line - 1, f" \t{dialect.delimiter or ''}"
    is_comment = dialect.comment.match
    texts = ["" if is_comment(line) else line.rstrip(padding) for line in lines[start:]]
    numbers = start + 1 + np.flatnonzero(np.fromiter(map(bool, texts), bool, len(texts)))
    check_limit(len(numbers) * layout.width, MAX_NUMBERS, "numbers", TOO_LARGE, path)
    values = reader.plain(list(filter(None, texts)), dialect.delimiter)
    if values is None or values.shape[1] != layout.width:
        return None
    return numbers, values


def data_rows(rows: Iterable[Row], layout: Layout, path: FilePath) -> list[Row]:
    """The rows of data, padded to one length."""
    headings = [list(map(name_key, cells)) for cells in (layout.header, layout.units) if cells]
    heading_starts = {cells[0].lower() for cells in (layout.header, layout.units) if cells}
    data: list[Row] = []
    hidden: list[Row] = []
    width = layout.width
    for row in rows:
        if row.is_comment:
            if not hidden and _could_be_data(row, layout):
                hidden.append(row)
        elif row.line >= layout.data[0].line:
            if (
                row.cells[0].lower() in heading_starts
                and list(map(name_key, row.cells)) in headings
            ):
                continue
            if _TOTAL.fullmatch(label := row.cells[0] or next(filter(None, row.cells))):
                raise _totals_error(label, row, path)
            if len(row.cells) != layout.width:
                _check_length(row, layout, path)
                width = max(width, len(row.cells))
            data.append(row)
            check_limit(len(data) * width, MAX_CELLS, "cells", TOO_LARGE, path, row.line)
    if not data:
        raise InputError("the table has a header but no rows. Add the data below it.", path)
    if layout.numeric and _SUMMARY.fullmatch(label := next(filter(None, data[-1].cells))):
        raise _totals_error(label, data[-1], path)
    if hidden:
        notice(
            f"{path}, line {hidden[0].line}: skipped as a comment, as is each line that starts "
            "with #, % or //. If it is data, put its first cell in quotes."
        )
    for row in data:
        row.cells.extend([""] * (width - len(row.cells)))
    return data


def _could_be_data(comment: Row, layout: Layout) -> bool:
    if 0 in layout.numeric or len(comment.cells) != layout.width or layout.width == 1:
        return False
    if not layout.numeric:
        return comment.line > layout.data[0].line
    return all(is_number(comment.cells[c]) for c in layout.numeric if c < layout.width)


def _totals_error(label: str, row: Row, path: FilePath) -> InputError:
    return InputError(
        f"{excerpt(label)} marks a totals row. Delete the row, or rename it if it is data.",
        path,
        row.line,
    )


def _check_length(row: Row, layout: Layout, path: FilePath) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    if len(row.cells) > layout.width and row.length > layout.length:
        count = len(row.cells)
        cure = "Put quotes around a name or number that holds the delimiter, or remove the excess."
    elif layout.numeric and layout.numeric[0] < row.length <= layout.numeric[-1]:
        count = row.length
        cure = "Fill in what is missing, or delete the row if it is a note or a totals row."
    else:
        return
    model = "the header has" if layout.header else "other rows have"
    raise InputError(
        f"this row has {count} cell(s) where {model} {layout.width}. {cure}", path, row.line
    )

"""Read the rows of an Excel workbook."""

import copy
import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from optim.errors import InputError, check_limit, notice
from optim.files.cells import COMMENT, Row, trim
from optim.files.text import FilePath, read_bytes

MAX_WORKBOOK_BYTES = 2**28
MAX_WORKBOOK_CELLS = 10_000_000
_EXCEL_ROWS = 2**20
_CURE = "Save the table as CSV."


def read_workbook(path: FilePath) -> list[Row]:
    """The rows of the first visible sheet that has any."""
    content = read_bytes(path, MAX_WORKBOOK_BYTES)
    try:
        _check_unpacked_size(content, path)
        with warnings.catch_warnings(action="ignore"):
            sheets = zip(_sheets(content, values=True), _sheets(content, values=False), strict=True)
            visible = [pair for pair in sheets if pair[0].sheet_state == "visible"]
            for sheet, formulas in visible:
                if rows := list(_sheet_rows(sheet, formulas, path)):
                    if len(visible) > 1:
                        notice(f"{path}: read only sheet {sheet.title!r} of {len(visible)} sheets.")
                    return rows
    except InputError:
        raise
    except Exception as error:  # openpyxl has no one error for a damaged file.
        raise InputError(f"not a readable .xlsx workbook ({error}). {_CURE}", path) from error
    return []


def _check_unpacked_size(content: bytes, path: FilePath) -> None:
    """Check the sizes that the archive states, and then that they are true."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    stated = sum(member.file_size for member in archive.infolist())
    check_limit(stated, MAX_WORKBOOK_BYTES, "unpacked bytes", _CURE, path)
    for member in archive.infolist():
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("it is packed in a way that Excel does not use")
        longer = copy.copy(member)
        longer.file_size += 1  # zipfile stops at this size, so one more byte exposes a lie.
        with archive.open(longer) as stream:
            if sum(map(len, iter(lambda: stream.read(2**20), b""))) != member.file_size:
                raise zipfile.BadZipFile("a part has another size than it states")


def _sheets(content: bytes, values: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=values, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # The stated size may be too small, which would lose rows.
    return book.worksheets


def _sheet_rows(sheet: Any, formulas: Any, path: FilePath) -> Iterator[Row]:
    count = 0
    sources = enumerate(formulas.iter_rows(values_only=True), 1)
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        check_limit(number, _EXCEL_ROWS, "rows", _CURE, path)
        check_limit(count, MAX_WORKBOOK_CELLS, "cells", _CURE, path, number)
        values = [_value(cell) for cell in row]
        if None in values:
            # A formula that no spreadsheet has computed has no value: keep its text.
            source = next(cells for line, cells in sources if line == number)
            values = [b if a is None else a for a, b in zip(values, source, strict=True)]
        cells = trim(["" if value is None else str(value).strip() for value in values])
        if len(cells) == 1 and (comment := COMMENT.match(cells[0])):
            yield Row(number, [cells[0][comment.end() :].strip()], 0, is_comment=True)
        elif cells:
            yield Row(number, cells, 0)


def _value(cell: Any) -> object:
    """A cell's value. A formula whose result is empty text gives "", not None."""
    return "" if cell.value is None and cell.data_type == "str" else cell.value

"""Find how a text table is delimited, and cut it into rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from optim.errors import InputError
from optim.files.headings import count_known
from optim.files.numerals import is_number
from optim.files.text import FilePath

# A spreadsheet's error value, such as #N/A or ####, is a cell and starts no comment.
COMMENT = re.compile(r"\s*(?:#(?!N/A|DIV/0!|[A-Z]{3,5}[!?]|#{3,}[,;\t])|//|%)[#/%]*")
_COMMENT_BUT_NO_LABEL = re.compile(r"(?!\s*#\d)" + COMMENT.pattern)
_DECLARATION = re.compile(r'"?sep=([^\w"])"?[,;\t ]*', re.IGNORECASE)
_WORD = re.compile(r'"((?:[^"]|""){0,1000})"(?!\S)|(\S+)')
_BRACKETED = re.compile(r"[(\[][^()\[\]]*[)\]]")
_DECIMAL_COMMA = re.compile(r"[^\w,]?\d+,\d+(?:[eEdD][+-]?\d+)?")
_SNIFFED_LINES = 60
_SNIFFED_CHARACTERS = 2000


class Row(NamedTuple):
    line: int
    cells: list[str]  # Trimmed, and without the empty cells that end the row.
    length: int  # With those cells. It is 0 in a workbook, where no cell can slip.
    is_comment: bool = False


class Dialect(NamedTuple):
    delimiter: str | None  # None stands for any run of whitespace.
    comment: re.Pattern[str] = COMMENT
    spaced_names: bool = False  # Whitespace delimits, yet "New York" is one cell.


def split_rows(lines: Sequence[str], dialect: Dialect, path: FilePath) -> Iterator[Row]:
    """The rows that are not empty. A comment comes with its cells, as it may be a header."""
    numbered = enumerate(lines, 1)
    if _DECLARATION.fullmatch(lines[0]):
        next(numbered)
    for number, line in numbered:
        if line.startswith("```"):  # Pasted from a page of Markdown.
            continue
        if comment := dialect.comment.match(line):
            cells = split_line(line[comment.end() :], dialect.delimiter)
        elif '"' in line and dialect.delimiter:
            cells = _split_quoted(line, numbered, dialect.delimiter, path, number)
        else:
            cells = split_line(line, dialect.delimiter)
            cells = _join_name(cells) if dialect.spaced_names else cells
        length = len(cells)
        if trim(cells):
            yield Row(number, cells, length, bool(comment))


def trim(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_line(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return _split_words(line.partition(" # ")[0])
    if '"' not in line or len(line) > csv.field_size_limit():
        return list(map(str.strip, line.split(delimiter)))
    reader = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    return list(map(str.strip, next(reader)))


def find_dialect(lines: Sequence[str], known: Collection[str]) -> Dialect:
    # "#1,5,6" is a row put out of use among rows of numbers, and a label among names.
    among_numbers = any(re.match(r"\s*[+-]?\.?\d", line) for line in _sniffed(lines, COMMENT)[-3:])
    comment = COMMENT if among_numbers else _COMMENT_BUT_NO_LABEL
    if declared := _DECLARATION.fullmatch(lines[0]):
        return Dialect(declared[1].strip(" ") or None, comment)
    sample = _sniffed(lines, comment)
    if delimiter := _find_delimiter(sample, known) if sample else ",":
        return Dialect(delimiter, comment)
    words = [split_line(line, None) for line in sample]
    return Dialect(None, comment, _agreement(map(_join_name, words)) > _agreement(words))


def _sniffed(lines: Sequence[str], comment: re.Pattern[str]) -> list[str]:
    content = (line for line in lines if line.strip(' \t,;"') and not comment.match(line))
    return [line[:_SNIFFED_CHARACTERS] for line in islice(content, _SNIFFED_LINES)]


def _find_delimiter(sample: list[str], known: Collection[str]) -> str | None:
    """The delimiter that leaves known names and numbers whole, in rows of one length."""
    middle = len(sample) // 2  # Titles are at the top, so the lower half shows the data.
    merits = {}
    for mark in "\t;,|":
        rows = [split_line(line, mark) for line in sample]
        named = any(count_known(cells, known) > 1 for cells in rows[:20])
        if named or 2 * sum(len(cells) > 1 for cells in rows[middle:]) >= len(rows[middle:]):
            in_numbers = sum(len(cell) for cells in rows for cell in cells if is_number(cell))
            merits[mark] = (named, in_numbers, _agreement(rows))
    best = max(merits, key=merits.__getitem__, default=None)
    if best == "," and not merits[best][0] and all(map(_has_only_decimal_commas, sample[middle:])):
        return None
    return None if best == "\t" and _tabs_only_align(sample[middle:]) else best


def _agreement(rows: Iterable[list[str]]) -> int:
    return max(Counter(map(len, rows)).values(), default=0)


def _has_only_decimal_commas(line: str) -> bool:
    words = split_line(line, None)
    if len(line) == _SNIFFED_CHARACTERS:
        words = words[:-1]
    return len(words) > 1 and all(_DECIMAL_COMMA.fullmatch(word) for word in words if "," in word)


def _tabs_only_align(lines: list[str]) -> bool:
    """Whether cells are parted by any run of tabs and spaces, not by one tab each."""
    rows = [split_line(line, "\t") for line in lines]
    all_numbers = all(is_number(word) for line in lines for word in line.split())
    if all_numbers and any(cell and not is_number(cell) for cells in rows for cell in cells):
        return True
    return (
        _agreement(list(filter(None, cells)) for cells in rows) == len(rows)
        and _agreement(rows) < len(rows)
        and _agreement(map(trim, rows)) < len(rows)
    )


def _split_words(line: str) -> list[str]:
    if '"' in line:
        words = [bare or quoted.replace('""', '"').strip() for quoted, bare in _WORD.findall(line)]
    else:
        words = line.split()
    if "(" not in line and "[" not in line:
        return words
    cells: list[str] = []
    for word in words:
        if cells and cells[-1][-1:].isalpha() and _BRACKETED.fullmatch(word):
            cells[-1] += f" {word}"  # A unit stays with its name.
        else:
            cells.append(word)
    return cells


def _join_name(words: list[str]) -> list[str]:
    """Join the words before a row's first number."""
    count = next((i for i, word in enumerate(words) if is_number(word)), 0)
    return [" ".join(words[:count]), *words[count:]] if count else words


def _split_quoted(
    line: str, following: Iterator[tuple[int, str]], delimiter: str, path: FilePath, number: int
) -> list[str]:
    """Split a row with quotes, taking more lines while a quoted cell is open."""
    cell_is_open = False

    def row_lines() -> Iterator[str]:
        nonlocal cell_is_open
        yield line + "\n"
        cell_is_open = True
        for _, text in following:
            yield text + "\n"

    try:
        reader = csv.reader(row_lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
        return list(map(str.strip, next(reader)))
    except csv.Error as error:
        if cell_is_open:
            raise InputError(
                "a quote opens a cell and is not closed. Close or remove it.", path, number
            ) from error
        return split_line(line, delimiter)

"""Which of a file's places are to be visited."""

import os
from collections.abc import Hashable, Iterable, Sequence

from optim.arrays import Ints
from optim.errors import InputError
from optim.files.headings import name_key
from optim.files.tables import read_table
from optim.files.text import FilePath, excerpt, read_lines, read_start
from tsp.formats.columns import NAMES
from tsp.problem import Problem, Rows, amended, find_stops, matrix_problem, unchecked_problem

_HEADINGS = (*NAMES, "stops", "stop id", "junction", "node id")

Listing = list[tuple[int, str]]  # lines and names


def choose_stops(names: Sequence[Hashable], stops: FilePath | Iterable[Hashable]) -> Ints:
    """The names in a file are text, so those of the stops are compared as text."""
    if not isinstance(stops, str | os.PathLike):
        return find_stops(names, map(str, stops) if isinstance(stops, Iterable) else stops)
    known = set(names)
    listing = max(_listings(stops, known), key=lambda listed: sum(n in known for _, n in listed))
    for line, name in listing:
        if name not in known:
            message = f"there is no place named {excerpt(name)}. Correct it, or leave it out."
            raise InputError(message, stops, line)
    try:
        return find_stops(names, [name for _, name in listing])
    except InputError as error:
        raise InputError(str(error), stops) from None


def _listings(path: FilePath, known: set[Hashable]) -> Iterable[Listing]:
    """The ways to read the file: a name a line, a column of a table, or its only row."""
    if read_start(path, 4) != b"PK\x03\x04":
        lines = [(number, text.strip()) for number, text in read_lines(path) if text.strip()]
        is_headed = lines[0][1] not in known and name_key(lines[0][1]) in map(name_key, _HEADINGS)
        yield lines[is_headed:]
        if all(name in known for _, name in lines[is_headed:]):
            return
    table = read_table(path, _HEADINGS)
    columns = range(table.width)
    for column in sorted(
        columns, key=lambda c: not table.header or name_key(table.header[c]) not in _HEADINGS
    ):
        yield list(zip(table.lines.tolist(), table.texts(column), strict=True))
    if len(table) == 1 and not table.header:
        yield [(int(table.lines[0]), name) for name in table.rows[0]]


def among(problem: Problem, stops: Ints) -> Problem:
    """The problem of these cities alone. They keep their names or, without any, their numbers."""
    if len(problem.fixed_edges):
        raise InputError(
            "stops cannot be chosen where edges are fixed. Remove the one or the other."
        )
    names = tuple(map(problem.label, stops))
    details = {"unit": problem.unit, "on_earth": problem.on_earth}
    for name in ("points", "stroke_ends"):
        if (values := getattr(problem, name)) is not None:
            details[name] = values[stops]
    if (rows := problem.rows) is not None:
        details["rows"] = Rows(rows.header, [[cells[s] for s in stops] for cells in rows.columns])
    if problem.matrix is None:
        return unchecked_problem(problem.metric, names=names, caveat=problem.caveat, **details)
    return amended(matrix_problem(problem.matrix[stops[:, None], stops], names), **details)

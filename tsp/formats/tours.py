"""Tours as TSPLIB's and Concorde's files, as plain lists, and as tables in visiting order."""

import codecs
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, notice
from optim.files.tables import read_table
from optim.files.text import FilePath, excerpt, read_lines, read_start
from tsp.distances.points import check_city_count
from tsp.formats.columns import NAMES
from tsp.formats.sections import Contents, is_tsplib
from tsp.problem import Problem, Rows
from tsp.tour import Itinerary, Tour

_BEFORE, _AFTER = ("visit", "input_number"), ("leg_length", "length_so_far")


def read_tour(path: FilePath, problem: Problem) -> Ints:
    """The order, from 0. The file counts cities from 1, or names them."""
    if is_tsplib(path):
        numbers, lines = _from_tsplib(path)
    else:
        numbers, lines = _from_concorde(path, len(problem)) or _from_table(path, problem)
    count = len(problem)
    if len(numbers) == count + 1 and numbers[0] == numbers[-1]:
        numbers = numbers[:-1]
    if 0 in numbers and count not in numbers:
        notice(f"{path} counts cities from 0.")
        numbers = [number + 1 for number in numbers]
    unvisited = set(range(1, count + 1))
    for number, line in zip(numbers, lines, strict=False):
        if number not in unvisited:
            raise InputError(
                f"city {number:g} is repeated, or not one of 1 to {count}. List each city once.",
                path,
                line,
            )
        unvisited.remove(int(number))
    if unvisited:
        raise InputError(
            f"the tour leaves out {len(unvisited):,} of the {count:,} cities, among them city "
            f"{min(unvisited)}. Is it a tour of this problem?",
            path,
        )
    return np.array(numbers, np.int64) - 1


def _from_tsplib(path: FilePath) -> tuple[list[float], Iterator[int]]:
    section = Contents(path).sections.get("TOUR_SECTION")
    if section is None:
        raise InputError("TOUR_SECTION is missing. Name a tour, after the problem.", path)
    numbers = section.values.tolist()
    end = numbers.index(-1) if -1 in numbers else len(numbers)
    if set(numbers[end:]) - {-1}:
        notice(f"{path} holds several tours. Only the first is read.")
    return numbers[:end], map(section.line_of, range(end))


def _from_concorde(path: FilePath, count: int) -> tuple[list[float], Iterator[int]] | None:
    """Its .sol file has the count on a line of its own, and then the cities from 0."""
    if not re.fullmatch(rb"[\d\s]*", read_start(path, 4096).removeprefix(codecs.BOM_UTF8)):
        return None
    head, *rest = [(line, text.split()) for line, text in read_lines(path) if text.strip()]
    words = [word for _, row in rest for word in row]
    is_plain = all(word.isascii() and word.isdigit() and len(word) < 10 for word in words)
    if not (is_plain and len(head[1]) == 1 and "0" in words):
        return None
    if head[1] != [str(count)] and all(len(row) == 1 for _, row in rest):
        return None  # a plain list that counts from 0
    return [float(word) + 1 for word in words], (line for line, row in rest for _ in row)


def _from_table(path: FilePath, problem: Problem) -> tuple[list[float], Iterator[int]]:
    table = read_table(path, _BEFORE + NAMES)
    check_city_count(len(table) - 1, path)
    lines = table.lines.tolist()
    if (column := table.find("input_number")) is not None:
        return table.numbers(column).tolist(), iter(lines)
    if len(table) == 1 and all(map(table.is_numeric, range(table.width))):
        return table.array()[0].tolist(), iter(lines * table.width)
    number_of = {str(name): float(city) for city, name in enumerate(problem.names or (), start=1)}
    for column in range(table.width):
        if len(number_of) == len(problem) and number_of.keys() == set(table.texts(column)):
            return [number_of[name] for name in table.texts(column)], iter(lines)
    if table.width == 1 and table.is_numeric(0):
        return table.numbers(0).tolist(), iter(lines)
    raise InputError(
        f"no column lists each city once by name or number; the first cell is "
        f"{excerpt(table.rows[0][0])}. Give a TSPLIB tour, a route.csv or such a list.",
        path,
    )


def tour_text(tour: Tour) -> str:
    shape = "closed tour" if tour.closed else "open path"
    head = [
        "NAME : tour",
        f"COMMENT : {shape} of length {tour.length:.17g}",
        "TYPE : TOUR",
        f"DIMENSION : {len(tour.order)}",
        "TOUR_SECTION",
    ]
    return "\n".join([*head, *map(str, (tour.order + 1).tolist()), "-1", "EOF", ""])


def route_table(tour: Tour, itinerary: Itinerary) -> tuple[list[str], Iterator[Sequence[Any]]]:
    """The header and the user's rows in visiting order. A row's leg is the one that leaves it."""
    rows, order = itinerary.rows or _plain_rows(itinerary), tour.order.tolist()
    legs = np.append(itinerary.legs, 0.0)[: len(order)]
    flips = [] if tour.flipped is None else [tour.flipped[tour.order].astype(int).tolist()]
    after = ("flipped",) * len(flips) + _AFTER
    header = [f"old {name}" if name in _BEFORE + after else name for name in rows.header]
    columns = [
        range(1, len(order) + 1),
        (tour.order + 1).tolist(),
        *([column[city] for city in order] for column in rows.columns),
        *flips,
        legs.tolist(),
        np.append(0.0, np.cumsum(legs[:-1])).tolist(),
    ]
    return [*_BEFORE, *header, *after], zip(*columns, strict=True)


def drawn_strokes(tour: Tour, itinerary: Itinerary) -> Floats:
    """In the order and the direction of drawing: by stroke, end and axis."""
    assert itinerary.points is not None and itinerary.stroke_ends is not None
    strokes = np.stack([itinerary.points, itinerary.stroke_ends], axis=1)
    strokes[tour.flipped] = strokes[tour.flipped, ::-1]
    return strokes[tour.order]


def stroke_table(strokes: Floats) -> tuple[list[str], list[list[float]]]:
    header = [f"{axis}{end}" for end in (1, 2) for axis in "xyz"[: strokes.shape[2]]]
    return header, strokes.reshape(len(strokes), -1).tolist()


def _plain_rows(itinerary: Itinerary) -> Rows:
    names, points = itinerary.names, itinerary.points
    columns: dict[str, Sequence[Any]] = {} if names is None else {"name": names}
    if itinerary.degrees is not None:
        columns |= zip(("latitude", "longitude"), itinerary.degrees.T.tolist(), strict=True)
    elif points is not None and itinerary.stroke_ends is not None:
        header, rows = stroke_table(np.stack([points, itinerary.stroke_ends], axis=1))
        columns |= zip(header, zip(*rows, strict=True), strict=True)
    elif points is not None:
        columns |= zip("xyz", points.T.tolist(), strict=False)
    return Rows(list(columns), list(columns.values()))

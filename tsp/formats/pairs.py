"""Tables with a row for each leg or road: from, to and its cost."""

import re

import numpy as np

from optim.errors import InputError, notice
from optim.files.headings import name_key, unit_of_cell
from optim.files.tables import Table
from optim.files.text import excerpt
from tsp.distances.graphs import Network, new_network

# Headings begin with these words, as "from location", "origin_id" and "InputID" do.
_FROM = ("from", "origin", "orig", "source", "src", "input", "start", "init", "u", "tail")
_TO = ("to", "destination", "dest", "target", "dst", "end", "term", "v", "head")
_COSTS = ("cost", "distance", "length", "weight", "time", "duration", "minutes", "km")
HEADINGS = (*_FROM[:5], *_TO[:5], *_COSTS, "inputid", "targetid")
_TIME_UNITS = {"min": "min", "mins": "min", "minutes": "min", "h": "h", "hours": "h"}
_FIRST_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+")


def _end_columns(table: Table) -> tuple[int, int] | None:
    """The two that the header names as the ends of a leg."""
    words = [(_FIRST_WORD.findall(cell) or [""])[0].lower() for cell in table.header]
    origin, target = (
        next((words.index(word) for word in names if word in words), None) for names in (_FROM, _TO)
    )
    return None if origin is None or target is None else (origin, target)


def are_headed_as_pairs(table: Table) -> bool:
    """A header such as id, u, v lists points, and a matrix may have cities named Start and End."""
    ends = _end_columns(table)
    if ends is None or table.width < 3:
        return False
    if table.is_square() and all(row[at] in ("0", "0.0", "") for at, row in enumerate(table.rows)):
        return False
    return max(ends) < table.width - 1 or any(table.find(cost) is not None for cost in _COSTS)


def look_like_pairs(table: Table) -> bool:
    """Whether the first two columns draw on one set of names, or of numbers counted from 0 or 1."""
    if table.width < 3 or len(table) < 3 or not table.is_numeric(2):
        return False
    if not table.is_numeric(0) and not table.is_numeric(1):
        return bool(set(table.texts(0)) & set(table.texts(1)))
    if not (table.is_numeric(0) and table.is_numeric(1)):
        return False
    ends = table.array([0, 1], missing=np.nan, infinite=True)
    labels, loops = np.unique(ends), ends[:, 0] == ends[:, 1]
    if labels[0] not in (0, 1) or (np.diff(labels) != 1).any() or len(table) <= len(labels):
        return False
    # Points on a grid have heights where x equals y, but a city is at no distance from itself.
    costs = np.nan_to_num(table.numbers(2, missing=np.nan, infinite=True))
    return bool(costs.any() and not costs[loops].any())


def read_pairs(table: Table, weight: str | None) -> tuple[Network, str]:
    """The network, and the unit of its lengths."""
    if table.width < 3:
        raise InputError("a list of pairs needs three columns: from, to and cost.", table.path)
    ends = _end_columns(table) or (0, 1)
    cost = _cost_column(table, ends, weight)
    origins, targets = (_labels(table, column) for column in ends)
    names = list(
        dict.fromkeys(name for pair in zip(origins, targets, strict=True) for name in pair)
    )
    if all(name.isascii() and name.isdigit() and len(name) < 20 for name in names):
        names.sort(key=int)
    number = {name: index for index, name in enumerate(names)}
    edges = np.column_stack([[number[name] for name in side] for side in (origins, targets)])
    lengths = table.numbers(cost, missing=np.inf, infinite=True)
    keys = edges[edges[:, 0] != edges[:, 1]] @ [[len(names), 1], [1, len(names)]]
    directed = bool(np.isin(keys[:, 0], keys[:, 1]).any())
    network = new_network(names, edges, lengths, directed=directed)
    if not directed:
        notice(f"{table.path}: no pair is listed both ways, so each counts in both directions.")
    if not network.is_complete:
        notice(
            f"{table.path}: not every pair is listed, so legs are shortest paths along the list."
        )
    return network, _unit(table, cost)


def _labels(table: Table, column: int) -> list[str]:
    labels = table.texts(column)
    if "" in labels:
        line = table.lines[labels.index("")]
        raise InputError(
            "one end of this pair is empty. Name it, or delete the row.", table.path, line
        )
    if not table.is_numeric(column):
        return labels
    return [_plain_number(label) if "." in label else label for label in labels]


def _plain_number(label: str) -> str:
    """7 for the 7.0 or 7.000e+00 that an array of floats is saved with."""
    is_float = (
        re.fullmatch(r"\d+\.0*|\d\.\d+e\+\d\d", label, re.ASCII) and float(label).is_integer()
    )
    return f"{float(label):.0f}" if is_float and float(label) < 2**53 else label


def _cost_column(table: Table, ends: tuple[int, int], weight: str | None) -> int:
    others = [column for column in range(table.width) if column not in ends]
    headings = table.header or [str(column + 1) for column in range(table.width)]
    numeric = [column for column in others if headings[column] and table.is_numeric(column)]
    chosen = numeric
    if weight is not None:
        key = name_key(weight)
        chosen = [column for column in others if name_key(headings[column]) == key] or [
            column for column in others if name_key(headings[column]).startswith(key)
        ]
    if len(chosen) == 1:
        return chosen[0]
    if not numeric:
        raise InputError("no column holds the pairs' costs. Add one.", table.path)
    fault = f"{len(chosen) or 'no'} columns " + (
        "could be the cost" if weight is None else f"begin with {weight!r}"
    )
    choices = ", ".join(excerpt(headings[column]) for column in numeric[:10])
    raise InputError(f"{fault}. With --weight, name one of: {choices}.", table.path)


def _unit(table: Table, column: int) -> str:
    heading = table.header[column] if table.header else ""
    last_word = re.split(r"[\s_]", heading)[-1].lower()
    return table.unit(column) or _TIME_UNITS.get(last_word) or unit_of_cell(last_word) or ""

"""The files that hold problems and tours."""

import re

from optim.errors import check_choice
from optim.files.text import FilePath, read_start
from tsp.formats.table import KINDS, read_city_table
from tsp.formats.tsplib import read_tsplib
from tsp.problem import Problem

_TSPLIB_MARK = re.compile(
    rb"(?:^[^\w#]{0,4}|[\r\n][ \t]*)"  # the start of a line, perhaps with a byte-order mark
    rb"(?:DIMENSION *: *\d|TYPE *: *(?:A?TSP|TOUR)\b|EDGE_WEIGHT_|(?:NODE_COORD|TOUR)_SECTION)",
    re.IGNORECASE,
)


def read(path: FilePath, *, kind: str = "auto") -> Problem:
    """Read a TSPLIB file, or a table (text or .xlsx) of coordinates or distances.

    kind: what a table holds, where it does not say: "points", "latlon" or "matrix".
    """
    check_choice("kind", kind, KINDS)
    return read_tsplib(path) if is_tsplib(path) else read_city_table(path, kind)


def is_tsplib(path: FilePath) -> bool:
    """By content, as both kinds of file come as .txt."""
    start = read_start(path, 65_536)
    narrow = start.replace(b"\0", b"")  # UTF-16 and UTF-32 too
    return not start.startswith(b"PK\x03\x04") and _TSPLIB_MARK.search(narrow) is not None

"""The files that hold problems and tours."""

import re
from collections.abc import Hashable, Iterable

from optim.errors import InputError, check_choice
from optim.files.text import FilePath, read_start
from tsp.distances.graphs import Network
from tsp.formats.geojson import read_geojson
from tsp.formats.gpx import read_gpx
from tsp.formats.json_text import read_json
from tsp.formats.osrm import read_road_table
from tsp.formats.sections import is_tsplib
from tsp.formats.stops import among, choose_stops
from tsp.formats.table import KINDS, read_city_table
from tsp.formats.tsplib import read_tsplib
from tsp.problem import Problem, amended, network_problem

_JSON = re.compile(rb'[^\w\[{<"#%]*\{\s*["}]')  # What comes first may be a byte-order mark.
_XML = re.compile(rb'[^\w\[{<"#%]*<(?:[?!]|(?:\w+:)?gpx\b)')


def read(
    path: FilePath,
    *,
    kind: str = "auto",
    weight: str | None = None,
    stops: FilePath | Iterable[Hashable] | None = None,
) -> Problem:
    """Read TSPLIB, a table (text or .xlsx), GeoJSON, GPX, or a routing engine's table as JSON.

    kind: what a table holds, where it does not say: "points", "latlon", "matrix", "pairs" or
        "strokes".
    weight: which cost to use where there are several, by the start of its heading.
    stops: the names of the only places to visit, or a file that lists them.
    """
    check_choice("kind", kind, KINDS)
    content, unit = _read_whole(path, kind, weight)
    names = content.junctions if isinstance(content, Network) else list(_labels(content, stops))
    chosen = None if stops is None else choose_stops(names, stops)
    try:
        if isinstance(content, Network):
            return amended(network_problem(content, chosen), unit=unit)
        return content if chosen is None else among(content, chosen)
    except InputError as error:
        raise InputError(str(error), path) from None


def _read_whole(path: FilePath, kind: str, weight: str | None) -> tuple[Problem | Network, str]:
    """With the unit of a network's lengths."""
    start = read_start(path, 4096).replace(b"\0", b"")  # UTF-16 and UTF-32 too
    if _JSON.match(start):
        document = read_json(path)
        if "type" not in document:
            return read_road_table(document, weight, path), ""
        problem = read_geojson(document, path)
    elif _XML.match(start):
        problem = read_gpx(path)
    elif is_tsplib(path):
        problem = read_tsplib(path)
    else:
        return read_city_table(path, kind, weight)
    if weight is not None:
        raise InputError("this file has no costs to choose from. Leave out --weight.", path)
    return problem, ""


def _labels(problem: Problem, stops: object) -> Iterable[str]:
    return () if stops is None else map(problem.label, range(len(problem)))

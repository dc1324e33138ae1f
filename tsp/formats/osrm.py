"""The answers of OSRM's table service and of openrouteservice's matrix service."""

from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, notice
from optim.files.text import FilePath, excerpt
from tsp.distances.matrices import check_matrix_size
from tsp.formats.json_text import is_number, place
from tsp.problem import Problem, amended

_COSTS = ("durations", "distances")
_SIDES = ("sources", "destinations")


def read_road_table(document: dict[str, Any], weight: str | None, path: FilePath) -> Problem:
    key = _cost_key(document, weight, path)
    matrix = _matrix(document[key], key, path)
    sources, destinations = (_waypoints(document, side, len(matrix), path) for side in _SIDES)
    places, targets = ([place(w.get("location")) for w in side] for side in (sources, destinations))
    if places and targets and places != targets:
        raise InputError(
            "the sources are not the destinations, in the same order. Ask for all pairs.", path
        )
    if estimated := document.get("fallback_speed_cells"):
        count = len(estimated) if isinstance(estimated, list) else "some"
        notice(f"{path}: {count} legs have no route, and were estimated as the crow flies.")
    names = [str(waypoint.get("name") or "") for waypoint in sources]
    try:
        problem = Problem.from_matrix(matrix, names=names if any(names) else None)
    except InputError as error:
        raise InputError(str(error), path) from None
    problem = amended(problem, unit="s" if key == "durations" else _length_unit(document))
    places = places or targets
    if not places or None in places:
        return problem
    return amended(problem, points=np.array(places, float), on_earth=True)


def _cost_key(document: dict[str, Any], weight: str | None, path: FilePath) -> str:
    present = [key for key in _COSTS if document.get(key) is not None]
    if not present:
        refusal = document.get("message") or document.get("error")
        said = f" The server said {excerpt(str(refusal))}." if refusal else ""
        raise InputError(
            f"this JSON has no durations, distances or GeoJSON type.{said} Give GeoJSON points, or "
            "a table from OSRM or openrouteservice.",
            path,
        )
    if weight is None:
        if len(present) > 1:
            notice(f"{path}: used the durations. For the distances, give --weight distances.")
        return present[0]
    chosen = [key for key in present if key.startswith(weight.strip().casefold())]
    if len(chosen) != 1:
        raise InputError(f"--weight must be {' or '.join(present)}, not {weight!r}.", path)
    return chosen[0]


def _matrix(rows: Any, key: str, path: FilePath) -> Floats:
    is_square = isinstance(rows, list) and all(
        isinstance(row, list) and len(row) == len(rows) for row in rows
    )
    if not (is_square and rows):
        raise InputError(f"the {key} are no square matrix. Ask for all pairs of places.", path)
    check_matrix_size(len(rows), path)
    for number, row in enumerate(rows, 1):
        if not set(map(type, row)) <= {float, type(None)}:
            for cell in (cell for cell in row if not (cell is None or is_number(cell))):
                raise InputError(
                    f"row {number} of the {key} holds {excerpt(str(cell))}. Write a number, or "
                    "null to forbid the leg.",
                    path,
                )
    return np.array(rows, float)


def _waypoints(
    document: dict[str, Any], side: str, count: int, path: FilePath
) -> list[dict[str, Any]]:
    listed = document.get(side) or []
    if not isinstance(listed, list) or len(listed) not in (0, count):
        raise InputError(f"the {side} must list the {count} places. Correct or remove them.", path)
    return [waypoint if isinstance(waypoint, dict) else {} for waypoint in listed]


def _length_unit(document: dict[str, Any]) -> str:
    """OSRM's is the metre. openrouteservice repeats the query, which may ask for another."""
    entry: Any = document
    for key in ("metadata", "query", "units"):
        entry = entry.get(key) if isinstance(entry, dict) else None
    return entry if entry in ("km", "mi") else "m"

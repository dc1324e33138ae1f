"""GeoJSON (RFC 7946): points in, and a tour out."""

import json
import re
from itertools import chain, pairwise
from typing import Any

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, notice
from optim.files.headings import name_key
from optim.files.text import FilePath, excerpt
from tsp.distances.points import check_city_count
from tsp.formats.columns import NAMES
from tsp.formats.json_text import place
from tsp.problem import Problem, Rows, amended
from tsp.tour import Itinerary, Tour

MOST_PROPERTIES = 100  # that are carried through to the route
_WGS84 = re.compile(r"CRS:?84|EPSG.*\b4326\b", re.IGNORECASE)


def read_geojson(document: dict[str, Any], path: FilePath) -> Problem:
    """Its points. Their properties become the columns of the route."""
    if (crs := document.get("crs")) and not _WGS84.search(json.dumps(crs)[:500]):
        raise InputError("the crs is not WGS 84. Export the places in EPSG:4326.", path)
    places, properties, others = [], [], 0
    for number, feature in enumerate(_features(document, path), 1):
        positions = _positions(feature, number, path)
        others += not positions
        for position in positions:
            if (found := place(position)) is None:
                raise InputError(
                    f"feature {number} is at {excerpt(str(position))}. Give its longitude and then "
                    "its latitude, in degrees.",
                    path,
                )
            given = feature.get("properties")
            own_id = {"id": feature["id"]} if "id" in feature else {}
            places.append(found)
            properties.append(own_id | (given if isinstance(given, dict) else {}))
    check_city_count(len(places), path)
    if not places:
        raise InputError("there are no points. Give each stop as a Point.", path)
    if others:
        notice(f"{path}: left out {others:,} feature(s) that are not points.")
    keys = list(dict.fromkeys(key for entry in properties for key in entry))[:MOST_PROPERTIES]
    columns: dict[str, Any] = {key: [_cell(entry.get(key)) for entry in properties] for key in keys}
    named = (key for name in (*NAMES[:1], "title", *NAMES) for key in keys if name_key(key) == name)
    texts = (key for key in keys if isinstance(properties[0].get(key), str))
    names = next((columns[key] for key in chain(named, texts) if any(columns[key])), None)
    columns |= zip(("latitude", "longitude"), zip(*places, strict=True), strict=True)
    problem = Problem.from_points(places, metric="great-circle", names=names)
    return amended(problem, rows=Rows(list(columns), list(columns.values())))


def _features(document: dict[str, Any], path: FilePath) -> list[Any]:
    if document["type"] == "Feature":
        return [document]
    if document["type"] != "FeatureCollection":
        return [{"geometry": document}]
    if not isinstance(document.get("features"), list):
        raise InputError("the collection has no list of features. Export it again.", path)
    return document["features"]


def _positions(feature: Any, number: int, path: FilePath) -> list[Any]:
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    if not isinstance(geometry, dict):
        raise InputError(f"feature {number} has no geometry. Place it, or remove it.", path)
    kind, positions = geometry.get("type"), geometry.get("coordinates")
    if kind == "MultiPoint" and isinstance(positions, list):
        return positions
    return [positions] if kind in ("Point", "MultiPoint") else []


def _cell(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


def geojson_text(tour: Tour, itinerary: Itinerary) -> str:
    """The line of the tour, then a point for each city in visiting order."""
    assert itinerary.degrees is not None
    places = longitude_first(itinerary.degrees)[tour.order]
    features = [
        _feature("Point", position, name=itinerary.label(city), visit=visit)
        for visit, (city, position) in enumerate(zip(tour.order, places.tolist(), strict=True), 1)
    ]
    if len(places) > 1:
        lines = split_at_antimeridian(np.vstack([places, places[: int(tour.closed)]]))
        shape = ("LineString", lines[0]) if len(lines) == 1 else ("MultiLineString", lines)
        length: dict[str, Any] = {
            f"length_{itinerary.unit}": tour.length if np.isfinite(tour.length) else None
        }
        features.insert(0, _feature(*shape, **length, closed=tour.closed))
    return json.dumps({"type": "FeatureCollection", "features": features}) + "\n"


def longitude_first(degrees: Floats) -> Floats:
    latitude, longitude = degrees.T
    wrapped = np.where(np.abs(longitude) > 180, (longitude + 180) % 360 - 180, longitude)
    return np.column_stack([wrapped, latitude])


def split_at_antimeridian(places: Floats) -> list[list[list[float]]]:
    """Otherwise a map draws a leg across the Pacific the long way round."""
    lines = [[places[0].tolist()]]
    for (x0, y0), (x1, y1) in pairwise(places.tolist()):
        if abs(x1 - x0) > 180:
            edge, span = (180.0 if x0 > 0 else -180.0), 360 - abs(x1 - x0)
            y = y0 + (y1 - y0) * (abs(edge - x0) / span if span else 0)
            lines[-1].append([edge, y])
            lines.append([[-edge, y]])
        lines[-1].append([x1, y1])
    return lines


def _feature(kind: str, coordinates: Any, /, **properties: Any) -> dict[str, Any]:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}

"""GPX 1.1: waypoints in, and a route out."""

import re
from html import escape
from xml.parsers import expat

import numpy as np

from optim.errors import InputError, notice
from optim.files.text import FilePath, excerpt, parse_number
from tsp.distances.points import check_city_count, coordinate_fault
from tsp.formats.geojson import longitude_first
from tsp.formats.json_text import check_depth, read_limited_text
from tsp.problem import Problem
from tsp.tour import Itinerary, Tour

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_POINTS = (["gpx", "wpt"], ["gpx", "rte", "rtept"])


class _Point:
    def __init__(self, place: list[float], line: int) -> None:
        self.place, self.line, self.name = place, line, list[str]()


class _Reader:
    """It refuses a document type, which is where entities would be declared."""

    def __init__(self, path: FilePath) -> None:
        self._path, self._open = path, list[str]()
        self.points: dict[str, list[_Point]] = {"wpt": [], "rtept": []}
        self._parser = parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = self._text, self._refuse
        text = read_limited_text(path)
        self._skipped = text.count("\n", 0, max(0, text.find("<")))
        try:
            parser.Parse(text.lstrip(), True)
        except expat.ExpatError as error:
            raise InputError(
                f"this is not valid XML ({expat.ErrorString(error.code)}). Check that the file is "
                "whole.",
                path,
                error.lineno + self._skipped,
            ) from None

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped

    def _refuse(self, *_: object) -> None:
        message = "GPX has no DOCTYPE, and entities are not expanded. Remove it."
        raise InputError(message, self._path, self._line)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(tag.rpartition(":")[2])
        check_depth(len(self._open), self._path, self._line)
        if self._open[0] != "gpx":
            message = f"this XML holds {excerpt(tag)}, not GPX. Save the places as GPX or GeoJSON."
            raise InputError(message, self._path, self._line)
        if self._open in _POINTS:
            if not {"lat", "lon"} <= attributes.keys():
                raise InputError("this point lacks lat or lon. Add it.", self._path, self._line)
            place = [
                parse_number(attributes[key], self._path, self._line) for key in ("lat", "lon")
            ]
            points = self.points[self._open[-1]]
            points.append(_Point(place, self._line))
            check_city_count(len(points), self._path, self._line)

    def _end(self, _: str) -> None:
        self._open.pop()

    def _text(self, text: str) -> None:
        if self._open[-1] == "name" and self._open[:-1] in _POINTS:
            self.points[self._open[-2]][-1].name.append(text)


def read_gpx(path: FilePath) -> Problem:
    """The waypoints or, without any, the points of the routes."""
    waypoints, route = _Reader(path).points.values()
    if waypoints and route:
        notice(f"{path}: used the waypoints, and left out the route.")
    if len(route) > 1 and (route[0].place, route[0].name) == (route[-1].place, route[-1].name):
        route.pop()
    points = waypoints or route
    if not points:
        raise InputError("there are no waypoints and no route. Save the stops as waypoints.", path)
    places = np.array([point.place for point in points])
    if fault := coordinate_fault(places, "great-circle"):
        raise InputError(fault[1], path, points[fault[0]].line)
    names = ["".join(point.name).strip() for point in points]
    return Problem.from_points(places, metric="great-circle", names=names if any(names) else None)


def gpx_text(tour: Tour, itinerary: Itinerary) -> str:
    """A closed tour ends with its first point, so that a navigator leads back to it."""
    assert itinerary.degrees is not None
    places = longitude_first(itinerary.degrees).tolist()
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="dhc-suite" xmlns="http://www.topografix.com/GPX/1/1">',
        f"<rte><name>{'Tour' if tour.closed else 'Path'}</name>",
    ]
    order = tour.order.tolist()
    for city in order + order[:1] * (tour.closed and len(order) > 1):
        longitude, latitude = places[city]
        name = escape(_NOT_XML.sub("\ufffd", itinerary.label(city)), quote=False)
        where = (
            f'lat="{_decimal(latitude)}" lon="{_decimal(-180 if longitude == 180 else longitude)}"'
        )
        lines.append(f"<rtept {where}><name>{name}</name></rtept>")
    return "\n".join([*lines, "</rte>", "</gpx>", ""])


def _decimal(degrees: float) -> str:
    """The schema allows no exponent."""
    return np.format_float_positional(degrees, trim="0")

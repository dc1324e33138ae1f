"""What a column's heading says: a name and perhaps a unit."""

import re
import unicodedata
from collections.abc import Collection, Iterable


def _metric(prefix: str) -> str:
    return " ".join(prefix + metre for metre in ("meter", "meters", "metre", "metres"))


_UNIT_SPELLINGS = {
    "um": f"\u03bcm micron microns {_metric('micro')}",
    "mm": _metric("milli"),
    "cm": _metric("centi"),
    "m": _metric(""),
    "km": _metric("kilo"),
    "in": "inch inches",
    "ft": "foot feet",
    "mi": "mile miles",
    "ns": "nsec nanosecond nanoseconds",
    "us": "\u03bcs usec \u03bcsec microsecond microseconds",
    "ms": "msec msecs millisec millisecond milliseconds",
    "s": "sec secs second seconds",
    "deg": "° degree degrees",
    "rad": "radian radians",
    "m/s": "",
    "km/s": "",
    "ft/s": "",
}
_UNITS = {
    spelling: unit
    for unit, spellings in _UNIT_SPELLINGS.items()
    for spelling in (unit, *spellings.split())
}
_BRACKETED = re.compile(r"([^(\[]*)[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.*?[^\s_/,.-])(?:[ _]in)?[\s_/,.-]{1,3}((?:k?m/|ft/)?[^\s_/,.-]+)")
_LONGEST_HEADING = 200


def name_key(name: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold())) or name


def split_heading(heading: str, known: Collection[str]) -> tuple[str, str | None]:
    """The name key and the unit of "Time (ms)", "t [ms]", "t/ms" or "time_ms"."""
    if len(heading) <= _LONGEST_HEADING:
        if match := _BRACKETED.fullmatch(heading):
            return name_key(match[1]), _known_unit(match[2]) or match[2].strip() or None
        match = _SUFFIXED.fullmatch(heading)
        # A caller that knows "x_s" means the source's x, not x in seconds.
        if (
            match
            and _known_unit(match[2])
            and (len(match[2]) > 1 or name_key(heading) not in known)
        ):
            return name_key(match[1]), _known_unit(match[2])
    return name_key(heading), None


def count_known(cells: Iterable[str], known: Collection[str]) -> int:
    """How many of the cells are headings with a known name."""
    return sum(name_key(cell) in known or split_heading(cell, known)[0] in known for cell in cells)


def unit_of_cell(cell: str) -> str | None:
    """The unit that a cell of a units row states: a known one, or anything in brackets."""
    match = _BRACKETED.fullmatch(cell)
    if match and not match[1]:
        return _known_unit(match[2]) or match[2].strip(" -") or None
    return _known_unit(cell)


def _known_unit(text: str) -> str | None:
    return _UNITS.get(text.strip().casefold().removeprefix("in "))

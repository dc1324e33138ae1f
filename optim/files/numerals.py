"""The ways in which people and programs spell a number."""

import re
from collections.abc import Iterable

# Other minus signs, thin spaces, a curly apostrophe and Fortran's exponent; invisible marks go.
_TO_ASCII = str.maketrans(
    "\u2212\u2013\u2010\u2011\u00a0\u202f\u2009\u2019dD", "----   'ee", "\u200b\u200e\u200f"
) | {full_width: full_width - 0xFEE0 for full_width in range(0xFF0B, 0xFF1A)}
# The commonest spellings, which skip the general rules for speed.
_WHOLE = re.compile(r"[+-]?[0-9]+")
_WITH_POINT = re.compile(r"[+-]?(?:[0-9]{4,}\.[0-9]*|[0-9]+\.(?:[0-9]{0,2}|[0-9]{4,}))")
_MISSING = {"", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "-nan", "null"}
_NOT_FINITE = {"nan", "inf", "infinity"}


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{thousands} '])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    fraction = r"\.\d*" if decimal == "." else r",\d+"
    plain = rf"(?:\d+(?:{fraction})?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"[+-]?(?:{plain}|(?:{grouped}{lakhs})(?:[{decimal}]\d+)?)", re.ASCII)


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that can read it.

    "1,5" has one reading, "15" two that agree, "1,500" two that differ, and a word none.
    """
    if _WHOLE.fullmatch(text):
        return dict.fromkeys(".,", float(text))
    if _WITH_POINT.fullmatch(text):
        return {".": float(text)}
    text = text.strip().translate(_TO_ASCII)
    return {
        mark: float(text.translate(_TO_PYTHON[mark]))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_number(text: str) -> bool:
    """Whether a program could have written `text` for a number, finite or not."""
    return bool(readings(text)) or text.lower().lstrip("+-") in _NOT_FINITE


def mostly_numbers(cells: Iterable[str]) -> bool:
    """Whether at least half of the cells that hold anything hold a number."""
    kinds = [number for cell in cells if (number := is_number(cell)) or not is_missing(cell)]
    return any(kinds) and 2 * sum(kinds) >= len(kinds)

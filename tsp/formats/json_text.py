"""JSON within limits of size and nesting."""

import json
import re
from typing import Any

import numpy as np

from optim.errors import InputError, check_limit
from optim.files.text import FilePath, read_bytes, read_text

MAX_BYTES = 200_000_000  # of JSON or XML
MAX_DEPTH = 32

_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)


def read_limited_text(path: FilePath) -> str:
    read_bytes(path, MAX_BYTES)
    return read_text(path)


def check_depth(depth: int, path: FilePath, line: int | None = None) -> None:
    check_limit(depth, MAX_DEPTH, "levels of nesting", "Is this the right file?", path, line)


def read_json(path: FilePath) -> dict[str, Any]:
    text = read_limited_text(path)
    codes = np.frombuffer(_STRING.sub("", text).encode(errors="replace"), np.uint8) | 32
    brackets = codes[(codes == ord("{")) | (codes == ord("}"))]  # Square ones differ by bit 32.
    check_depth(int(np.where(brackets == ord("{"), 1, -1).cumsum().max(initial=0)), path)
    try:
        document = json.loads(text)
    except ValueError as error:
        fault, line = getattr(error, "msg", "a number is too long"), getattr(error, "lineno", None)
        raise InputError(
            f"this is not valid JSON ({fault}). Check that the file is whole.", path, line
        ) from None
    if not isinstance(document, dict):
        raise InputError("this JSON is no object. Give GeoJSON, or a routing table.", path)
    return document


def is_number(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) < 1e308)


def place(position: Any) -> tuple[float, float] | None:
    """The latitude and longitude of a position that has the longitude first, if it is one."""
    if not (isinstance(position, list) and len(position) > 1 and all(map(is_number, position[:2]))):
        return None
    longitude, latitude = position[:2]
    return (latitude, longitude) if abs(latitude) <= 90 and abs(longitude) <= 360 else None

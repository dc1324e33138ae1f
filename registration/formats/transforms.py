"""Poses as text, JSON and ITK transforms."""

import json

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from optim.files.tables import read_table
from optim.files.text import FilePath, parse_number, read_lines, read_text, suffix
from registration.formats.geometry import about
from registration.geometry.frames import LPS_TO_RAS, checked_rigid, rigid

JSON_FORMAT = 1


def matrix_text(matrix: Floats) -> str:
    return "".join(" ".join(f"{entry:16.10f}" for entry in row) + "\n" for row in matrix)


def matrix_json(matrix: Floats, frame: str) -> str:
    content = {"format": JSON_FORMAT, "from": "scan", "to": "target", "units": "mm"}
    return json.dumps({**content, "target_frame": frame, "matrix": matrix.tolist()}, indent=1)


def itk_text(matrix: Floats) -> str:
    """ITK stores the transform that resamples: from the fixed target to the scan, and in LPS."""
    stored = _swap_itk_convention(matrix)
    parameters = " ".join(repr(float(entry)) for entry in (*stored[:3, :3].flat, *stored[:3, 3]))
    return (
        "#Insight Transform File V1.0\n#Transform 0\nTransform: AffineTransform_double_3_3\n"
        f"Parameters: {parameters}\nFixedParameters: 0 0 0\n"
    )


def _swap_itk_convention(matrix: Floats) -> Floats:
    return LPS_TO_RAS @ np.linalg.inv(matrix) @ LPS_TO_RAS


def read_matrix(path: FilePath) -> Floats:
    """A pose, scan -> target in mm, from any of the forms above or from a result.json."""
    kind = suffix(path)
    stored = {".json": _from_json, ".tfm": _from_itk}.get(kind, _from_table)(path)
    with about(path):
        matrix = checked_rigid(stored, "the pose")
    return _swap_itk_convention(matrix) if kind == ".tfm" else matrix


def _from_table(path: FilePath) -> object:
    rows = read_table(path).array()
    return np.vstack([rows, [0, 0, 0, 1]]) if rows.shape == (3, 4) else rows


def _from_json(path: FilePath) -> object:
    text = read_text(path)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise InputError("this is not valid JSON. Check the format.", path, line) from error
    if not isinstance(content, dict):
        return content
    if content.get("format", JSON_FORMAT) != JSON_FORMAT or "matrix" not in content:
        raise InputError(f'expected "format": {JSON_FORMAT} and a "matrix".', path)
    return content["matrix"]


def _from_itk(path: FilePath) -> object:
    numbers: dict[str, list[float]] = {"Parameters": [], "FixedParameters": []}
    for line, text in read_lines(path):
        key, _, words = text.strip().partition(":")
        if key in numbers:
            numbers[key] += [parse_number(word, path, line) for word in words.split()]
    parameters, centre = map(np.array, numbers.values())
    if (len(parameters), len(centre)) != (12, 3):
        raise InputError("expected one AffineTransform of 12 parameters, as Slicer saves.", path)
    rotation = parameters[:9].reshape(3, 3)
    with np.errstate(all="ignore"):
        return rigid(rotation, parameters[9:] + centre - rotation @ centre)

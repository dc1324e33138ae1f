"""Wavefront OBJ: vertices and polygons. Materials and the files that they name are not opened."""

import numpy as np

from optim.errors import InputError
from optim.files.text import FilePath, excerpt, read_lines
from registration.formats.geometry import (
    CUT_SHORT,
    Geometry,
    Line,
    described,
    fan,
    number_rows,
    whole_numbers,
)


def read_obj(path: FilePath) -> Geometry:
    vertex_lines: list[Line] = []
    triangles, comments = [], []
    for number, line in read_lines(path):
        text, _, comment = line.partition("#")
        match text.split():
            case ["v" | "V", *_]:
                vertex_lines.append((number, text))
            case ["f" | "F", *corners]:
                if len(corners) < 3:
                    raise InputError(f"{excerpt(text)} lacks corners. {CUT_SHORT}", path, number)
                polygon = whole_numbers([c.partition("/")[0] for c in corners], path, number)
                # Vertices count from 1, or back from the latest if negative.
                triangles += fan([v - 1 if v >= 0 else len(vertex_lines) + v for v in polygon])
            case [] if comment and not vertex_lines:
                comments.append(comment)
    if not vertex_lines:
        raise InputError("no line starts with 'v', so it has no points. Check the format.", path)
    faces = np.array(triangles) if triangles else None
    return described(number_rows(vertex_lines, (1, 2, 3), path), faces, "\n".join(comments))

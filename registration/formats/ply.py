"""PLY, as text or binary. trimesh is not used: it reads a truncated file as a smaller mesh."""

import re
import struct
from dataclasses import dataclass, field

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError
from optim.files.text import FilePath, excerpt, parse_integer, read_bytes, read_lines, read_start
from registration.formats.geometry import (
    CUT_SHORT,
    Geometry,
    Line,
    check_point_count,
    described,
    fan,
    number_rows,
    whole_numbers,
)
from registration.geometry.frames import UNSTATED, checked_rigid

_CODES = {
    **dict(zip(("char", "uchar", "short", "ushort", "int", "uint"), "bBhHiI", strict=True)),
    **dict(zip(("int8", "uint8", "int16", "uint16", "int32", "uint32"), "bBhHiI", strict=True)),
    "float": "f",
    "float32": "f",
    "double": "d",
    "float64": "d",
    "int64": "q",
    "uint64": "Q",
}
_BINARY = re.compile(rb"^format\s+binary_(little|big)_endian", re.MULTILINE)
_CORNER_LISTS = ("vertex_indices", "vertex_index")
_TO_SURFACE_RAS = "to_surface_ras"


@dataclass
class Element:
    name: str
    count: int
    codes: dict[str, str] = field(default_factory=dict)  # A list has two: its length's, its items'.

    @property
    def corner_list(self) -> str | None:
        return next((name for name in _CORNER_LISTS if len(self.codes.get(name, "")) == 2), None)


def read_ply(path: FilePath) -> Geometry:
    binary = _BINARY.search(read_start(path, 4096))
    if binary:
        content = read_bytes(path)
        end = re.search(rb"end_header[ \t]*\r?\n", content)
        header = content[: end.end() if end else 4096].decode("latin-1").split("\n")
        elements, comments, _ = _parse_header(list(enumerate(header, 1)), path)
        body = memoryview(content)[end.end() if end else len(content) :]
        vertices, faces = _read_binary(body, "<" if binary[1] == b"little" else ">", elements, path)
    else:
        lines = [line for line in read_lines(path) if line[1].strip()]
        elements, comments, header_length = _parse_header(lines, path)
        vertices, faces = _read_text(lines[header_length:], elements, path)
    geometry = described(vertices, faces, "\n".join(comments))
    return geometry._replace(to_surface_ras=_stated_matrix(comments, path))


def ply_bytes(geometry: Geometry) -> bytes:
    """Binary PLY in millimetres, with its frame tagged as 3D Slicer expects."""
    header = ["ply", "format binary_little_endian 1.0", "comment units mm"]
    if geometry.frame != UNSTATED:
        header.append(f"comment SPACE={geometry.frame.upper()}")
    if geometry.to_surface_ras is not None:
        entries = " ".join(f"{entry:.9g}" for entry in geometry.to_surface_ras.flat)
        header.append(f"comment {_TO_SURFACE_RAS} {entries}")
    header += [f"element vertex {len(geometry.vertices)}", *(f"property float {a}" for a in "xyz")]
    body = geometry.vertices.astype("<f4").tobytes()
    if geometry.faces is not None:
        header += [f"element face {len(geometry.faces)}", "property list uchar int vertex_indices"]
        rows = np.empty(len(geometry.faces), [("length", "u1"), ("corners", "<i4", 3)])
        rows["length"], rows["corners"] = 3, geometry.faces
        body += rows.tobytes()
    return "\n".join([*header, "end_header\n"]).encode() + body


def _stated_matrix(comments: list[str], path: FilePath) -> Floats | None:
    for comment in comments:
        if comment.startswith(f"{_TO_SURFACE_RAS} "):
            entries = number_rows([(1, comment)], range(1, 17), path)
            return checked_rigid(entries.reshape(4, 4), f"{_TO_SURFACE_RAS} in {path}")
    return None


def _parse_header(lines: list[Line], path: FilePath) -> tuple[list[Element], list[str], int]:
    """The elements up to the last that matters, the comments, and the header's length in lines."""
    if not lines or lines[0][1].strip().lower() != "ply":
        raise InputError("a PLY file starts with the line 'ply'. Check the format.", path, 1)
    elements: list[Element] = []
    comments = []
    for length, (number, text) in enumerate(lines, 1):
        match text.split():
            case [] | ["ply" | "PLY"] | ["format", *_]:
                pass
            case ["comment" | "obj_info", *words]:
                comments.append(" ".join(words))
            case ["element", name, count] if parse_integer(count, path, number) >= 0:
                elements.append(Element(name, parse_integer(count)))
                check_point_count(elements[-1].count, path, f"{excerpt(name)} elements")
            case ["property", kind, name] if elements and kind in _CODES:
                elements[-1].codes[name] = _CODES[kind]
            case ["property", "list", size, kind, name] if (
                elements and _CODES.get(size, "f") not in "fd" and kind in _CODES
            ):
                elements[-1].codes[name] = _CODES[size] + _CODES[kind]
            case ["end_header"]:
                return _needed(elements, path), comments, length
            case _:
                raise InputError(
                    f"{excerpt(text)} is no line of a PLY header. {CUT_SHORT}", path, number
                )
    raise InputError(f"the header has no end. {CUT_SHORT}", path)


def _needed(elements: list[Element], path: FilePath) -> list[Element]:
    vertices = [element for element in elements if element.name == "vertex"]
    if len(vertices) != 1 or not {"x", "y", "z"} <= set(vertices[0].codes) or not vertices[0].count:
        raise InputError("the file has no vertices with x, y and z. Export it again.", path)
    if any(len(code) > 1 for code in vertices[0].codes.values()):
        raise InputError("vertices that hold lists are not read. Export x, y and z alone.", path)
    while elements[-1].name not in ("vertex", "face"):
        elements.pop()
    return [element for element in elements if element.count and element.codes]


def _read_text(
    lines: list[Line], elements: list[Element], path: FilePath
) -> tuple[Floats, Ints | None]:
    start, faces = 0, None
    for element in elements:
        own, start = lines[start : start + element.count], start + element.count
        if len(own) < element.count:
            raise InputError(
                f"{element.count:,} {excerpt(element.name)} lines are declared and {len(own):,} "
                f"follow. {CUT_SHORT}",
                path,
            )
        if element.name == "vertex":
            columns = [list(element.codes).index(axis) for axis in "xyz"]
            vertices = number_rows(own, [*columns, len(element.codes) - 1], path)[:, :3]
        elif element.name == "face" and element.corner_list:
            column = list(element.codes).index(element.corner_list)
            faces = np.array([t for line in own for t in fan(_text_polygon(line, column, path))])
    return vertices, faces


def _text_polygon(line: Line, column: int, path: FilePath) -> list[int]:
    number, text = line
    words = text.split()[column:]
    if not words or not 0 <= (size := whole_numbers(words[:1], path, number)[0]) < len(words):
        raise InputError(f"the face {excerpt(text)} lacks corners. {CUT_SHORT}", path, number)
    return whole_numbers(words[1 : 1 + size], path, number)


def _read_binary(
    body: memoryview, order: str, elements: list[Element], path: FilePath
) -> tuple[Floats, Ints | None]:
    faces = None
    for element in elements:
        corner_list = element.corner_list if element.name == "face" else None
        try:
            rows = _uniform_rows(body, order, element)
            if rows is None:
                triangles, size = _walk_rows(body, order, element, corner_list)
            else:
                size = rows.nbytes
                triangles = _fan_columns(rows[corner_list]) if corner_list else np.empty(0, int)
        except (struct.error, ValueError) as error:
            raise InputError(
                f"the data ends before its {element.count:,} {excerpt(element.name)} elements. "
                + CUT_SHORT,
                path,
            ) from error
        if element.name == "vertex" and rows is not None:
            with np.errstate(invalid="ignore"):
                vertices = np.column_stack([rows[axis].astype(float) for axis in "xyz"])
        faces, body = triangles if corner_list else faces, body[size:]
    return vertices, faces


def _fan_columns(polygons: Ints) -> Ints:
    return polygons[:, np.array(fan(range(polygons.shape[1])), int)].reshape(-1, 3)


def _uniform_rows(body: memoryview, order: str, element: Element) -> np.ndarray | None:
    """All rows at once, unless their lists differ in length."""
    fields: list[tuple] = []
    lengths = {}
    for name, code in element.codes.items():
        if len(code) == 2:
            length = struct.unpack_from(order + code[0], body, np.dtype(fields).itemsize)[0]
            lengths[f"{name} length"] = length
            fields += [(f"{name} length", order + code[0]), (name, order + code[1], (length,))]
        else:
            fields.append((name, order + code))
    if lengths and np.dtype(fields).itemsize * element.count > len(body):
        return None
    rows = np.frombuffer(body, fields, element.count)
    return rows if all((rows[name] == length).all() for name, length in lengths.items()) else None


def _walk_rows(
    body: memoryview, order: str, element: Element, corner_list: str | None
) -> tuple[Ints, int]:
    offset, triangles = 0, []
    for _ in range(element.count):
        for name, code in element.codes.items():
            (length,) = struct.unpack_from(order + code[0], body, offset)
            offset += struct.calcsize(order + code[0])
            if len(code) == 2:
                items = struct.Struct(f"{order}{length}{code[1]}")
                if name == corner_list:
                    triangles += fan(items.unpack_from(body, offset))
                offset += items.size
    return np.array(triangles), offset

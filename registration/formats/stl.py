"""STL, as text or binary."""

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from optim.files.text import FilePath, read_bytes, read_lines
from registration.formats.geometry import (
    CUT_SHORT,
    Geometry,
    check_point_count,
    described,
    number_rows,
)

_TITLE, _HEADER = 80, 84  # bytes
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])


def read_stl(path: FilePath) -> Geometry:
    content = read_bytes(path)
    count = int.from_bytes(content[_TITLE:_HEADER], "little")
    spare = len(content) - _HEADER - count * _FACET.itemsize
    # Binary files may start with "solid" too, so their size tells them apart.
    if 0 <= spare < _FACET.itemsize:
        check_point_count(count, path, "triangles")
        corners = np.frombuffer(content, _FACET, count, _HEADER)["corners"].reshape(-1, 3)
        return _welded(corners, content[:_TITLE].decode("latin-1").replace("\0", " "))
    if b"facet" not in content[:4096].replace(b"\0", b"").lower():
        raise InputError(
            f"its header declares {count:,} triangles, which its size belies. {CUT_SHORT}", path
        )
    return _read_text(path)


def _read_text(path: FilePath) -> Geometry:
    lines = [(number, text.strip().lower()) for number, text in read_lines(path) if text.strip()]
    corners = number_rows([line for line in lines if line[1].startswith("vertex")], (1, 2, 3), path)
    facets = sum(text.startswith("facet") for _, text in lines)
    if len(corners) != 3 * facets or not lines[-1][1].startswith("end"):
        raise InputError(f"a facet is incomplete. {CUT_SHORT}", path)
    if not lines[-1][1].replace(" ", "").startswith("endsolid"):
        raise InputError(f"the line 'endsolid' is missing. {CUT_SHORT}", path, lines[-1][0])
    return _welded(corners, lines[0][1])


def _welded(corners: Floats, title: str) -> Geometry:
    """STL repeats a vertex for each of its triangles."""
    corners = np.ascontiguousarray(corners)
    as_bytes = corners.view(f"V{3 * corners.itemsize}").ravel()
    _, first, vertex_of = np.unique(as_bytes, return_index=True, return_inverse=True)
    with np.errstate(invalid="ignore"):
        return described(corners[first].astype(float), vertex_of.reshape(-1, 3), title)

"""Meshes that a library decodes: FreeSurfer surfaces, and the GLB of phone scanners."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from optim.errors import InputError
from optim.files.text import FilePath, read_bytes, read_start
from registration.formats.geometry import CUT_SHORT, Geometry, reading
from registration.geometry.frames import SURFACE_RAS

FREESURFER_MAGIC = b"\xff\xff\xfe"


def read_freesurfer(path: FilePath) -> Geometry:
    from nibabel.freesurfer import read_geometry

    counts = read_start(path, 4096).partition(b"\n\n")[2]
    rows = int.from_bytes(counts[:4], "big") + int.from_bytes(counts[4:8], "big")
    if not 0 < 12 * rows <= Path(path).stat().st_size:
        raise InputError(f"its size belies its count of vertices. {CUT_SHORT}", path)
    with reading("a FreeSurfer surface", path):
        vertices, faces = read_geometry(path)
    return Geometry(vertices, faces, "mm", SURFACE_RAS)


def read_glb(path: FilePath) -> Geometry:
    """glTF is in metres by its standard, but converters keep any numbers, so the size decides."""
    import trimesh

    content = io.BytesIO(read_bytes(path))
    with reading("GLB", path):
        scene: Any = trimesh.load(content, "glb", force="scene", process=False, skip_materials=True)
        mesh = scene.to_mesh()
        return Geometry(np.array(mesh.vertices), np.array(mesh.faces))

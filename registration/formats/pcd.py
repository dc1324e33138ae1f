"""The Point Cloud Library's PCD, through Open3D."""

import re
import tempfile
from pathlib import Path

import numpy as np

from optim.errors import InputError, import_extra, notice
from optim.files.text import FilePath, read_bytes
from registration.formats.geometry import CUT_SHORT, Geometry, check_point_count, reading

_POINTS = re.compile(rb"^POINTS\s+(\d{1,18})\s+DATA\s+(\w+)[^\n]*\n", re.MULTILINE)
_BEST_COMPRESSION = 100


def read_pcd(path: FilePath) -> Geometry:
    content = read_bytes(path)
    count = _checked_count(content, path)
    open3d = import_extra("open3d", "open3d", "Reading PCD")
    quiet = open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error)
    with reading("PCD", path), quiet, tempfile.TemporaryDirectory() as folder:
        unpacked = Path(folder, "points.pcd")
        unpacked.write_bytes(content)
        points = np.array(open3d.io.read_point_cloud(str(unpacked)).points)
    if len(points) != count:
        raise InputError(f"{count:,} points are declared, {len(points):,} read. {CUT_SHORT}", path)
    seen = ~np.isnan(points).any(axis=1)
    if not seen.all():
        notice(f"{path}: left out {count - seen.sum():,} NaN points, PCD's mark for no reading.")
    return Geometry(points[seen])


def _checked_count(content: bytes, path: FilePath) -> int:
    """Open3D allocates what the header claims, and fills missing rows of text with zeros."""
    header = _POINTS.search(content[:8192])
    if header is None:
        raise InputError(f"its header lacks the lines POINTS and DATA. {CUT_SHORT}", path)
    count, body = int(header[1]), content[header.end() :]
    check_point_count(count, path)
    if header[2].lower() == b"ascii":
        widths = [len(line.split()) for line in body.splitlines() if line.strip()]
        complete = len(widths) >= count and len(set(widths)) == 1
    else:
        complete = 12 * count <= _BEST_COMPRESSION * len(body)
    if not complete:
        raise InputError(f"{count:,} points are declared and fewer follow. {CUT_SHORT}", path)
    return count

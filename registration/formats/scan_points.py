"""The array that `read_scan` returns, which remembers what else its file held."""

import zlib
from typing import Any, Self

import numpy as np

from optim.errors import notice
from registration.formats.geometry import Geometry
from registration.geometry.points import checked_points, some_of


class ScanPoints(np.ndarray):
    """Whatever is computed from it forgets the file, whose landmarks might no longer apply."""

    _file: Geometry | None = None
    _checksum = 0

    @classmethod
    def of(cls, geometry: Geometry) -> Self:
        points = geometry.vertices.view(cls)
        points._file, points._checksum = geometry, _checksum(points)
        return points

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __reduce__(self) -> Any:
        file = self._unchanged_file()
        return np.asarray(self).__reduce__() if file is None else (ScanPoints.of, (file,))

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def _unchanged_file(self) -> Geometry | None:
        return self._file if self._file is not None and self._checksum == _checksum(self) else None


def _checksum(points: np.ndarray) -> int:
    return zlib.crc32(some_of(np.asarray(points), 64).tobytes())


def as_geometry(scan: Any) -> Geometry:
    """With a copy of the points, since the result keeps them."""
    points = np.array(checked_points(scan, "scan"))
    if isinstance(scan, ScanPoints):
        if (file := scan._unchanged_file()) is not None:
            return file._replace(vertices=points)
        if scan._file is not None:
            notice("the scan was changed after it was read, so its file's landmarks are not used.")
    return Geometry(points, units="mm")

"""The names under which files list landmarks and CTF's coils among their other points."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, notice
from optim.files.text import FilePath
from registration.formats.geometry import Geometry, about
from registration.geometry.landmarks import NAMES
from registration.geometry.points import checked_points, lengths

_LANDMARKS = (
    {"nas", "nasion", "nz", "na", "fidnz"},
    {"lpa", "al", "left", "leftear", "leftpreauricular", "lhj", "fidt9"},
    {"rpa", "ar", "right", "rightear", "rightpreauricular", "rhj", "fidt10"},
)
_COILS = ({"hpin"}, {"hpil"}, {"hpir"})
_FARTHEST_REPEAT = 0.15  # of the distance between the ears, from the mean of the repeats


def without_landmark_rows(geometry: Geometry, path: FilePath) -> Geometry:
    """They become `landmarks` and `coils`. One that was digitized twice is averaged."""
    if not geometry.names:
        return geometry
    with about(path):
        checked_points(geometry.vertices, "file")
    keys = [re.sub(r"[\W_]", "", name).lower() for name in geometry.names]
    landmarks, landmark_rows = _named(_LANDMARKS, keys, geometry.vertices, path, "landmark")
    coils, coil_rows = _named(_COILS, keys, geometry.vertices, path, "coil")
    kept = np.ones(len(keys), bool)
    kept[landmark_rows + coil_rows] = False
    return geometry._replace(
        vertices=geometry.vertices[kept],
        names=list(compress(geometry.names, kept)),
        landmarks=geometry.landmarks if landmarks is None else landmarks,
        coils=coils,
    )


def _named(
    aliases: Sequence[set[str]], keys: list[str], points: Floats, path: FilePath, what: str
) -> tuple[Floats | None, list[int]]:
    rows = [[row for row, key in enumerate(keys) if key in names] for names in aliases]
    if not all(rows):
        if any(rows):
            missing = " or the ".join(
                name for name, own in zip(NAMES, rows, strict=True) if not own
            )
            notice(f"{path}: no row is the {what} of the {missing}, so they define no head frame.")
        return None, []
    means = np.array([points[own].mean(axis=0) for own in rows])
    for name, own, mean in zip(NAMES, rows, means, strict=True):
        if lengths(points[own] - mean).max() > _FARTHEST_REPEAT * np.linalg.norm(
            means[1] - means[2]
        ):
            raise InputError(
                f"{len(own)} rows name the {what} of the {name}, and they lie far apart. "
                "Rename or delete the wrong ones.",
                path,
            )
    return means, [row for own in rows for row in own]

"""A made-up head with a nose, brows and ears, as a mesh or as an MRI-like volume, in RAS."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from registration.geometry.mean_head import direction
from registration.geometry.volume import Volume
from registration.target import Target

SEMI_AXES = np.array([74.0, 94.0, 104.0])  # mm
LOWEST = -62.0  # degrees of elevation; the mesh is open at the neck
_LUMPS = 40


class Bump(NamedTuple):
    """A Gaussian in degrees of azimuth (0 is straight ahead) and elevation, `height` mm high."""

    azimuth: float
    elevation: float
    width: float
    length: float
    height: float


_MIDLINE = {
    "bridge of the nose": Bump(0, -6, 4.2, 9, 10),
    "tip of the nose": Bump(0, -17, 5.5, 5, 19),
    "upper lip": Bump(0, -31, 12, 3, 9),
    "lower lip": Bump(0, -38, 11, 2.5, 10),
    "chin": Bump(0, -50, 18, 6, 20),
    "back of the skull": Bump(180, 8, 35, 20, 7),
    "nape": Bump(180, -42, 50, 13, -14),
}
_PAIRED = {
    "brow": Bump(18, 12, 12, 3.5, 5),
    "eye socket": Bump(18, 1, 9, 5, -8),
    "eyeball": Bump(19, 0.5, 6, 2.8, 3.5),
    "cheek": Bump(32, -17, 13, 10, 6),
    "nostril": Bump(8, -20, 3, 3, 6),
    "ear": Bump(98, -7, 5.5, 11, 18),
    "hollow of the ear": Bump(94, -9, 3.2, 5, -11),
}


class Phantom:
    """Each `person` has features of other sizes, and like any real head is not quite symmetric."""

    def __init__(self, person: int = 0) -> None:
        rng = np.random.default_rng(person)
        left = [bump._replace(azimuth=-bump.azimuth) for bump in _PAIRED.values()]
        bumps = np.array([*_MIDLINE.values(), *_PAIRED.values(), *left])
        bumps[:, :2] += rng.normal(0, 1.0, (len(bumps), 2))
        bumps[:, 2:] *= rng.uniform(0.82, 1.18, (len(bumps), 3))
        lumps = rng.uniform([-180, -50, 9, 9, -2.5], [180, 65, 20, 20, 2.5], (_LUMPS, 5))
        self._bumps = np.vstack([bumps, lumps])
        self._semi_axes = SEMI_AXES * rng.uniform(0.94, 1.06, 3)

    def radius(self, azimuth: Floats, elevation: Floats) -> Floats:
        radius = 1 / np.linalg.norm(direction(azimuth, elevation) / self._semi_axes, axis=-1)
        fading = np.clip((90 - np.abs(elevation)) / 20, 0, 1)  # All azimuths meet at the crown.
        for bump in map(Bump._make, self._bumps):
            across = ((azimuth - bump.azimuth + 180) % 360 - 180) / bump.width
            along = (elevation - bump.elevation) / bump.length
            radius += bump.height * fading * np.exp(-(across**2) / 2) * np.exp(-(along**2) / 2)
        return radius

    def mesh(self, degrees: float = 1.5) -> tuple[Floats, Ints]:
        azimuth = np.arange(-180, 180, degrees)[None]
        elevation = np.linspace(LOWEST, 90, round((90 - LOWEST) / degrees))[:, None]
        grid = self.radius(azimuth, elevation)[..., None] * direction(azimuth, elevation)
        number = np.arange(grid.size // 3).reshape(grid.shape[:2])
        number[-1] = number[-1, 0]
        beside = np.roll(number, -1, axis=1)
        lower = np.stack([number[:-1], number[1:], beside[:-1]], axis=-1)
        upper = np.stack([beside[:-2], number[1:-1], beside[1:-1]], axis=-1)
        faces = np.vstack([lower.reshape(-1, 3), upper.reshape(-1, 3)])
        return grid.reshape(-1, 3)[: number.max() + 1], faces

    def target(self) -> Target:
        return Target(*self.mesh())

    def volume(self, voxel: float = 2.0) -> Volume:
        """Bright scalp, dark skull and grey brain, cut off at the neck."""
        origin = np.array([-110.0, -122.0, -84.0])
        shape = np.ceil((np.array([110, 134, 122]) - origin) / voxel).astype(int)
        x, y, z = np.indices(shape) * voxel + origin[:, None, None, None]
        azimuth = np.degrees(np.arctan2(x, y))[:, :, :1]
        elevation = np.degrees(np.arctan2(z, np.hypot(x, y)))
        depth = self.radius(azimuth, elevation) - np.sqrt(x**2 + y**2 + z**2)
        edge = voxel / 2
        intensities = np.interp(depth, [-edge, edge, 7, 9, 13, 16], [0, 160, 200, 15, 15, 120])
        affine = np.diag([voxel, voxel, voxel, 1.0])
        affine[:3, 3] = origin
        return Volume(intensities.astype(np.uint8), affine)

"""An MRI or CT image, placed in scanner RAS."""

from dataclasses import dataclass

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from registration.geometry.frames import moved, rigid

MAX_VOXELS = 400_000_000
MIN_SLICES = 8


@dataclass(frozen=True)
class Volume:
    intensities: np.ndarray
    affine: Floats  # voxel index -> scanner RAS in mm; sheared by a gantry tilt
    doubts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        shape = self.intensities.shape
        if len(shape) != 3 or min(shape) < MIN_SLICES:
            raise InputError(
                f"an image of shape {shape} is not a volume of a head. "
                f"Give three dimensions of at least {MIN_SLICES} voxels."
            )
        if not np.isfinite(self.affine).all() or not (
            abs(np.linalg.det(self.affine[:3, :3])) > 0.05 * self.voxel_sizes.prod()
        ):
            raise InputError("the volume's voxel-to-world matrix is singular. Repair its header.")
        extent = float((self.voxel_sizes * shape).max())
        if not 30 <= extent <= 3000:
            raise InputError(
                f"the volume is {extent:.4g} mm across, which no scan of a head is. "
                "Correct the voxel size or the units in its header."
            )

    @property
    def voxel_sizes(self) -> Floats:
        return np.linalg.norm(self.affine[:3, :3], axis=0)

    @property
    def to_surface_ras(self) -> Floats:
        """That of the conformed volume, which keeps this one's middle and has the scanner's axes.

        The tkregister matrix in the header of an MGZ that is not conformed leads elsewhere.
        """
        return rigid(np.eye(3), -moved(np.array(self.intensities.shape) / 2, self.affine))

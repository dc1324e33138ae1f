"""Map coordinates, projected on to the straight line that fits them best."""

import math
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError, notice
from optim.files.text import FilePath

_CROOKED = 0.05  # of the line's length


class Line(NamedTuple):
    origin: Floats
    direction: Floats

    def along(self, plan: Floats) -> Floats:
        return (plan - self.origin) @ self.direction

    def aside(self, plan: Floats) -> Floats:
        return np.abs((plan - self.origin) @ [self.direction[1], -self.direction[0]])


def fit_line(plan: Floats, path: FilePath) -> Line:
    """It starts at the end that lies to the west, or to the south if it runs nearer to north."""
    centre = plan.mean(axis=0)
    direction = np.linalg.eigh((plan - centre).T @ (plan - centre))[1][:, 1]
    direction *= np.sign(direction[np.abs(direction).argmax()])
    along = (plan - centre) @ direction
    line = Line(centre + along.min() * direction, direction)
    length, aside = np.ptp(along), line.aside(plan).max()
    if length < 0.1 and np.abs(plan).max() <= 360:
        raise InputError("the positions look like degrees. Project them, as to UTM.", path)
    if aside > _CROOKED * length:
        raise InputError(
            f"the positions do not lie along a line: one is {aside:.3g} m off a line of "
            f"{length:.3g} m. Correct it, or split the survey into straight lines.",
            path,
        )
    azimuth = math.degrees(math.atan2(*direction)) % 360
    notice(
        f"{path}: map coordinates are projected on to a line. x runs from ({line.origin[0]:.2f}, "
        f"{line.origin[1]:.2f}) toward azimuth {azimuth:.1f}; the furthest is {aside:.2f} m off it."
    )
    return line

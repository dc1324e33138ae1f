"""A fitted set of layers."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from seismic.methods.layout import LevelLayers
from seismic.model import VelocityGrid

LEAST_JUMP = 1.2  # in velocity, at a boundary that is worth having


class Layering(NamedTuple):
    """Arrays are [layer or boundary, node]."""

    x: Floats
    under_spread: slice
    depth: Floats
    deviation: Floats  # of the depth, linearized
    velocity: Floats
    gradient: Floats  # of each layer: the share of its top velocity gained in a metre
    residuals: Floats  # picked less predicted times
    delays: Floats
    left_out: Floats  # the weighted residuals to expect of picks left out
    longest: float  # offset

    @property
    def jumps(self) -> Floats:
        """At each boundary, the median ratio of the velocity below to that above."""
        thickness = np.diff(self.depth, axis=0, prepend=0)
        above = self.velocity[:-1] * (1 + self.gradient[:-1, None] * thickness)
        return np.median((self.velocity[1:] / above)[:, self.under_spread], axis=1)

    @property
    def has_real_boundaries(self) -> bool:
        return bool(self.jumps.min() >= LEAST_JUMP)

    @property
    def sharpness(self) -> float:
        """The boundaries' share of the rise in log velocity, down to where the last ray turns."""
        (velocity, bases), rate = self.level(), self.gradient[-1]
        in_rock = min(np.hypot(1, rate * self.longest / 2), 1 + 3 * bases[-1] * rate)
        rise = np.log(in_rock * velocity[-1] / velocity[0])
        return float(np.log(self.jumps).sum() / rise) if rise > np.log(LEAST_JUMP) else 0.0

    def level(self) -> LevelLayers:
        velocity, depth = (rows[:, self.under_spread] for rows in (self.velocity, self.depth))
        return LevelLayers(np.median(velocity, axis=1), np.median(depth, axis=1))

    def velocity_on(self, grid: VelocityGrid) -> Floats:
        bases, tops = (
            np.array([np.interp(grid.x, self.x, row) for row in rows])
            for rows in (self.depth, self.velocity)
        )
        depth, column = grid.depth[:, None], np.arange(len(grid.x))
        layer = (depth >= bases[:, None]).sum(axis=0)
        below_top = depth - np.vstack([0 * grid.x, bases])[layer, column]
        return tops[layer, column] * (1 + self.gradient[layer] * below_top)

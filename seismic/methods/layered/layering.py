"""A fitted set of layers: how sharp it is, how many to take, and how far off its depths may be."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.errors import notice
from seismic import misfit
from seismic.methods.layout import LevelLayers
from seismic.model import VelocityGrid

# One more layer must cut the error in picks left out to this share, or to the second if it leaves
# the ground clearly sharp.
_WORTH_A_LAYER, _PERHAPS_WORTH_IT = 0.9, 0.96
_CLEARLY_SHARP, _GRADUAL = 0.88, 0.65  # sharpness
_LEAST_JUMP = 1.2  # in velocity, at a boundary that is worth having
# Shares of the depth that the picks cannot reveal, as from a cover that is faster or slower at
# its base than the direct wave shows.
_UNSEEN, _UNSEEN_IF_GRADUAL = 0.055, 0.3
_DEVIATIONS = 2.0  # in half a band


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
    def sharpness(self) -> float:
        """The boundaries' share of the rise in log velocity, down to where the last ray turns."""
        (velocity, bases), rate = self.level(), self.gradient[-1]
        in_rock = min(np.hypot(1, rate * self.longest / 2), 1 + 3 * bases[-1] * rate)
        rise = np.log(in_rock * velocity[-1] / velocity[0])
        return float(np.log(self.jumps).sum() / rise) if rise > np.log(_LEAST_JUMP) else 0.0

    @property
    def is_gradual(self) -> bool:
        return self.sharpness < _GRADUAL

    def level(self) -> LevelLayers:
        velocity, depth = (rows[:, self.under_spread] for rows in (self.velocity, self.depth))
        return LevelLayers(np.median(velocity, axis=1), np.median(depth, axis=1))

    def band(self, rms_ratio: float) -> Floats:
        """Half its width. It grows as layers fit worse than the tomogram does."""
        unseen = _UNSEEN_IF_GRADUAL if self.is_gradual else _UNSEEN * np.clip(rms_ratio, 1, 3)
        return _DEVIATIONS * np.hypot(self.deviation, unseen * self.depth)

    def velocity_on(self, grid: VelocityGrid) -> Floats:
        bases, tops = (
            np.array([np.interp(grid.x, self.x, row) for row in rows])
            for rows in (self.depth, self.velocity)
        )
        depth, column = grid.depth[:, None], np.arange(len(grid.x))
        layer = (depth >= bases[:, None]).sum(axis=0)
        below_top = depth - np.vstack([0 * grid.x, bases])[layer, column]
        return tops[layer, column] * (1 + self.gradient[layer] * below_top)


def best_count(fits: dict[int, Layering]) -> int:
    count = 2
    while count + 1 in fits:
        is_sharp = fits[count + 1].sharpness > _CLEARLY_SHARP
        if _gain(fits, count) > (_PERHAPS_WORTH_IT if is_sharp else _WORTH_A_LAYER):
            break
        count += 1
    return count


def _gain(fits: dict[int, Layering], count: int) -> float:
    """The error with one more layer over that with `count`; 1 if it adds no real boundary."""
    if count + 1 not in fits or fits[count + 1].jumps.min() < _LEAST_JUMP:
        return 1.0
    return misfit.error_ratio(fits[count + 1].left_out, fits[count].left_out)


def count_doubts(fits: dict[int, Layering], count: int) -> list[str]:
    """What speaks against so many layers. A close call gets a notice."""
    best = best_count(fits)
    if count < best:
        return [f"The picks ask for {best} layers. {_alternative(fits[best])}"]
    if count > best and _gain(fits, count - 1) > _PERHAPS_WORTH_IT:
        return [
            f"The picks need only {best} layers, so they do not fix {count}. "
            f"{_alternative(fits[best])}"
        ]
    if count == best and _gain(fits, count) < _PERHAPS_WORTH_IT:
        notice(f"{count + 1} layers fit a little better. {_alternative(fits[count + 1])}")
    return []


def _alternative(fit: Layering) -> str:
    velocity, bases = fit.level()
    return (
        f"With a count of {len(velocity)}, the last is about {bases[-1]:.3g} m deep and of "
        f"{velocity[-1]:.0f} m/s."
    )

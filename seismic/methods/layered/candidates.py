"""Rival readings of one line: how many layers to take, and how far to trust their depths."""

import math
from dataclasses import dataclass, field

import numpy as np

from optim.arrays import Floats
from optim.errors import notice
from seismic import misfit
from seismic.methods.layered.layering import LEAST_JUMP, Layering

# One more layer must cut the error in picks left out to this share, or to the second if it leaves
# the ground clearly sharp.
_WORTH_A_LAYER, _PERHAPS_WORTH_IT = 0.9, 0.96
_CLEARLY_SHARP, _FAIRLY_SHARP = 0.88, 0.8
# The error of gradual ground over that of layers. Steps can mimic any rise, so they must do clearly
# better. One plain step is as simple an account as a rise, and need only do as well.
_CLEARLY_LAYERED, _AS_GOOD = 1.15, 0.97
# Shares of the depth that the picks cannot reveal, as from a cover that is faster or slower at
# its base than the direct wave shows.
_UNSEEN, _UNSEEN_IF_UNCLEAR, _UNSEEN_IF_GRADUAL = 0.055, 0.15, 0.3
_DEVIATIONS = 2.0  # in half a band


@dataclass
class Candidates:
    """`layered` is by count; `gradual` has the left-out residuals of ground with no boundary."""

    layered: dict[int, Layering] = field(default_factory=dict)
    gradual: Floats | None = None

    def best_count(self) -> int:
        count = 2
        while count + 1 in self.layered:
            is_sharp = self.layered[count + 1].sharpness > _CLEARLY_SHARP
            if self._gain(count) > (_PERHAPS_WORTH_IT if is_sharp else _WORTH_A_LAYER):
                break
            count += 1
        return count

    def best(self) -> Layering:
        return self.layered[self.best_count()]

    def is_gradual(self) -> bool:
        best = self.best()
        if best.jumps.max() < LEAST_JUMP:
            return True
        is_plain = len(best.velocity) == 2 and best.sharpness > _FAIRLY_SHARP
        return self._lead_of_layers() < (_AS_GOOD if is_plain else _CLEARLY_LAYERED)

    def band(self, count: int, rms_ratio: float) -> Floats:
        """Half its width. It grows as layers fit worse than the tomogram, or lose their lead."""
        fit, leads = self.layered[count], [1, _CLEARLY_LAYERED]
        # A head wave's delay gives the depth less surely as the contrast falls.
        unseen = _UNSEEN * np.clip(rms_ratio, 1, 3) / (1 - max(fit.jumps[-1], 1.4) ** -2)
        unseen = max(unseen, np.interp(self._lead_of_layers(), leads, [_UNSEEN_IF_UNCLEAR, 0]))
        if self.is_gradual():
            unseen = _UNSEEN_IF_GRADUAL
        return _DEVIATIONS * np.hypot(fit.deviation, unseen * fit.depth)

    def count_doubts(self, count: int) -> list[str]:
        """What speaks against so many layers. A close call gets a notice."""
        best = self.best_count()
        if count < best:
            return [f"The picks ask for {best} layers. {self._alternative(best)}"]
        if count > best and self._gain(count - 1) > _PERHAPS_WORTH_IT:
            return [
                f"The picks need only {best} layers, so they do not fix {count}. "
                f"{self._alternative(best)}"
            ]
        if count == best and self._gain(count) < _PERHAPS_WORTH_IT:
            notice(f"{count + 1} layers fit a little better. {self._alternative(count + 1)}")
        return []

    def _gain(self, count: int) -> float:
        """The error with one more layer over that with `count`; 1 if it adds no real boundary."""
        more = self.layered.get(count + 1)
        if more is None or not more.has_real_boundaries:
            return 1.0
        return misfit.error_ratio(more.left_out, self.layered[count].left_out)

    def _lead_of_layers(self) -> float:
        if self.gradual is None:
            return math.inf
        return misfit.error_ratio(self.gradual, self.best().left_out)

    def _alternative(self, count: int) -> str:
        velocity, bases = self.layered[count].level()
        return (
            f"With a count of {count}, the last is about {bases[-1]:.3g} m deep and of "
            f"{velocity[-1]:.0f} m/s."
        )

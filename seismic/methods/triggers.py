"""A trigger delay for each shot, solved anew for every model that a descent tries."""

import numpy as np

from optim.arrays import Floats
from seismic import misfit
from seismic.picks import Picks, distinct

_FEWEST_PICKS = 4  # of a shot; with fewer, its delay would only hide their errors
_REWEIGHTINGS = 3


class Triggers:
    """Each delay is held to zero by one more pick of zero residual, under the same Cauchy loss.

    So a small delay is shrunk, and a gross one is not. `weights` scale the picks' residuals, and
    a `width` is on that scale.
    """

    def __init__(self, picks: Picks, weights: Floats, solved: bool) -> None:
        self.shot = distinct(picks.sources)[1]
        self._counts = np.bincount(self.shot)
        self._free = (self._counts >= _FEWEST_PICKS) & solved
        self._weights, self._anchor = weights, float(np.median(weights))

    def __len__(self) -> int:
        return len(self._counts)

    def solve(self, lateness: Floats, width: float) -> Floats:
        """The delay of each shot, from picked less traced times."""
        if not self._free.any():
            return np.zeros(len(self))
        by_shot = lateness[np.lexsort([lateness, self.shot])]
        first = np.cumsum(self._counts) - self._counts
        middle = by_shot[first + self._counts // 2] + by_shot[first + (self._counts - 1) // 2]
        delays = self._free * middle / 2
        for _ in range(_REWEIGHTINGS):
            residuals = (lateness - delays[self.shot]) * self._weights
            weights = misfit.trust(residuals, width) * self._weights**2
            delays = self.total(weights * lateness) * self.compliance(weights, delays, width)
        return delays

    def penalty(self, delays: Floats, width: float) -> float:
        return float(misfit.cauchy(delays * self._anchor, width).sum())

    def compliance(self, weights: Floats, delays: Floats, width: float) -> Floats:
        """The inverse of the delays' diagonal block in the normal equations; 0 for a fixed one."""
        anchors = misfit.trust(delays * self._anchor, width) * self._anchor**2
        return self._free / (self.total(weights) + anchors)

    def total(self, values: Floats) -> Floats:
        """The sum over each shot's picks."""
        return np.asarray(np.bincount(self.shot, values), float)

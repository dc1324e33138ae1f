"""Procedure 2-2: a point far from the minima that are known."""

import numpy as np

from optim.arrays import Floats
from optim.jit import kernel


def distant_point(known: Floats, low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """On each axis, a random place in the widest gap between the borders and `known` points."""
    point = rng.random(len(low))
    _place_in_widest_gaps(known, low, high, point, np.empty((2, len(known) + 1)))
    return point


@kernel(allocates=False)
def _place_in_widest_gaps(
    known: Floats, low: Floats, high: Floats, shares: Floats, buckets: Floats
) -> None:
    # n points leave n + 1 gaps, so the widest spans a border between n + 1 equal buckets, and each
    # bucket's extremes are enough to find it: no sort is needed.
    count = len(known) + 1
    first, last = buckets[0], buckets[1]
    for axis in range(len(low)):
        for bucket in range(count):
            first[bucket], last[bucket] = np.inf, -np.inf
        per_unit = count / (high[axis] - low[axis])
        for row in range(len(known)):
            place = known[row, axis]
            bucket = min(max(int((place - low[axis]) * per_unit), 0), count - 1)
            first[bucket], last[bucket] = min(first[bucket], place), max(last[bucket], place)
        edge = start = low[axis]
        widest = 0.0
        for bucket in range(count):
            if first[bucket] <= last[bucket]:
                if first[bucket] - edge > widest:
                    start, widest = edge, first[bucket] - edge
                edge = last[bucket]
        if high[axis] - edge > widest:
            start, widest = edge, high[axis] - edge
        shares[axis] = min(start + shares[axis] * widest, high[axis])

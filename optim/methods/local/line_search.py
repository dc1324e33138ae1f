"""A search along a ray that uses values only, and the slope at the start."""

import bisect
import itertools
import math
from collections.abc import Callable, Mapping

_MAX_TRIALS = 12
MAX_FAILURES = 8
_MAX_GROWTH = 10.0
# It ends when the next trial promises less than this share of the gain so far. On workers a trial
# takes as long as a whole gradient, so it must promise more.
_ENOUGH, _ENOUGH_ON_WORKERS = 0.02, 0.1
_LADDER = (1.0, 0.3, 3.0)  # More rungs save few rounds, and each round waits for its slowest.


def ladder(longest: float, parallel: int) -> list[float]:
    """The lengths to try first, all at once."""
    return sorted({min(rung * min(1.0, longest), longest) for rung in _LADDER[:parallel]})


def search_line(
    value_at: Callable[[float], float],
    value: float,
    slope: float,
    longest: float,
    *,
    rungs: Mapping[float, float] | None = None,
    max_failures: int = MAX_FAILURES,
) -> tuple[float, float]:
    """The best length found and its value; length 0 if none is better than the start.

    A gradient costs a value for each variable, so it pays to come near the line's minimum.
    `rungs` holds the values at the lengths of a `ladder`, if workers have evaluated one.
    """
    enough = _ENOUGH_ON_WORKERS if rungs else _ENOUGH
    rungs = rungs or {length: value_at(length) for length in ladder(longest, 1)}
    lengths, values = [0.0, *rungs], [value, *rungs.values()]
    for trial in itertools.count(1):
        best = values.index(min(values))
        if trial == (_MAX_TRIALS if best else max_failures) or values[best] == -math.inf:
            break
        length, promise = _next_length(lengths, values, slope, best)
        length = min(length, longest)
        if length in lengths or (best > 0 and not promise > enough * (value - values[best])):
            break
        place = bisect.bisect(lengths, length)
        lengths.insert(place, length)
        values.insert(place, value_at(length))
    return lengths[best], values[best]


def _next_length(
    lengths: list[float], values: list[float], slope: float, best: int
) -> tuple[float, float]:
    """The safeguarded minimum of a parabola around the best length, and the gain it promises."""
    here, last = lengths[best], len(lengths) - 1
    tilt, curvature = _parabola(lengths, values, slope, best)
    if not curvature < math.inf:  # A neighbour has no value: go halfway to the next length.
        beyond = lengths[min(best + 1, last)]
        return (here + beyond) / 2, (values[0] - values[best]) * here / lengths[last] / 4
    move = -tilt / (2 * curvature) if curvature > 0 else math.inf
    promise = -tilt * move / 2
    if best == 0:
        return min(max(move, 0.02 * lengths[1]), (0.5 if last == 1 else 0.2) * lengths[1]), promise
    if best == last:
        return here + min(move, _MAX_GROWTH * here), promise
    room = lengths[best + 1 if move > 0 else best - 1] - here
    return here + room * min(max(move / room, 0.1), 0.9), promise


def _parabola(
    lengths: list[float], values: list[float], slope: float, best: int
) -> tuple[float, float]:
    """Its slope at the best length, and its leading coefficient."""
    if best == 0 or len(lengths) == 2:
        curvature = ((values[1] - values[0]) / lengths[1] - slope) / lengths[1]
        return slope + 2 * curvature * lengths[best], curvature
    middle = min(best, len(lengths) - 2)
    near, mid, far = lengths[middle - 1 : middle + 2]
    rise = (values[middle] - values[middle - 1]) / (mid - near)
    curvature = ((values[middle + 1] - values[middle]) / (far - mid) - rise) / (far - near)
    return rise + curvature * (2 * lengths[best] - near - mid), curvature

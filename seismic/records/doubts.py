"""Where the times contradict the geometry or the trigger."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from seismic.misfit import MS
from seismic.records.breaks import Breaks
from seismic.records.gather import Gather

_SLOWEST_SOIL, _FASTEST_ROCK = 80.0, 7500.0  # m/s
_SLACK = 0.004  # s
_FEWEST_CLEAR = 0.5  # of a record's traces
_WIDEST_GAP = 2.5  # geophone spacings, across which a time is interpolated
_MISMATCH = 0.1  # of a reciprocal time
_GROSS = 3.0  # times that, for one pair by itself
_CHECK = "Check the trigger and the recording delay; see --delay."


class Reciprocals(NamedTuple):
    """For pairs of records, the time from each one's shot to the place of the other's."""

    first: Ints
    second: Ints
    there: Floats
    back: Floats


def of_gather(gather: Gather, breaks: Breaks, moves_early: bool) -> list[str]:
    valid = gather.valid
    if valid.mean() < _FEWEST_CLEAR:
        return [f"only {valid.sum()} of its {len(valid)} traces have a clear break."]
    doubts = []
    times, distances = gather.times[valid], np.abs(gather.offsets[valid] - breaks.apex)
    if breaks.apex:
        place = gather.receiver_x[np.abs(gather.offsets - breaks.apex).argmin()]
        doubts.append(
            f"the shot is said to be at {gather.source_x[0]:g} m, but the first breaks are "
            f"earliest at {place:g} m. Correct the positions or their order with --geometry."
        )
        distances += np.median(np.diff(np.sort(gather.offsets)))
    nearest = distances.argmin()
    # A shot that the times put at an end of the spread may be any distance beyond it.
    beyond_an_end = bool(breaks.apex) and breaks.apex in np.sort(gather.offsets[valid])[[0, -1]]
    too_early = times < distances / _FASTEST_ROCK - _SLACK / 4
    if times[nearest] > distances[nearest] / _SLOWEST_SOIL + _SLACK and not beyond_an_end:
        doubts.append(
            f"the break nearest the shot is at {MS * times[nearest]:.1f} ms, too late for "
            f"{distances[nearest]:.3g} m of any soil. {_CHECK}"
        )
    elif moves_early:
        doubts.append(f"the ground moves before the shot. {_CHECK}")
    elif too_early.mean() > 0.1 and too_early.sum() > 1:
        doubts.append(
            f"{too_early.sum()} breaks come sooner than any rock allows. Check the positions and "
            "their unit, the trigger and the recording delay."
        )
    elif np.median(times - distances / _SLOWEST_SOIL) > _SLACK and not beyond_an_end:
        doubts.append("the breaks come later than any soil allows. Check the positions' unit.")
    return doubts


def moves_early(traces: np.ndarray, interval: float, start: float, period: float) -> bool:
    """Whether the loudest traces are well under way before the time of the shot."""
    early = int((-start - period / 4) / interval)
    if early < 2:
        return False
    loudest = traces[np.argsort(np.ptp(traces, axis=1))[-3:]]
    return bool(np.median(np.ptp(loudest[:, :early], axis=1) - np.ptp(loudest, axis=1) / 3) > 0)


def reciprocals(gathers: Sequence[Gather]) -> Reciprocals:
    shots = np.array([np.median(gather.source_x) for gather in gathers])
    times = np.array([_times_at(gather, shots) for gather in gathers])
    first, second = np.nonzero(np.triu(np.isfinite(times + times.T), 1))
    return Reciprocals(first, second, times[first, second], times[second, first])


def _times_at(gather: Gather, places: Floats) -> Floats:
    """Between the geophones, and a little past the last; NaN elsewhere and around the shot."""
    found = np.full(len(places), np.nan)
    x, rows = np.unique(gather.receiver_x[gather.valid], return_index=True)
    if len(x) < 2 or not gather.is_level:
        return found
    times, spacing = gather.times[gather.valid][rows], np.median(np.diff(x))
    left = (np.searchsorted(x, places) - 1).clip(0, len(x) - 2)
    gap, shot = x[left + 1] - x[left], np.median(gather.source_x)
    known = (x[0] - 0.6 * spacing <= places) & (places <= x[-1] + 0.6 * spacing)
    known &= (gap <= _WIDEST_GAP * spacing) & (np.abs(places - shot) > _WIDEST_GAP * spacing)
    found[known] = (times[left] + (places - x[left]) / gap * np.diff(times)[left])[known]
    return found


def of_reciprocals(pairs: Reciprocals, gathers: Sequence[Gather]) -> dict[int, str]:
    """The record that disagrees most takes the blame, and the rest are judged without it."""
    misses = np.abs(pairs.there - pairs.back)
    excess = misses / np.maximum(_MISMATCH * (pairs.there + pairs.back) / 2, _SLACK)
    trusted = np.array([not gather.doubts for gather in gathers])
    doubts: dict[int, str] = {}
    while (counted := trusted[pairs.first] & trusted[pairs.second]).any():
        records = np.union1d(pairs.first[counted], pairs.second[counted]).tolist()
        own = {r: counted & ((pairs.first == r) | (pairs.second == r)) for r in records}
        wrong = {r: np.sum(excess[own[r]] > 1) for r in records if np.median(excess[own[r]]) > 1}
        if not wrong:
            break
        worst = max(wrong, key=wrong.__getitem__)
        partners = (pairs.first + pairs.second - worst)[own[worst]]
        others = gathers[partners[0]].name if len(partners) == 1 else "other records"
        doubts[worst] = (
            f"its reciprocal times differ from those of {others} by "
            f"{MS * np.median(misses[own[worst]]):.1f} ms. Check the shot's position, its trigger "
            "and the picks."
        )
        trusted[worst] = False
    for pair in np.flatnonzero(trusted[pairs.first] & trusted[pairs.second] & (excess > _GROSS)):
        late, other = int(pairs.first[pair]), int(pairs.second[pair])
        if pairs.there[pair] < pairs.back[pair]:
            late, other = other, late
        doubts[late] = (
            f"near {gathers[other].source_x[0]:g} m its picks are {MS * misses[pair]:.1f} ms later "
            f"than the reciprocal time of {gathers[other].name}. They may be on a later arrival."
        )
    return doubts

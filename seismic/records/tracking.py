"""Follow the first arrival across a gather, to within a fraction of a period.

Each sample is scored as a break, and dynamic programming finds the path of highest score. Times
are in samples, and the constants that are lengths of time are shares of the period.
"""

from typing import NamedTuple

import numpy as np

from optim.arrays import Bools, Floats
from seismic.records import signals

SMOOTHING = 0.05
_SWING = 0.13  # A break is judged by how far the trace moves in this time.
# A person overlooks a stir this much smaller than the cycle after it, such as the hammer's sound.
_VISIBLE = 0.015
_CERTAIN = 5.0  # No score is higher, so that a loud later arrival gains nothing on a clear first.
_NOTHING = np.log(0.5)  # the score of silence
# In units of score:
_FREE_STEP = 1.5  # for a period's step between neighbours, when nothing is known of the slope
_GUIDED_STEP = 12.0  # for a period's departure from the slope around
_FALLING_STEP = 12.0  # for a period's step the wrong way
_REVERSAL = 3.5
_MISPLACED = 4.0  # before the times overrule the geometry


class Section(NamedTuple):
    """Traces in order along the line. `offsets` are signed, and `shot` is the sample of time 0."""

    traces: Floats
    offsets: Floats
    period: float
    shot: float
    padding: int


class Track(NamedTuple):
    """For each trace. `strength` is for each sample: the first swing's size over the noise."""

    places: Floats
    signs: Floats  # of the first swing
    is_reversed: Bools
    strength: Floats
    apex: float  # the offset at which the times put the shot


class Path(NamedTuple):
    places: Floats
    total: float


def rough_places(section: Section) -> Floats:
    return _free_path(_energy_scores(section), section.period)


def track(section: Section) -> Track:
    """All first swings go one way, but on geophones that are wired in reverse."""
    period, energy = section.period, _energy_scores(section)
    swing, noise = _swings(section)
    either = _score(swing**2 / noise, section)
    earlier = 0.7 * _best_earlier(either, 0.25 * period, above=1.2)
    up, down = (np.where(s * swing > 0, either, _NOTHING) - earlier + 0.3 * energy for s in (1, -1))
    sign = _first_motion(up, down, period)
    usual, other = (up, down - _REVERSAL) if sign > 0 else (down, up - _REVERSAL)
    scores = np.maximum(usual, other)
    apex = _apex(scores, section)
    places = _outward_path(scores, section.offsets - apex, period).places
    for _ in range(2):
        places = _guided_path(scores, places, section.offsets - apex, period)
    is_reversed = signals.at(other - usual, places) > 0
    signs = np.where(is_reversed, -sign, sign)
    lags = np.arange(-0.05, 0.11, 0.05) * period
    best = np.max([signals.shifted(signs[:, None] * swing, lag) for lag in lags], axis=0)
    strength = best.clip(min=0) / np.sqrt(signals.shifted(noise, -0.1 * period))
    return Track(places, signs, is_reversed, strength, apex)


def _energy_scores(section: Section) -> Floats:
    """The energy after each sample over that before it, less what an earlier arrival scored."""
    period = section.period
    smooth = signals.smoothed(section.traces, SMOOTHING * period)
    energy = (smooth - signals.mean_before(smooth, period / 2, smooth[:, 0])) ** 2
    floor = (_VISIBLE / 3) ** 2 * signals.largest_ahead(energy, 1.2 * period)
    after = signals.mean_after(energy, 0.3 * period)
    scores = _score(after / (_noise_before(energy, section) + floor), section)
    return scores - _best_earlier(scores, period / 2, above=2.0)


def _swings(section: Section) -> tuple[Floats, Floats]:
    """How far each trace is about to move, beyond its drift; and the square of that in noise."""
    period, lag = section.period, max(_SWING * section.period, 1)
    smooth = signals.smoothed(section.traces, SMOOTHING * period)
    swing = signals.shifted(smooth, lag) - smooth - (smooth - signals.shifted(smooth, -lag)) / 2
    last = signals.shifted(swing, -lag) ** 2
    floor = _VISIBLE**2 * signals.largest_ahead(swing**2, 1.2 * period)
    return swing, _noise_before(last, section) + 0.1 * last + floor


def _noise_before(energy: Floats, section: Section) -> Floats:
    """The mean energy in the period before each sample, but not far under the trace's usual."""
    period, recorded = section.period, energy[:, section.padding :]
    shot = max(section.shot - section.padding, 0)
    usual, opening = (recorded[:, : int(shot + s * period)].mean(axis=1) for s in (0.75, 0.15))
    # A record may open with the arrival, and then other traces and times show the noise.
    usual = np.minimum(usual, 12 * opening)
    near = np.abs(section.offsets) <= np.percentile(np.abs(section.offsets), 25)
    usual[near] = np.minimum(usual[near], 3 * np.median(usual))
    length = int(min(2 * period, recorded.shape[1] // 2))
    blocks = recorded[:, : recorded.shape[1] // length * length].reshape(len(energy), -1, length)
    usual = np.minimum(usual, 4 * blocks.mean(axis=2).min(axis=1))
    usual += 1e-9 * energy.max(axis=1) + 1e-60
    return np.maximum(signals.mean_before(energy, period, usual), usual[:, None] / 2)


def _score(ratio: Floats, section: Section) -> Floats:
    scores = _CERTAIN * np.tanh(np.log(ratio + 0.5) / _CERTAIN)
    scores[:, : max(0, int(section.shot - section.period / 4))] = -1
    return scores


def _best_earlier(scores: Floats, lag: float, above: float) -> Floats:
    return np.maximum(signals.shifted(np.maximum.accumulate(scores, axis=1), -lag) - above, 0)


def _first_motion(up: Floats, down: Floats, period: float) -> float:
    """The sign whose path scores higher and, where both are clear, comes first."""
    ups, downs = _free_path(up, period), _free_path(down, period)
    rising, falling = signals.at(up, ups), signals.at(down, downs)
    lead = np.minimum(rising, falling).clip(min=0) * np.sign(downs - ups)
    return 1.0 if np.sum(rising - falling + 0.15 * lead) > 0 else -1.0


def _apex(scores: Floats, section: Section) -> float:
    """0, unless the loudest and the earliest trace agree, or either scores far better."""
    offsets, period = section.offsets, section.period
    free = _free_path(scores, period)
    clear = signals.at(scores, free) > 1
    if clear.sum() < 6:
        return 0.0
    earliest = _lowest(free[clear], offsets[clear])
    loudest = _lowest(-section.traces.std(axis=1), offsets)

    def apart(one: float, other: float) -> bool:
        """By a trace and a half or more, with a shot beyond the spread counted at its end."""
        first, second = np.interp([one, other], offsets, np.arange(len(offsets)))
        return bool(abs(first - second) > 1.4)

    totals = {
        apex: _outward_path(scores, offsets - apex, period).total
        for apex in (0.0, earliest, loudest)
        if apex == 0 or apart(apex, 0)
    }
    if apart(earliest, 0) and apart(loudest, 0) and not apart(earliest, loudest):
        return earliest
    totals[0.0] += _MISPLACED
    return max(totals, key=totals.__getitem__)


def _lowest(values: Floats, offsets: Floats) -> float:
    """One trace by itself makes no low, so each counts with the lower of its neighbours."""
    beside = np.minimum(np.append(values[1:], np.inf), np.append(np.inf, values[:-1]))
    return float(offsets[np.lexsort([values, np.maximum(values, beside)])[0]])


def _free_path(scores: Floats, period: float) -> Floats:
    level = np.zeros(len(scores) - 1)
    cost = level + _FREE_STEP / period
    return best_path(scores, level, level, cost, cost).places


def _outward_path(scores: Floats, offsets: Floats, period: float) -> Path:
    """Away from the shot, times seldom fall."""
    level = np.zeros(len(scores) - 1)
    falling = np.where(offsets[:-1] >= 0, _FALLING_STEP, _FREE_STEP) / period
    rising = np.where(offsets[1:] <= 0, _FALLING_STEP, _FREE_STEP) / period
    return best_path(scores, level, level, falling, rising)


def _guided_path(scores: Floats, places: Floats, offsets: Floats, period: float) -> Floats:
    steps = _usual_steps(places, offsets)
    slack = 0.015 * period + 0.15 * np.abs(steps)
    at_shot = np.minimum(np.abs(offsets[1:]), np.abs(offsets[:-1])) < 1.2 * np.diff(offsets)
    costs = np.where(at_shot, _FREE_STEP, _GUIDED_STEP) / period
    return best_path(scores, steps - slack, steps + slack, costs, costs).places


def _usual_steps(places: Floats, offsets: Floats) -> Floats:
    """By the median of five slopes, which keeps a crossover sharp. Outward, times do not fall."""
    gaps = np.maximum(np.diff(offsets), 1e-3)
    slopes = np.diff(places) / gaps
    for side, outward in ((offsets[1:] <= 0, -1), (offsets[:-1] >= 0, 1)):
        rows = np.flatnonzero(side)[::outward]
        if len(rows) > 2:
            own = slopes[rows] * outward
            padded = np.hstack([[own[:2].max()] * 2, own, own[-3], np.median(own[-5:])])
            fives = np.lib.stride_tricks.sliding_window_view(padded, 5)
            slopes[rows] = outward * np.median(fives, axis=1).clip(min=0)
    return (slopes * gaps).clip(-np.ptp(places), np.ptp(places))


def best_path(scores: Floats, least: Floats, most: Floats, under: Floats, over: Floats) -> Path:
    """A column of each row. A step costs so much for each column under `least` or over `most`."""
    from scipy.ndimage import maximum_filter1d

    columns, totals = np.arange(scores.shape[1]), [scores[0]]
    rules = list(zip(*np.rint([least, most]).astype(int), under, over, strict=True))
    for row, (low, high, short, long) in zip(scores[1:], rules, strict=True):
        margin = max(abs(low), abs(high))
        reach = np.full(len(columns) + 2 * margin, -np.inf)
        reach[margin : margin + len(columns)] = totals[-1]
        ramp = np.arange(len(reach))
        later = np.maximum.accumulate(reach + long * ramp) - long * ramp
        earlier = np.maximum.accumulate((reach - short * ramp)[::-1])[::-1] + short * ramp
        reach = np.maximum(later, earlier)
        if width := high - low:
            reach = maximum_filter1d(reach, width + 1, origin=-((width + 1) // 2))
        totals.append(row + reach[margin - high :][: len(columns)])
    path = [totals[-1].argmax()]
    for total, (low, high, short, long) in zip(totals[-2::-1], rules[::-1], strict=True):
        steps = path[-1] - columns
        costs = np.maximum(short * (low - steps), long * (steps - high)).clip(min=0)
        path.append(np.argmax(total - costs))
    return Path(np.array(path[::-1], dtype=float), float(totals[-1].max()))

"""The first breaks of one gather, each with its error.

Within, times are in samples, and the constants that are lengths of time are shares of the period.
"""

from typing import NamedTuple

import numpy as np

from optim.arrays import Bools, Floats
from seismic.records import cleaning, signals
from seismic.records.tracking import SMOOTHING, Section, rough_places, track

_SHORTEST = 32  # samples
_SAMPLES_A_PERIOD = 50  # More are averaged together.
_NEIGHBOURS = 3  # on each side
_FAINT = 0.03  # of the amplitude of the traces a little further out
_VISIBLE = 0.015  # of the first swing: the eye sees no break before the trace has moved so far


class Breaks(NamedTuple):
    """For each trace, in seconds. A time is NaN where there is no clear break.

    period: of the first arrivals.
    apex: the offset at which the times put the shot; 0 if they agree with the geometry.
    """

    times: Floats
    errors: Floats
    is_reversed: Bools
    period: float
    apex: float


def first_breaks(traces: np.ndarray, interval: float, start: float, offsets: Floats) -> Breaks:
    """`offsets` are from the shot, in metres, and negative on one side of it."""
    times, errors = np.full((2, len(traces)), np.nan)
    is_reversed = np.zeros(len(traces), dtype=bool)
    live = np.flatnonzero(_is_live(traces, offsets))
    live = live[np.argsort(offsets[live], kind="stable")]
    if len(live):
        span = cleaning.recorded(traces[live])
        traces, start = traces[:, span], start + span.start * interval
    if not len(live) or traces.shape[1] + min(start / interval, 0) < _SHORTEST:
        return Breaks(times, errors, is_reversed, _SHORTEST * interval, 0.0)

    section, interval = _prepared(traces[live], interval, start, offsets[live])
    period, found = section.period, track(section)
    own = _onsets(section.traces, found.places, period)
    strength = signals.at(found.strength, own)
    upright = found.signs[:, None] * section.traces
    shared, scatter, likeness = _with_neighbours(upright, own, strength, period)
    places = _evened(shared, strength, section.offsets - found.apex, period)
    error = _errors(np.array([found.places, own, shared]) - places, scatter, strength, period)
    clear = _is_clear(section, places, strength, likeness, error)
    times[live[clear]] = (places[clear] - section.shot) * interval
    errors[live[clear]] = error[clear] * interval
    is_reversed[live] = found.is_reversed & clear
    return Breaks(times, errors, is_reversed, period * interval, found.apex)


def _is_live(traces: np.ndarray, offsets: Floats) -> Bools:
    """A channel with no geophone is flat, or holds a faint copy of the others."""
    order = np.argsort(np.abs(offsets), kind="stable")
    order = order[np.ptp(traces, axis=1)[order] > 0]
    loudness, live = traces[order].std(axis=1, dtype=float), np.zeros(len(traces), dtype=bool)
    for rank, row in enumerate(order):
        further = loudness[max(min(rank, len(order) - 7), 0) :][:7]
        live[row] = loudness[rank] > _FAINT * np.median(further)
    return live


def _prepared(
    traces: np.ndarray, interval: float, start: float, offsets: Floats
) -> tuple[Section, float]:
    """The part of the gather that holds the first arrivals, and its sample interval."""
    traces = traces - np.median(traces, axis=1, keepdims=True).astype(float)
    size, shot = np.abs(traces), -start / interval
    loud = np.percentile((size > size.max(axis=1, keepdims=True) / 2).argmax(axis=1), 25)
    end = max(loud, shot) + max((np.abs(offsets).max() / 400 + 0.12) / interval, 10 * _SHORTEST)
    traces = cleaning.without_hum(traces[:, : int(end)], interval)
    longest = _dominant_period(traces[:, max(int(shot), 0) :])
    traces = cleaning.without_trigger_spike(traces, shot, longest)
    skipped, step = max(int(shot - 3 * longest), 0), max(int(longest / _SAMPLES_A_PERIOD), 1)
    traces = traces[:, skipped : skipped + (traces.shape[1] - skipped) // step * step]
    traces = traces.reshape(len(traces), -1, step).mean(axis=2)
    longest, shot = longest / step, (shot - skipped - (step - 1) / 2) / step
    padding = int(max(longest / 2 - max(shot, 0), 0))  # so that a break at once has a before
    traces = np.pad(traces, ((0, 0), (padding, 0)), mode="edge")
    section = Section(traces, offsets, longest, shot + padding, padding)

    # Ground roll sets the whole gather's period, and the first arrivals' is shorter.
    places = rough_places(section)
    smooth = signals.smoothed(traces, SMOOTHING * longest)
    cycles = signals.windows(smooth, places, np.arange(0.7 * longest))
    swing, slope = (np.linalg.norm(a, axis=1) for a in (cycles - cycles[:, :1], np.diff(cycles)))
    period = np.clip(np.median(2 * np.pi * swing / (slope + 1e-30)), longest / 3, 1.5 * longest)
    traces = traces[:, : int(max(places.max(), section.shot) + 4 * longest)]
    return section._replace(traces=traces, period=max(float(period), 8.0)), interval * step


def _dominant_period(traces: Floats) -> float:
    power = np.cumsum(np.abs(np.fft.rfft(traces)[:, 2:]) ** 2, axis=1)
    cycles = 2 + np.median(np.sum(power < 0.6 * power[:, -1:], axis=1))
    return max(traces.shape[1] / max(float(cycles), 4.0), 8.0)


def _onsets(traces: Floats, places: Floats, period: float) -> Floats:
    """Where Akaike's criterion splits each trace (Maeda 1985), once its drift is taken off."""
    lags = np.linspace(-0.45, 0.2, 52, endpoint=False) * period
    near = signals.windows(signals.smoothed(traces, 0.02 * period), places, lags)
    quiet = lags < -0.12 * period
    near -= np.polyfit(lags[quiet], near[:, quiet].T, 1)[0][:, None] * lags
    near = (near - near[:, :1]) / (np.ptp(near, axis=1, keepdims=True) + 1e-30)
    counts = np.arange(1.0, len(lags) + 1)

    def cost(rows: Floats) -> Floats:
        variance: Floats = (
            np.cumsum(rows**2, axis=1) / counts - (np.cumsum(rows, axis=1) / counts) ** 2
        )
        return counts * np.log(variance + _VISIBLE**2)

    criterion = cost(near)[:, :-1] + cost(near[:, ::-1])[:, -2::-1]
    return places + lags[12 + criterion[:, 12:-4].argmin(axis=1)]


def _with_neighbours(
    traces: Floats, places: Floats, strength: Floats, period: float
) -> tuple[Floats, Floats, Floats]:
    """The mean and scatter of the onsets that like traces imply, and the best one's correlation."""
    slopes = np.gradient(signals.smoothed(traces, SMOOTHING * period), axis=1)
    span, shifts = np.arange(-0.25, 0.4, 1 / 30) * period, np.linspace(-0.2, 0.2, 21) * period
    moved = signals.windows(slopes, places, np.add.outer(shifts, span).ravel())
    moved = signals.unit(moved.reshape(len(traces), len(shifts), len(span)))
    around = np.add.outer(np.arange(len(traces)), np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1))
    others = around.clip(0, len(traces) - 1)
    correlations = moved[others, len(shifts) // 2] @ moved.transpose(0, 2, 1)
    implied = shifts[correlations.argmax(axis=2)]
    likeness = correlations.max(axis=2).clip(min=0) * (around == others)
    weights = likeness**8 * np.minimum(strength[others], 10) ** 2 + 1e-9
    weights[:, _NEIGHBOURS] *= 1 + np.minimum(strength / 10, 3) ** 2
    mean = np.average(implied, axis=1, weights=weights)
    scatter = np.sqrt(np.average((implied - mean[:, None]) ** 2, axis=1, weights=weights))
    return places + mean, scatter, np.delete(likeness, _NEIGHBOURS, axis=1).max(axis=1)


def _evened(places: Floats, strength: Floats, offsets: Floats, period: float) -> Floats:
    """Weak picks are drawn toward the line between their neighbours; strong ones hardly move."""
    from scipy.linalg import solveh_banded

    widths = offsets[2:] - offsets[:-2]
    share = np.diff(offsets)[:-1] / np.maximum(widths, 1e-3)
    allowed = 0.04 * period + 0.12 * np.abs(places[2:] - places[:-2])
    kinks = np.array([1 - share, -np.ones(len(share)), share]) / allowed
    kinks *= offsets[2:] * offsets[:-2] > 0  # The curve has its corner at the shot.
    bands = np.zeros((3, len(places)))
    for first in range(3):
        for apart in range(3 - first):
            bands[apart, first : first + len(share)] += kinks[first] * kinks[first + apart]
    variance = period**2 * (0.03**2 + (0.3 / np.maximum(strength, 0.1)) ** 2)
    evened = places
    for _ in range(4 if len(share) else 0):
        weights = 1 / (variance + (evened - places) ** 2 / 2)
        evened = solveh_banded(bands + np.outer([1, 0, 0], weights), weights * places, lower=True)
    return evened


def _errors(moves: Floats, scatter: Floats, strength: Floats, period: float) -> Floats:
    """A share of the period, more for a weak break and where the steps of picking disagreed."""
    noise = 0.1 * period / np.maximum(strength, 0.7)
    return np.sqrt((0.04 * period) ** 2 + noise**2 + scatter**2 + np.mean(moves**2, axis=0) / 2)


def _is_clear(
    section: Section, places: Floats, strength: Floats, likeness: Floats, error: Floats
) -> Bools:
    """A loose geophone's noise has swings too, but is no louder after them than before."""
    period = section.period
    slopes = np.gradient(signals.smoothed(section.traces, SMOOTHING * period), axis=1) ** 2
    samples = np.arange(section.traces.shape[1])
    is_before = (section.padding <= samples) & (samples < places[:, None])
    before = np.sum(slopes * is_before, axis=1) / np.maximum(is_before.sum(axis=1), 1)
    after = np.max(signals.mean_after(slopes, period) * (samples >= places[:, None]), axis=1)
    grows = after > before * np.where(is_before.sum(axis=1) > period / 2, 2.5, 30) ** 2
    grows &= is_before.sum(axis=1) > period / 10
    stands_out = (strength > 2.5) | ((strength > 0.8) & (likeness > 0.8))
    clear = ((strength > 6) | (grows & stands_out)) & (error < 0.2 * period)
    company = np.convolve(clear, np.ones(5))[2:-2] - 1
    return clear & ((strength > 6) | (company >= min(2, len(clear) - 1)))

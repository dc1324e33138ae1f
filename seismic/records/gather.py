"""One shot with its picks, and what is kept of its traces to show them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from optim.arrays import Bools, Floats, Ints
from seismic.records import signals
from seismic.records.breaks import Breaks

FULL_SWING = 127
_MOST_SAMPLES = 500


@dataclass(frozen=True, eq=False)
class Gather:
    """A row for each trace, in metres and seconds.

    offsets: from the shot, and negative on one side of it.
    times, errors: NaN where there is no clear break.
    wiggles: the traces at `wiggle_times`, each scaled to its first arrival and clipped.
    """

    name: str
    channels: Ints = field(repr=False)
    source_x: Floats = field(repr=False)
    receiver_x: Floats = field(repr=False)
    offsets: Floats = field(repr=False)
    times: Floats = field(repr=False)
    errors: Floats = field(repr=False)
    is_reversed: Bools = field(repr=False)
    wiggles: NDArray[np.int8] = field(repr=False)
    wiggle_times: Floats = field(repr=False)
    doubts: tuple[str, ...] = ()

    @property
    def valid(self) -> Bools:
        return np.isfinite(self.times)

    @property
    def along(self) -> Floats:
        """What to lay the traces out by: x, or the offset if they are one above another."""
        return self.receiver_x if self.is_level else self.offsets

    @property
    def is_level(self) -> bool:
        return bool(np.ptp(self.receiver_x) >= np.ptp(np.abs(self.offsets)) / 2)


def wiggles(
    traces: np.ndarray, interval: float, start: float, offsets: Floats, breaks: Breaks
) -> tuple[NDArray[np.int8], Floats]:
    """From just before the shot until two periods after the last break."""
    times = start + interval * np.arange(traces.shape[1])
    valid, period = np.isfinite(breaks.times), breaks.period
    around = np.full(len(traces), times[-1])
    if valid.any():
        order = np.argsort(offsets[valid])
        around = np.interp(offsets, offsets[valid][order], breaks.times[valid][order])
    shown = (times >= min(-period / 2, times[-1])) & (times <= around.max() + 2 * period)
    step = -(-shown.sum() // _MOST_SAMPLES)
    kept = signals.smoothed(traces[:, shown].astype(float), step / 2)[:, ::step]
    times = times[shown][::step]
    quiet = times <= np.maximum(around, times[0])[:, None]
    kept -= np.mean(kept, axis=1, where=quiet, keepdims=True)
    first = times <= np.maximum(around + 0.6 * period, times[0])[:, None]
    peak = np.max(np.abs(kept), axis=1, where=first, initial=1e-30, keepdims=True)
    return np.rint(FULL_SWING * (1.3 * kept / peak).clip(-1, 1)).astype(np.int8), times

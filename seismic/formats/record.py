"""What a shot record boils down to, in the file's own units and coordinates."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optim.arrays import Bools, Floats, Ints
from optim.errors import InputError, check_limit, notice

MAX_CHANNELS = 2_000
MAX_SAMPLES = 20_000_000  # in one record
COPY_AGAIN = "Copy it from the seismograph again."


class Heading(NamedTuple):
    """What the headers say of one shot, with a row for each channel.

    name: the file's name, and after a colon the field record number if the file holds several.
    sources, receivers: x, y and elevation; NaN where the headers have none.
    offsets: from the shot; 0 where the headers have none.
    """

    path: Path
    name: str
    number: int | None
    channels: Ints
    sources: Floats
    receivers: Floats
    offsets: Floats
    shot_depths: Floats
    length_unit: str | None


class Record(NamedTuple):
    """`start` is the time of the first sample after the shot. It and `interval` are seconds."""

    heading: Heading
    traces: NDArray[np.float32]
    interval: float
    start: float


def cut_short(trace: int, path: Path) -> InputError:
    return InputError(f"the file is cut short or damaged at trace {trace}. {COPY_AGAIN}", path)


def check_size(channels: int, samples: int, path: Path) -> None:
    check_limit(channels, MAX_CHANNELS, "channels in a record", "Export one line of them.", path)
    check_limit(channels * samples, MAX_SAMPLES, "samples in a record", "Shorten it.", path)


def without(record: Record, auxiliary: Bools) -> Record:
    if auxiliary.all() or not auxiliary.any():
        return record
    notice(f"{record.heading.name}: left out {auxiliary.sum()} auxiliary channel(s).")
    parts = ("channels", "sources", "receivers", "offsets", "shot_depths")
    kept = {part: getattr(record.heading, part)[~auxiliary] for part in parts}
    return record._replace(
        heading=record.heading._replace(**kept), traces=record.traces[~auxiliary]
    )


def channel_numbers(stated: Floats) -> Ints:
    """As the headers number them, or else in their order from 1."""
    sound = np.all((stated >= 1) & (stated < 2**31)) and len(set(stated // 1)) == len(stated)
    return stated.astype(int) if sound else np.arange(1, len(stated) + 1)


def aligned(
    traces: list[np.ndarray], intervals: Floats, starts: Floats, path: Path
) -> tuple[NDArray[np.float32], float, float]:
    """The traces on one time axis, scaled to a usual peak of 1; the interval; and the start."""
    interval = float(intervals[0])
    if not 1e-6 <= interval <= 0.1 or not np.allclose(intervals, interval, rtol=1e-4, atol=0):
        raise InputError(
            f"the sample interval is {intervals.min():g} to {intervals.max():g} s, but must be one "
            "value from 0.000001 to 0.1 s. Export the record again.",
            path,
        )
    if np.abs(starts).max() > 60:
        raise InputError(f"a recording delay is over a minute. {COPY_AGAIN}", path)
    shifts = np.rint((starts - starts.min()) / interval).astype(int).tolist()
    length = max(shift + len(trace) for shift, trace in zip(shifts, traces, strict=True))
    check_size(len(traces), length, path)
    gather = np.zeros((len(traces), length), dtype=np.float32)
    peaks = np.array([np.abs(trace, dtype=float).max(initial=0) for trace in traces])
    live = np.flatnonzero(np.isfinite(peaks) & (peaks > 0))
    usual = np.median(peaks[live]) if len(live) else 1.0
    for row in live[peaks[live] < 1e9 * usual]:
        padding = shifts[row], length - shifts[row] - len(traces[row])
        gather[row] = np.pad(traces[row] / usual, padding, mode="edge")
    return gather, interval, float(starts.min())

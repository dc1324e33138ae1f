"""What is taken off a gather before it is picked. None of it moves a break, as a filter would."""

import numpy as np

from optim.arrays import Floats

_MAINS = (50.0, 60.0)  # Hz
_FEWEST_CYCLES = 4


def recorded(traces: np.ndarray) -> slice:
    """Without the blank samples that some programs put before or after the whole gather."""
    moving = np.flatnonzero(np.diff(traces, axis=1).any(axis=0))
    return slice(moving[0], moving[-1] + 2)


def without_hum(traces: Floats, interval: float) -> Floats:
    """A steady tone of the mains is fitted where each trace is quiet, and subtracted."""
    for frequency in _MAINS:
        cycle = round(1 / (frequency * interval))
        cycles = traces.shape[1] // max(cycle, 1)
        if cycle < 8 or cycles < _FEWEST_CYCLES:
            continue
        tone = np.exp(2j * np.pi * frequency * interval * np.arange(traces.shape[1]))
        blocks = traces[:, : cycles * cycle].reshape(len(traces), cycles, cycle)
        blocks = blocks - blocks.mean(axis=2, keepdims=True)
        tones = tone[: cycles * cycle].reshape(cycles, cycle)
        shares, energy = (
            2 * np.einsum("tcs,cs->tc", blocks, tones.conj()) / cycle,
            blocks.var(axis=2),
        )
        left = energy
        for _ in range(4):
            weights = 1 / (left + 1e-6 * energy.min(axis=1, keepdims=True) + 1e-60) ** 2
            hum = np.average(shares, axis=1, weights=weights)[:, None]
            left = (energy - (np.abs(shares) ** 2 - np.abs(shares - hum) ** 2) / 2).clip(min=0)
        # An arrival's ringing may fit for a cycle or two, but is not there from the start.
        quieter = left < energy / 2
        hums = quieter[:, 0] & (quieter.sum(axis=1) >= 3)
        traces = traces - (hums[:, None] * hum * tone).real
    return traces


def without_trigger_spike(traces: Floats, shot: float, period: float) -> Floats:
    """The trigger's pulse reaches all channels at once, and is over before a swing would be."""
    width = max(round(period / 8), 2)
    first, end = max(round(shot) - width // 2, 0), round(shot) + width
    length = end - first
    if length < 2 or end + 2 * length > traces.shape[1]:
        return traces
    during, after = (np.ptp(traces[:, a:b], axis=1) for a, b in ((first, end), (end, end + length)))
    has_spike = during > 2 * after
    if has_spike.mean() < 0.5 or len(traces) < 6:
        return traces
    traces = traces.copy()
    traces[has_spike, first:end] = traces[has_spike, end : end + length][:, ::-1]
    return traces

"""Filters and windows along the rows of a gather. Lengths are in samples."""

import numpy as np

from optim.arrays import Floats


def smoothed(traces: Floats, width: float) -> Floats:
    """A Gaussian does not ring, so it puts no false swing ahead of a break."""
    from scipy.ndimage import gaussian_filter1d

    return gaussian_filter1d(traces, max(width, 0.3), axis=-1, mode="nearest")


def mean_before(values: Floats, length: float, outside: Floats) -> Floats:
    """Of the samples up to each. Those before the record count as the row's `outside`."""
    count = max(round(length), 1)
    sums = np.cumsum(np.hstack([np.repeat(outside[:, None], count + 1, axis=1), values]), axis=1)
    return (sums[:, count:-1] - sums[:, : -count - 1]) / count


def mean_after(values: Floats, length: float) -> Floats:
    return mean_before(values[:, ::-1], length, np.zeros(len(values)))[:, ::-1]


def shifted(values: Floats, lag: float) -> Floats:
    """Each sample becomes the one `lag` later."""
    return values[:, (np.arange(values.shape[1]) + round(lag)).clip(0, values.shape[1] - 1)]


def windows(traces: Floats, centres: Floats, lags: Floats) -> Floats:
    """Each row at its centre plus these lags, interpolated, and level beyond the record."""
    places = (centres[:, None] + lags).clip(0, traces.shape[1] - 1)
    left, rows = (
        np.minimum(places.astype(int), traces.shape[1] - 2),
        np.arange(len(traces))[:, None],
    )
    return traces[rows, left] + (places - left) * (traces[rows, left + 1] - traces[rows, left])


def unit(rows: Floats) -> Floats:
    """Without their means and of length 1, so that a dot product is a correlation."""
    rows = rows - rows.mean(axis=-1, keepdims=True)
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-30)


def largest_ahead(values: Floats, length: float) -> Floats:
    from scipy.ndimage import maximum_filter1d

    count = int(length) | 1
    return maximum_filter1d(values, count, axis=1, origin=-(count // 2))


def at(values: Floats, places: Floats) -> Floats:
    """One value of each row."""
    return windows(values, places, np.zeros(1))[:, 0]

"""The picker, on gathers whose breaks are known."""

import itertools

import numpy as np
import pytest

from seismic.records.breaks import first_breaks
from seismic.records.tracking import best_path
from seismic.synthetic.gathers import Site, random_gather, shoot_gather


def picked(gather, **changes):
    gather = gather._replace(**changes)
    offsets = gather.receivers - gather.source
    return first_breaks(gather.traces, gather.interval, gather.start, offsets)


@pytest.mark.parametrize(("noise", "share"), [(0.05, 0.95), (0.25, 0.8)])
def test_breaks_are_found_and_their_errors_hold(noise, share):
    gathers = [random_gather(seed, noise) for seed in range(500, 510)]
    found = [picked(gather) for gather in gathers]
    misses = np.abs(np.hstack([f.times - g.breaks for f, g in zip(found, gathers, strict=True)]))
    errors = np.hstack([f.errors for f in found])
    assert np.mean(misses < 0.002) > share
    assert np.mean(misses < errors) > 2 / 3 and np.nanmedian(errors) < 0.002


def test_a_record_that_opens_with_its_arrivals():
    site = Site(velocities=(700, 2700), thicknesses=(1.2,))
    for seed in range(4):
        gather = shoot_gather(site, -0.5, np.arange(24.0), np.random.default_rng(seed))
        assert np.mean(np.abs(picked(gather).times - gather.breaks) < 0.002) > 0.85


def test_dead_noisy_and_reversed_traces(gathers):
    gather, traces = gathers[0], gathers[0].traces.copy()
    traces[4] = 7
    traces[9] = np.random.default_rng(0).normal(0, 3, traces.shape[1])
    traces[12] = 1e-4 * traces[0]  # crosstalk
    traces[[6, 15]] *= -1
    found = picked(gather, traces=traces)
    valid = np.isfinite(found.times)
    assert np.flatnonzero(~valid).tolist() == [4, 9, 12]
    assert np.flatnonzero(found.is_reversed).tolist() == [6, 15]
    assert found.times[valid] == pytest.approx(gather.breaks[valid], abs=0.0015)


@pytest.mark.parametrize("nuisance", ["50 Hz", "60 Hz", "trigger spike", "blank start"])
def test_what_the_wiring_adds_is_not_picked(gathers, nuisance):
    gather, rng = gathers[0], np.random.default_rng(0)
    time = gather.start + gather.interval * np.arange(gather.traces.shape[1])
    if nuisance.endswith("Hz"):
        traces = gather.traces + np.sin(
            2 * np.pi * (int(nuisance[:2]) * time + rng.random((24, 1)))
        )
    elif nuisance == "trigger spike":
        traces = gather.traces + 3 * (np.abs(time - 0.0005) < 0.0005)
    else:
        traces = gather.traces * (time > 0)
    assert np.mean(np.abs(picked(gather, traces=traces).times - gather.breaks) < 0.002) > 0.85


def test_polarity_gain_offset_and_order_change_nothing(gathers):
    gather, order = gathers[1], np.random.default_rng(0).permutation(24)
    other = picked(gather, traces=5 - 1e4 * gather.traces[order], receivers=gather.receivers[order])
    assert other.times == pytest.approx(picked(gather).times[order], abs=1e-5)


@pytest.mark.parametrize("width", [1, 8, 30])
def test_noise_alone_is_not_picked(gathers, width):
    noise = np.random.default_rng(width).normal(size=(24, 1200))
    traces = np.array([np.convolve(row, np.hanning(width + 2), "valid") for row in noise])
    assert np.isfinite(picked(gathers[0], traces=traces).times).sum() <= 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("channels", [1, 2, 3, 7])
@pytest.mark.parametrize("samples", [1, 45, 75, 600])
def test_small_gathers(gathers, channels, samples):
    gather = gathers[0]
    traces, receivers = gather.traces[:channels, :samples], gather.receivers[:channels]
    times = picked(gather, traces=traces, receivers=receivers).times
    assert len(times) == channels
    if samples == 600 and channels > 1:
        assert times == pytest.approx(gather.breaks[:channels], abs=0.002)


@pytest.mark.parametrize("seed", range(10))
def test_the_best_path_is_that_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    scores, least = rng.normal(size=(4, 6)), rng.integers(-3, 3, 3)
    most, (under, over) = least + rng.integers(0, 4, 3), rng.uniform(0, 1, (2, 3))

    def total(path):
        steps = np.diff(path)
        costs = under * (least - steps).clip(min=0) + over * (steps - most).clip(min=0)
        return scores[range(4), path].sum() - costs.sum()

    found = best_path(scores, least, most, under, over)
    best = max(map(total, itertools.product(range(6), repeat=4)))
    assert [found.total, total(found.places.astype(int))] == pytest.approx([best, best])

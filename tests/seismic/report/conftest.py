"""A line on a slope, 6 m of soil over rock, timed by the textbook's formulas."""

import numpy as np
import pytest

import seismic

SOIL, ROCK, DEPTH, SLOPE = 500.0, 2500.0, 6.0, 0.05
LATE_SHOT, LATE = 36.0, 0.004


def ground(x):
    return 100 + SLOPE * np.asarray(x)


def on_map(x):
    return 500_000 + 0.8 * np.asarray(x), 4_100_000 - 0.6 * np.asarray(x)


@pytest.fixture(scope="session")
def line(tmp_path_factory):
    shot, geophone = (x.ravel() for x in np.meshgrid(np.arange(0, 73, 6.0), np.arange(1.5, 72, 3)))
    stretch = np.hypot(1, SLOPE)
    offset = np.abs(shot - geophone) * stretch
    head = offset / ROCK + 2 * DEPTH / stretch * np.sqrt(SOIL**-2 - ROCK**-2)
    times = np.minimum(offset / SOIL, head) + LATE * (shot == LATE_SHOT)
    times += np.random.default_rng(0).normal(0, 1e-4, len(times))
    table = np.transpose([*on_map(shot), ground(shot), *on_map(geophone), ground(geophone), times])
    axes = ("easting", "northing", "z")
    header = [f"{end}_{axis}" for end in ("source", "receiver") for axis in axes] + ["time"]
    path = tmp_path_factory.mktemp("line") / "$line_1$ &amp;.csv"
    np.savetxt(path, table, "%.6f", ",", header=",".join(header), comments="")
    return path


@pytest.fixture(scope="session")
def layers(line):
    return seismic.fit_layers(seismic.read_picks(line), 2)


@pytest.fixture(scope="session", params=[("m", 1.0), ("ft", 0.3048)], ids=["m", "ft"])
def saved(request, layers, tmp_path_factory):
    """A folder without plots, its unit, and the metres in that."""
    unit, metres = request.param
    return layers.save(tmp_path_factory.mktemp(unit), report=False, output_unit=unit), unit, metres

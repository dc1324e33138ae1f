"""Lines as they are laid out: bent, with shots beside them, and with holes off plumb."""

import pickle

import numpy as np
import pytest

from optim import InputError
from seismic import Picks, read_picks

ORIGIN = np.array([612_000.0, 5_230_000.0])
RECEIVERS = np.arange(36) * 2.0
SHOTS = np.array([-1.0, 11, 23, 35, 47, 59, 71])
HEADER = "source_easting,source_northing,source_z,receiver_easting,receiver_northing,receiver_z,t"


def two_layers(offset):
    """4 m of 400 m/s over 2000 m/s."""
    return np.minimum(offset / 400, offset / 2000 + 8 * np.sqrt(400.0**-2 - 2000.0**-2))


def assert_as_on_a_straight_line(picks):
    """The picks leave the curve open between their offsets, which matters at the crossover."""
    errors = np.abs(picks.times - two_layers(picks.distances))
    assert errors.max() < 5e-4 and errors.mean() < 5e-5


def on_map(x, aside=0.0, turn=0.0, azimuth=70.0):
    """A tape that turns at 40 m."""
    first, second = (
        np.array([np.sin(a), np.cos(a)]) for a in np.radians([azimuth, azimuth + turn])
    )
    along = np.outer(np.minimum(x, 40), first) + np.outer(np.maximum(x - 40, 0), second)
    return ORIGIN + along + aside * np.array([first[1], -first[0]])


def survey(write, shots, receivers, shot_height=50.0):
    rows = (
        [*s, shot_height, *r, 50.0, two_layers(np.hypot(np.hypot(*(s - r)), shot_height - 50))]
        for s in shots
        for r in receivers
    )
    return write("map.csv", "\n".join([HEADER, *(",".join(map(str, row)) for row in rows)]))


@pytest.mark.parametrize(("aside", "turn"), [(2, 0), (6, 0), (0, 25), (0, -40), (3, 15)])
def test_times_become_those_of_a_straight_line(write, caplog, aside, turn):
    picks = read_picks(survey(write, on_map(SHOTS, aside, turn), on_map(RECEIVERS, 0, turn)))
    assert len(picks) == len(SHOTS) * len(RECEIVERS)
    assert np.diff(np.unique(picks.receivers[:, 0])) == pytest.approx(2, abs=0.02)
    assert_as_on_a_straight_line(picks)
    assert "corrected by up to" in caplog.text and ("bends at" in caplog.text) == bool(turn)


@pytest.mark.parametrize(("azimuth", "turn"), [(70, 0), (280, 0), (5, 30), (200, -20)])
def test_any_x_has_its_place_on_the_map(write, azimuth, turn):
    shots, receivers = (on_map(x, 0, turn, azimuth) for x in (SHOTS, RECEIVERS))
    picks = pickle.loads(pickle.dumps(read_picks(survey(write, shots, receivers))[:36]))
    for ends, truth in [(picks.receivers, receivers), (picks.sources[:1], shots[:1])]:
        assert np.column_stack(picks.line.coordinates(ends[:, 0])) == pytest.approx(truth, abs=0.01)


def test_a_straight_line_keeps_its_times(write, caplog):
    picks = read_picks(survey(write, on_map(SHOTS), on_map(RECEIVERS)))
    assert picks.times == pytest.approx(two_layers(picks.distances), abs=1e-8)
    assert "corrected" not in caplog.text


def test_scatter_makes_no_bends(write):
    for seed in range(5):
        receivers = on_map(RECEIVERS) + np.random.default_rng(seed).normal(0, 0.6, (36, 2))
        assert len(read_picks(survey(write, on_map(SHOTS), receivers)).line.x) == 2


def test_shots_up_the_slope_leave_the_ground_level(write):
    picks = read_picks(survey(write, on_map(SHOTS[1:-1], 3), on_map(RECEIVERS), 51.0))
    assert np.ptp(picks.terrain[:, 1]) == 0
    assert_as_on_a_straight_line(picks)


@pytest.mark.parametrize("fault", ["corner", "far shots", "mistyped receiver"])
def test_what_is_no_line_is_refused(write, fault):
    turn, aside = 90 * (fault == "corner"), 20 * (fault == "far shots")
    receivers = on_map(RECEIVERS, 0, turn)
    receivers[20, 1] += 9 * (fault == "mistyped receiver")
    with pytest.raises(InputError, match="do not lie along a line"):
        read_picks(survey(write, on_map(SHOTS, aside, turn), receivers))


def test_x_beside_map_coordinates_is_kept(write):
    header = "source_x,receiver_x,source_easting,source_northing,receiver_easting,receiver_northing"
    rows = (
        [100, 100 + x, *ORIGIN, *on_map(np.array([x]), 0, 20)[0], two_layers(x)]
        for x in RECEIVERS[1:]
    )
    text = "\n".join([f"{header},time", *(",".join(map(str, row)) for row in rows)])
    picks = read_picks(write("both.csv", text))
    assert picks.receivers[:, 0].tolist() == (100 + RECEIVERS[1:]).tolist()
    assert picks.times == pytest.approx(two_layers(RECEIVERS[1:]))
    truth = on_map(np.array([0.0, 61]), 0, 20)
    assert np.column_stack(picks.line.coordinates([100, 161])) == pytest.approx(truth, abs=1e-6)


def hole(collar, degrees, depths):
    return np.column_stack([collar + np.tan(np.radians(degrees)) * depths, -depths])


def every_pair(sources, receivers):
    return np.repeat(sources, len(receivers), axis=0), np.tile(receivers, (len(sources), 1))


@pytest.mark.parametrize("degrees", [0, 0.5, -2, 8, -20])
def test_holes_off_plumb_are_not_terrain(degrees):
    depths = np.arange(0.0, 16)
    well = hole(0, degrees, depths)
    surface = np.column_stack([np.arange(-9.0, 30, 3.5), np.zeros(12)])
    for other in (hole(15, -degrees / 2, depths), surface, surface[4:]):
        for ends in (every_pair(other, well), every_pair(well, other)):
            assert not Picks(*ends, np.ones(len(ends[0]))).terrain[:, 1].any()


def test_the_ground_passes_over_a_string_at_the_end_of_the_line():
    surface = np.column_stack([np.arange(2.0, 30, 4), np.zeros(7)])
    ends = every_pair(surface, hole(0, 2, np.arange(1.0, 16)))
    assert not Picks(*ends, np.ones(len(ends[0]))).terrain[:, 1].any()


def test_a_rock_face_is_terrain():
    ground = np.array([[0, 0], [2, 0], [4, 0], [4.6, 2], [5.2, 4], [5.8, 6], [8, 6], [10, 6.0]])
    for points in (ground, ground[::-1] * [-1, 1]):
        ends = every_pair(points[[0, -1]], points)
        assert Picks(*ends, np.ones(16)).terrain.tolist() == points.tolist()


@pytest.mark.parametrize("column", ["z", "depth"])
def test_holes_off_plumb_lie_under_the_topography(write, column):
    ends = every_pair(hole(0, 2, np.arange(3.0, 12)), hole(8, -1, np.arange(3.0, 12)))
    sign = [1, 1 if column == "z" else -1]
    rows = np.column_stack([ends[0] * sign, ends[1] * sign, np.hypot(*(ends[0] - ends[1]).T) / 2e3])
    header = f"source_x,source_{column},receiver_x,receiver_{column},time\n"
    path = write("holes.csv", header + "\n".join(",".join(map(str, row)) for row in rows))
    picks = read_picks(path, topography=write("ground.csv", "x,elevation\n-5,0\n20,0\n"))
    assert not picks.terrain[:, 1].any()
    assert picks.sources == pytest.approx(ends[0], abs=1e-6)
    if column == "z":
        with pytest.raises(InputError, match="same datum"):
            read_picks(path, topography=write("ground.csv", "x,elevation\n-5,300\n20,300\n"))

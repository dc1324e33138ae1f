"""Picks without a header, from Reflex, and by station number."""

import random

import pytest

from optim import InputError
from seismic import read_picks

TOM = "11.0 1 -0.00 -10 10 -12\n18.0 1 0.00 -10 20 -11\n12.0 2 30 -9 20 -11\n"
BY_NUMBER = "7 102 0.011 0.010 0.012\n7 103 0.018 0.016 0.020\n8 103 0.012 0.011 0.013\n"
SHOTS = "8 30 0 9\n7 0 0 10\n9 99 5 0\n"
RECEIVERS = "102 10 0 12\n103 20 0 11\n"


def assert_read(picks):
    assert picks.sources.tolist() == [[0, 10], [0, 10], [30, 9]]
    assert picks.receivers.tolist() == [[10, 12], [20, 11], [20, 11]]
    assert picks.times.tolist() == [0.011, 0.018, 0.012]


@pytest.mark.parametrize("header", ["", "Zeit (ms) Nr xq zq xe ze\n"])
def test_columns_name_a_table(write, header):
    path = write("picks.txt", header + "11 1 0 10 10 12\n18 2 0 10 20 11\n12 3 30 9 20 11\n")
    assert_read(read_picks(path, columns="time, -, source_x,source_z,receiver_x,receiver_z"))
    assert_read(read_picks(path, columns=["t/ms", "", "sx", "sz", "gx", "gz"]))


def test_columns_on_the_command_line(write, dhc, small):
    rows = zip(small.sources[:, 0], small.receivers[:, 0], small.times, strict=True)
    path = write("a.txt", "".join(f"0 {s} {r} {t}\n" for s, r, t in rows))
    flags = "--columns", "-,source_x,receiver_x,time", "--no-report", "--max-evals", 30
    assert "120 from 5 shots" in dhc("seismic", "invert", path, *flags)[1]


def test_reflex_in_two_and_three_dimensions(write):
    assert_read(read_picks(write("a.TOM", TOM)))
    solid = "11 1 0 0 -10 6 8 -12\n18 1 0 0 -10 12 16 -11\n12 1 18 24 -9 12 16 -11\n"
    assert_read(read_picks(write("b.tom", solid)))


def test_station_numbers_with_pyrefras_names(write, caplog):
    write("shots.geo", SHOTS), write("receivers.geo", RECEIVERS)
    picks = read_picks(write("picks.dat", BY_NUMBER))
    assert_read(picks)
    assert picks.errors.tolist() == [0.001, 0.002, 0.001] and "shots.geo" in caplog.text


def test_station_numbers_in_one_file_with_headers(write):
    stations = write("gps.csv", "Station,Elevation,X\n1,10,0\n2,12,10\n3,11,20\n4,9,30\n")
    path = write("picks.csv", "geophone no,shot,time (ms)\n2,1,11\n3,1,18\n3,4,12\n")
    assert_read(read_picks(path, shots=stations, receivers=stations))


def test_valid_may_be_a_tick_box(write):
    text = "sx,gx,t,valid\n0,10,0.011,TRUE\n0,20,0.018,FALSE\n0,30,0.025,TRUE\n"
    assert read_picks(write("a.csv", text)).times.tolist() == [0.011, 0.025]


@pytest.mark.parametrize(
    ("picks", "shots", "complaint"),
    [
        (BY_NUMBER.replace("8 103", "6 103"), SHOTS, "picks.txt, line 3: station 6 is not in"),
        (BY_NUMBER, SHOTS + "8 1 0 1\n", "s.txt, line 4: station 8 is listed twice"),
        (BY_NUMBER, "7 0\n8 30\n", "only one of"),
        ("7 102 0.011 0.001\n", SHOTS, "--columns shot,receiver,time"),
        ("7 102 0.011 0.001 1\n7 103 0.018 0.02 1\n8 103 0.01 0.02 1\n", SHOTS, "lie between"),
    ],
)
def test_faults_of_stations_are_named(write, picks, shots, complaint):
    files = {"shots": write("s.txt", shots), "receivers": write("r.txt", RECEIVERS)}
    with pytest.raises(InputError, match=complaint):
        read_picks(write("picks.txt", picks), **files)


@pytest.mark.parametrize(
    ("name", "text", "keywords", "complaint"),
    [
        ("a.txt", "0 10 0.01\n0 20 0.02\n", {}, "--columns source_x,receiver_x,time"),
        ("a.txt", "0 10 0.01\n0 20 0.02\n", {"columns": "sx,t"}, "names 2 columns.*have 3"),
        ("a.txt", "0 10 0.01\n0 20 0.02\n", {"columns": "sx,gx,tiem"}, "no column is named t"),
        ("a.txt", "0 10 0.01\n", {"shots": "s.txt"}, "both --shots and --receivers"),
        ("a.sgt", "1\n", {"columns": "sx,gx,t"}, "only for a table"),
        ("a.tom", TOM + "3 1 0 0 5\n", {}, "line 4: expected a time"),
    ],
)
def test_faults_are_named(write, name, text, keywords, complaint):
    with pytest.raises(InputError, match=complaint):
        read_picks(write(name, text), **keywords)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("damaged", ["a.tom", "picks.dat", "shots.geo"])
def test_damaged_files_are_read_or_refused(write, damaged):
    texts = {"a.tom": TOM, "picks.dat": BY_NUMBER, "shots.geo": SHOTS, "receivers.geo": RECEIVERS}
    paths = {name: write(name, text) for name, text in texts.items()}
    rng, refused = random.Random(damaged), 0
    for _ in range(150):
        text, at = texts[damaged], rng.randrange(len(texts[damaged]))
        junk = rng.choice(["", "0", "-1", "1e308", "nan", "\n", " ", "#", ",", "x", "9" * 30])
        write(damaged, text[:at] + junk + text[at + rng.choice([0, 1, 2, 5, 30]) :])
        try:
            assert (
                read_picks(paths.get(damaged.replace("shots.geo", "picks.dat"))).times > 0
            ).all()
        except InputError:
            refused += 1
    assert 0 < refused < 150


def test_pyrefras_own_files(real_data):
    picks = read_picks(real_data / "seismic/records/pyrefra/picks.dat")
    assert (picks.receivers[0, 0], picks.times[0], picks.errors[0]) == (0.94, 0.00612, 0.0005)
    assert len(set(picks.sources[:, 0])) == 31

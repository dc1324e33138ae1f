"""Files as they are really saved, and the faults that users report."""

import gzip
import random
from pathlib import Path

import numpy as np
import pytest

from optim import InputError
from seismic import Picks, read_model, read_picks
from seismic.picks import reciprocal_differences

STORED = Path(__file__).parents[1] / "stored"
SENSORS = [(0, 10), (10, 12), (20, 11), (30, 9)]
ROWS = [(1, 2, 0.011), (1, 3, 0.018), (1, 4, 0.025), (4, 1, 0.026), (4, 3, 0.012)]
TIMES = [row[2] for row in ROWS]


def sgt(sensors=SENSORS, rows=ROWS, positions="#x y", columns="#s g t", end=""):
    blocks = [[len(sensors)], [positions], *sensors, [len(rows)], [columns], *rows]
    return "".join(" ".join(map(str, line)) + "\n" for line in blocks) + end


def table(header, cells):
    rows = (cells(SENSORS[s - 1], SENSORS[g - 1], t) for s, g, t in ROWS)
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def assert_clean(picks):
    assert picks.sources == pytest.approx(np.array([SENSORS[s - 1] for s, _, _ in ROWS]), abs=1e-5)
    assert picks.receivers == pytest.approx(
        np.array([SENSORS[g - 1] for _, g, _ in ROWS]), abs=1e-5
    )
    assert picks.times.tolist() == TIMES


SPELLINGS = {
    "plain": sgt(),
    "z": sgt(positions="# x z"),
    "elevation": sgt(positions="# X (m)\tElevation (m)"),
    "down": sgt([(x, -z) for x, z in SENSORS], positions="# x down"),
    "y of three": sgt([(x, z, 0) for x, z in SENSORS], positions="# x y z"),
    "z of three": sgt([(x, 0, z) for x, z in SENSORS], positions="# x y z"),
    "no headers": sgt(positions="", columns=""),
    "no hash": sgt(positions="x y", columns="s g t"),
    "g first": sgt(rows=[(g, s, t) for s, g, t in ROWS], columns="#g s t"),
    "pygimli": sgt(
        rows=[(g, s, 0, t, 1) for s, g, t in ROWS] + [(2, 4, 0, 0.5, 0)],
        columns="# g s err t valid",
        end="0\n",
    ),
    "comments": "# line 7\n" + sgt().replace("4\n", "4# sensors\n# by GPS\n", 1) + "\t\t\n# end",
    "decimal commas": sgt().replace(".", ","),
    "stated ms": sgt(rows=[(s, g, 1000 * t) for s, g, t in ROWS], columns="#s g t/ms"),
    "feet": sgt([(x / 0.3048, z / 0.3048) for x, z in SENSORS], positions="# x/ft z/ft"),
    "unsorted": sgt(SENSORS[::-1], [(5 - s, 5 - g, t) for s, g, t in ROWS]),
    "unpicked": sgt(rows=[*ROWS, (4, 2, 0), (2, 3, -1), (2, 1, "nan"), (2, 2, 0.001), (3, 1, 999)]),
}


@pytest.mark.parametrize("name", ["line.sgt", "line.txt"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_sgt_in_its_spellings(write, spelling, name):
    assert_clean(read_picks(write(name, SPELLINGS[spelling])))


def test_sgt_packed_in_utf16(tmp_path):
    path = tmp_path / "línea 1.SGT.gz"
    path.write_bytes(gzip.compress(sgt().replace("\n", "\r\n").encode("utf-16")))
    assert_clean(read_picks(path))


@pytest.mark.parametrize(
    "text",
    [
        table("source_x,source_z,receiver_x,receiver_z,time", lambda s, r, t: (*s, *r, t)),
        table("T (ms),gx,gy,sx,sy,note", lambda s, r, t: (1000 * t, *r, *s, "ok")),
        table("xs,zs,xr,zr,tt", lambda s, r, t: (*s, *r, t)),
        table("Shot (m),Shot Elev,Geophone (m),Geophone Elev,Pick", lambda s, r, t: (*s, *r, t)),
        table(
            "sx,sy,sz,gx,gy,gz,t",
            lambda s, r, t: (
                *(v for x, z in (s, r) for v in (4e5 + 0.6 * x, 5e6 + 0.8 * x, z)),
                t,
            ),
        ),
    ],
)
def test_tables_in_their_spellings(write, text):
    assert_clean(read_picks(write("line.csv", text)))


@pytest.mark.parametrize("name", ["line.xlsx", "line.vs", "line-tx.in"])
def test_every_example_holds_the_same_picks(files, hillside, name):
    picks = read_picks(files / name, topography=files / "line-topography.csv")
    for part in ("sources", "receivers", "times", "terrain"):
        assert np.array_equal(getattr(picks, part), getattr(hillside, part))


def test_map_coordinates_are_projected(files, hillside, caplog):
    picks = read_picks(files / "line-utm.csv")
    assert picks.receivers == pytest.approx(hillside.receivers + np.array([3, 0]), abs=1e-4)
    assert "azimuth 53.1" in caplog.text


def test_topography_in_map_coordinates_drapes_the_sensors(write):
    flat = sgt([(4e5 + 0.6 * x, 5e6 + 0.8 * x) for x, _ in SENSORS])
    ground = "".join(f"{4e5 + 0.6 * x} {5e6 + 0.8 * x} {z}\n" for x, z in SENSORS[::-1])
    assert_clean(read_picks(write("line.sgt", flat), topography=write("gps.txt", ground)))


def test_topography_at_the_end_of_an_sgt(write):
    ground = "4\n# x z\n" + "".join(f"{x} {z}\n" for x, z in SENSORS)
    assert_clean(read_picks(write("line.sgt", sgt([(x, 0) for x, _ in SENSORS], end=ground))))


@pytest.mark.parametrize(
    ("ground", "complaint"),
    [("0 510\n30 509\n", "same datum"), ("900 10\n990 9\n", "same coordinates"), ("0 1\n", "two")],
)
def test_topography_of_another_line_is_refused(write, ground, complaint):
    with pytest.raises(InputError, match=complaint):
        read_picks(write("line.sgt", sgt()), topography=write("ground.txt", ground))


def test_milliseconds_give_the_same_picks_with_a_notice(write, caplog):
    assert_clean(read_picks(write("line.sgt", sgt(rows=[(s, g, 1000 * t) for s, g, t in ROWS]))))
    assert "read as milliseconds" in caplog.text


def test_unclear_units_are_refused_until_they_are_given(write):
    kilometres = write("km.sgt", sgt([(x / 1000, z / 1000) for x, z in SENSORS]))
    microseconds = write("us.sgt", sgt(rows=[(s, g, 1e6 * t) for s, g, t in ROWS]))
    between = write("slow.sgt", sgt(rows=[(s, g, 60 * t) for s, g, t in ROWS]))
    for path in (kilometres, microseconds, between):
        with pytest.raises(InputError, match="units are unclear"):
            read_picks(path)
    assert_clean(read_picks(kilometres, length_unit="km"))
    assert_clean(read_picks(microseconds, time_unit="us"))


def test_errors_follow_their_unit(write):
    rows = [(s, g, 1000 * t, 2) for s, g, t in ROWS]
    plain = read_picks(write("a.sgt", sgt(rows=rows, columns="#s g t err")))
    relative = read_picks(write("b.sgt", sgt(rows=rows, columns="#s g t err/%")))
    assert plain.errors.tolist() == [0.002] * 5
    assert relative.errors == pytest.approx(0.02 * relative.times)


def test_duplicates_drops_and_reciprocals_are_reported(write, caplog):
    rows = [*ROWS[:3], (5, 1, 0.026), (5, 3, 0.012), (1, 2, 0)]
    picks = read_picks(write("line.sgt", sgt([*SENSORS, (30.001, 9)], rows)))
    assert_clean(picks)
    assert reciprocal_differences(picks) == pytest.approx([-0.001])
    for told in ("Merged 1 sensor", "Dropped 1 pick", "1 pair(s) differ by 1.00 ms"):
        assert told in caplog.text


def test_buried_shots_lie_under_the_terrain(write):
    header = "source_x,source_z,source_depth,receiver_x,receiver_z,time"
    picks = read_picks(write("holes.csv", table(header, lambda s, r, t: (*s, 2, *r, t))))
    assert picks.sources[0].tolist() == [0, 8]
    assert picks.terrain.tolist() == [list(sensor) for sensor in SENSORS]
    in_a_hole = Picks([[15, 6]] * 4, SENSORS, [0.02] * 4)
    assert in_a_hole.terrain.tolist() == picks.terrain.tolist()


def test_depth_in_boreholes_is_burial(write):
    holes = [(0, 2), (0, 8), (20, 2), (20, 8)]
    picks = read_picks(write("x.sgt", sgt(holes, [(2, 3, 0.01), (1, 4, 0.01)], "# x depth")))
    assert picks.sources.tolist() == [[0, -8], [0, -2]]
    assert not picks.terrain[:, 1].any()


RAYINVR = """\
     1.000     1.000     0.000         0
     2.000     0.500     0.010         1
     2.000     0.900     0.020         2
     3.000     1.200     0.020         2
     0.000     0.000     0.000        -1
"""


def test_rayinvr_keeps_first_arrivals_of_the_chosen_phases(write):
    path = write("tx.in", RAYINVR)
    picks = read_picks(path)
    assert picks.receivers[:, 0].tolist() == [2000, 3000]
    assert (picks.times.tolist(), picks.errors.tolist()) == ([0.5, 1.2], [0.01, 0.02])
    assert read_picks(path, phases=[1]).times.tolist() == [0.5]


VS = "1996 0 3.0\n0 1 10\n0 2 0\n10 11 1\n20 18 1\n0 0\n0\n0 0\n"
CROOKED = [(0, 0, 1), (10, 0, 2), (10, 10, 1), (0, 10, 2)]


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("a.sgt", sgt().replace("4\n", "5\n", 1), "line 1: the count says 5 sensors, but 4"),
        ("a.sgt", sgt(end="4 2 0.02\n"), "line 7: the count says 5 picks, but 6"),
        ("a.sgt", sgt().replace("4\n", "99999999999\n", 1), "over the limit"),
        ("a.sgt", sgt(rows=[(0, 10, 0.01), (0, 20, 0.02)]), "line 9: s is 0.*positions"),
        ("a.sgt", sgt(rows=[(1, 2.5, 0.01)]), "g is 2.5"),
        ("a.sgt", sgt(rows=[*ROWS, (1, 2)]), "line 14: 2 values"),
        ("a.sgt", sgt(rows=[(1, 2, "late")]), "line 9: 'late' is not"),
        ("a.sgt", sgt(rows=[(1, 2)], columns="#s g"), "no column is named t"),
        ("a.sgt", sgt(rows=[(1, 2, 0)]), "every pick"),
        ("a.sgt", sgt(positions="# x depth"), "sign is unclear"),
        ("a.sgt", sgt(CROOKED, positions="# x y z"), "do not lie along a line"),
        ("a.sgt", sgt(columns="# s g t/ms"), "with times in ms"),
        ("a.vs", VS.replace("0 2 0", "0 3 0"), "pick 3 of the 3"),
        ("a.vs", VS.replace("0 2 0", "0 1 0"), "line 5: more shots or picks"),
        ("a.vs", VS.replace("0 1 10", "0 2 10"), "shot 2 of the 2"),
        ("a.vs", VS.replace("0 2 0", "0 9999999999 0"), "over the limit"),
        ("tx.in", RAYINVR.partition("\n")[2], "before any shot"),
        ("a.csv", "shot,geophone,time\n1,2,0.01\n1,3,0.02\n", "numbers and not positions"),
        ("a.csv", "0,10,0.01\n0,20,0.02\n", "must name source_x"),
        ("a.csv", "sx,gx,gz,t\n0,10,5,0.01\n", "the sources none"),
        ("a.csv", "sx (m),gx (ft),t\n0,10,0.01\n", "mix ft and m"),
    ],
)
def test_faults_are_named(write, name, text, complaint):
    with pytest.raises(InputError, match=f"{name}.*{complaint}"):
        read_picks(write(name, text))


@pytest.mark.parametrize("name", ["model.json", "model.csv"])
def test_stored_models_open(name):
    model = read_model(STORED / name)
    assert model.velocity.tolist() == [[400, 450, 500], [1200, 1300, 1400], [3000, 3000, 3200]]
    assert model.elevation[1].tolist() == [5, 7, 6]


@pytest.mark.parametrize("name", ["predicted.sgt", "picks.csv"])
def test_stored_picks_open(name):
    picks = read_picks(STORED / name)
    assert picks.times.tolist() == [0.04, 0.06, 0.035]
    assert (picks.sources[2].tolist(), picks.errors[0]) == ([100, 11], 0.001)


@pytest.mark.parametrize(
    ("name", "text", "complaint"),
    [
        ("m.json", '{"format": 2, "x": 0, "depth": 0, "velocity": 0}', "format 1"),
        ("m.json", '{"rms": 1}', "Give model.json"),
        ("m.json", "[" * 100_000, "not JSON"),
        ("m.csv", "x,depth,velocity\n0,0,500\n9,0,500\n0,5,900\n", "one row for each"),
        ("m.csv", "x,depth,velocity\n0,0,0.5\n9,0,0.5\n0,5,2\n9,5,2\n", "km/s"),
    ],
)
def test_bad_models_are_named(write, name, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read_model(write(name, text))


FUZZED = {
    "a.sgt": SPELLINGS["pygimli"],
    "b.txt": sgt([(x, x / 9, z) for x, z in SENSORS], positions="# x y z", end="2\n0 10\n33 9\n"),
    "a.vs": VS,
    "tx.in": RAYINVR,
    "a.csv": table("sx,sz,s_depth,gx,gz,t,err", lambda s, r, t: (*s, 1, *r, t, 0.001)),
    "ground.txt": "x z\n0 10\n15 12\n30 9\n",
    "model.json": (STORED / "model.json").read_text(),
    "model.csv": (STORED / "model.csv").read_text(),
}
JUNK = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-300",
    "nan",
    "inf",
    "\n",
    " ",
    "#",
    ",",
    "x",
    "9" * 30,
    "[",
    "y",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FUZZED)
def test_damaged_files_are_read_or_refused(write, name):
    rng, line, refused = random.Random(name), write("line.sgt", sgt()), 0
    for _ in range(200):
        text = FUZZED[name]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(JUNK) + text[at + rng.choice([0, 1, 1, 2, 5, 30]) :]
        path = write(name, text)
        try:
            if name.startswith("model"):
                assert np.isfinite(read_model(path).velocity).all()
            else:
                picks = read_picks(line, topography=path) if "ground" in name else read_picks(path)
                assert (picks.times > 0).all()
        except InputError:
            refused += 1
    assert 0 < refused < 200


def test_seisimager_agrees_with_the_sgt_of_the_same_line(real_data):
    both = [
        read_picks(real_data / "seismic" / n) for n in ("refrapy_pick_comp.vs", "refrapy_01.sgt")
    ]
    assert np.array_equal(both[0].sensors, both[1].sensors)
    assert np.median(both[0].times) == pytest.approx(np.median(both[1].times), rel=0.05)

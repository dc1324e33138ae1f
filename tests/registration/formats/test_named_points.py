import csv
import pickle
from pathlib import Path

import numpy as np
import pytest

from optim import InputError
from registration import read_scan, read_target
from registration.formats import read_scan_file
from registration.formats.named_points import carried_points, scan_with, target_landmarks_from
from registration.geometry.frames import moved
from registration.synthetic.phantom import Phantom
from tests.registration.formats.test_fuzz import count_refusals
from tests.registration.formats.test_scan_formats import written
from tests.registration.writers import named_text, rows_text

POINTS = Phantom().mesh(20)[0]
NAMES = [f"HP{number}" for number in range(len(POINTS))]
LANDMARKS = np.array([[0.0, 98, 0], [-75, 0, 0], [75, 0, 0]])
MARKS = named_text(["NAS", "LPA", "RPA"], LANDMARKS)
SCAN = scan_with(POINTS, None)


@pytest.mark.parametrize(
    "text",
    [
        "% FastSCAN\n% x y z (mm)\n" + rows_text(POINTS),
        "% FastSCAN\n" + rows_text(POINTS).replace("\n", " % seen\n", 1),
        named_text(NAMES, POINTS, " "),
        "1\n1\tCz\t"
        + rows_text(POINTS[:1] / 10)
        + named_text(["EXTRA"] * len(POINTS[1:]), POINTS[1:] / 10),
    ],
    ids=range(4),
)
def test_dialects_of_pos(tmp_path, text):
    scan = read_scan_file(written(tmp_path / "a.pos", text))
    assert scan.vertices == pytest.approx(POINTS, abs=1e-2)
    assert scan.kind == "pen"


def test_bids_rows_without_a_position_are_left_out(tmp_path, caplog):
    text = "name\tx\ty\tz\n" + named_text(NAMES, POINTS / 1000, digits=7)
    scan = read_scan_file(written(tmp_path / "sub-1_electrodes.tsv", text + "EOG\tn/a\tn/a\tn/a\n"))
    assert scan.vertices == pytest.approx(POINTS, abs=1e-3)
    assert scan.kind == "electrodes"
    assert "EOG" in caplog.text
    with pytest.raises(InputError, match=f"line {len(POINTS) + 2}"):
        read_scan(written(tmp_path / "a.tsv", text + "EOG\t0.1\tn/a\t0.1\n"))


def test_inches_are_suggested(aligned, files):
    points = read_scan(files / "headshape.pos") / 25.4
    written(Path("a.pos"), named_text(range(1, 181), points))
    status, result = aligned("a.pos", files / "head.ply")
    assert (status, result["verdict"]) == (3, "poor")
    assert "inches" in result["reasons"][0]
    assert aligned("a.pos", files / "head.ply", "--units", "in", out="right")[0] == 0


def test_two_landmarks_define_no_frame(tmp_path, caplog):
    text = named_text(["NAS", "LPA", *NAMES], [*LANDMARKS[:2], *POINTS])
    assert read_scan_file(written(tmp_path / "a.tsv", text)).head_frame is None
    assert "right ear" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MARKS + "LPA\t75\t0\t0\n", "far apart"),
        (named_text(["NAS", "LPA", "RPA"], [[0, 0, 0], *LANDMARKS[1:]]), "one line"),
        (rows_text(LANDMARKS * 7), "fits no head"),
        (rows_text(POINTS[:4]), "Name them"),
    ],
    ids=range(4),
)
def test_bad_landmark_files(tmp_path, text, message):
    with pytest.raises(InputError, match=f"a.tsv.*{message}"):
        scan_with(POINTS, written(tmp_path / "a.tsv", text))


def test_landmarks_follow_their_surface_from_lps(files, tmp_path):
    file = written(tmp_path / "a.tsv", MARKS)
    turned = target_landmarks_from(file, read_target(files / "head_lps.stl"))
    assert turned == pytest.approx(LANDMARKS * [-1, -1, 1])


@pytest.mark.parametrize(
    ("points", "factor"),
    [(POINTS, 1), (POINTS, 0.1), (POINTS, 1e-3), (POINTS[:1], 1), (POINTS / 12, 1)],
)
def test_the_units_of_carried_points(tmp_path, points, factor):
    if len(points) > 1 and np.ptp(points) < 35:  # a small cluster on the skin
        points = points + POINTS[40]
    file = written(tmp_path / "a.tsv", named_text(NAMES[: len(points)], points * factor, digits=7))
    assert carried_points(file, SCAN).points == pytest.approx(points, abs=1e-3)


def test_carried_points_keep_their_names(aligned, files):
    names = ["007", "1e3", "NA", "Fp1, left", "Öhr <b>", "007", "NAS", "=1+1"]
    points = read_scan(files / "face.ply")[::150][: len(names)]
    written(Path("a.tsv"), "name\tx\ty\tz\n" + named_text(names, points))
    _, result = aligned(files / "face.ply", files / "head.ply", "--carry", "a.tsv")
    with Path("out/carried.tsv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file, delimiter="\t")
    numbers = np.array([row[1:] for row in rows], float)
    assert header == ["name", "x", "y", "z", "expected_error"]
    assert [row[0] for row in rows] == [*names[:-1], "'=1+1"]
    assert numbers[:, :3] == pytest.approx(moved(points, np.array(result["matrix"])), abs=2e-3)
    assert ((numbers[:, 3] > 0) & (numbers[:, 3] < 2)).all()
    assert carried_points("out/carried.tsv", SCAN).names == tuple(names)


def test_electrodes_of_a_fif_are_carried_from_the_head_frame(files, tmp_path):
    mne = pytest.importorskip("mne")
    scan = read_scan_file(files / "headshape.pos")
    in_head_frame = moved(scan.vertices[:2], scan.to_head_frame) / 1000
    places = dict(zip(["EEG001", "EEG002"], in_head_frame, strict=True))
    mne.channels.make_dig_montage(places, coord_frame="head").save(tmp_path / "a-dig.fif")
    carried = carried_points(tmp_path / "a-dig.fif", scan)
    assert carried.names == tuple(places)
    assert carried.points == pytest.approx(scan.vertices[:2], abs=1e-3)


def test_an_array_remembers_its_file_only_while_it_is_unchanged(files):
    points = read_scan(files / "headshape.pos")
    assert scan_with(pickle.loads(pickle.dumps(points)), None).landmarks is not None
    assert type(points + 1) is np.ndarray
    assert isinstance(points.max(), float)
    assert scan_with(points[:, ::-1], None).landmarks is None
    points += 5
    assert scan_with(points, None).landmarks is None


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "read", [lambda f: scan_with(POINTS, f), lambda f: carried_points(f, SCAN)]
)
def test_damaged_files(tmp_path, read):
    assert count_refusals(read, tmp_path / "a.tsv", f"name\tx\ty\tz\n{MARKS}".encode()) > 10

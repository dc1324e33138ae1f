import json
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from optim.experiments.spec import Settings
from optim.shell.flags import OutputFlags, SearchFlags
from optim.shell.run import Run
from registration import experiments, read_scan, read_target
from registration.demo import demo
from registration.formats import read_pose, read_scan_file
from registration.formats.transforms import read_matrix
from registration.geometry.frames import moved
from registration.synthetic.simulation import Simulation

STORED = Path(__file__).parent / "stored"
FLIP = np.array([-1, -1, 1])


def test_skin_then_simulate_then_align(dhc, files, head):
    assert dhc("registration", "skin", files / "head_ct", "--frame", "lps", "--out", "a")[0] == 0
    assert dhc("registration", "simulate", "a/skin.ply", "--outliers", 0.2, "--out", "b")[0] == 0
    shutil.copy("b/scan.ply", "=$x_$ & 1.ply")
    status, text, _ = dhc(
        "registration", "align", "=$x_$ & 1.ply", files / "head.mgz", "--out", "c"
    )
    truth = Simulation(read_scan("b/scan.ply"), np.loadtxt("b/matrix.txt"))
    matrix = np.loadtxt("c/matrix.txt")
    assert status == 0
    assert truth.error(matrix, head) < 1
    assert read_scan("c/moved_scan.ply") == pytest.approx(moved(truth.scan, matrix), abs=1e-3)
    assert "not a medical device" in text
    assert "accura" not in text
    page = Path("c/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") >= 2
    assert "=$x_$ &amp; 1.ply" in page


def test_itk_takes_target_points_to_the_scan_in_lps(aligned, files):
    itk = pytest.importorskip("SimpleITK")
    aligned(files / "face.ply", files / "head.ply")
    scan = read_scan(files / "face.ply")[::100]
    on_head = moved(scan, np.loadtxt(files / "face_pose.txt"))
    transform = itk.ReadTransform("out/transform.tfm")
    back = np.array([transform.TransformPoint(point) for point in on_head * FLIP]) * FLIP
    assert back == pytest.approx(scan, abs=1)


@pytest.mark.parametrize("shape", ["headshape-dig.fif", "headshape.pos"])
def test_mne_takes_head_points_to_surface_ras(aligned, files, shape):
    mne, nibabel = pytest.importorskip("mne"), pytest.importorskip("nibabel")
    _, result = aligned(files / shape, files / "head.mgz")
    in_head_frame = read_scan(files / "headshape-dig.fif")
    header = nibabel.load(files / "head.mgz").header
    to_surface = header.get_vox2ras_tkr() @ np.linalg.inv(header.get_vox2ras())
    expected = moved(in_head_frame, to_surface @ np.loadtxt(files / "headshape_pose.txt"))
    trans = mne.read_trans("out/scan-trans.fif")
    assert (trans.from_str, trans.to_str) == ("head", "MRI (surface RAS)")
    moved_by_mne = 1000 * mne.transforms.apply_trans(trans, in_head_frame / 1000)
    assert moved_by_mne == pytest.approx(expected, abs=2)
    scan, target = read_scan_file(files / shape), read_target(files / "head.mgz")
    again = read_pose("out/scan-trans.fif", scan, target)
    assert again == pytest.approx(np.array(result["matrix"]), abs=1e-3)


def test_a_doubted_pose_exits_3_with_its_reasons(aligned, files):
    np.savetxt("mirrored.xyz", read_scan(files / "face.ply") * [-1, 1, 1])
    status, result = aligned("mirrored.xyz", files / "head.ply")
    assert (status, result["verdict"], result["units"]) == (3, "poor", "mm")
    assert "mirrored" in result["reasons"][0]


@pytest.mark.parametrize("name", ["matrix.txt", "matrix.json", "transform.tfm", "result.json"])
def test_stored_poses_still_open(aligned, files, name):
    truth = np.loadtxt(files / "face_pose.txt")
    assert read_matrix(STORED / name) == pytest.approx(truth, abs=0.6)
    status, result = aligned(files / "face.ply", files / "head.ply", "--init", STORED / name)
    assert status == 0
    assert set(json.loads((STORED / "result.json").read_text())) <= set(result)


def test_a_stored_skin_still_opens(head):
    skin = read_target(STORED / "skin.ply.gz")
    assert skin.frame == "ras"
    assert skin.to_surface_ras[:3, 3] == pytest.approx([-2, -6, -20])
    assert np.median(head.surface.distances(skin.vertices)) < 4  # from 8 mm voxels


def test_no_extra_is_needed_and_a_missing_one_is_named(aligned, dhc, files, monkeypatch):
    monkeypatch.setitem(sys.modules, "open3d", None)
    monkeypatch.setitem(sys.modules, "mne", None)
    assert aligned(files / "face.ply", files / "head.ply")[0] == 0
    for scan, flags, extra in [
        ("face.ply", ["--view"], "open3d"),
        ("face.ply", ["--method", "icp"], "open3d"),
        ("face.pcd", [], "open3d"),
        ("headshape-dig.fif", [], "meg"),
    ]:
        status, _, errors = dhc("registration", "align", files / scan, files / "head.ply", *flags)
        assert status == 2
        assert f"[{extra}]" in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("align missing.ply head.ply", "no such file"),
        ("align head.nii.gz face.ply", "scan comes first"),
        ("align face.ply head.ply --method best", "unknown method"),
        ("align face.ply head.ply --units m", "no head has"),
        ("align face.ply head.ply --threshold 9", "for volumes"),
        ("align face.ply head.ply --init face.xyz", "4x4"),
        ("align coils.elp head.ply", "only 5 distinct points"),
        ("align face.ply head.ply --kind pen --method dhc", "only bare skin"),
        ("align face.ply head.ply --landmarks face.csv", "named NAS, LPA and RPA"),
        ("simulate head.ply --kind pen --cover helmet", "only a camera"),
        ("skin head.ply", "no volume"),
        ("simulate head.ply --outliers 20", "such as 0.2"),
    ],
)
def test_bad_input_exits_2_with_one_message(dhc, files, arguments, message):
    words = [files / word if "." in word else word for word in arguments.split()]
    status, text, errors = dhc("registration", *words)
    assert (status, text) == (2, "")
    assert message in errors.splitlines()[-1]


def test_the_demo_recovers_its_pose(tmp_path, no_pictures):
    with Run("demo", OutputFlags(out=tmp_path / "a", quiet=True), SearchFlags()) as run:
        demo(run, SearchFlags())
    assert run.status == 0
    assert run.results["true_error"] < 1


def test_figure_5_3_on_a_users_files(files, monkeypatch):
    monkeypatch.setattr(experiments, "default_evals", lambda _: 20_000)
    outcome = experiments.EXPERIMENTS[0].run(
        Settings(data=(files / "face.csv", files / "head.ply"))
    )
    [(_, points, rms, error)] = outcome.rows
    assert points == 300
    assert outcome.claims[0].holds == (error < 2)
    assert rms < 10


def test_figure_5_4_shows_powell_failing_from_afar(monkeypatch):
    monkeypatch.setattr(experiments, "QUICK", (2, 10_000))
    outcome = experiments.EXPERIMENTS[1].run(Settings(quick=True))
    assert [claim.holds for claim in outcome.claims[:2]] == [True, True]
    assert {len(row) for row in outcome.rows} == {len(outcome.header)}


def test_the_viewer_is_refused_without_a_display(dhc, examples, monkeypatch):
    monkeypatch.setattr("registration.report.viewer.load_open3d", lambda _: None)
    monkeypatch.setattr("registration.report.viewer.sys", SimpleNamespace(platform="linux"))
    for variable in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(variable, raising=False)
    files = examples / "registration"
    status, _, errors = dhc(
        "registration", "align", files / "face.ply", files / "head.ply", "--view"
    )
    assert status == 2
    assert "needs a display" in errors


@pytest.mark.parametrize("flags", ["pen", "electrodes", "camera --cover helmet --points 6000"])
def test_each_simulated_kind_returns(dhc, aligned, files, head, flags):
    kind, *more = flags.split()
    made = "simulate", files / "head.ply", "--kind", kind, *more, "--no-report", "--out", "made"
    assert dhc("registration", *made)[0] == 0
    marks = "--landmarks", "made/landmarks.tsv", "--target-landmarks", "made/target_landmarks.tsv"
    _, result = aligned("made/scan.ply", files / "head.ply", "--kind", kind, *marks)
    truth = Simulation(read_scan("made/scan.ply"), np.loadtxt("made/matrix.txt"))
    assert truth.error(np.array(result["matrix"]), head) < 3
    assert result["kind"] == kind
    assert max(result["landmark_distances"]) < 10

"""scan-trans.fif against MNE itself: it reads the recording, and applies the transform."""

import importlib
from pathlib import Path

import nibabel
import numpy as np
import pytest

from registration import align, read_scan, read_target
from registration.formats import read_scan_file
from registration.geometry.frames import moved, rigid
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import random_pose
from tests.registration.writers import named_text, rows_text

mne = pytest.importorskip("mne")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:mne")

ELSEWHERE = random_pose(np.random.default_rng(3))
NAMES = ["NAS", "LPA", "RPA"]


@pytest.fixture(scope="module")
def shape(files):
    """Points and landmarks in a digitizer's frame, and where the points truly lie."""
    scan = read_scan_file(files / "headshape-dig.fif")
    truth = moved(scan.vertices, np.loadtxt(files / "headshape_pose.txt"))
    return moved(scan.vertices, ELSEWHERE), moved(scan.landmarks, ELSEWHERE), truth


def montage_of(points, landmarks, frame="unknown"):
    return mne.channels.make_dig_montage(None, *landmarks / 1000, points / 1000, None, frame)


def recorded(montage):
    """The head shape as a recording holds it, in metres."""
    info = mne.create_info(1, 1000.0, "misc").set_montage(montage)
    return np.array([point["r"] for point in info["dig"] if point["kind"] == 4])


def assert_lands(in_head_frame, points, result, truth, folder="out"):
    trans = mne.read_trans(Path(folder, "scan-trans.fif"))
    by_mne = 1000 * mne.transforms.apply_trans(trans, in_head_frame)
    assert by_mne == pytest.approx(moved(points, np.array(result["matrix"])), abs=0.05)
    assert by_mne == pytest.approx(truth, abs=2.5)


@pytest.mark.parametrize("names", [NAMES, ["nz:", "al:", "ar:"], ["FidNz", "FidT9", "FidT10"]])
def test_named_rows(aligned, files, shape, names):
    points, landmarks, truth = shape
    Path("a.txt").write_text(
        named_text([*names, *(f"P{i}" for i in range(180))], [*landmarks, *points])
    )
    status, result = aligned("a.txt", files / "head.surf")
    assert (status, result["points"]) == (0, 180)
    assert_lands(recorded(montage_of(points, landmarks)), points, result, truth)


@pytest.mark.parametrize("frame", ["unknown", "head"])
def test_a_montage(aligned, files, shape, frame):
    points, landmarks, truth = shape
    montage_of(points, landmarks, frame).save("a-dig.fif")
    _, result = aligned("a-dig.fif", files / "head.surf")
    assert result["kind"] == "pen"
    assert_lands(recorded(mne.channels.read_dig_fif("a-dig.fif")), points, result, truth)


def test_polhemus_hsp(aligned, files, shape):
    _, result = aligned(files / "headshape.hsp", files / "head.surf")
    montage = mne.channels.read_dig_polhemus_isotrak(files / "headshape.hsp")
    assert_lands(recorded(montage), read_scan(files / "headshape.hsp"), result, shape[2])


def test_ctf_coils(aligned, files, shape):
    """By the two steps of read_raw_ctf that place a .pos: its coils' frame, and its reader."""
    points, landmarks, truth = shape
    coils = landmarks + np.array([[0, 10, 18], [0, 7, -5], [0, 4, -5]]) @ ELSEWHERE[:3, :3].T
    names = [*map(str, range(1, 181)), "Nasion", "LPA", "RPA", *["HPI-N", "HPI-L", "HPI-R"] * 2]
    rows = np.vstack([points, landmarks, coils - 0.3, coils + 0.3]) / 10
    Path("a.pos").write_text("180\n" + named_text(names, rows))
    status, result = aligned("a.pos", files / "head.surf")
    ctf = importlib.import_module("mne.io.ctf.trans")
    card = ctf._make_transform_card("head", "ctf_head", *coils[[1, 0, 2]] / 1000)
    to_head = {"t_ctf_head_head": mne.transforms.invert_transform(card)}
    read = importlib.import_module("mne.io.ctf.eeg")._read_pos(".", to_head)
    assert (status, result["points"]) == (0, 180)
    assert any("HPI-N" in note for note in result["notices"])
    assert_lands(np.array([point["r"] for point in read[:180]]), points, result, truth)


def test_landmarks_from_another_file_and_back_through_init(aligned, files, shape):
    points, landmarks, truth = shape
    Path("a.xyz").write_text(rows_text(points))
    Path("marks.csv").write_text(named_text(NAMES[::-1], landmarks[::-1] / 1000, ",", 7))
    inputs = "a.xyz", files / "head.surf", "--landmarks", "marks.csv"
    _, result = aligned(*inputs)
    assert_lands(recorded(montage_of(points, landmarks)), points, result, truth)
    status, again = aligned(*inputs, "--kind", "pen", "--init", "out/scan-trans.fif", out="again")
    assert status == 0
    assert moved(points, np.array(again["matrix"])) == pytest.approx(truth, abs=2.5)


def test_python_saves_the_same_frame(files, shape, tmp_path):
    points, landmarks, truth = shape
    montage_of(points, landmarks).save(tmp_path / "a-dig.fif")
    result = align(read_scan(tmp_path / "a-dig.fif"), read_target(files / "head.surf"))
    folder = result.save(tmp_path / "out", report=False)
    assert_lands(recorded(montage_of(points, landmarks)), points, vars(result), truth, folder)


def test_without_landmarks_the_assumed_frame_is_named(aligned, files):
    _, result = aligned(files / "face.xyz", files / "head.surf")
    assert "scan-trans.fif" in result["files"]
    assert result["head_frame"] is None
    assert any("own coordinates as the head frame" in note for note in result["notices"])


@pytest.mark.parametrize("kind", ["pen", "skin"])
def test_swapped_ears_are_a_reason(head, shape, kind):
    points, landmarks, truth = shape
    result = align(points, head, kind=kind, landmarks=landmarks[[0, 2, 1]])
    assert result.verdict == "poor"
    assert "ears look swapped" in result.reasons[0]
    assert result.apply(points) == pytest.approx(truth, abs=2.5)


@pytest.mark.parametrize("suffix", [".mgz", ".nii"])
def test_surface_ras_is_that_of_the_conformed_volume(tmp_path, suffix):
    volume = Phantom().volume(4.0)
    kind = nibabel.MGHImage if suffix == ".mgz" else nibabel.Nifti1Image
    nibabel.save(kind(volume.intensities, ELSEWHERE @ volume.affine), tmp_path / f"a{suffix}")
    # Conforming keeps the middle that the header states, and turns the axes to LIA.
    middle = nibabel.MGHImage(volume.intensities, ELSEWHERE @ volume.affine).header["Pxyz_c"]
    axes = 32 * np.array([[-1, 0, 0], [0, 0, 1], [0, -1, 0]])
    (tmp_path / "s/mri").mkdir(parents=True)
    conformed = nibabel.MGHImage(
        np.zeros((8, 8, 8), np.uint8), rigid(axes, middle - axes @ [4, 4, 4])
    )
    for name in ("orig", "T1"):
        nibabel.save(conformed, tmp_path / f"s/mri/{name}.mgz")
    by_mne = importlib.import_module("mne._freesurfer")._read_mri_info(
        tmp_path / "s/mri/T1.mgz", "mm"
    )[2]
    link = read_target(tmp_path / f"a{suffix}").to_surface_ras
    assert by_mne["trans"] @ link == pytest.approx(np.eye(4), abs=1e-3)


def test_mri_fiducials_of_mne_are_in_surface_ras(files, shape, tmp_path):
    points, landmarks, _ = shape
    target = read_target(files / "head.mgz")
    picked = moved(landmarks, np.loadtxt(files / "headshape_pose.txt") @ np.linalg.inv(ELSEWHERE))
    places = moved(picked, target.to_surface_ras)[[1, 0, 2]] / 1000
    rows = [{"kind": 1, "ident": i + 1, "r": place} for i, place in enumerate(places)]
    mne.io.write_fiducials(tmp_path / "a-fiducials.fif", rows, "mri", verbose="error")
    marks = {"landmarks": landmarks, "target_landmarks": tmp_path / "a-fiducials.fif"}
    assert max(align(points, target, **marks).evidence.landmark_gaps) < 2

import json
import tarfile

import numpy as np
import pydicom
import pytest
from scipy import ndimage

from registration import align, read_scan, read_target
from registration.formats import read_volume
from registration.geometry.frames import moved
from registration.geometry.skin import extract_skin
from registration.geometry.volume import Volume
from registration.synthetic.simulation import Scanner, random_pose, simulate


@pytest.fixture(scope="module")
def sample_head(real):
    return read_target(real / "mne_sample/head_mm.ply")


@pytest.mark.parametrize("method", ["auto", "dhc"])
def test_a_simulated_face_returns_from_the_command_line(dhc, real, real_head, no_pictures, method):
    face, skin = simulate(real_head), real / "mri/T1_head_ext2_skin_mm.ply"
    np.savetxt("face.xyz", face.scan)
    flags = "--method", method, "--max-evals", 100_000, "--json"
    status, text, _ = dhc("registration", "align", "face.xyz", skin, *flags)
    assert status == 0
    assert face.error(np.array(json.loads(text)["matrix"]), real_head) < 2


def test_a_draped_face_on_the_volume_itself(real, real_head):
    draped = simulate(real_head, Scanner(drape=0.4))
    result = align(draped.scan, read_target(real / "mri/T1_head_ext2.nii.gz"))
    assert draped.error(result.matrix, real_head) < 2
    assert result.verdict == "good"


def test_another_head_and_a_mirrored_face_are_not_good(real, real_head, sample_head):
    face = simulate(real_head).scan
    assert align(face, sample_head).verdict != "good"
    assert align(face * [-1, 1, 1], real_head).verdict == "poor"
    assert (
        align(read_scan(real / "headshapes/ds000246_sub-0001.pos"), sample_head).verdict != "good"
    )


def test_digitized_points_reach_one_pose_near_the_published_one(real, sample_head):
    points = read_scan(real / "mne_sample/headshape_mm.xyz")
    starts = [moved(points, random_pose(np.random.default_rng(seed))) for seed in range(5)]
    ends = np.array([align(s, sample_head, seed=i).apply(s) for i, s in enumerate(starts)])
    published = moved(points, np.loadtxt(real / "mne_sample/head_to_mri_mm.txt"))
    assert np.linalg.norm(ends - ends[0], axis=2).max() < 0.5
    assert np.linalg.norm(ends[0] - published, axis=1).mean() < 8  # It is a fit too.


def test_the_bunny(real):
    scan = read_scan(real / "bunny/bun045_mm.ply")
    result = align(scan, read_target(real / "bunny/bun000_mm.ply"))
    truth = moved(scan, np.loadtxt(real / "bunny/bun045_to_bun000_mm.txt"))
    assert np.linalg.norm(result.apply(scan) - truth, axis=1).max() < 0.5


@pytest.mark.parametrize(
    ("name", "converted"),
    [
        ("headshapes/ds000246_sub-0001.pos", "headshapes/ds000246_mm.xyz"),
        ("headshapes/kit_test.hsp", "headshapes/kit_test_mm.xyz"),
        ("mne_sample/sample-dig.fif", "mne_sample/headshape_mm.xyz"),
        ("mne_sample/sample-head.fif", "mne_sample/head_mm.ply"),
    ],
)
def test_files_of_other_programs(real, name, converted):
    if name.endswith(".fif"):
        pytest.importorskip("mne")
    assert read_scan(real / name) == pytest.approx(
        read_scan(real / converted, units="mm"), abs=0.01
    )


def test_the_skin_meets_freesurfers_in_surface_ras(real, sample_head):
    skin = read_target(real / "mne_sample/sample_T1.mgz")
    on_skin = moved(sample_head.vertices, np.linalg.inv(skin.to_surface_ras))
    assert np.median(skin.surface.distances(on_skin)) < 1.2


def test_a_real_t1_without_its_skull(real):
    volume = read_volume(real / "mri/T1_head_ext2.nii.gz")
    head = np.array([ndimage.binary_fill_holes(layer) for layer in volume.intensities.T > 20]).T
    head[:, :, : head.shape[2] * 2 // 5] = False
    brain = ndimage.binary_erosion(head, iterations=12)
    assert extract_skin(volume).doubts == ()
    assert "stripped" in extract_skin(Volume(volume.intensities * brain, volume.affine)).doubts[0]


def test_each_slice_of_a_tilted_ct_has_its_skin_in_place(real, tmp_path):
    with tarfile.open(real / "dicom/ge_head_ct.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    skin = read_target(tmp_path)
    for file in sorted(tmp_path.rglob("*.dcm"))[10:24:4]:
        one = pydicom.dcmread(file)
        middle = one.pixel_array[:, one.Columns // 2] * one.RescaleSlope + one.RescaleIntercept
        pixel = np.array([one.Columns // 2, np.argmax(middle > -500)]) * one.PixelSpacing
        forehead = one.ImagePositionPatient + pixel @ np.reshape(
            one.ImageOrientationPatient, (2, 3)
        )
        assert skin.surface.distances(forehead[None] * [-1, -1, 1]) < 1.5

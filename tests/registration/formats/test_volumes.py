import copy
import gzip
import struct
from dataclasses import replace

import nibabel
import numpy as np
import pydicom
import pytest

from optim import InputError
from registration import align, read_target
from registration.formats import read_volume
from registration.geometry.frames import moved, rigid
from registration.geometry.skin import extract_skin
from registration.geometry.volume import Volume
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import random_pose
from tests.registration.writers import ct_slices, write_nifti, write_series

UNEVEN = [*range(-60, 10, 3), *range(12, 120, 5)]


@pytest.fixture(scope="module")
def small():
    return Phantom().volume(4.0)


def assert_is_skin(vertices, head, typical=0.2, worst=1.5):
    distances = head.surface.distances(vertices[vertices[:, 2] > -60][::7])
    assert np.median(distances) < typical
    assert np.quantile(distances, 0.995) < worst  # so no inner surface either


def test_skin_is_the_outer_surface_open_at_the_cut_and_wound_outward(head, volume):
    vertices, faces, _, doubts = extract_skin(volume)
    assert_is_skin(vertices, head)
    a, b, c = vertices[faces].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    assert np.mean((normals * a).sum(axis=1) > 0) > 0.99
    assert not np.any((np.hypot(*a.T[:2]) < 20) & (a[:, 2] < 0))
    assert doubts == ()


def test_skin_despite_noise_shading_nan_and_a_marker(head, volume):
    rng, shape = np.random.default_rng(0), volume.intensities.shape
    shaded = volume.intensities * np.linspace(0.7, 1.3, shape[1])[:, None]
    image = np.hypot(shaded + rng.normal(0, 12, shape), rng.normal(0, 12, shape))
    image[:4, :4], image[-9:-4, -9:-4, -9:-4] = np.nan, 5000
    assert_is_skin(extract_skin(replace(volume, intensities=image)).vertices, head, 0.4)


def test_a_higher_threshold_moves_the_skin_inward(volume):
    low, high = (extract_skin(volume, level).vertices[:, 2].max() for level in (30, 130))
    assert 1 < low - high < 3
    with pytest.raises(InputError, match="outside the volume's intensities"):
        extract_skin(volume, 999)


def test_a_skull_stripped_volume_says_so(volume, face, tmp_path):
    places = moved(np.moveaxis(np.indices(volume.intensities.shape), 0, -1), volume.affine)
    inside = np.linalg.norm((places - [0, 0, 20]) / [60, 78, 60], axis=-1) < 1
    brain = inside * (100 + 25 * np.sin(places / 4).prod(axis=-1))
    target = read_target(write_nifti(tmp_path / "brain.nii", replace(volume, intensities=brain)))
    result = align(face.scan, target, max_evals=3000)
    assert result.verdict == "poor"
    assert "skull-stripped" in result.reasons[0]


def test_an_oblique_flipped_volume_in_metres_with_a_spare_axis(head, volume, tmp_path):
    pose = random_pose(np.random.default_rng(0))
    flip = rigid(np.diag([-1.0, 1, 1]), [len(volume.intensities) - 1, 0, 0])
    affine = np.diag([1e-3, 1e-3, 1e-3, 1]) @ pose @ volume.affine @ flip
    image = nibabel.Nifti2Image(volume.intensities[::-1, ..., None].astype(np.float32), affine)
    image.header.set_xyzt_units("meter")
    image.set_data_dtype(np.int16)
    (tmp_path / "A.NII.GZ").write_bytes(gzip.compress(image.to_bytes(), 1))
    assert_is_skin(moved(read_target(tmp_path / "A.NII.GZ").vertices, np.linalg.inv(pose)), head)


@pytest.mark.parametrize(("sform_code", "qform_code"), [(1, 0), (0, 1), (2, 1), (0, 0)])
def test_the_form_that_is_set_is_used(small, tmp_path, sform_code, qform_code):
    image, other = nibabel.Nifti1Image(small.intensities, None), np.diag([4.0, 4, 4, 1])
    image.header.set_sform(small.affine if sform_code else other, sform_code)
    image.header.set_qform(other if sform_code else small.affine, qform_code)
    nibabel.save(image, tmp_path / "a.nii")
    read = read_volume(tmp_path / "a.nii")
    if sform_code or qform_code:
        assert (read.affine.tolist(), read.doubts) == (small.affine.tolist(), ())
    else:
        assert "left and right are unknown" in read.doubts[0]


def test_mgz_is_in_scanner_ras_and_knows_surface_ras(files, head):
    target, header = read_target(files / "head.mgz"), nibabel.load(files / "head.mgz").header
    assert_is_skin(target.vertices, head, 0.3, 2.5)
    assert target.to_surface_ras @ header.get_vox2ras() == pytest.approx(header.get_vox2ras_tkr())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda v: (np.stack([v.intensities] * 2, -1), v.affine), "4-D"),
        (lambda v: (v.intensities[:, :, 0], v.affine), "three dimensions"),
        (lambda v: (v.intensities * 0, v.affine), "blank"),
        (lambda v: (np.full(v.intensities.shape, np.nan), v.affine), "blank"),
        (lambda v: (v.intensities.astype(np.complex64), v.affine), "complex"),
        (lambda v: (v.intensities, np.diag([1e3, 1e3, 1e3, 1])), "no scan of a head"),
    ],
)
def test_bad_volumes(small, tmp_path, change, message):
    nibabel.save(nibabel.Nifti1Image(*change(small)), tmp_path / "a.nii")
    with pytest.raises(InputError, match=f"a.nii: .*{message}"):
        read_target(tmp_path / "a.nii")


@pytest.mark.parametrize(("side", "message"), [(30_000, "limit"), (700, "cut short")])
def test_a_header_that_lies_is_refused(small, tmp_path, side, message):
    content = bytearray(write_nifti(tmp_path / "a.nii", small).read_bytes())
    struct.pack_into("<3h", content, 42, side, side, side)
    (tmp_path / "a.nii").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_target(tmp_path / "a.nii")


def test_a_tilted_ct_with_uneven_gaps_and_a_head_rest(head, volume, tmp_path, caplog):
    x, y, _ = moved(np.moveaxis(np.indices(volume.intensities.shape), 0, -1), volume.affine).T
    rest = ((np.abs(np.hypot(x, y + 10) - 97) < 1.1) & (y < -30)).T
    with_rest = Volume(np.where(rest, 160, volume.intensities), volume.affine)
    target = read_target(write_series(tmp_path, ct_slices(with_rest, UNEVEN, tilt=18)))
    assert target.threshold == -500
    assert_is_skin(target.vertices, head, 0.3, 4)
    assert "resampled" in caplog.text


def test_a_folder_gives_its_largest_series_and_a_file_its_own(small, tmp_path, caplog):
    write_series(tmp_path / "long", ct_slices(small, range(0, 60, 5), size=(20, 20)))
    write_series(tmp_path / "short", ct_slices(small, range(0, 45, 5), size=(20, 20)))
    for file in (tmp_path / "short").iterdir():
        file.rename(tmp_path / "long" / f"IM{file.stem}")
    (tmp_path / "long/notes.txt").write_text("not a slice")
    assert len(read_volume(tmp_path).intensities) == 12
    assert "of 2 series" in caplog.text
    assert len(read_volume(tmp_path / "long/IM03").intensities) == 9


def test_enhanced_dicom_equals_its_slices(small, tmp_path):
    def holding(**attributes):
        dataset = pydicom.Dataset()
        dataset.update(attributes)
        return [dataset]

    slices = list(ct_slices(small, range(0, 50, 5), tilt=10))
    expected = read_volume(write_series(tmp_path / "classic", slices))
    whole = copy.deepcopy(slices[0])
    whole.set_pixel_data(np.array([one.pixel_array for one in slices]), "MONOCHROME2", 8)
    whole.PerFrameFunctionalGroupsSequence = [
        holding(PlanePositionSequence=holding(ImagePositionPatient=one.ImagePositionPatient))[0]
        for one in slices
    ]
    whole.SharedFunctionalGroupsSequence = holding(
        PixelMeasuresSequence=holding(PixelSpacing=whole.PixelSpacing)
    )
    del whole.ImagePositionPatient, whole.PixelSpacing
    read = read_volume(write_series(tmp_path / "enhanced", [whole]))
    assert np.array_equal(read.intensities, expected.intensities)
    assert np.array_equal(read.affine, expected.affine)


def test_bad_dicom_folders(small, tmp_path):
    with pytest.raises(InputError, match="no DICOM series"):
        read_target(tmp_path)
    slices = list(ct_slices(small, range(0, 50, 5), size=(20, 20)))
    with pytest.raises(InputError, match="share a position"):
        read_target(write_series(tmp_path / "twice", slices * 2))
    file = write_series(tmp_path / "cut", slices) / "04.dcm"
    file.write_bytes(file.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"04\.dcm.*cut short"):
        read_target(tmp_path / "cut")

"""A damaged file is read or refused with an InputError; nothing else may happen."""

import gzip
import re

import nibabel
import numpy as np
import pytest
import trimesh

from optim import InputError
from registration.formats import read_scan, read_volume
from registration.formats.transforms import itk_text, matrix_json, matrix_text, read_matrix
from registration.synthetic.phantom import Phantom
from tests.registration.writers import ct_slices, ply_text, rows_text, write_series

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

VERTICES, FACES = Phantom().mesh(45)
MESH = trimesh.Trimesh(VERTICES, FACES, process=False)
WORDS = [b"", b"-1", b"0", b"nan", b"1e308", b"99999999999999999999", b"\xff", b"list", b"\n", b"."]
CUBE = np.arange(512, dtype=np.int16).reshape(8, 8, 8), np.diag([20.0, 20, 20, 1])


def mutations(content, count):
    rng, words = np.random.default_rng(0), list(re.finditer(rb"\S+", content))
    for _ in range(count):
        place = int(len(content) * rng.random() ** 2)  # mostly in the header
        word = words[int(len(words) * rng.random() ** 2)]
        yield [
            content[:place],
            content[:place] + rng.bytes(4) + content[place + 4 :],
            content[:place] + content[place + rng.integers(1, 30) :],
            content[: word.start()] + WORDS[rng.integers(len(WORDS))] + content[word.end() :],
        ][rng.integers(4)]


def count_refusals(read, path, content, count=100):
    path.write_bytes(content)
    read(path)
    refused = 0
    for mutated in mutations(content, count):
        path.write_bytes(mutated)
        try:
            read(path)
        except InputError:
            refused += 1
    return refused


@pytest.mark.parametrize(
    ("name", "read", "content"),
    [
        ("text.ply", read_scan, ply_text(VERTICES, FACES).encode()),
        ("binary.ply", read_scan, MESH.export(file_type="ply")),
        ("text.stl", read_scan, MESH.export(file_type="stl_ascii").encode()),
        ("binary.stl", read_scan, MESH.export(file_type="stl")),
        ("a.obj", read_scan, MESH.export(file_type="obj").encode()),
        ("a.glb", read_scan, MESH.export(file_type="glb")),
        ("a.xyz", read_scan, rows_text(VERTICES).encode()),
        ("a.xyz.gz", read_scan, gzip.compress(rows_text(VERTICES).encode(), mtime=0)),
        ("a.nii", read_volume, nibabel.Nifti1Image(*CUBE).to_bytes()),
        ("a.mgh", read_volume, nibabel.MGHImage(*CUBE).to_bytes()),
        ("a.txt", read_matrix, matrix_text(np.eye(4)).encode()),
        ("a.json", read_matrix, matrix_json(np.eye(4), "ras").encode()),
        ("a.tfm", read_matrix, itk_text(np.eye(4)).encode()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_generated_files(tmp_path, name, read, content):
    assert count_refusals(read, tmp_path / name, content) > 10


@pytest.mark.parametrize("name", ["headshape.pos", "headshape.hsp", "coils.elp", "head.surf"])
def test_example_files(files, tmp_path, name):
    assert count_refusals(read_scan, tmp_path / name, (files / name).read_bytes()) > 10


def test_one_slice_of_a_dicom_series(volume, tmp_path):
    file = write_series(tmp_path, ct_slices(volume, range(0, 80, 10), size=(8, 8))) / "03.dcm"
    assert count_refusals(read_volume, file, file.read_bytes(), 50) > 5

import gzip
import struct

import numpy as np
import pytest
import trimesh

from optim import InputError
from registration import read_scan, read_target
from registration.formats import read_scan_file
from registration.formats.transforms import read_matrix
from registration.geometry.frames import moved
from registration.synthetic.phantom import Phantom
from tests.registration.writers import ply_text, rows_text

VERTICES, FACES = Phantom().mesh(20)


def written(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def needs(name):
    if module := {"pcd": "open3d", "fif": "mne"}.get(name[-3:]):
        pytest.importorskip(module, exc_type=(ImportError, OSError))


@pytest.mark.parametrize("name", ["face.xyz", "face.csv", "face.xlsx", "face.obj", "face.pcd"])
def test_the_example_scans_agree(files, name):
    needs(name)
    assert read_scan(files / name) == pytest.approx(read_scan(files / "face.ply")[::4], abs=0.01)


@pytest.mark.parametrize("name", ["headshape.pos", "headshape.hsp", "headshape-dig.fif"])
def test_the_example_head_shapes_lie_on_the_head(files, head, name):
    needs(name)
    scan = read_scan_file(files / name)
    matrix = read_matrix(files / "headshape_pose.txt") @ scan.to_head_frame
    assert len(scan.vertices) == 180
    assert head.surface.distances(moved(scan.vertices, matrix)).max() < 3


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("head.ply", "ras"),
        ("head_lps.stl", "ras"),
        ("head.glb", "unstated"),
        ("head.surf", "surface-ras"),
    ],
)
def test_the_example_meshes_are_the_head(files, head, name, frame):
    target = read_target(files / name)
    assert target.frame == frame
    assert len(target.faces) > 1000
    assert head.surface.distances(target.vertices).max() < 0.3


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("a.ply", {}),
        ("a.ply", {"encoding": "ascii"}),
        ("a.stl", {}),
        ("a.stl", {"file_type": "stl_ascii"}),
        ("a.obj", {}),
    ],
)
def test_meshes_as_trimesh_writes_them(tmp_path, name, settings):
    mesh = trimesh.Trimesh(VERTICES / 1000, FACES, process=False, vertex_colors=[200, 9, 9, 255])
    mesh.export(tmp_path / name, **settings)
    packed = written(
        tmp_path / f"ü {name.upper()}.gz", gzip.compress((tmp_path / name).read_bytes())
    )
    for target in map(read_target, (tmp_path / name, packed)):
        assert target.vertices[target.faces] == pytest.approx(VERTICES[FACES], abs=1e-3)


def test_big_endian_ply_with_mixed_polygons(tmp_path):
    header = (
        "ply\r\nformat binary_big_endian 1.0\r\nelement vertex 5\r\nproperty uchar red\r\n"
        "property double z\r\nproperty double x\r\nproperty double y\r\nelement face 2\r\n"
        "property list uchar uint vertex_index\r\nproperty short part\r\nend_header\r\n"
    )
    body = b"".join(struct.pack(">B3d", 7, z, x, y) for x, y, z in VERTICES[::30])
    body += struct.pack(">B3Ih", 3, 0, 1, 2, 9) + struct.pack(">B4Ih", 4, 1, 2, 3, 4, 9)
    target = read_target(written(tmp_path / "a.ply", header.encode() + body + b"\n"))
    assert np.array_equal(target.vertices, VERTICES[::30])
    assert target.faces.tolist() == [[0, 1, 2], [1, 2, 3], [1, 3, 4]]


def test_obj_with_textures_quads_and_backward_numbers(tmp_path):
    text = "mtllib none.mtl\nv 0 0 0\nv 99 0 0 1 1 1\nvt 0 0\nv 99 99 0\nv 0 99 9 # top\n"
    target = read_target(written(tmp_path / "a.obj", text + "f 1/1/1 2//1 -2 -1\n"))
    assert target.faces.tolist() == [[0, 1, 2], [0, 2, 3]]


@pytest.mark.parametrize(
    "text",
    [
        rows_text(VERTICES),
        rows_text(VERTICES / 10, ","),
        rows_text(VERTICES / 1000, "\t", 7),
        rows_text(VERTICES, ";").replace(".", ","),
        "# units: in\n" + rows_text(VERTICES / 25.4, digits=6),
        "Z [m],X [m],Y [m]\n" + rows_text(VERTICES[:, [2, 0, 1]] / 1000, ",", 7),
        "l,p,s\n" + rows_text(VERTICES * [-1, -1, 1], ","),
        f"{len(VERTICES)}\n" + rows_text(np.hstack([VERTICES, VERTICES / 100])),
        "".join(f"{i} {row}\n" for i, row in enumerate(rows_text(VERTICES).splitlines())),
        "".join(f"E{i} {row}\n" for i, row in enumerate(rows_text(VERTICES).splitlines())),
    ],
    ids=range(10),
)
def test_tables_as_people_save_them(tmp_path, text):
    assert read_scan(written(tmp_path / "a.txt", text)) == pytest.approx(VERTICES, abs=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_ply_from_windows(tmp_path, encoding):
    content = ply_text(VERTICES, FACES).replace("\n", "\r\n").encode(encoding)
    assert read_scan(written(tmp_path / "a.ply", content)) == pytest.approx(VERTICES, abs=1e-3)


def test_units_are_applied_once_reported_and_overridden(tmp_path, caplog):
    guessed = written(tmp_path / "a.xyz", rows_text(VERTICES / 10))
    assert read_scan(guessed) == pytest.approx(VERTICES, abs=1e-2)
    assert "it is in cm" in caplog.text
    mislabelled = written(tmp_path / "a.ply", ply_text(VERTICES, comment="units m"))
    with pytest.raises(InputError, match=r"no head has.*--units"):
        read_scan(mislabelled)
    assert read_scan(mislabelled, units="mm") == pytest.approx(VERTICES, abs=1e-3)


@pytest.mark.parametrize("factor", [0.2, 0.015, 500])
def test_an_unclear_size_is_not_guessed(tmp_path, factor):
    with pytest.raises(InputError, match="--units"):
        read_scan(written(tmp_path / "a.xyz", rows_text(VERTICES * factor)))


def test_the_frame_of_a_mesh_can_be_overridden(files):
    tagged, as_is = (read_target(files / "head_lps.stl", frame=frame) for frame in (None, "ras"))
    assert tagged.vertices == pytest.approx(as_is.vertices * [-1, -1, 1])


@pytest.mark.parametrize(
    "name", ["head.ply", "head_lps.stl", "head.surf", "headshape.pos", "headshape.hsp", "face.pcd"]
)
def test_a_truncated_file_is_refused(files, tmp_path, name):
    content = (files / name).read_bytes()
    with pytest.raises(InputError, match="cut short"):
        read_scan(written(tmp_path / name, content[: len(content) * 2 // 3]))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ply", "", "empty"),
        ("a.ply", ply_text(VERTICES, FACES).rsplit("\n", 9)[0], "cut short"),
        ("a.ply", ply_text(VERTICES, [[0, 1, 999]]), "whole numbers from 0"),
        ("a.ply", ply_text(VERTICES * [1, np.nan, 1]), "line 11.*not a finite"),
        ("a.ply", ply_text(VERTICES).replace(f" {len(VERTICES)}\n", " 9999999999\n"), "limit"),
        ("a.stl", bytes(80) + b"\xff" * 54, "belies"),
        (
            "a.stl",
            "solid\nfacet\nvertex 0 0 0\nvertex 0 99 0\nvertex 99 0 0\nendfacet\n",
            "endsolid",
        ),
        ("a.xyz", rows_text(VERTICES) + "1 nan 3\n", f"line {len(VERTICES) + 1}"),
        ("a.csv", rows_text(VERTICES[:, :2], ","), "three columns"),
        ("a.csv", "x (mm),y (cm),z (mm)\n" + rows_text(VERTICES, ","), "cm and mm"),
        ("a.tar.xz", "x", "archive"),
        ("a.nii", "x", "scan comes first"),
    ],
    ids=range(12),
)
def test_bad_files_are_named_with_their_fault(tmp_path, name, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read_scan(written(tmp_path / name, content))
    assert str(caught.value).count(name) == 1

"""Pens, electrodes, cameras and landmarks, against poses that are known."""

import numpy as np
import pytest

from optim import InputError
from registration import Target, align
from registration.geometry.frames import moved
from registration.methods.anatomy import anatomy_of
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import Scanner, random_pose, record_head, simulate
from tests.registration.verdict.test_verdict import assert_doubted

PEN, ELECTRODES = Scanner(kind="pen"), Scanner(kind="electrodes")
CAMERA = Scanner(kind="camera", points=6000)


@pytest.fixture(scope="module")
def defaced(head):
    x, y, z = head.vertices.T
    return Target(np.column_stack([x, np.minimum(y, 75 + 0.8 * z), z]), head.faces)


def fitted(recording, target, kind, **keywords):
    marks = {"landmarks": recording.landmarks, "target_landmarks": recording.target_landmarks}
    return align(recording.simulation.scan, target, kind=kind, **(marks | keywords))


@pytest.mark.parametrize("standoff", [0.0, 3.0, 8.0])
def test_an_even_standoff_is_measured(head, standoff):
    """The points are lifted along the phantom's own normals, without the simulator."""
    a, b, c = head.vertices[head.faces[head.vertices[head.faces[:, 0], 2] > 5][::90]].transpose(
        1, 0, 2
    )
    normals = np.cross(b - a, c - a)
    normals *= (np.sign((normals * a).sum(axis=1)) / np.linalg.norm(normals, axis=1))[:, None]
    points, pose = (a + b + c) / 3 + standoff * normals, random_pose(np.random.default_rng(0))
    result = align(moved(points, pose), head, kind="electrodes")
    assert result.evidence.standoff.value == pytest.approx(standoff, abs=0.7)
    assert result.apply(moved(points, pose)) == pytest.approx(points, abs=1.5)


@pytest.mark.parametrize("scanner", [PEN, ELECTRODES], ids=["pen", "electrodes"])
def test_the_error_is_small_and_as_expected(head, scanner):
    for seed in range(4):
        made = record_head(head, scanner, seed)
        result = fitted(made, head, scanner.kind)
        assert made.simulation.error(result.matrix, head) < min(3, 2 * result.expected_error)


@pytest.mark.parametrize("cover", ["hair", "cap", "helmet"])
def test_a_camera_needs_no_landmarks(head, cover):
    made = simulate(head, Scanner(kind="camera", points=6000, cover=cover))
    result = align(made.scan, head, kind="camera")
    assert made.error(result.matrix, head) < 1.5
    assert result.verdict == "good"


def test_a_defaced_target_suits_a_pen_but_not_a_camera(head, defaced):
    made = record_head(head, PEN)
    assert made.simulation.error(fitted(made, defaced, "pen").matrix, head) < 3
    result = fitted(record_head(head, CAMERA), defaced, "camera")
    assert result.verdict == "poor"
    assert_doubted(result, "defaced")


def test_a_camera_needs_a_whole_head_or_landmarks(head, face):
    patch = Target(head.vertices[head.vertices[:, 2] > 70])
    with pytest.raises(InputError, match="--target-landmarks"):
        align(face.scan, patch, kind="camera")


@pytest.mark.parametrize("kind", ["skin", "pen", "electrodes"])
def test_landmarks_keep_a_symmetric_head_from_landing_back_to_front(kind):
    directions = Phantom().mesh(4)[0]
    egg = directions / np.linalg.norm(directions / [72, 95, 110], axis=1)[:, None]
    target, landmarks = (
        Target(egg, Phantom().mesh(4)[1]),
        np.array([[0, 95, 0], [-72, 0, 0], [72, 0, 0]]),
    )
    for seed in range(3):
        rng = np.random.default_rng(seed)
        points, pose = rng.permutation(egg[egg[:, 2] > 0])[:80], random_pose(rng)
        marks = {"landmarks": moved(landmarks, pose), "target_landmarks": landmarks}
        result = align(moved(points, pose), target, kind=kind, max_evals=8000, **marks)
        assert result.apply(marks["landmarks"]) == pytest.approx(landmarks, abs=6)


@pytest.mark.parametrize("person", [0, 1])
def test_a_targets_landmarks_are_found_in_any_frame(person):
    vertices, faces = Phantom(person).mesh(2)
    pose = random_pose(np.random.default_rng(person))
    nasion, left, right = moved(
        anatomy_of(Target(moved(vertices, pose), faces)).landmarks, np.linalg.inv(pose)
    )
    assert np.linalg.norm(nasion - [0, 96, 8]) < 12
    assert left[0] < -65 < 65 < right[0]
    assert np.abs([left[1], right[1]]).max() < 20


@pytest.mark.parametrize(
    ("change", "word"), [(lambda own: own[[0, 2, 1]], "swapped"), (lambda own: own + 128, "skin")]
)
def test_wrong_landmarks_of_the_target_are_a_reason_and_do_no_harm(head, change, word):
    made = record_head(head, PEN)
    result = fitted(made, head, "pen", target_landmarks=change(made.target_landmarks))
    assert_doubted(result, word)
    assert made.simulation.error(result.matrix, head) < 3


@pytest.mark.parametrize("factor", [0.97, 1.03])
@pytest.mark.parametrize("scanner", [Scanner(), CAMERA], ids=["skin", "camera"])
def test_a_scanner_out_of_scale(head, scanner, factor):
    result = align(simulate(head, scanner).scan * factor, head, kind=scanner.kind)
    assert_doubted(result, "too large" if factor > 1 else "too small")
    assert result.evidence.scale.value == pytest.approx(factor, abs=0.015)


@pytest.mark.parametrize("scanner", [PEN, CAMERA], ids=["pen", "camera"])
def test_a_mirrored_scan_or_a_short_search_is_not_good(head, scanner):
    scan = simulate(head, scanner).scan
    assert_doubted(align(scan * [1, 1, -1], head, kind=scanner.kind), "mirrored")
    assert_doubted(align(scan, head, kind=scanner.kind, max_evals=1), "stopped")


@pytest.mark.parametrize("kind", ["pen", "electrodes", "camera"])
@pytest.mark.parametrize("extent", [[150, 150, 0], [150, 150, 150], [0.2, 0.2, 0.2]])
def test_what_is_no_head(head, kind, extent):
    points = np.random.default_rng(0).uniform(0, extent, (100, 3))
    assert align(points, head, kind=kind).verdict != "good"

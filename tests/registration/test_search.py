import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from optim import InputError
from optim.budget import Watcher, watcher
from registration import Target, align
from registration.geometry.frames import moved, rigid
from registration.synthetic.simulation import Scanner, Simulation, random_pose, simulate

CASES = {
    "face": Scanner(),
    "outliers": Scanner(outliers=0.4),
    "drape": Scanner(drape=0.4),
    "scalp": Scanner("scalp"),
    "fifty points": Scanner(points=50),
    "noisy": Scanner(noise=1.5),
    "dense": Scanner(points=100_000),
}


def nudged(matrix, degrees, shift):
    turn = Rotation.from_euler("xy", [degrees, -degrees], degrees=True).as_matrix()
    return rigid(turn, np.full(3, shift)) @ matrix


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("case", CASES)
def test_finds_the_pose_from_any_start_and_calls_it_good(head, case, seed):
    simulation = simulate(head, CASES[case], seed)
    result = align(simulation.scan, head, seed=seed)
    assert simulation.error(result.matrix, head) < 1.5
    assert (result.verdict, result.reasons) == ("good", ())


def test_without_noise_the_pose_is_exact(head):
    scan, truth = simulate(head, Scanner(noise=0))
    result = align(scan, head)
    assert result.apply(scan) == pytest.approx(moved(scan, truth), abs=0.05)
    assert result.rms < 0.03
    assert result.matrix[:3, :3] @ result.matrix[:3, :3].T == pytest.approx(np.eye(3), abs=1e-12)


def test_a_cap_that_follows_the_scalp_does_not_drag_the_face_off(head):
    skin, cap = (simulate(head, Scanner(*kind)) for kind in (("face", 700), ("scalp", 470)))
    points = np.vstack([moved(*skin), 1.08 * moved(*cap)])
    assert Simulation(points, np.eye(4)).error(align(points, head).matrix, head) < 1


@pytest.mark.parametrize("kind", ["cloud", "strays", "coarse", "unwound", "two layers", "far away"])
def test_awkward_targets(head, face, kind):
    vertices, faces, rng = head.vertices, head.faces, np.random.default_rng(0)
    shift = np.array([4e4, -2e4, 900]) * (kind == "far away")
    target = {
        "cloud": lambda: Target(vertices),
        "strays": lambda: Target(np.vstack([vertices, rng.normal(0, 5000, (10, 3))])),
        "coarse": lambda: Target(vertices[rng.choice(len(vertices), 5000, replace=False)]),
        "unwound": lambda: Target(vertices, rng.permuted(faces, axis=1)),
        "two layers": lambda: Target(
            np.vstack([vertices, 0.9 * vertices]), np.vstack([faces, faces + len(vertices)])
        ),
        "far away": lambda: Target(vertices + shift, faces),
    }[kind]()
    result = align(face.scan, target)
    assert face.error(rigid(np.eye(3), -shift) @ result.matrix, head) < 1
    assert result.verdict == "good"


def test_the_start_pose_has_no_say(head, face):
    elsewhere = moved(face.scan, random_pose(np.random.default_rng(5)))
    places = [align(scan, head).apply(scan) for scan in (face.scan, elsewhere)]
    assert places[0] == pytest.approx(places[1], abs=0.02)


def test_repeats_and_touches_nothing_of_the_callers(head, face):
    scan, state = face.scan.astype(np.float32), random.getstate()
    scan.flags.writeable = False
    assert np.array_equal(align(scan, head, seed=3).matrix, align(scan, head, seed=3).matrix)
    assert random.getstate() == state


def test_takes_lists_and_trimesh_objects(head, face):
    mesh = trimesh.Trimesh(head.vertices, head.faces, process=False)
    assert np.array_equal(align(face.scan.tolist(), mesh).matrix, align(face.scan, head).matrix)


def test_zeros_from_a_depth_camera_are_ignored(head, face):
    result = align(np.vstack([face.scan, np.zeros((4000, 3))]), head)
    assert face.error(result.matrix, head) < 1
    assert result.overlap > 0.99


def test_workers_give_one_answer(head, face):
    with ThreadPoolExecutor(2) as executor:
        first, second = (align(face.scan, head, workers=executor) for _ in range(2))
    assert np.array_equal(first.matrix, second.matrix)
    assert face.error(first.matrix, head) < 1
    assert first.verdict == "good"


def test_a_known_pose_is_refined(head, face):
    result = align(face.scan, head, init=nudged(face.matrix, 6, 4).round(3))
    assert face.error(result.matrix, head) < 0.5
    assert result.verdict == "good"


def test_a_wrong_known_pose_is_kept_and_exposed(head, face):
    result = align(face.scan, head, init=np.diag([-1, -1, 1, 1]) @ face.matrix)
    assert face.error(result.matrix, head) > 20
    assert result.verdict == "poor"
    assert "fits better" in result.reasons[0]


@pytest.mark.parametrize("method", ["dhc", "hybrid", "powell", "nelder-mead"])
def test_the_thesis_objective_by_other_methods(head, face, method):
    result = align(face.scan, head, method=method, init=nudged(face.matrix, 4, 2), max_evals=8000)
    assert result.nfev <= 8000
    if method == "hybrid":  # Its GA roams the whole box, so only the history is certain.
        assert len({row.phase for row in result.history} - {""}) == 2
    else:
        assert face.error(result.matrix, head) < 1.5
        assert result.history[-1].fun == pytest.approx(0.5**2, rel=0.4)


def test_the_methods_of_open3d(head, face):
    pytest.importorskip("open3d", exc_type=(ImportError, OSError))
    by_icp = align(face.scan, head, method="icp", init=nudged(face.matrix, 5, 3))
    assert face.error(by_icp.matrix, head) < 1
    assert face.error(align(face.scan, head, method="ransac").matrix, head) < 1


@pytest.mark.parametrize("max_evals", [1, 900])
def test_a_search_cut_short_is_never_good(head, face, max_evals):
    result = align(face.scan, head, max_evals=max_evals)
    assert result.nfev <= max_evals
    assert result.verdict != "good"
    assert any("stopped" in reason for reason in result.reasons)


def test_ctrl_c_keeps_the_best_so_far(head, face):
    watching = Watcher()

    def press_once_found(progress):
        watching.interrupted = progress.fun < 0.1

    token = watcher.set(watching)
    try:
        result = align(face.scan, head, callback=press_once_found)
    finally:
        watcher.reset(token)
    assert face.error(result.matrix, head) < 1
    assert result.verdict == "ambiguous"


@pytest.mark.parametrize(
    ("scan", "message"),
    [
        (np.empty((0, 3)), "no points"),
        (np.ones((100, 2)), r"\(n, 3\)"),
        ("scan.ply", "real numbers"),
        ([[1, 2, 3], [1, 2]], "real numbers"),
        (np.ones((100, 3)), "only 1 distinct"),
        (np.outer(np.arange(100), [1, 2, 3]), "one line"),
        (np.vstack([np.eye(3), [0, np.nan, 0]]), "point 4"),
        (np.broadcast_to(1.0, (40_000_000, 3)), "limit"),
    ],
)
def test_bad_scans(head, scan, message):
    with pytest.raises(InputError, match=message):
        align(scan, head)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "powel"}, "Did you mean 'powell'"),
        ({"init": np.diag([-1, 1, 1, 1])}, "mirror"),
        ({"init": np.diag([1000, 1000, 1000, 1])}, "scales"),
        ({"init": rigid(np.eye(3), [1, 2, 3]).T}, "transposed"),
        ({"init": np.eye(3)}, "4x4"),
        ({"max_evals": 0}, "at least 1"),
    ],
)
def test_bad_settings(head, face, keywords, message):
    with pytest.raises(InputError, match=message):
        align(face.scan, head, **keywords)


def test_bad_targets(head):
    for factor in (1e-3, 1e3):
        with pytest.raises(InputError, match="no head has"):
            Target(head.vertices * factor, head.faces)
    with pytest.raises(InputError, match="whole numbers from 0"):
        Target(head.vertices, head.faces + 1)
    with pytest.raises(InputError, match="one line"):
        Target(np.outer(np.arange(100), [1, 2, 3]))
    with pytest.raises(InputError, match="area"):
        align(head.vertices, Target(head.vertices, [[0, 0, 1]]))

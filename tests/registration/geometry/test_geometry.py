"""Distances, steps and rays against independent answers."""

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from registration import Target
from registration.geometry.frames import head_frame, moved, rigid
from registration.geometry.raster import camera_facing, cast_rays
from registration.methods.objective import make_fit, mean_squared_distance, offsets_at, take_step
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import Scanner, random_pose, simulate

RADIUS = 80.0


@pytest.fixture(scope="module")
def sphere():
    return trimesh.creation.icosphere(5, RADIUS)


def around_sphere(heights, seed=0):
    directions = np.random.default_rng(seed).normal(size=(len(heights), 3))
    return directions / np.linalg.norm(directions, axis=1)[:, None] * (RADIUS + heights)[:, None]


def test_exact_distances_match_brute_force_on_large_triangles():
    vertices, faces = Phantom().mesh(12)
    rng = np.random.default_rng(0)
    points = vertices[rng.choice(len(vertices), 60)] + rng.normal(0, 4, (60, 3))
    mesh = trimesh.Trimesh(vertices, faces, process=False)
    expected = trimesh.proximity.closest_point_naive(mesh, points)[1]
    assert Target(vertices, faces).surface.distances(points) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("as_cloud", [False, True])
def test_the_field_gives_the_distance_to_a_sphere(sphere, as_cloud):
    target = Target(sphere.vertices, None if as_cloud else sphere.faces)
    heights = np.linspace(-6, 6, 500)
    fit = make_fit(target.field, around_sphere(heights), RADIUS)
    distances = np.linalg.norm(offsets_at(np.eye(4), fit), axis=1)
    assert np.abs(distances - np.abs(heights)).mean() < 0.05
    assert mean_squared_distance(np.zeros(6), fit) == pytest.approx(np.mean(heights**2), rel=0.02)


def test_the_field_stays_roughly_right_far_outside_its_grid(head):
    points = around_sphere(np.linspace(60, 900, 200))
    distances = np.linalg.norm(offsets_at(np.eye(4), make_fit(head.field, points, 1.0)), axis=1)
    ratios = distances / head.surface.distances(points)  # The border's disc is not the nearest.
    assert 0.95 < ratios.min() < np.median(ratios) < 1.05
    assert ratios.max() < 1.4


def test_past_an_open_border_the_distance_is_to_the_border():
    square = Target([[0, 0, 0], [99, 0, 0], [99, 99, 0], [0, 99, 0]], [[0, 1, 2], [0, 2, 3]])
    points = np.array([[50.0, 50, 3], [-30, 50, 40]])
    assert square.surface.distances(points) == pytest.approx([3, 50])


@given(st.lists(st.floats(-300, 300), min_size=6, max_size=6))
def test_a_step_is_a_rotation_vector_and_a_shift(numbers):
    step, pose, result = np.array(numbers), random_pose(np.random.default_rng(1)), np.eye(4)
    take_step(step, 50.0, pose, result)
    turned = Rotation.from_rotvec(step[:3] / 50).as_matrix() @ pose[:3, :3]
    assert result == pytest.approx(rigid(turned, pose[:3, 3] + step[3:]), abs=1e-9)


def test_rays_hit_the_near_side(sphere):
    camera = camera_facing(np.zeros(3), [1, 2, 0.5], 200, 200)
    hits, facets = cast_rays(sphere.triangles, camera, 50, 50)
    assert np.linalg.norm(hits[facets >= 0], axis=1) == pytest.approx(RADIUS, abs=0.05)
    assert (camera.view(hits[facets >= 0])[:, 2] >= 0).all()
    assert np.mean(facets >= 0) == pytest.approx(np.pi * RADIUS**2 / 200**2, abs=0.01)


def test_a_simulated_scan_has_the_asked_noise_and_clutter(head):
    scan, matrix = simulate(head, Scanner(points=2000, noise=0.8, outliers=0.1, drape=0.2))
    distances = head.surface.distances(moved(scan, matrix))
    assert len(scan) == 2000
    assert np.sqrt(np.mean(distances[:1400] ** 2)) == pytest.approx(0.8, rel=0.06)
    assert np.median(distances[1400:]) > 10


def test_the_head_frame_is_that_of_mne():
    transforms = pytest.importorskip("mne.transforms")
    fiducials = np.random.default_rng(0).normal(0, 80, (3, 3))
    assert head_frame(*fiducials) == pytest.approx(transforms.get_ras_to_neuromag_trans(*fiducials))

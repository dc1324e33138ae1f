"""Fits with a small residual that must not be trusted, and an error estimate that can be."""

import numpy as np
import pytest
import trimesh

from registration import Target, align
from registration.geometry.frames import moved
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import Scanner, deep_points, simulate


def assert_doubted(result, word):
    assert result.verdict != "good"
    assert any(word in reason for reason in result.reasons), result.reasons


@pytest.mark.parametrize("scanner", [Scanner(), Scanner("scalp"), Scanner(points=60)])
def test_a_mirrored_scan(head, scanner):
    assert_doubted(align(simulate(head, scanner).scan * [1, -1, 1], head), "mirrored")


@pytest.mark.parametrize(("person", "region"), [(1, "face"), (2, "scalp")])
def test_another_person(head, person, region):
    scan = simulate(Target(*Phantom(person).mesh(3)), Scanner(region)).scan
    assert_doubted(align(scan, head), "another person")


@pytest.mark.parametrize("factor", [1e-3, 0.1, 25.4, 1000])
def test_wrong_units(head, face, factor):
    result = align(face.scan * factor, head, max_evals=5000)
    assert result.verdict == "poor"
    assert_doubted(result, "units")


def test_a_sphere_constrains_no_turn():
    sphere = Target(*(lambda mesh: (mesh.vertices, mesh.faces))(trimesh.creation.icosphere(4, 85)))
    result = align(simulate(sphere, Scanner("scalp", 300)).scan, sphere, max_evals=10_000)
    assert result.rms < 0.6
    assert_doubted(result, "turning about")


def test_a_symmetric_scalp_has_a_rival():
    mesh = trimesh.creation.icosphere(4)
    egg = Target(mesh.vertices * [70, 98, 84], mesh.faces)
    result = align(simulate(egg, Scanner("scalp", 400)).scan, egg)
    assert result.verdict == "ambiguous"
    assert_doubted(result, "rival")


def test_a_face_on_a_symmetric_template_is_not_doubted(head):
    right_half = head.faces[(head.vertices[head.faces, 0] >= -1e-9).all(axis=1)]
    template = Target(
        np.vstack([head.vertices, head.vertices * [-1, 1, 1]]),
        np.vstack([right_half, right_half + len(head.vertices)]),
    )
    assert align(simulate(template).scan, template).verdict == "good"


@pytest.mark.parametrize("thickness", [0.0, 150.0])
def test_a_wall_or_a_fog(head, thickness):
    points = np.random.default_rng(0).uniform(0, [150, 150, thickness], (300, 3))
    assert align(points, head, max_evals=8000).verdict == "poor"


def test_hair_shows_in_the_expected_error(head):
    scalp = moved(*simulate(head, Scanner("scalp", 400)))
    result = align(scalp * (1 + 5 / np.linalg.norm(scalp, axis=1))[:, None], head)
    error = np.linalg.norm(result.apply(deep_points(head)) - deep_points(head), axis=1).max()
    assert result.verdict != "good"
    assert result.expected_error > error / 2.5


def test_a_dozen_points(head, face):
    assert_doubted(align(face.scan[::84], head, max_evals=10_000), "too few")


def test_small_patches_are_right_or_doubted(head):
    for seed in range(3):
        patch = simulate(head, Scanner("patch", 200), seed)
        result = align(patch.scan, head)
        assert result.verdict != "good" or patch.error(result.matrix, head) < 5


def test_the_expected_error_matches_the_scatter_of_repeated_scans(head):
    deep, actual, expected = deep_points(head), [], []
    for seed in range(10):
        scan, truth = simulate(head, Scanner(points=200, noise=1.0), seed)
        result = align(moved(scan, truth), head)
        actual.append(np.linalg.norm(result.apply(deep) - deep, axis=1))
        expected.append(result.error_at(deep))
    assert 0.8 < np.sqrt(np.mean(np.square(expected)) / np.mean(np.square(actual))) < 1.8

"""Scans cast on a target, with noise, clutter and a known pose."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import check_count, generator
from optim.errors import InputError, check_choice, check_limit
from registration.geometry.frames import moved, random_rotations, rigid, separation
from registration.geometry.points import MIN_POINTS, some_of
from registration.geometry.raster import Camera, camera_facing, cast_rays
from registration.methods.anatomy import anatomy_of
from registration.synthetic.heads import Head
from registration.target import Target

USUAL_POINTS = {"skin": 1000, "pen": 200, "electrodes": 64, "camera": 20_000}
COVERS = ("hair", "cap", "helmet")
REGIONS = ("face", "scalp", "patch")
MAX_SIMULATED_POINTS = 2_000_000
PATCH = 80.0  # mm
LARGEST_SHIFT = 200.0  # mm along each axis
DEEP = 40.0  # mm from the middle of the head
_FACE_BELOW_CROWN = 115.0  # mm


@dataclass(frozen=True)
class Scanner:
    """What is scanned and how well. `outliers` and `drape` are shares of all points."""

    region: str = "face"
    points: int | None = None
    noise: float = 0.5
    outliers: float = 0.0
    drape: float = 0.0
    kind: str = "skin"
    cover: str = "hair"

    @property
    def count(self) -> int:
        return USUAL_POINTS[self.kind] if self.points is None else self.points

    def __post_init__(self) -> None:
        check_choice("region", self.region, REGIONS)
        check_choice("kind", self.kind, USUAL_POINTS)
        check_choice("cover", self.cover, COVERS)
        check_count("points", self.count, least=50 if self.kind == "skin" else 16)
        check_limit(self.count, MAX_SIMULATED_POINTS, "points", "Ask for fewer.")
        if self.kind != "skin" and (self.region != "face" or self.drape):
            raise InputError(f"region and drape are for bare skin, not for the kind {self.kind}.")
        if self.kind != "camera" and self.cover != "hair":
            raise InputError(f"only a camera sees a {self.cover}. Give --kind camera.")
        if not 0 <= self.noise <= 50:
            raise InputError(f"noise must be from 0 to 50 mm, not {self.noise}.")
        if not (self.outliers >= 0 and self.drape >= 0 and self.outliers + self.drape <= 0.8):
            raise InputError(
                "outliers and drape are shares of the points, such as 0.2, and at most 0.8 in all."
            )


class Simulation(NamedTuple):
    scan: Floats
    matrix: Floats  # the true pose, scan -> target

    def error(self, matrix: Floats, target: Target) -> float:
        """How far a pose is from the truth at the worst of the target's deep points, in mm."""
        return separation(
            matrix, self.matrix, moved(deep_points(target), np.linalg.inv(self.matrix))
        )


def simulate(target: Target, scanner: Scanner | None = None, seed: int | None = 0) -> Simulation:
    """For bare skin the target is taken to be in RAS: the face toward +y, the crown up."""
    scanner, rng = scanner or Scanner(), generator(seed)
    if scanner.kind != "skin":
        return record_head(target, scanner, seed).simulation
    camera = _aim(target, scanner.region, rng)
    stray, draped = (round(scanner.count * share) for share in (scanner.outliers, scanner.drape))
    skin = _stripes(target, camera, scanner.count - stray - draped, rng)
    points = np.vstack([skin, _drape(skin, camera, draped, rng)])
    return _scanned(points, skin, scanner.noise, stray, rng)


class Recording(NamedTuple):
    simulation: Simulation
    landmarks: Floats  # as picked on the scan
    target_landmarks: Floats


def record_head(
    target: Target,
    scanner: Scanner,
    seed: int | None = 0,
    target_landmarks: Floats | None = None,
    directions: Floats | None = None,
) -> Recording:
    """A scan of any kind but bare skin. `directions` give a pen or the electrodes their layout."""
    rng, anatomy = generator(seed), anatomy_of(target, target_landmarks)
    if anatomy is None:
        raise InputError("the target is not clearly a whole head. Give --target-landmarks.")
    head, stray = Head(target, anatomy, rng), round(scanner.count * scanner.outliers)
    if scanner.kind == "camera":
        points = head.camera(scanner.count - stray, scanner.cover)
    else:
        digitize = head.pen if scanner.kind == "pen" else head.electrodes
        points = digitize(scanner.count - stray, directions)
    simulation = _scanned(points, points, scanner.noise, stray, rng)
    landmarks = moved(head.landmarks(), np.linalg.inv(simulation.matrix))
    return Recording(simulation, landmarks, anatomy.landmarks)


def _scanned(
    points: Floats, skin: Floats, noise: float, stray: int, rng: np.random.Generator
) -> Simulation:
    points = points + rng.normal(0, noise, points.shape)
    strays = rng.uniform(skin.min(axis=0) - 20, skin.max(axis=0) + 20, (stray, 3))
    pose = random_pose(rng)
    return Simulation(moved(np.vstack([points, strays]), np.linalg.inv(pose)), pose)


def random_pose(rng: np.random.Generator) -> Floats:
    return rigid(random_rotations(1, rng)[0], rng.uniform(-LARGEST_SHIFT, LARGEST_SHIFT, 3))


def middle_of_head(target: Target) -> Floats:
    """The middle of the box around the top 180 mm, which leaves out neck and shoulders."""
    points = some_of(target.surface.samples, 5000)
    head = points[points[:, 2] > points[:, 2].max() - 180]
    return (head.min(axis=0) + head.max(axis=0)) / 2


def deep_points(target: Target) -> Floats:
    return middle_of_head(target) + DEEP * np.vstack([np.eye(3), -np.eye(3)])


def _aim(target: Target, region: str, rng: np.random.Generator) -> Camera:
    middle, wobble = middle_of_head(target), rng.normal(0, 0.12, 3)
    if region == "face":
        middle[2] = max(
            target.vertices[:, 2].max() - _FACE_BELOW_CROWN, middle[2] - _FACE_BELOW_CROWN / 4
        )
        return camera_facing(middle, np.array([0, 1, 0]) + wobble, 130, 130)
    if region == "scalp":
        return camera_facing(middle, np.array([0, 0, 1]) + wobble, 170, 200)
    anywhere = rng.normal(size=3)
    anywhere[2] = abs(anywhere[2])
    return camera_facing(middle, anywhere, PATCH, PATCH)


def _stripes(target: Target, camera: Camera, count: int, rng: np.random.Generator) -> Floats:
    """`count` hits, about three times as dense along a stripe as the stripes are."""
    facets, rays = target.surface.facets(), count
    for _ in range(4):
        rows = math.ceil(math.sqrt(rays / 3))
        hits, facet_hit = cast_rays(facets, camera, rows, math.ceil(rays / rows))
        hits = hits[facet_hit >= 0]
        if len(hits) >= count:
            return hits[np.sort(rng.choice(len(hits), count, replace=False))]
        if len(hits) < max(MIN_POINTS, rays / 20):
            break
        rays = math.ceil(1.05 * rays * count / len(hits))
    raise InputError("the laser misses the target. Is it a head in RAS? Try another --region.")


def _drape(skin: Floats, camera: Camera, count: int, rng: np.random.Generator) -> Floats:
    """A sagging cloth with folds that adjoins the scanned skin on a random side."""
    across, away = rng.uniform(-0.6, 0.6, count) * camera.width, rng.uniform(0, 80, count)
    sag, slope, phase = rng.uniform([0, -0.6, 0], [0.006, 0.3, 2 * math.pi])
    depth = np.median(camera.view(skin)[:, 2]) + slope * away - sag * across**2
    depth += 4 * np.sin(across / 12 + away / 40 + phase)
    side = rng.uniform(0, 2 * math.pi)
    place = (across + 1j * (away + camera.height / 2)) * np.exp(1j * side)
    return camera.centre + np.column_stack([place.real, place.imag, depth]) @ camera.axes

"""Scans that are cast on one MRI of a head, to be fitted to another."""

import functools
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.harness import data_folder
from optim.arrays import Floats
from registration import Target, read_target
from registration.formats import read_scan_file
from registration.geometry.frames import head_frame, moved, separation
from registration.synthetic.simulation import Scanner, record_head, simulate

POSITIONS = ("prone", "side")
PENS = [f"labs/ds000247_sub-000{number}.pos" for number in (2, 3)]
PENS += ["headshapes/ds000246_sub-0001.pos"]
ELECTRODES = "labs/ds000117_sub-01_electrodes.tsv"
PICKING = 2.0  # mm along each axis, of the landmarks on the MRI
CORTEX = np.array([0, 15, 50]) + np.vstack([np.eye(3), -np.eye(3)]) * [65, 80, 60]  # head frame


class Case(NamedTuple):
    scanner: Scanner
    is_defaced: bool = False
    has_nose: bool = True


CASES = {
    "Pen": Case(Scanner(kind="pen", points=300, noise=0.7)),
    "Pen, defaced MRI": Case(Scanner(kind="pen", points=300, noise=0.7), is_defaced=True),
    "Pen, no nose": Case(Scanner(kind="pen", points=300, noise=0.7), has_nose=False),
    "Electrodes": Case(Scanner(kind="electrodes", noise=0.7)),
    "Camera, hair": Case(Scanner(kind="camera", points=10_000)),
    "Camera, cap": Case(Scanner(kind="camera", points=10_000, cover="cap")),
    "Camera, helmet": Case(Scanner(kind="camera", points=10_000, cover="helmet")),
    "Bare face": Case(Scanner()),
}


class Mri(NamedTuple):
    skin: Target
    landmarks: Floats
    to_common: Floats  # the frame that the MRIs of one head share


class Trial(NamedTuple):
    points: Floats
    landmarks: Floats | None
    target: Target
    target_landmarks: Floats | None
    truth: Floats
    cortex: Floats  # in the scan's frame

    def error(self, matrix: Floats) -> float:
        return separation(np.ascontiguousarray(matrix), self.truth, self.cortex)


def file(name: str) -> Path:
    return data_folder() / "registration" / name


@functools.cache
def mri(position: str) -> Mri:
    landmarks = np.loadtxt(file("labs/supine_landmarks.tsv"), skiprows=1, usecols=(1, 2, 3))
    if position == "supine":
        return Mri(read_target(file("labs/supine_t1.nii.gz")), landmarks, np.eye(4))
    to_supine = np.loadtxt(file(f"labs/{position}_to_supine.txt"))
    skin = read_target(file(f"labs/{position}_skin.ply"))
    return Mri(skin, moved(landmarks, np.linalg.inv(to_supine)), to_supine)


def pairs() -> list[tuple[Mri, Mri]]:
    one_way = [(mri(position), mri("supine")) for position in POSITIONS]
    return one_way + [(second, first) for first, second in one_way]


@functools.cache
def _defaced(skin: Target, landmarks: tuple[float, ...]) -> Target:
    """Flat from the brows to before the ears, as when a volume is masked."""
    to_head = head_frame(*np.reshape(landmarks, (3, 3)))
    places, normal = moved(skin.vertices, to_head), np.array([0, 0.7, -0.714])
    places -= np.maximum((places - [0, 100, 22]) @ normal, 0)[:, None] * normal
    defaced = Target(moved(places, np.linalg.inv(to_head)), skin.faces)
    defaced.frame = skin.frame
    return defaced


@functools.cache
def _layout(name: str) -> Floats:
    scan = read_scan_file(file(name))
    return (
        scan.vertices
        if scan.landmarks is None
        else moved(scan.vertices, head_frame(*scan.landmarks))
    )


def trials(case: Case, seeds: range, heads: list[tuple[Mri, Mri]]) -> Iterator[Trial]:
    for seed in seeds:
        (source, other), kind = heads[seed % len(heads)], case.scanner.kind
        layout = _layout(PENS[seed % len(PENS)] if kind == "pen" else ELECTRODES)
        if not case.has_nose:
            layout = layout[(layout[:, 1] < 60) | (layout[:, 2] > 10)]
        landmarks = picked = None
        if kind == "skin":
            points, matrix = simulate(source.skin, case.scanner, seed)
        else:
            (points, matrix), landmarks, _ = record_head(
                source.skin, case.scanner, seed, source.landmarks, layout
            )
        if kind in ("pen", "electrodes"):
            picked = other.landmarks + np.random.default_rng([seed, 1]).normal(0, PICKING, (3, 3))
        truth = np.linalg.inv(other.to_common) @ source.to_common @ matrix
        yield Trial(
            points=points,
            landmarks=None if picked is None else landmarks,
            target=_defaced(other.skin, (*other.landmarks.flat,))
            if case.is_defaced
            else other.skin,
            target_landmarks=picked,
            truth=truth,
            cortex=moved(CORTEX, np.linalg.inv(head_frame(*other.landmarks) @ truth)),
        )

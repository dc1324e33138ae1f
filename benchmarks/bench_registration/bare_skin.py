"""Laser stripes on bare skin, beside Open3D's FPFH + RANSAC + ICP."""

import functools
from typing import Any

import numpy as np

from benchmarks.bench_registration.labs import file
from benchmarks.harness import cpu_timed, print_holds, print_table, version
from registration import Target, align, read_target
from registration.methods.open3d_peer import VOXEL, Open3dMatcher, load_open3d
from registration.synthetic.simulation import Scanner, simulate

SEEDS, PEER_POSES, FAULTY = range(1000, 1040), 15, 8  # for each head
RIGHT, WRONG = 2.0, 5.0  # mm
CASES = {
    "face": Scanner(),
    "face, 40% drape": Scanner(drape=0.4),
    "scalp": Scanner("scalp"),
    "8 cm patch": Scanner("patch", points=600),
}


@functools.cache
def two_heads() -> list[Target]:
    names = "mri/T1_head_ext2_skin_mm.ply", "mne_sample/head_mm.ply"
    return [read_target(file(name)) for name in names]


def poses() -> None:
    """Bare skin from any start

    Stripes with 0.5 mm of noise, in a random pose, on two heads. They are cast on the target's own
    mesh, which flatters both sides. Right is under 2 mm at six points 40 mm from the head's middle.
    Open3D runs FPFH, RANSAC and ICP with 8 mm voxels, or 5 mm for patches.
    """
    utility, everything = load_open3d("This benchmark").utility, []
    if hasattr(utility, "set_max_threads"):
        utility.set_max_threads(1)

    def row(name: str, scanner: Scanner) -> list[Any]:
        ours, theirs = [], []
        for target in two_heads():
            peer = Open3dMatcher(target, 5 if scanner.region == "patch" else VOXEL)
            for number, seed in enumerate(SEEDS):
                made = simulate(target, scanner, seed)
                result, seconds = cpu_timed(align, made.scan, target, seed=seed)
                ours.append([made.error(result.matrix, target), result.verdict == "good", seconds])
                if number < PEER_POSES:
                    matrix, seconds = cpu_timed(peer.ransac, made.scan, seed)
                    theirs.append([made.error(matrix, target), seconds])
        everything.extend(ours)
        (errors, good, times), (peer_errors, peer_times) = np.array(ours).T, np.array(theirs).T
        shares = (f"{own.mean():.0%}" for own in (errors < RIGHT, peer_errors < RIGHT, good))
        return [name, *shares, f"{np.median(times):.2f} / {np.median(peer_times):.2f}"]

    header = ["Scan", f"Right, of {2 * len(SEEDS)}", f"{version('open3d')}, of {2 * PEER_POSES}"]
    print_table([*header, "Good", "CPU s, ours / Open3D"], (row(*case) for case in CASES.items()))
    errors, good, _ = np.array(everything).T
    right, truth = (good * (errors <= WRONG)).sum(), "simulated scans of the target's own mesh"
    print_holds("registration", "`good` is within 5 mm, on bare skin", right, good.sum(), truth)


def faults() -> None:
    """Scans that must not be called good

    On the same two heads. The other person is the other head.
    """
    kinds = {
        "face": Scanner(),
        "pen": Scanner(kind="pen"),
        "camera": Scanner(points=6000, kind="camera"),
    }
    changes = {
        "mirrored": [-1, 1, 1],
        "another person": 1,
        "3% too large": 1.03,
        "3% too small": 0.97,
    }
    counts = []
    for name, scanner in kinds.items():
        seeds = SEEDS[: FAULTY // 2 if name == "camera" else FAULTY]
        row = dict.fromkeys(changes, 0)
        for target, other in (two_heads(), reversed(two_heads())):
            for fault, factor in changes.items():
                source = other if fault == "another person" else target
                scans = (simulate(source, scanner, seed).scan * factor for seed in seeds)
                row[fault] += sum(
                    align(s, target, kind=scanner.kind).verdict == "good" for s in scans
                )
        counts.append([name, 2 * len(seeds), *row.values()])
    print_table(["Called good", "Of", *changes], counts)
    total, missed = (
        sum(len(changes) * row[1] for row in counts),
        sum(sum(row[2:]) for row in counts),
    )
    claim = "A mirrored, foreign or wrongly scaled scan is not `good`"
    print_holds("registration", claim, total - missed, total, "faults put into simulated scans")

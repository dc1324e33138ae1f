"""Registration beside Open3D's FPFH + RANSAC + ICP, on public heads.

python -m benchmarks.bench_registration [poses verdicts bunny digitized thesis size skin]
"""

import functools
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import cpu_timed, data_folder, print_table, run_parts, version
from optim.arrays import Floats
from registration import Target, align, read_scan, read_target
from registration.geometry.frames import moved
from registration.methods.open3d_peer import VOXEL, Open3dMatcher, load_open3d
from registration.synthetic.simulation import Scanner, Simulation, random_pose, simulate

POSES, PEER_POSES = 100, 40
FIRST_SEED = 1000  # None of these seeds was used in development.
RIGHT, WRONG = 2.0, 5.0  # mm
HEADS = {"T1": "mri/T1_head_ext2_skin_mm.ply", "MNE sample": "mne_sample/head_mm.ply"}
CASES = {
    "face": Scanner(),
    "face, 20% outliers": Scanner(outliers=0.2),
    "scalp": Scanner("scalp"),
    "face, 40% drape": Scanner(drape=0.4),
    "8 cm patch": Scanner("patch", points=600),
}


def file(name: str) -> Path:
    return data_folder() / "registration" / name


def seeds(count: int = POSES) -> range:
    return range(FIRST_SEED, FIRST_SEED + count)


@functools.cache
def head(name: str) -> Target:
    """With its tables built and the kernels loaded."""
    target = read_target(file(HEADS[name]))
    align(simulate(target).scan, target)
    return target


def peer_for(target: Target, **settings: float) -> Open3dMatcher:
    utility = load_open3d("This benchmark").utility
    if hasattr(utility, "set_max_threads"):
        utility.set_max_threads(1)
    return Open3dMatcher(target, **settings)


def in_random_pose(points: Floats, seed: int) -> Floats:
    return moved(points, random_pose(np.random.default_rng(seed)))


def poses() -> None:
    def row(name: str, case: str) -> list[Any]:
        target = head(name)
        peer = peer_for(target, voxel=5 if CASES[case].region == "patch" else VOXEL)
        ours, theirs = [], []
        for seed in seeds():
            scan = simulate(target, CASES[case], seed)
            result, seconds = cpu_timed(align, scan.scan, target, seed=seed)
            ours.append([scan.error(result.matrix, target), result.verdict == "good", seconds])
            if len(theirs) < PEER_POSES:
                matrix, seconds = cpu_timed(peer.ransac, scan.scan, seed)
                theirs.append([scan.error(matrix, target), seconds])
        (error, good, times), (peer_error, peer_times) = np.array(ours).T, np.array(theirs).T
        shares = error < RIGHT, peer_error < RIGHT, good, good * (error > WRONG)
        medians = (f"{np.median(values):.2f}" for values in (error, times, peer_times))
        return [name, case, *(f"{share.mean():.0%}" for share in shares), *medians]

    print(f"\n{POSES} poses; {version('open3d')} on the first {PEER_POSES}")
    header = ["Head", "Case", "Right", "Open3D right", "Called good", "Good but wrong"]
    rows = (row(name, case) for name in HEADS for case in CASES)
    print_table([*header, "Median error, mm", "CPU s", "Open3D CPU s"], rows)


def verdicts() -> None:
    def rows() -> Iterator[list[Any]]:
        for name, other in zip(HEADS, reversed(HEADS), strict=True):
            for region in ("face", "scalp"):
                kinds = {"mirrored": (name, [-1, 1, 1]), "another person's": (other, [1, 1, 1])}
                for kind, (source, flip) in kinds.items():
                    scans = (simulate(head(source), Scanner(region), s).scan for s in seeds(20))
                    results = [align(scan * flip, head(name)) for scan in scans]
                    found = [result.verdict for result in results]
                    rms = f"{np.median([result.rms for result in results]):.2f}"
                    counts = map(found.count, ("good", "ambiguous", "poor"))
                    yield [name, f"{kind} {region}", rms, *counts]

    print_table(["Head", "Scan", "Median RMS, mm", "Good", "Ambiguous", "Poor"], rows())


def _solvers(target: Target, voxel: float) -> dict[str, Callable[[Floats, int], Floats]]:
    return {
        "dhc-suite": lambda scan, seed: align(scan, target, seed=seed).matrix,
        "Open3D": peer_for(target, voxel=voxel).ransac,
    }


def _print_agreement(points: Floats, target: Target, truth: Floats | None, voxel: float) -> None:
    """Without a truth, each method is held to the median of its own answers."""
    rows = []
    for name, solve in _solvers(target, voxel).items():
        ends, times = [], []
        for seed in seeds():
            scan = in_random_pose(points, seed)
            matrix, seconds = cpu_timed(solve, scan, seed)
            ends.append(moved(scan, matrix))
            times.append(seconds)
        reference = np.median(ends, axis=0) if truth is None else moved(points, truth)
        gaps = np.linalg.norm(np.array(ends) - reference, axis=2).max(axis=1)
        rows.append([name, int((gaps < 0.5).sum()), f"{gaps.max():.2f}", f"{np.median(times):.2f}"])
    print_table(["Method", f"Within 0.5 mm, of {POSES}", "Worst, mm", "CPU s"], rows)


def bunny() -> None:
    points, truth = read_scan(file("bunny/bun045_mm.ply")), file("bunny/bun045_to_bun000_mm.txt")
    _print_agreement(points[::8], read_target(file("bunny/bun000_mm.ply")), np.loadtxt(truth), 5)


def digitized() -> None:
    _print_agreement(read_scan(file("mne_sample/headshape_mm.xyz")), head("MNE sample"), None, 15)


def thesis() -> None:
    def row(method: str, scans: list[Simulation]) -> list[Any]:
        runs = [cpu_timed(align, scan.scan, target, method=method) for scan in scans]
        errors = np.array(
            [s.error(r.matrix, target) for s, (r, _) in zip(scans, runs, strict=True)]
        )
        good = np.array([result.verdict == "good" for result, _ in runs])
        seconds = f"{np.median([seconds for _, seconds in runs]):.2f}"
        return [method, (errors < RIGHT).sum(), (good & (errors > WRONG)).sum(), seconds]

    target = head("T1")
    faces = [simulate(target, seed=seed) for seed in seeds(5)]
    rows = (row(method, faces) for method in ("dhc", "hybrid", "powell", "icp"))
    print_table(["Method", "Right, of 5", "Good but wrong", "CPU s"], rows)


def size() -> None:
    def median_seconds(work: Callable[[], object]) -> str:
        return f"{np.median([cpu_timed(work)[1] for _ in range(7)]):.3f}"

    target = head("T1")
    small, large = (simulate(target, Scanner(points=count)).scan for count in (1000, 1_000_000))
    peer_for(target)
    work = {
        "1,000 points": lambda: align(small, target),
        "1,000,000 points": lambda: align(large, target),
        "1,000 points, new Target": lambda: align(small, Target(target.vertices, target.faces)),
        "Open3D, 1,000 points, new target": lambda: peer_for(target).ransac(small, 0),
    }
    print_table(["Work", "CPU s"], ([name, median_seconds(run)] for name, run in work.items()))


def _skin_alone(path: Path) -> tuple[float, float]:
    import resource

    seconds = cpu_timed(read_target, path)[1]
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e9


def skin() -> None:
    with multiprocessing.get_context("spawn").Pool(1) as fresh_process:
        seconds, gigabytes = fresh_process.apply(_skin_alone, [file("mri/ecog_T1.mgz")])
    print_table(["Volume", "CPU s", "Peak GB"], [["256³ T1", f"{seconds:.1f}", f"{gigabytes:.2f}"]])


if __name__ == "__main__":
    parts = (skin, poses, verdicts, bunny, digitized, thesis, size)
    run_parts({part.__name__: part for part in parts})

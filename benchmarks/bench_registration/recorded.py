"""Pens, electrodes and cameras, beside MNE's coregistration."""

from collections.abc import Iterator
from typing import Any

import mne
import numpy as np

from benchmarks.bench_registration.labs import CASES, CORTEX, Trial, file, pairs, trials
from benchmarks.bench_registration.mne_peer import HAIR, MnePeer
from benchmarks.harness import cpu_timed, print_holds, print_table, version
from registration import align, read_scan, read_target
from registration.formats import read_scan_file
from registration.formats.fif import read_trans
from registration.geometry.frames import separation

SEEDS, PEER_SCANS = range(1000, 1032), 12
WRONG, BAND = 5.0, 2.5  # mm; times the expected error
_TRUTH = "simulated scans between two MRIs, aligned by their brains"


def heads() -> None:
    """Heads as labs record them

    Scans are cast on one MRI and fitted to another, so gravity and pillows are real; the truth
    aligns the brains. Simulated hair is lumpy and skewed, unlike the fit's Gaussian model. Pens and
    electrodes have model-labelled landmarks, 2 mm off along each axis. The error is the worst of
    six places on the cortex. MNE runs as in its tutorial, and with hair grown to the true mean;
    on a defaced MRI it gets no points of the face.
    """
    peer, everything = MnePeer(), []

    def rows() -> Iterator[list[Any]]:
        for name, case in CASES.items():
            kind, ours, theirs = case.scanner.kind, [], []
            for trial in trials(case, SEEDS, pairs()):
                marks = {"landmarks": trial.landmarks, "target_landmarks": trial.target_landmarks}
                result, seconds = cpu_timed(align, trial.points, trial.target, kind=kind, **marks)
                is_good = result.verdict == "good"
                ours.append([trial.error(result.matrix), result.expected_error, is_good, seconds])
                if kind in HAIR and len(theirs) < PEER_SCANS:
                    theirs.append(
                        [ours[-1][0], *map(trial.error, peer.fits(trial, kind, case.is_defaced))]
                    )
            everything.extend(ours)
            errors, _, good, times = np.array(ours).T
            beside = " / ".join(f"{m:.1f}" for m in np.median(theirs, axis=0)) if theirs else ""
            yield [
                name,
                f"{np.median(errors):.1f}",
                beside,
                f"{good.mean():.0%}",
                f"{np.median(times):.2f}",
            ]

    beside = f"First {PEER_SCANS}: ours / {version('mne')} / with hair"
    print_table([f"{len(SEEDS)} scans of", "Median error, mm", beside, "Good", "CPU s"], rows())
    errors, expected, good, _ = np.array(everything).T
    right = (good * (errors <= WRONG)).sum()
    print_holds("registration", "`good` is within 5 mm on the cortex", right, good.sum(), _TRUTH)
    within = (errors <= BAND * expected).sum()
    print_holds(
        "registration", "The error is within 2.5 expected errors", within, len(errors), _TRUTH
    )


def real() -> None:
    """One real recording

    MNE's sample has a head shape and electrodes, but no truth: its published pose is a fit too.
    """
    target, digitized = (
        read_target(file("mne_sample/sample-head.fif")),
        file("mne_sample/sample-dig.fif"),
    )
    landmarks = read_scan_file(digitized).landmarks
    fiducials = mne.io.read_fiducials(file("mne_sample/sample-fiducials.fif"), verbose="error")[0]
    picked = 1000 * np.array([fiducials[row]["r"] for row in (1, 0, 2)], float)
    scans = {"pen": read_scan(digitized), "electrodes": read_scan(file("mne_sample/eeg_mm.xyz"))}
    peer, poses = MnePeer(), []
    published = read_trans(file("mne_sample/sample-trans.fif"))
    for kind, points in scans.items():
        ours = align(points, target, kind=kind, landmarks=landmarks, target_landmarks=picked)
        trial = Trial(np.asarray(points), landmarks, target, picked, published, CORTEX * 1.0)
        poses.append([ours.matrix, *peer.fits(trial, kind)])
    gaps = [separation(first, second, trial.cortex) for first, second in zip(*poses, strict=True)]
    print(
        f"\nThe two poses differ by {gaps[0]:.1f} mm on the cortex; MNE's by {gaps[1]:.1f} mm, or "
        f"{gaps[2]:.1f} with hair. Ours lie {trial.error(poses[0][0]):.1f} and "
        f"{trial.error(poses[1][0]):.1f} mm from the published one."
    )

"""The public field lines, on picks left out of the fit."""

from pathlib import Path

import numpy as np

import seismic
from benchmarks.bench_seismic import peer
from benchmarks.harness import cpu_timed, data_folder, print_table, version
from optim.arrays import Floats
from seismic.misfit import MS, rms
from seismic.synthetic.sections import hillside_picks


def held_out() -> None:
    """Picks left out of field lines, beside pyGIMLi

    Each program predicts a seeded fifth of a line's picks from the rest. pyGIMLi has its default
    mesh, 2 secondary nodes and `zWeight` 0.2. Its time is that of the inversion alone.
    """
    seismic.invert(hillside_picks())  # to load the kernels
    folder = data_folder() / "seismic"
    files = [path for name in ("*.sgt", "chen/*") for path in sorted(folder.glob(name))]
    scores = np.array([_scores(path) for path in files])  # [line, program, error or seconds]
    better = scores[np.arange(len(files)), 2 + scores[:, 2:, 0].argmin(axis=1)]
    names = ["`invert`", "`invert --no-delays`"]
    names += [
        f"{version('pygimli')}, error {MS * error:g} ms, `lam` {lam}"
        for error, lam in (peer.STIFF, peer.LOOSE)
    ]
    rows = [
        [
            name,
            f"{np.exp(np.log(errors).mean()):.3f}",
            f"{np.sum(scores[:, 0, 0] < errors)} of {len(files)}" if name != names[0] else "",
            f"{seconds.sum():.1f}",
        ]
        for name, (errors, seconds) in zip(
            [*names, "pyGIMLi's better fit of each line"],
            [*scores.transpose(1, 2, 0), better.T],
            strict=True,
        )
    ]
    header = ["Program", "RMS error, ms (geometric mean)", "Lines where `invert` is better"]
    print_table([*header, "CPU s for all"], rows)


def _scores(path: Path) -> Floats:
    picks = seismic.read_picks(path)
    left_out = np.random.default_rng(0).permutation(len(picks)) % 5 == 0
    unseen, fits = picks[left_out], []
    for delays in (True, False):
        tomogram, seconds = cpu_timed(seismic.invert, picks[~left_out], delays=delays)
        fits.append((tomogram.predict(unseen.sources, unseen.receivers), seconds))
    for setting in (peer.STIFF, peer.LOOSE):
        fit = peer.Fit(picks, ~left_out, setting)
        fits.append((fit.predict(left_out), fit.seconds))
    return np.array([[MS * rms(times - unseen.times), seconds] for times, seconds in fits])

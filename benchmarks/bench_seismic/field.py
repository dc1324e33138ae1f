"""The public field lines: each as it is, and beside pyGIMLi on picks left out of the fit."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seismic
from benchmarks.bench_seismic import peer
from benchmarks.harness import cpu_timed, data_folder, print_table, version
from seismic.misfit import MS, rms
from seismic.synthetic.sections import hillside_picks

_FOLDS = 5


def _files(*patterns: str) -> list[Path]:
    return [path for name in patterns for path in sorted((data_folder() / "seismic").glob(name))]


def lines() -> None:
    seismic.invert(hillside_picks())  # to load the kernels
    header = ["File", "Picks", "Nodes", "RMS, ms", "On a finer graph", "Verdict", "CPU s"]
    print_table(header, map(_line_row, _files("*.sgt", "chen/*", "*.vs", "*.in")))


def _line_row(path: Path) -> list[object]:
    picks = seismic.read_picks(path)
    fit, seconds = cpu_timed(seismic.invert, picks)
    finer = seismic.travel_times(fit.model, picks.sources, picks.receivers, refine=2)
    errors = (f"{MS * error:.2f}" for error in (fit.rms, rms(finer - picks.times)))
    nodes = f"{len(fit.model.x)}x{len(fit.model.depth)}"
    return [path.name, len(picks), nodes, *errors, fit.verdict, f"{seconds:.2f}"]


class _Score(NamedTuple):
    error: float  # ms
    seconds: float  # a fit


def held_out(cache: Path | None) -> None:
    print(version("pygimli"))
    seismic.invert(hillside_picks())
    pairs: list[tuple[_Score, _Score]] = []

    def rows() -> Iterator[list[str]]:
        for path in _files("*.sgt", "chen/*"):
            ours, *theirs = _scores(path, cache)
            pairs.append((ours, min(theirs)))
            cells = [f"{score.error:.3f} / {score.seconds:.2f}" for score in (ours, *theirs)]
            yield [path.stem, *cells, f"{ours.error / min(theirs).error:.2f}"]

    settings = [f"pyGIMLi {MS * error:g} ms, lam {lam}" for error, lam in peer.SETTINGS]
    print_table(["Line", "dhc: ms / CPU s", *settings, "Error over the better"], rows())
    ratios = [ours.error / theirs.error for ours, theirs in pairs]
    our_time, their_time = np.array(pairs)[:, :, 1].sum(axis=0)
    print(
        f"\nGeometric mean {np.exp(np.mean(np.log(ratios))):.3f}, worst {max(ratios):.2f}. "
        f"One fit of each line: {our_time:.1f} s against {their_time:.1f} s at the better "
        f"setting, {their_time / our_time:.1f} times sooner."
    )


def _scores(path: Path, cache: Path | None) -> list[_Score]:
    """Ours, then pyGIMLi's at each setting. Koenigsee gets every fold, the others the first."""
    picks = seismic.read_picks(path)
    fold_of = np.random.default_rng(0).permutation(len(picks)) % _FOLDS
    squares, seconds = np.zeros((2, 1 + len(peer.SETTINGS)))
    folds = _FOLDS if path.stem == "koenigsee" else 1
    for fold in range(folds):
        left_out = fold_of == fold
        unseen = picks[left_out]
        tomogram, took = cpu_timed(seismic.invert, picks[~left_out])
        fits = [peer.Fit(tomogram.predict(unseen.sources, unseen.receivers), took)]
        for setting in peer.SETTINGS:
            file = cache and cache / f"{path.stem}-{fold}-lam{setting[1]}.npz"
            fits.append(peer.cached_fit(file, picks, left_out, setting))
        squares += [np.sum((fit.predicted - unseen.times) ** 2) for fit in fits]
        seconds += [fit.seconds for fit in fits]
    errors = MS * np.sqrt(squares / np.sum(fold_of < folds))
    return list(map(_Score, errors, seconds / folds))

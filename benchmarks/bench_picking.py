"""Picking first breaks

The records and their surveyors' picks are from Refrapy (MIT; Guedes, Maciel and Rocha 2022: nine
shots of a Geometrics Geode) and PyRefra (GPL-3.0; Hermann Zeyen: two shots of a DMT Summit, with
his positions and his 70 ms correction of one trigger).
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seismic
from benchmarks.harness import (
    Part,
    cpu_timed,
    data_folder,
    print_holds,
    print_table,
    run_parts,
    version,
)
from seismic.formats.records import read_records
from seismic.synthetic.gathers import Site, random_gather, seg2_bytes, shoot_gather

NEAR = 0.002  # s
MADE_UP = 40  # gathers of each kind
LINES = 30
FIRST_SEED = 1000  # Lower ones were used for tuning.


class Shot(NamedTuple):
    path: Path
    truth: np.ndarray
    geometry: Path | None = None
    delay: float | None = None


def refrapy() -> Iterator[Shot]:
    folder = data_folder() / "seismic"
    picks = seismic.read_picks(folder / "refrapy_02.sgt")
    ends = zip(picks.sources[:, 0], picks.receivers[:, 0], strict=True)
    times = dict(zip(ends, picks.times, strict=True))
    for path in sorted(folder.glob("records/refrapy_02_records/*.dat")):
        heading = read_records(path)[0].heading
        ends = zip(heading.sources[:, 0], heading.receivers[:, 0], strict=True)
        yield Shot(path, np.array([times.get(pair, np.nan) for pair in ends]))


def pyrefra(scratch: Path) -> Iterator[Shot]:
    folder = data_folder() / "seismic/records/pyrefra"
    picks, shots, receivers = (
        np.loadtxt(folder / name) for name in ("picks.dat", "shots.geo", "receivers.geo")
    )
    geometry = scratch / "geometry.csv"
    rows = (f"{s:g},{r:g},{sx},{rx}\n" for s, sx in shots[:, :2] for r, rx in receivers[:, :2])
    geometry.write_text("record,channel,source_x,receiver_x\n" + "".join(rows))
    for number, delay in ((1, None), (6, -0.27)):
        own, truth = picks[picks[:, 0] == number], np.full(len(receivers), np.nan)
        truth[own[:, 1].astype(int) - 1] = own[:, 2]
        yield Shot(folder / f"Rec_{number:05}.seg2", truth, geometry, delay)


def made_up(scratch: Path, noise: float) -> Iterator[Shot]:
    for seed in range(FIRST_SEED, FIRST_SEED + MADE_UP):
        gather = random_gather(seed, noise, channels=48)
        (scratch / "shot.sg2").write_bytes(seg2_bytes(gather))
        yield Shot(scratch / "shot.sg2", gather.breaks)


def aic_picks(shot: Shot) -> np.ndarray:
    """A row for each choice of window."""
    from obspy.signal.trigger import aic_simple

    [record] = read_records(shot.path)
    start = record.start if shot.delay is None else shot.delay
    times = start + record.interval * np.arange(record.traces.shape[1])
    first, last = np.searchsorted(times, [-0.01, np.nanmax(shot.truth) + 0.01])

    def onset(trace: np.ndarray, end: int) -> float:
        return times[first + 2 + aic_simple(trace[first : max(end, first + 10)])[2:-2].argmin()]

    sizes = np.abs(record.traces - record.traces.mean(axis=1, keepdims=True))
    ends = [sizes.argmax(axis=1), sizes[:, :last].argmax(axis=1), np.full(len(sizes), last)]
    return np.array([list(map(onset, record.traces, end)) for end in ends])


def accuracy() -> None:
    """Against a person's picks

    A trace that we mark invalid counts as a miss. ObsPy's `aic_simple` gets the best of three
    windows for each survey: to the trace's peak, to 10 ms after the gather's last true break, or
    to the peak before that. The made-up gathers have 48 channels, and their breaks are exact. CPU
    time includes reading the file.
    """
    seismic.pick(next(refrapy()).path)  # The imports are not timed.
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        surveys = {
            "Refrapy, noisy far traces": refrapy(),
            "PyRefra": pyrefra(Path(folder)),
            "made up, 5% noise": made_up(Path(folder), 0.05),
            "made up, 25% noise": made_up(Path(folder), 0.25),
        }
        for name, shots in surveys.items():
            columns, seconds = [], []
            for shot in shots:
                draft, cpu = cpu_timed(
                    seismic.pick, shot.path, geometry=shot.geometry, delay=shot.delay
                )
                misses = np.abs(np.vstack([draft.times, aic_picks(shot)]) - shot.truth)
                columns.append(np.vstack([draft.errors, misses])[:, np.isfinite(shot.truth)])
                seconds.append(cpu)
            errors, ours, *peer = np.hstack(columns)
            held, valid = np.sum(ours <= errors), np.isfinite(ours)
            shares = ours <= NEAR, max((row <= NEAR for row in peer), key=np.sum), valid
            rows.append([name, len(ours), *(f"{share.mean():.0%}" for share in shares)])
            rows[-1] += [f"{held / valid.sum():.0%}", f"{np.mean(seconds):.2f}"]
            if not name.startswith("made up"):
                claim = "A pick's `error`, meant to hold two times in three"
                truth = f"the surveyor's picks, {name.split(',')[0]}"
                print_holds("seismic", claim, held, valid.sum(), truth)
    header = ["Survey", "Picks", "Ours within 2 ms", f"{version('obspy')} AIC", "Valid"]
    print_table([*header, "Within `error`", "CPU s a record"], rows)


def depth_to_rock() -> None:
    """Depth to rock from the nine Refrapy records

    The deepest boundary of `fit_layers`, under the surveyed topography, from our picks as they
    come and from the surveyor's.
    """
    folder = data_folder() / "seismic"
    ground = folder / "refrapy_02_topography.txt"
    draft = seismic.pick([shot.path for shot in refrapy()], topography=ground)
    person = seismic.read_picks(folder / "refrapy_02.sgt")
    x, rows = np.arange(0, 221, 5.0), []
    for count in (2, 3):
        fits = [seismic.fit_layers(picks, count=count) for picks in (draft, person)]
        ours, theirs = (np.interp(x, fit.x, fit.depth[-1]) for fit in fits)
        apart = np.abs(ours / theirs - 1)
        rows.append([count, *(f"{depth.mean():.1f}" for depth in (ours, theirs))])
        rows[-1] += [f"{apart.mean():.0%}", f"{apart.max():.0%}"]
    header = ["Layers", "Mean depth, ours (m)", "The surveyor's (m)", "Mean difference", "Largest"]
    print_table(header, rows)


def doubts() -> None:
    """Doubts about geometry and triggers

    Made-up lines of five shots into 24 geophones. One inner shot's record is sound, or misplaced by
    three to six geophones, or 10 to 40 ms late.
    """
    faults = {"none": (0, 0), "position": (1, 0), "trigger": (0, 1)}
    right = dict.fromkeys(faults, 0)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{shot}.sg2") for shot in range(5)]
        for seed in range(FIRST_SEED, FIRST_SEED + LINES):
            rng = np.random.default_rng(seed)
            spacing, bad = rng.choice([1, 2, 4]), rng.integers(1, 4)
            velocities = rng.uniform(250, 700), rng.uniform(1500, 3500)
            site = Site(velocities, (spacing * rng.uniform(1, 3),), noise=rng.uniform(0.05, 0.25))
            shots = spacing * np.array([-0.5, 5.5, 11.5, 17.5, 23.5])
            gathers = [shoot_gather(site, x, spacing * np.arange(24.0), rng) for x in shots]
            for path, gather in zip(paths, gathers, strict=True):
                path.write_bytes(seg2_bytes(gather))
            for fault, (moved, late) in faults.items():
                x = shots[bad] + moved * spacing * rng.integers(3, 7) * rng.choice([-1, 1])
                changed = gathers[bad]._replace(source=x, start=late * rng.uniform(0.01, 0.04))
                paths[bad].write_bytes(seg2_bytes(changed))
                named = {reason.split(":")[0] for reason in seismic.pick(paths).reasons}
                right[fault] += named == ({paths[bad].name} if moved or late else set())
    header = ["Lines", "Sound: no doubt", "Misplaced: it alone named", "Late: it alone named"]
    print_table(header, [[LINES, *right.values()]])
    claim = "`pick` doubts the faulty record, and no other"
    print_holds("seismic", claim, sum(right.values()), len(faults) * LINES, "made-up lines")


if __name__ == "__main__":
    run_parts(
        __doc__,
        [
            Part(accuracy, "In part: Refrapy and other made-up gathers; PyRefra showed two faults"),
            Part(depth_to_rock, "Yes, for the picker"),
            Part(doubts, "No"),
        ],
    )

"""Faults of the survey that a good fit can hide: a common delay, and a shot in the wrong place."""

import numpy as np

from optim.arrays import Floats
from optim.errors import notice
from seismic import misfit, terrain
from seismic.methods.layout import sensor_spacing
from seismic.misfit import MS
from seismic.picks import Picks, distinct
from seismic.rays.tracer import Tracer
from seismic.tomogram import Tomogram

# Shares of the nearest picks' time. Slow topsoil also leaves an intercept, but rarely so large a
# one, and not the same one at every shot.
_NOTABLE, _GROSS, _EARLY = 0.3, 0.7, -0.3
_ALIKE = 7.0  # times its scatter from shot to shot
_LEAST_INTERCEPT = 0.0015  # s

_SUSPECT = 1.7  # times the usual shot's RMS residual
_MOST_SUSPECTS, _FEWEST_PICKS = 5, 6
_SHIFTS = np.arange(-48, 49) / 4  # in geophone spacings
_EXPLAINED = 0.6  # of its RMS residual, at most, is left at the right place


def common_delay(picks: Picks) -> list[str]:
    """A reason for doubt if the curves miss zero time at zero offset."""
    sides = _nearest_three(picks)
    if len(sides) < 2:
        return []
    (d1, d2, d3), (t1, t2, t3) = picks.distances[sides].T, picks.times[sides].T
    slope = (t2 - t1) / (d2 - d1)
    straight = t1 - slope * d1
    bend = np.median(d1 * d2 * ((t3 - t2) / (d3 - d2) - slope) / (d3 - d1))
    intercept = float(np.median(straight))
    scatter = misfit.robust_deviation(straight - intercept)
    # A curve that flattens with offset overstates it.
    least = intercept if intercept < 0 else max(intercept + min(bend, 0), 0)
    share = least / np.median(t1)
    if abs(least) < max(_LEAST_INTERCEPT, 4 * scatter / np.sqrt(len(sides))):
        return []
    seen = f"The nearest picks point to {MS * intercept:.1f} ms at zero offset"
    if share > _GROSS or share < _EARLY or (abs(share) > _NOTABLE and least > _ALIKE * scatter):
        other = " Only a thin and very slow topsoil would look the same." if share > 0 else ""
        return [
            f"{seen}: a trigger delay common to all shots. Check the recording delay, and "
            f"subtract it from the times.{other}"
        ]
    if share > _NOTABLE:
        notice(f"{seen}. That is taken for slow topsoil; a delay of all shots would look the same.")
    return []


def _nearest_three(picks: Picks) -> np.ndarray:
    """Rows of the picks on one side of a shot, if they begin close enough to it to extrapolate."""
    distances = picks.distances
    side = 2 * distinct(picks.sources)[1] + (picks.receivers[:, 0] > picks.sources[:, 0])
    order = np.lexsort([distances, side])
    _, first, counts = np.unique(side[order], return_index=True, return_counts=True)
    rows = order[first[counts >= 3, None] + np.arange(3)]
    gaps = np.diff(distances[rows], axis=1).min(axis=1)
    return rows[distances[rows[:, 0]] < 1.6 * gaps]


def misplaced_shots(tomogram: Tomogram) -> list[str]:
    """A reason for each shot that fits far better elsewhere, or that mostly does not fit."""
    picks = tomogram.picks
    places, shot = distinct(picks.sources)
    counts = np.bincount(shot)
    errors = np.sqrt(np.bincount(shot, (tomogram.residuals * misfit.weights(picks)) ** 2) / counts)
    wild = np.bincount(shot, tomogram.outliers)
    suspect = (errors > _SUSPECT * np.median(errors)) & (counts >= _FEWEST_PICKS) & (wild > 0)
    reasons = []
    for number in sorted(np.flatnonzero(suspect), key=lambda at: -errors[at])[:_MOST_SUSPECTS]:
        name = f"The shot at x = {places[number, 0]:g} m"
        better = _better_place(tomogram, picks[shot == number])
        if better is not None:
            reasons.append(f"{name} fits far better at about {better:.1f} m. Check its position.")
        elif wild[number] > 0.4 * counts[number]:
            reasons.append(
                f"{name} has {wild[number]:.0f} of its {counts[number]} picks far from the model. "
                "Check its position and its picks."
            )
    return reasons


def _better_place(tomogram: Tomogram, shot: Picks) -> float | None:
    model, step = tomogram.model, sensor_spacing(tomogram.picks.receivers)
    x = shot.sources[0, 0] + step * _SHIFTS
    x = x[(model.x[0] - 2 * step <= x) & (x <= model.x[-1] + 2 * step)]
    height = terrain.elevation(model.terrain, x) - terrain.burial(model.terrain, shot.sources[:1])
    sources = np.column_stack([x, height]).repeat(len(shot), axis=0)
    times = Tracer(model, sources, np.tile(shot.receivers, (len(x), 1))).times(model.velocity)
    errors = _scatter(shot.times - times.reshape(len(x), -1))
    stated, best = np.abs(x - shot.sources[0, 0]).argmin(), errors.argmin()
    is_better = errors[best] < _EXPLAINED * errors[stated] and abs(best - stated) > 1
    return float(x[best]) if is_better else None


def _scatter(lateness: Floats) -> Floats:
    """Of each row about its own delay."""
    return np.abs(lateness - np.median(lateness, axis=1, keepdims=True)).mean(axis=1)

"""Map coordinates, put on the line that the receivers follow, and times corrected to match."""

import math

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, notice
from optim.files.text import FilePath
from seismic.misfit import MS
from seismic.picks import MapLine, distinct

# As shares of the line's length:
_STRAIGHT = 0.01
_RECEIVER_ASIDE = 0.05
_SHOT_ASIDE = 0.15

_MOST_TURN = 45.0  # degrees, between any two stretches of the line
_MOST_BENDS = 5
_RECEIVERS_A_BEND = 6
_WORTH_A_BEND = 1.25  # times closer to the receivers; scatter alone gains less
_MOST_PLACES = 60  # tried for a bend
_MOST_CORNERS = 500
_SAME_OFFSET = 0.005  # m
_BRANCHES = 24


def fit_line(plan: Floats, receivers: Ints, path: FilePath) -> MapLine:
    """It starts at the end that lies to the west, or to the south if it runs nearer to north."""
    length = np.ptp(plan @ _direction(plan))
    if length < 0.1 and np.abs(plan).max() <= 360:
        raise InputError("the positions look like degrees. Project them, as to UTM.", path)
    if length == 0:
        raise InputError("all the sensors are at one place on the map. Correct them.", path)
    guide = distinct(plan[receivers])[0]
    if np.ptp(guide @ _direction(guide)) < length / 4:  # in one borehole, or one short array
        guide = distinct(plan)[0]
    corners = _corners(guide)
    line = MapLine(np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T))), corners)
    x, aside = line.project(plan)
    allowed = np.full(len(plan), _SHOT_ASIDE * length)
    allowed[receivers] = _RECEIVER_ASIDE * length
    if np.any(aside > allowed):
        worst = np.argmax(aside / allowed)
        raise InputError(
            f"the positions do not lie along a line: ({plan[worst, 0]:.2f}, {plan[worst, 1]:.2f}) "
            f"is {aside[worst]:.3g} m off a line of {length:.3g} m. Correct it, or split the "
            f"survey into lines that turn by less than {_MOST_TURN:g} degrees.",
            path,
        )
    line = MapLine(line.x - x.min(), corners)
    east, north = line.coordinates(0.0)
    azimuths = np.degrees(np.arctan2(*np.diff(corners, axis=0).T)) % 360
    bends = zip(line.x[1:-1], azimuths[1:], strict=True)
    notice(
        f"{path}: map coordinates are projected on to a line. x runs from ({east:.2f}, "
        f"{north:.2f}) toward azimuth {azimuths[0]:.1f}"
        + "".join(f", bends at x = {at:.1f} m to {azimuth:.1f}" for at, azimuth in bends)
        + f"; the furthest is {aside.max():.2f} m off it."
    )
    return line


def stated_line(x: Floats, plan: Floats, receivers: Ints) -> MapLine | None:
    """For a file that gives both: through the receivers, or else through all the sensors."""
    for rows in (receivers, np.arange(len(x))):
        rows = rows[np.unique(x[rows], return_index=True)[1]]
        rows = rows[np.diff(plan[rows], axis=0, prepend=np.inf).any(axis=1)]
        if len(rows) > 1:
            rows = _thinned(rows, _MOST_CORNERS)
            return MapLine(x[rows], plan[rows])
    return None


def _thinned(values: np.ndarray, most: int) -> np.ndarray:
    return values[np.linspace(0, len(values) - 1, min(len(values), most)).round().astype(int)]


def _direction(plan: Floats) -> Floats:
    centred = plan - plan.mean(axis=0)
    direction = np.linalg.eigh(centred.T @ centred)[1][:, 1]
    return direction * np.sign(direction[np.abs(direction).argmax()])


def _corners(guide: Floats) -> Floats:
    """The ends and bends of the simplest line that follows these points."""
    centre, (east, north) = guide.mean(axis=0), _direction(guide)
    axes = np.array([[east, north], [-north, east]])
    along, across = axes @ (guide - centre).T
    length = np.ptp(along)
    best, lowest = np.array([[along.min(), 0], [along.max(), 0]]), np.std(across)
    places = _thinned(np.unique(along)[2:-2], _MOST_PLACES).tolist()
    most = min(_MOST_BENDS, len(guide) // _RECEIVERS_A_BEND, len(places))
    bends: list[float] = []
    for count in range(1, most + 1 if np.abs(across).max() > _STRAIGHT * length else 0):
        bends.append(math.nan)
        for moved in (count - 1, *range(count)):  # Place the new bend, then each again.
            others = bends[:moved] + bends[moved + 1 :]
            bends[moved] = min(
                (place for place in places if place not in others),
                key=lambda place: _bent(along, across, [*others, place])[1],
            )
        corners, scatter = _bent(along, across, bends)
        cost = max(scatter, _STRAIGHT / 10 * length) * _WORTH_A_BEND**count
        turn = np.ptp(np.degrees(np.arctan2(*np.diff(corners, axis=0).T)))
        if cost < lowest and turn <= _MOST_TURN:
            best, lowest = corners, cost
    return centre + best @ axes


def _bent(along: Floats, across: Floats, bends: list[float]) -> tuple[Floats, float]:
    """The corners of the closest line with bends at these places, and the RMS distance to it."""
    knots = np.array([along.min(), *sorted(bends), along.max()])
    hats = np.column_stack([np.interp(along, knots, one) for one in np.eye(len(knots))])
    heights = np.linalg.lstsq(hats, across)[0]
    return np.column_stack([knots, heights]), float(np.std(hats @ heights - across))


def times_on_line(times: Floats, true: Floats, projected: Floats) -> Floats:
    """The times that the projected offsets would have had, over level ground that fits the picks.

    The ratio of the offsets will not do: a head wave's delay does not grow with its offset.
    """
    picked = (times > 0) & (true > _SAME_OFFSET)
    moved = picked & (np.abs(true - projected) > _SAME_OFFSET)
    if not moved.any():
        return times
    offsets, curve = _level_curve(true[picked], times[picked])
    was, now = (np.interp(offset[moved], offsets, curve) for offset in (true, projected))
    corrected = times.copy()
    # Beside the shot the time nearly vanishes, and its error must shrink with it.
    corrected[moved] = np.where(now < was / 2, times[moved] * now / was, times[moved] + now - was)
    change = np.abs(corrected - times)[moved].max()
    message = (
        f"{moved.sum()} time(s) are corrected by up to {MS * change:.2f} ms for sensors beside the "
        "line or its bends, as if the ground were the same across it."
    )
    if projected[moved].min() < true[picked].min() / 2:
        message += f" Times at offsets under {true[picked].min():.3g} m are extrapolated."
    notice(message)
    return corrected


def _level_curve(offsets: Floats, times: Floats) -> tuple[Floats, Floats]:
    """Time against offset: from zero, ever less steep, and by least absolute residuals."""
    from scipy.optimize import nnls

    # Averaging over the nearest few keeps one pick from setting the speed at the surface.
    knots = np.unique(np.geomspace(np.percentile(offsets, 3), offsets.max(), _BRANCHES))
    knots[-1] *= 2
    branches = np.minimum(offsets[:, None], knots)
    weights, floor = 1 / np.maximum(1, times / np.median(times)), 0.01 * np.median(times)
    for _ in range(6):
        slopes = nnls(branches * weights[:, None], times * weights, maxiter=100 * _BRANCHES)[0]
        weights = np.maximum(np.abs(branches @ slopes - times), floor) ** -0.5
    knots = np.append(0, knots)
    return knots, np.minimum(knots[:, None], knots[1:]) @ slopes

"""From a file's positions to sensors under a terrain, in metres along the line."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats, Ints
from optim.errors import InputError, notice
from optim.files.text import FilePath
from seismic import checks, terrain
from seismic.formats.line import fit_line, stated_line
from seismic.formats.listing import Listing, Sensors
from seismic.picks import MapLine

_DECIMALS = 6  # Rounding undoes the noise of a change of unit.
_SAME_SENSOR = 0.005  # m
_DATUM_ERROR = 0.02  # of the line's length
_CLIFF = 3.0  # rise over run
_BESIDE = 0.5  # m from the line


class Ground(NamedTuple):
    """Topography in metres, and the file that it came from."""

    points: Sensors
    path: FilePath


class Placed(NamedTuple):
    """For each pick: rows of x and elevation, and the distance between its ends in the field."""

    sources: Floats
    receivers: Floats
    true_offsets: Floats
    terrain: Floats
    line: MapLine | None

    @property
    def offsets(self) -> Floats:
        return np.hypot(*(self.receivers - self.sources).T)


def in_metres(sensors: Sensors, unit: float, path: FilePath) -> Sensors:
    if any(part is not None and np.abs(part).max() >= checks.LARGEST / unit for part in sensors):
        raise InputError("a position is impossibly large. Correct it.", path)
    return Sensors(*(None if part is None else part * unit for part in sensors))  # type: ignore[arg-type]


def place(listing: Listing, ground: Ground | None, path: FilePath) -> Placed:
    plan, elevation, depth, on_map = listing.sensors
    x, aside, line = plan[:, 0], 0 * plan[:, 0], None
    if plan.shape[1] == 2:
        line = fit_line(plan, listing.receivers, path)
        x, aside = line.project(plan)
    elif on_map is not None:
        line = stated_line(x, on_map, listing.receivers)
    x = x.round(_DECIMALS)
    stated = np.column_stack([x, np.zeros(len(x)) if elevation is None else elevation])
    surface = None
    if ground is not None:
        if line is None and ground.points.plan.shape[1] == 2:
            line = fit_line(ground.points.plan, np.arange(len(ground.points.plan)), ground.path)
        surface = _surface(ground, line, x)
        if np.ptp(stated[:, 1]) == 0:
            stated[:, 1] = terrain.elevation(surface, x)
    elif elevation is None:
        notice(f"{path} has no elevations, so the ground is level. See --topography.")
    in_field = np.column_stack([plan, stated[:, 1] - (0 if depth is None else depth)])
    stated[:, 1] = _heights_on_line(stated, aside, listing.receivers)
    if surface is None or ground is None:
        surface = terrain.from_sensors(stated.round(_DECIMALS), stated[listing.receivers])
        _report_boreholes(surface, stated)
    else:
        surface = _fitted_to(surface, stated, ground.path)
    if depth is not None:
        stated[:, 1] -= depth
    _report_cliffs(surface)
    sensors = _merged(stated.round(_DECIMALS))
    ends = in_field if plan.shape[1] == 2 else sensors
    return Placed(
        sources=sensors[listing.sources],
        receivers=sensors[listing.receivers],
        true_offsets=np.linalg.norm(ends[listing.sources] - ends[listing.receivers], axis=1),
        terrain=surface.round(_DECIMALS),
        line=line,
    )


def _heights_on_line(sensors: Floats, aside: Floats, receivers: Ints) -> Floats:
    """A shot up or down the slope beside the spread says nothing of the ground along it."""
    x, height = sensors.T
    beside = (aside > _BESIDE) & (x[receivers].min() <= x) & (x <= x[receivers].max())
    beside[receivers] = False
    if not beside.any():
        return height
    below = terrain.burial(terrain.from_sensors(sensors[~beside], sensors[receivers]), sensors)
    return np.where(beside & (np.abs(below) < aside), height + below, height)


def _surface(ground: Ground, line: MapLine | None, sensor_x: Floats) -> Floats:
    plan, elevation = ground.points.plan, ground.points.elevation
    if elevation is None:
        raise InputError("the topography has no elevations. Add them.", ground.path)
    x = plan[:, 0] if line is None or plan.shape[1] == 1 else line.project(plan)[0]
    points = np.column_stack([x, elevation])
    if x.min() >= sensor_x.max() or x.max() <= sensor_x.min():
        raise InputError(
            f"the topography spans x = {x.min():g} to {x.max():g} m, and the sensors "
            f"{sensor_x.min():g} to {sensor_x.max():g} m. Use the same coordinates.",
            ground.path,
        )
    beyond = (sensor_x < x.min() - _SAME_SENSOR) | (sensor_x > x.max() + _SAME_SENSOR)
    if beyond.any():
        notice(f"{ground.path}: {beyond.sum()} sensor(s) lie beyond the ends of the topography.")
    return terrain.highest(points)[0]


def _fitted_to(surface: Floats, sensors: Floats, path: FilePath) -> Floats:
    """Two surveys of the same ground differ a little. Much more is a different datum."""
    burial = terrain.burial(surface, sensors)
    tolerance = _DATUM_ERROR * np.ptp(sensors[:, 0])
    deepest_top = 5 * tolerance
    if (in_hole := terrain.in_boreholes(sensors)).any():
        deepest_top = max(deepest_top, 2 * np.ptp(sensors[in_hole, 1]))
    if np.median(burial) < -tolerance or burial.min() > deepest_top:
        raise InputError(
            f"the sensors are about {abs(np.median(burial)):.3g} m from this ground. Use the "
            "same datum and unit in both, or leave the elevations out of the picks.",
            path,
        )
    if np.any(burial > 0.1):
        notice(f"{np.sum(burial > 0.1)} sensor(s) lie below the topography and count as buried.")
    return terrain.reaching(surface, sensors)


def _report_boreholes(surface: Floats, sensors: Floats) -> None:
    if count := np.sum(terrain.in_boreholes(sensors) & (terrain.burial(surface, sensors) > 0.1)):
        notice(
            f"{count} sensor(s) lie steeply below others and count as in boreholes. If they are "
            "on a rock face, give it with --topography."
        )


def _report_cliffs(surface: Floats) -> None:
    run, rise = np.abs(np.diff(surface, axis=0)).T
    cliffs = np.flatnonzero((rise > _CLIFF * run) & (rise > 1))
    if len(cliffs):
        notice(
            f"The ground steps by {rise[cliffs[0]]:.3g} m at x = {surface[cliffs[0], 0]:g} m. If "
            "that is no cliff, check the elevations, or give --topography for buried sensors."
        )


def _merged(sensors: Floats) -> Floats:
    """Sensors within a few millimetres of each other become one."""
    column = _groups(sensors[:, 0])
    group = _groups(sensors[:, 1], within=column)
    _, first, inverse = np.unique(group, return_index=True, return_inverse=True)
    if len(first) < len(sensors):
        notice(f"Merged {len(sensors) - len(first)} sensor(s) with another at the same place.")
    return sensors[first][inverse]


def _groups(values: Floats, within: Ints | None = None) -> Ints:
    within = np.zeros(len(values), dtype=int) if within is None else within
    order = np.lexsort([values, within])
    opens = (np.diff(values[order]) > _SAME_SENSOR) | (np.diff(within[order]) != 0)
    return np.append(0, np.cumsum(opens))[np.argsort(order)]

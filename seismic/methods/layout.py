"""What the picks say before any ray is traced: a grid, a depth, a start and a velocity range."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optim.arrays import Floats
from optim.budget import check_count
from optim.errors import InputError, check_limit
from seismic import checks, terrain
from seismic.model import MAX_NODES, VelocityGrid
from seismic.picks import PLAUSIBLE_VELOCITY, Picks, distinct

# Cells in the longest offset. The cap keeps the cost of a pick the same on a denser line.
_FEWEST_CELLS, _MOST_CELLS = 24, 130
_MOST_COLUMNS, _MOST_LAYERS = 4000, 60
_TOP_ROW = 0.7  # its thickness, in cell widths
_THICKENING = 1.25  # from row to row
_CROSSOVERS = 16  # offsets tried for the end of a branch
_FASTEST_ROCK = 8500.0  # m/s


class Gradient(NamedTuple):
    """velocity = surface * (1 + depth / doubling)"""

    surface: float
    doubling: float

    def at(self, depth: Floats) -> Floats:
        return self.surface * (1 + depth / self.doubling)

    def times(self, distances: Floats) -> Floats:
        return 2 * self.doubling / self.surface * np.arcsinh(distances / (2 * self.doubling))

    def turning_depth(self, distance: float) -> float:
        return math.hypot(self.doubling, distance / 2) - self.doubling


def best_gradient(picks: Picks) -> Gradient:
    """By least absolute residuals, so that wrong picks do not count."""
    distances = picks.distances
    doublings = distances.max() * np.geomspace(0.003, 30, 40)
    return min(
        (gradient_through(picks, doubling) for doubling in doublings.tolist()),
        key=lambda gradient: np.abs(gradient.times(distances) - picks.times).sum(),
    )


def gradient_through(picks: Picks, doubling: float) -> Gradient:
    surface = np.median(Gradient(1.0, doubling).times(picks.distances) / picks.times)
    return Gradient(float(surface), doubling)


class LevelLayers(NamedTuple):
    velocity: Floats
    bases: Floats  # the depth of each but the last

    def at(self, depth: Floats) -> Floats:
        return self.velocity[np.searchsorted(self.bases, depth)]


def best_layers(picks: Picks, count: int) -> LevelLayers | None:
    """By the intercept-time method.

    None if no `count` straight branches, each faster than the last, fit the picks.
    """
    distances, best, slowness = picks.distances, math.inf, None
    near, far = np.percentile(distances, [3, 85])
    marks = np.geomspace(near, far, _CROSSOVERS)
    for candidate in itertools.combinations(marks, count - 1):
        branches = np.diff(np.minimum(distances[:, None], [0, *candidate, np.inf]), axis=1)
        slopes = np.linalg.lstsq(branches, picks.times)[0]
        error = np.abs(branches @ slopes - picks.times).sum()
        if error < best and np.all(np.diff([*slopes, 0]) < 0):
            best, slowness, crossovers = error, slopes, candidate
    if slowness is None:
        return None
    intercepts = np.cumsum(-np.diff(slowness) * crossovers)
    delays = 2 * np.sqrt(np.tril(slowness[:-1] ** 2 - slowness[1:, None] ** 2))
    bases = np.cumsum(np.linalg.solve(delays, intercepts).clip(min=0))
    return LevelLayers(1 / slowness, bases)


def velocity_range(picks: Picks) -> tuple[float, float]:
    """Wide of the apparent velocities, which average over the slow top and the fast base."""
    slow, fast = np.percentile(picks.distances / picks.times, [2, 90])
    return float(0.3 * slow), float(min(4 * fast, max(_FASTEST_ROCK, 1.2 * fast)))


def gradient_model(
    picks: Picks, shape: tuple[int, int] | None = None, depth: float | None = None
) -> VelocityGrid:
    """The best gradient, on a grid of `shape` (columns, rows) or on one that suits the picks."""
    gradient, sensors = best_gradient(picks), picks.sensors
    length, longest = float(np.ptp(sensors[:, 0])), float(picks.distances.max())
    if length <= terrain.SAME_PLACE:
        raise InputError("all the sensors are at one x. A section needs them spread along a line.")
    buried = float(terrain.burial(picks.terrain, sensors).max())
    if depth is None:
        depth = np.clip(gradient.turning_depth(longest), longest / 6, longest / 3)
        depth = float(f"{max(depth, 1.1 * buried):.3g}")
    depth = checks.positive(depth, "depth")
    if shape is None:
        shape = _suitable_shape(picks, length, depth, in_boreholes=buried > depth / 2)
    columns, rows = _checked_shape(shape)
    x = np.linspace(sensors[0, 0], sensors[-1, 0], columns)
    depths = _thickening_rows(rows, _TOP_ROW * (x[1] - x[0]), depth)
    return VelocityGrid(x, depths, np.outer(gradient.at(depths), np.ones(columns)), picks.terrain)


def _suitable_shape(
    picks: Picks, length: float, depth: float, in_boreholes: bool
) -> tuple[int, int]:
    """Two cells between neighbouring sensors, so that each can have its own delay."""
    longest = picks.distances.max()
    spacing = min(sensor_spacing(picks.sources), sensor_spacing(picks.receivers))
    width = np.clip(spacing / 2, longest / _MOST_CELLS, longest / _FEWEST_CELLS)
    cells = int(np.clip(round(length / width), 2, _MOST_COLUMNS))
    top = _TOP_ROW * length / cells
    layers = math.ceil(math.log1p(depth * (_THICKENING - 1) / top) / math.log(_THICKENING))
    if in_boreholes:  # They resolve as much at depth as near the surface.
        layers = min(math.ceil(depth / top), _MOST_LAYERS)
    return cells + 1, max(layers, 4) + 1


def sensor_spacing(points: Floats) -> float:
    steps = np.hypot(*np.diff(distinct(points)[0], axis=0).T)
    return float(np.median(steps)) if len(steps) else math.inf


def _checked_shape(shape: tuple[int, int]) -> tuple[int, int]:
    if np.shape(shape) != (2,):
        raise InputError(f"grid must be the numbers of nodes along and down, not {shape!r}.")
    columns, rows = (check_count("each number of grid", count, least=2) for count in shape)
    check_limit(columns * rows, MAX_NODES, "velocity nodes", "Use a coarser grid.")
    return columns, rows


def _thickening_rows(rows: int, top: float, depth: float) -> Floats:
    """Rows that thicken steadily from about `top`, or even rows if those are thinner."""
    layers = np.arange(rows - 1)
    ratios = np.linspace(1, min(2, 1000 ** (1 / rows)), 201)
    reached = top * (ratios[:, None] ** layers).sum(axis=1)
    depths = np.append(0, np.cumsum(np.interp(depth, reached, ratios) ** layers))
    return depths / depths[-1] * depth


def with_start(grid: VelocityGrid, start: VelocityGrid | ArrayLike) -> VelocityGrid:
    """The grid with the velocities of another model, or of a profile.

    A profile is a top and a bottom velocity, or rows of depth and velocity in which a depth that
    is given twice is the boundary between two layers.
    """
    if isinstance(start, VelocityGrid):
        if start.x[0] >= grid.x[-1] or start.x[-1] <= grid.x[0]:
            raise InputError(
                f"the starting model spans x = {start.x[0]:g} to {start.x[-1]:g} m, and the "
                f"sensors {grid.x[0]:g} to {grid.x[-1]:g} m. Use a model of this line."
            )
        return grid.with_velocity(start.sample(grid.x, grid.depth))
    profile = checks.numbers(start, "start")
    if profile.shape == (2,):
        profile = np.column_stack([grid.depth[[0, -1]], profile])
    if profile.shape[1:] != (2,) or not len(profile) or np.any(np.diff(profile[:, 0]) < 0):
        raise InputError("start must be a model, or rows of depth and velocity from the top down.")
    if profile[:, 1].max() < PLAUSIBLE_VELOCITY[0]:
        raise InputError("the starting velocities look like km/s. Give them in m/s.")
    return grid.with_velocity(np.outer(np.interp(grid.depth, *profile.T), np.ones(len(grid.x))))

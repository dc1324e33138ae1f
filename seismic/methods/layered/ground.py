"""The unknowns of layered ground, and their painting on a grid that the tracer takes."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from optim.arrays import Floats
from seismic import terrain
from seismic.methods.layout import LevelLayers, sensor_spacing
from seismic.model import VelocityGrid, locate
from seismic.picks import Picks

_FEWEST_STEPS, _MOST_STEPS = 12, 60  # between nodes, in the longest offset
_MOST_NODES = 300
_COLUMNS = 60  # of the grid, in the longest offset
_MOST_COLUMNS = 3000
_BOTTOM = 4.0  # times the starting depth of the last boundary
# The least, the usual and the most. First arrivals hardly show a small gradient.
_COVER_GRADIENT, _ROCK_GRADIENT = (1e-3, 0.1, 20), (1e-3, 0.04, 1)
_POWER = (0.5, 1.0, 1.6)  # A higher one hides a steep rise, which is a boundary in all but name.


class Nodes(NamedTuple):
    x: Floats
    under_spread: slice


def lay_nodes(picks: Picks) -> Nodes:
    """One for each geophone, and on at that spacing to the furthest shots."""
    line = max((picks.receivers, picks.sources), key=lambda ends: len(np.unique(ends[:, 0])))
    every, longest = picks.sensors[:, 0], picks.distances.max()
    first, last = line[:, 0].min(), line[:, 0].max()
    if last - first < np.ptp(every) / 10:
        first, last = every[0], every[-1]
    step = np.clip(sensor_spacing(line), longest / _MOST_STEPS, longest / _FEWEST_STEPS)
    inside = max(2, round((last - first) / max(step, np.ptp(every) / _MOST_NODES)))
    step = (last - first) / inside
    before, after = (math.ceil(gap / step - 1e-6) for gap in (first - every[0], every[-1] - last))
    x = first + step * np.arange(-before, inside + after + 1)
    return Nodes(x, slice(before, before + inside + 1))


class Ground:
    """The unknowns are logarithms: at each node, each layer's velocity at its top and then each
    one's thickness; and last a shape for each layer. That is its gradient, as the share of its top
    velocity gained in the starting depth of the last boundary.
    """

    _rows = 28

    def __init__(self, picks: Picks, nodes: Nodes, start: LevelLayers, least_depth: float) -> None:
        self.nodes, self.count = nodes, len(start.velocity)
        self.fields = 2 * self.count - 1
        self.size = self.fields * len(nodes.x) + self.count
        self.scale = float(start.bases[-1])
        buried = terrain.burial(picks.terrain, picks.sensors).max()
        bottom, self._offset = self._extent(start, picks.distances.max())
        bottom = max(bottom, least_depth, 1.05 * buried)
        # Rows thicken in proportion to depth + offset, so every boundary is drawn about as finely.
        self._growth = math.log1p(bottom / self._offset) / (self._rows - 1)
        depth = self._offset * np.expm1(self._growth * np.arange(self._rows))
        steps = len(nodes.x) - 1
        parts = round(_COLUMNS * (nodes.x[1] - nodes.x[0]) / picks.distances.max())
        columns = steps * int(np.clip(parts, 1, _MOST_COLUMNS // steps)) + 1
        x = np.linspace(nodes.x[0], nodes.x[-1], columns)
        self.grid = VelocityGrid(x, depth, np.ones((self._rows, columns)), picks.terrain)
        left, share = locate(nodes.x, x)
        self._to_columns = sparse.csr_array(
            (
                np.append(1 - share, share),
                (np.tile(np.arange(columns), 2), np.append(left, left + 1)),
            )
        )
        each_layer = [sparse.csr_array(np.ones((columns, 1)))] * self.count
        self._chain = sparse.block_diag([self._to_columns] * self.fields + each_layer, format="csr")

    @property
    def shapes(self) -> Floats:
        """[least, usual or most, layer]"""
        return np.transpose([*[_COVER_GRADIENT] * (self.count - 1), _ROCK_GRADIENT])

    def unknowns(self, velocity: Floats, thickness: Floats, shape: Floats) -> Floats:
        """The first two have a row for each layer, of one value or of one for each node."""
        along = np.ones(len(self.nodes.x))
        return np.log(np.concatenate([*(velocity * along), *(thickness * along), shape]))

    def limits(self, velocity: tuple[float, float]) -> tuple[Floats, Floats]:
        each, bottom = np.ones((self.count, 1)), self.grid.depth[-1]
        low = self.unknowns(velocity[0] * each, bottom / 500 * each[1:], self.shapes[0])
        return low, self.unknowns(velocity[1] * each, 0.9 * bottom * each[1:], self.shapes[2])

    def parts(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Velocity and thickness, each [layer, node], and the shapes."""
        fields = np.exp(x[: -self.count]).reshape(self.fields, -1)
        return fields[: self.count], fields[self.count :], np.exp(x[-self.count :])

    def suits(self, depth: Floats) -> bool:
        """Whether the grid has room for a last boundary at these depths, and draws it finely."""
        return bool(depth.max() < 0.75 * self.grid.depth[-1] and np.median(depth) > self.scale / 3)

    def paint(self, x: Floats) -> tuple[Floats, sparse.csr_array]:
        """The grid's velocities, and the derivatives of their logarithms by the unknowns."""
        fields = np.exp(self._to_columns @ x[: -self.count].reshape(self.fields, -1).T).T[:, None]
        shape = np.exp(x[-self.count :])[:, None, None]
        velocity, slopes = self._columns(fields[: self.count], fields[self.count :], shape)
        field, rows, column = np.nonzero(slopes)
        columns = len(self.grid.x)
        by_column = sparse.csr_array(
            (slopes[field, rows, column], (rows * columns + column, field * columns + column)),
            shape=(velocity.size, len(slopes) * columns),
        )
        return velocity, by_column @ self._chain

    def _extent(self, start: LevelLayers, longest: float) -> tuple[float, float]:
        """The grid's depth, and that above which its rows are about even."""
        bottom = max(_BOTTOM * self.scale, longest / 8)
        return bottom, max(float(start.bases[0]), bottom / 100)

    def _columns(self, top: Floats, thickness: Floats, shape: Floats) -> tuple[Floats, Floats]:
        """Velocity [row, column], and the slopes of its logarithm [unknown, row, column].

        A node's slowness is a mix of the layers' by their shares of its hat function. Unlike a
        box, that leaves no kink where a boundary crosses a row.
        """
        rate, bases = shape / self.scale, np.cumsum(thickness, axis=0)
        below_top = self.grid.depth[:, None] - np.concatenate([0 * bases[:1], bases])
        gain = 1 + rate * below_top.clip(min=0)
        slowness = 1 / (top * gain)

        row = np.log1p(bases / self._offset) / self._growth
        past = (np.arange(self._rows)[:, None] - row).clip(-1, 1)
        beneath = 0.5 + past - past * np.abs(past) / 2
        part = -np.diff(beneath, axis=0, prepend=1, append=0) * slowness
        mixed = part.sum(axis=0)

        density = (1 - np.abs(past)) / (self._growth * (self._offset + bases))
        by_base = density * np.diff(slowness, axis=0) - (part * rate / gain * (below_top > 0))[1:]
        by_thickness = thickness * np.cumsum(by_base[::-1], axis=0)[::-1]
        return 1 / mixed, np.concatenate([part, by_thickness, part * (1 - 1 / gain)]) / mixed


class GradualGround(Ground):
    """The rival of layers, with the unknowns of two: soil that passes into rock without a boundary.

    The rock's share of the log velocity is 1 - exp(-(depth / thickness) ** power). The first shape
    is that power.
    """

    _rows = 14

    @property
    def shapes(self) -> Floats:
        return np.transpose([_POWER, _ROCK_GRADIENT])

    def _extent(self, start: LevelLayers, longest: float) -> tuple[float, float]:
        return max(longest / 3, 2 * self.scale), self.scale / 6

    def _columns(self, top: Floats, thickness: Floats, shape: Floats) -> tuple[Floats, Floats]:
        depth, (power, gradient) = self.grid.depth[:, None], shape
        gain = 1 + gradient * depth / self.scale
        passed = (depth / thickness[0]) ** power
        soil, contrast = np.exp(-passed), np.log(top[1] * gain / top[0])
        rock, rise = 1 - soil, soil * contrast
        slopes = [soil, rock, -power * passed * rise, xlogy(passed, passed) * rise]
        return top[0] * np.exp(rock * contrast), np.array([*slopes, rock * (1 - 1 / gain)])

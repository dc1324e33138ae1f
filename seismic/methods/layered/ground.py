"""The unknowns of layered ground, and their painting on a grid that the tracer takes."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from optim.arrays import Floats
from seismic import terrain
from seismic.methods.layout import LevelLayers, sensor_spacing
from seismic.model import VelocityGrid, locate
from seismic.picks import Picks

_FEWEST_STEPS, _MOST_STEPS = 12, 60  # between nodes, in the longest offset
_MOST_NODES = 300
_COLUMNS = 60  # of the grid, in the longest offset
_MOST_COLUMNS = 3000
_ROWS = 28
_BOTTOM = 4.0  # times the starting depth of the last boundary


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
    one's thickness; and last each layer's gradient, as the share of its top velocity gained in
    the starting depth of the last boundary.
    """

    def __init__(self, picks: Picks, nodes: Nodes, start: LevelLayers) -> None:
        self.nodes, self.count = nodes, len(start.velocity)
        self.fields = 2 * self.count - 1
        self.size = self.fields * len(nodes.x) + self.count
        self.scale = float(start.bases[-1])
        buried = terrain.burial(picks.terrain, picks.sensors).max()
        bottom = max(_BOTTOM * self.scale, 1.05 * buried)
        # Rows thicken in proportion to depth + offset, so every boundary is drawn about as finely.
        self._offset = max(float(start.bases[0]), bottom / 100)
        self._growth = math.log1p(bottom / self._offset) / (_ROWS - 1)
        depth = self._offset * np.expm1(self._growth * np.arange(_ROWS))
        steps = len(nodes.x) - 1
        parts = round(_COLUMNS * (nodes.x[1] - nodes.x[0]) / picks.distances.max())
        columns = steps * int(np.clip(parts, 1, _MOST_COLUMNS // steps)) + 1
        x = np.linspace(nodes.x[0], nodes.x[-1], columns)
        self.grid = VelocityGrid(x, depth, np.ones((_ROWS, columns)), picks.terrain)
        left, share = locate(nodes.x, x)
        self._to_columns = sparse.csr_array(
            (
                np.append(1 - share, share),
                (np.tile(np.arange(columns), 2), np.append(left, left + 1)),
            )
        )
        each_layer = [sparse.csr_array(np.ones((columns, 1)))] * self.count
        self._chain = sparse.block_diag([self._to_columns] * self.fields + each_layer, format="csr")

    def unknowns(self, velocity: Floats, thickness: Floats, gradient: Floats) -> Floats:
        """The first two have a row for each layer, of one value or of one for each node."""
        along = np.ones(len(self.nodes.x))
        return np.log(np.concatenate([*(velocity * along), *(thickness * along), gradient]))

    def parts(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Velocity and thickness, each [layer, node], and the gradients."""
        fields = np.exp(x[: -self.count]).reshape(self.fields, -1)
        return fields[: self.count], fields[self.count :], np.exp(x[-self.count :])

    def paint(self, x: Floats) -> tuple[Floats, sparse.csr_array]:
        """The grid's velocities, and the derivatives of their logarithms by the unknowns.

        A node's slowness is a mix of the layers' by their shares of its hat function. Unlike a
        box, that leaves no kink where a boundary crosses a row.
        """
        fields = np.exp(self._to_columns @ x[: -self.count].reshape(self.fields, -1).T).T[:, None]
        top_velocity, thickness = fields[: self.count], fields[self.count :]
        rate = np.exp(x[-self.count :])[:, None, None] / self.scale
        bases = np.cumsum(thickness, axis=0)
        below_top = self.grid.depth[:, None] - np.concatenate([0 * bases[:1], bases])
        gain = 1 + rate * below_top.clip(min=0)
        slowness = 1 / (top_velocity * gain)

        row = np.log1p(bases / self._offset) / self._growth
        past = (np.arange(_ROWS)[:, None] - row).clip(-1, 1)
        beneath = 0.5 + past - past * np.abs(past) / 2
        part = -np.diff(beneath, axis=0, prepend=1, append=0) * slowness
        mixed = part.sum(axis=0)

        density = (1 - np.abs(past)) / (self._growth * (self._offset + bases))
        by_base = density * np.diff(slowness, axis=0) - (part * rate / gain * (below_top > 0))[1:]
        by_thickness = thickness * np.cumsum(by_base[::-1], axis=0)[::-1]
        slopes = np.concatenate([part, by_thickness, part * (1 - 1 / gain)]) / mixed
        field, rows, column = np.nonzero(slopes)
        columns = len(self.grid.x)
        by_column = sparse.csr_array(
            (slopes[field, rows, column], (rows * columns + column, field * columns + column)),
            shape=(mixed.size, len(slopes) * columns),
        )
        return 1 / mixed, by_column @ self._chain

"""Where to draw a section: the part that rays reach, and its boundaries."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optim.arrays import Floats
from seismic import terrain
from seismic.model import VelocityGrid, locate, resample
from seismic.tomogram import Tomogram, reached_depth

if TYPE_CHECKING:
    from seismic.layers import Layers

REACHED = 0.25  # of `reach`
_COLUMNS, _ROWS = 300, 70  # at which a section is drawn
_FEWEST_ROWS, _MOST_CELLS = 60, 200_000  # of a raster, between the ground and the deepest ray


class Raster(NamedTuple):
    """Even steps of x and elevation, in metres. `velocity` is NaN where no ray passes."""

    x: Floats
    elevation: Floats
    depth: Floats
    velocity: Floats


def reach(tomogram: Tomogram) -> Floats:
    """At each node: 1 once it has about a cell's width of ray, and in slivers between rays."""
    model = tomogram.model
    reached = np.minimum(tomogram.coverage / np.diff(model.x).mean(), 1)
    reached[0] = np.maximum(reached[0], reached[1])  # Rays between sensors dip under the top row.
    width = min(len(model.x) / 60, 2)
    bell = np.exp(-0.5 * (np.arange(-8, 9) / width) ** 2)
    padded = np.pad(reached, ((0, 0), (8, 8)), mode="symmetric")
    return np.lib.stride_tricks.sliding_window_view(padded, len(bell), axis=1) @ bell / bell.sum()


def shallow(tomogram: Tomogram) -> VelocityGrid:
    """The model without the rows that lie well below every ray."""
    model = tomogram.model
    rows = np.searchsorted(model.depth, reached_depth(tomogram)) + 2
    return VelocityGrid(model.x, model.depth[:rows], model.velocity[:rows], model.terrain)


def velocity_limits(tomogram: Tomogram) -> Floats:
    return np.percentile(tomogram.model.velocity[tomogram.coverage > 0], [0, 99.5])


def draped(model: VelocityGrid, values: Floats) -> tuple[Floats, Floats, Floats]:
    """x, elevation and the nodes' `values` on a fine mesh that hangs from the ground."""
    x = np.linspace(model.x[0], model.x[-1], _COLUMNS)
    depth = np.union1d(np.linspace(0, model.depth[-1], _ROWS), model.depth)
    elevation = terrain.elevation(model.terrain, x) - depth[:, None]
    return np.broadcast_to(x, elevation.shape), elevation, resample(values, model, x, depth)


def raster(tomogram: Tomogram) -> Raster:
    model = shallow(tomogram)
    x = np.linspace(model.x[0], model.x[-1], np.clip(2 * len(model.x) - 1, 201, 801))
    ground = terrain.elevation(model.terrain, x)
    top, bottom = ground.max(), ground.min() - model.depth[-1]
    rows = min(int(_FEWEST_ROWS * (top - bottom) / model.depth[-1]), _MOST_CELLS // len(x))
    elevation = np.linspace(bottom, top, rows + 1)
    depth = ground - elevation[:, None]
    above, down = locate(model.depth, depth)

    def sampled(values: Floats) -> Floats:
        by_row, column = resample(values, model, x, model.depth), np.arange(len(x))
        return by_row[above, column] * (1 - down) + by_row[above + 1, column] * down

    known = (depth >= 0) & (depth <= model.depth[-1]) & (sampled(reach(tomogram)) >= REACHED)
    return Raster(x, elevation, depth, np.where(known, sampled(model.velocity), np.nan))


def boundary_elevations(layers: "Layers") -> tuple[Floats, Floats, Floats]:
    """[boundary, x]: each boundary, and the top and the bottom of its band."""
    ground = terrain.elevation(layers.picks.terrain, layers.x)
    middle = ground - layers.depth
    return middle, np.minimum(middle + layers.error, ground), middle - layers.error

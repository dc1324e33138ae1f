"""A test of resolution: hide a known pattern in a section, and see how much the picks recover."""

from typing import Any, NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.errors import InputError
from seismic import checks, misfit
from seismic.picks import Picks
from seismic.rays.tracer import travel_times
from seismic.search import invert
from seismic.tomogram import Tomogram, reached_depth


class Checkerboard(NamedTuple):
    """`hidden` and `recovered` are shares of the background's velocity at each node."""

    background: Tomogram
    size: float
    noise: float  # s
    hidden: Floats
    recovered: Floats

    def correlation(self, rows: Any = slice(None)) -> float:
        """Between the two patterns in these rows, at the nodes that rays reach."""
        reached = self.background.coverage[rows] > 0
        hidden, recovered = self.hidden[rows][reached], self.recovered[rows][reached]
        scale = np.linalg.norm(hidden) * np.linalg.norm(recovered)
        return float(hidden @ recovered / scale) if scale else 0.0

    @property
    def resolved_depth(self) -> float:
        """Down to where each row of checkers has a correlation of 0.5 or more."""
        depth, height = self.background.model.depth, self.size / 2
        layer = 0
        while self.correlation(depth // height == layer) >= 0.5:
            layer += 1
        return float(min(layer * height, depth[-1]))


def check_pattern(size: float | None, amplitude: float) -> None:
    if size is not None:
        checks.positive(size, "size")
    if not 0 < amplitude <= 0.5:
        raise InputError(f"the amplitude must be above 0 and at most 50%, not {amplitude:.0%}.")


def recover_pattern(
    background: Tomogram, size: float | None, amplitude: float, **search: Any
) -> Checkerboard:
    """Checkers `size` wide and half as tall, under the background's own noise and smoothing."""
    model, picks = background.model, background.picks
    size = size or float(f"{reached_depth(background) * 2 / 3:.2g}")
    waves = np.outer(
        np.sin(2 * np.pi * model.depth / size), np.sin(np.pi * (model.x - model.x[0]) / size)
    )
    hidden = amplitude * np.tanh(3 * waves) / np.tanh(3)
    truth = model.with_velocity(model.velocity * (1 + hidden))
    weights = misfit.weights(picks)
    noise = misfit.robust_deviation(background.residuals * weights)
    times = travel_times(truth, picks.sources, picks.receivers)
    times += np.random.default_rng(search.get("seed")).normal(0, noise / weights)
    found = invert(
        Picks(picks.sources, picks.receivers, times, picks.errors, terrain=picks.terrain),
        grid=(len(model.x), len(model.depth)),
        start=model,
        smoothing=background.smoothing,
        **search,
    )
    return Checkerboard(background, size, noise, hidden, found.model.velocity / model.velocity - 1)

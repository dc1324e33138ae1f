"""Where fits of layers begin: from the picks' straight branches, or from one layer fewer."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from seismic.methods import layout
from seismic.methods.layered.layering import Layering
from seismic.methods.layout import LevelLayers
from seismic.picks import Picks

_MOST_PICKS = 1000


class Start(NamedTuple):
    """Rows for the layers and for the boundaries, of one value or of one for each node."""

    velocity: Floats
    depth: Floats

    def level(self) -> LevelLayers:
        return LevelLayers(np.median(self.velocity, axis=1), np.median(self.depth, axis=1))


def layered_starts(picks: Picks, fewer: Layering | None) -> Iterator[Start]:
    """For one layer more than `fewer` has, or for two."""
    picks = picks[:: math.ceil(len(picks) / _MOST_PICKS)]
    count = 2 if fewer is None else len(fewer.velocity) + 1
    straight = layout.best_layers(picks, count)
    if straight is not None:
        velocity, bases = _with_direct_wave(straight, picks)
        thickness = np.diff(bases, prepend=0).clip(min=picks.distances.max() / 500)
        yield Start(velocity[:, None], thickness.cumsum()[:, None])
    if fewer is not None:
        if straight is None or count == 3:
            yield _with_hidden_layer(fewer)
        if straight is None:
            yield _with_deeper_layer(fewer)
    elif straight is None:
        gradient, depth = layout.best_gradient(picks), picks.distances.max() / 12
        yield Start(gradient.at(np.array([[0], [2 * depth]])), np.array([[depth]]))


def gradual_start(picks: Picks, two: Layering, three: Layering) -> Start:
    soil = np.minimum(layout.best_gradient(picks).surface, two.velocity[0])
    rock = 1.2 * max(two.level().velocity[-1], three.level().velocity[-1])
    return Start(np.array([soil, np.full_like(soil, rock)]), 1.3 * two.depth)


def _with_direct_wave(layers: LevelLayers, picks: Picks) -> LevelLayers:
    """No pick could correct a top layer so thin and slow that its wave never arrives first."""
    nearest = picks[picks.distances <= np.percentile(picks.distances, 3)]
    apparent = np.median(nearest.distances / nearest.times)
    velocity, bases = layers
    factor = np.clip(apparent, velocity[0], max(velocity[0], velocity[1] / 1.5)) / velocity[0]
    return LevelLayers(
        np.append(factor * velocity[0], velocity[1:]), bases + (factor - 1) * bases[0]
    )


def _with_hidden_layer(fewer: Layering) -> Start:
    """One of middling velocity astride the last boundary."""
    top, base = np.vstack([0 * fewer.x, fewer.depth])[-2:]
    middling = np.sqrt(fewer.velocity[-2:].prod(axis=0))
    depth = np.vstack([fewer.depth[:-1], top + 0.7 * (base - top), top + 1.4 * (base - top)])
    return Start(np.insert(fewer.velocity, -1, middling, axis=0), depth)


def _with_deeper_layer(fewer: Layering) -> Start:
    velocity, depth = fewer.velocity, fewer.depth
    return Start(np.vstack([velocity, 1.6 * velocity[-1]]), np.vstack([depth, 3 * depth[-1]]))

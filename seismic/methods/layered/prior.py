"""How far layers are expected to vary along a line, and how the picks revise that."""

import numpy as np

from optim.arrays import Floats
from seismic import misfit
from seismic.methods.layered.ground import Ground

# Standard deviations of a logarithm: of its change and its curvature over a step, and from the
# line's mean. A step is this share of the longest offset.
_STEP = 1 / 28
_COVER = (0.03, 0.05, 0.1)  # velocity
_ROCK = (0.05, 0.1, 0.3)
_THICKNESS = (0.125, 0.07, 0.7)
_TAIL = 2.5  # deviations at which a change has half its weight, so that faults stay sharp
_SHAPE_SPREAD = 1.2
_CONVICTION = 6.0  # The deviations above count as so many degrees of freedom seen.
_LEVEL_SPREAD = 3.0  # from the start; it only keeps a layer that no ray meets from drifting


class Prior:
    """Terms `matrix @ x - target`, each of unit variance once scaled by its field's `stiffness`."""

    def __init__(self, ground: Ground, longest: float, start: Floats) -> None:
        nodes, count = len(ground.nodes.x), ground.count
        step = (ground.nodes.x[1] - ground.nodes.x[0]) / (_STEP * longest)
        same = np.eye(nodes)
        shapes = [
            np.diff(same, axis=0) / step**0.5,
            np.diff(same, 2, axis=0) / step**1.5,
            (same - 1 / nodes) * (step / 4) ** 0.5,
        ]
        spreads = [*[_COVER] * (count - 1), _ROCK, *[_THICKNESS] * (count - 1)]
        self._blocks = [
            np.vstack([shape / spread for shape, spread in zip(shapes, field, strict=True)])
            for field in spreads
        ]
        self._places = [slice(at * nodes, (at + 1) * nodes) for at in range(ground.fields)]
        self._stiffness = np.ones(ground.fields)
        self._centre = np.append(start[:-count], np.log(ground.shapes[1]))
        self._pull = np.full(ground.size, 1 / (nodes * _LEVEL_SPREAD**2))
        self._pull[-count:] = _SHAPE_SPREAD**-2

    def cost(self, x: Floats) -> float:
        changes = sum(misfit.cauchy(terms, _TAIL).sum() for terms in self._terms(x))
        return float(changes + self._pull @ (x - self._centre) ** 2)

    def linearize(self, x: Floats) -> tuple[Floats, Floats]:
        """Half the cost's Hessian and gradient."""
        hessian, gradient = np.diag(self._pull), self._pull * (x - self._centre)
        for place, block in zip(self._places, self._hessians(x), strict=True):
            hessian[place, place] += block
            gradient[place] += block @ x[place]
        return hessian, gradient

    def revise(self, x: Floats, covariance: Floats) -> None:
        """MacKay's rule: a field's stiffness is the freedom that it uses over its roughness."""
        for field, (place, block) in enumerate(zip(self._places, self._hessians(x), strict=True)):
            used = max(len(block) - 1 - np.sum(block * covariance[place, place]), 0)
            roughness = x[place] @ block @ x[place] / self._stiffness[field]
            self._stiffness[field] = (used + _CONVICTION) / (roughness + _CONVICTION)

    def _terms(self, x: Floats) -> list[Floats]:
        fields = zip(self._blocks, self._places, self._stiffness, strict=True)
        return [np.sqrt(stiffness) * (block @ x[place]) for block, place, stiffness in fields]

    def _hessians(self, x: Floats) -> list[Floats]:
        fields = zip(self._blocks, self._terms(x), self._stiffness, strict=True)
        return [
            stiffness * (block.T * misfit.trust(terms, _TAIL)) @ block
            for block, terms, stiffness in fields
        ]

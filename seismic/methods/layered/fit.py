"""From intercept-time starts to layers along the line, with one more for as long as it pays."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from optim.budget import Budget, Stopped
from optim.engine.minima import Minima
from optim.methods.yuret.explore import explore
from seismic import misfit
from seismic.methods import layout
from seismic.methods.layered.descent import LayerDescent
from seismic.methods.layered.ground import Ground, lay_nodes
from seismic.methods.layered.layering import Layering, best_count
from seismic.methods.layout import LevelLayers
from seismic.picks import Picks

_MOST_CHOSEN = 4
_TRIAL_ROUNDS, _FINAL_ROUNDS = 3, 3
_START_PICKS = 1000
_HOPELESS = 0.99  # times the error with one layer fewer, after the trial rounds


def fit_counts(
    picks: Picks, count: int | None, bounds: tuple[float, float], delays: bool, budget: Budget
) -> dict[int, Layering]:
    """Two layers, and more until one is not worth having and `count` is reached."""
    search = _Search(picks, bounds, delays, budget)
    with threadpool_limits(1), budget:
        number = 2
        while number <= (count or 2) or best_count(search.fits) == number - 1 < _MOST_CHOSEN:
            search.fit(number, wanted=number in (2, count))
            number += 1
    return search.fits


class _Search:
    def __init__(
        self, picks: Picks, bounds: tuple[float, float], delays: bool, budget: Budget
    ) -> None:
        self._picks, self._bounds, self._delays, self._budget = picks, bounds, delays, budget
        self._nodes = lay_nodes(picks)
        self.fits: dict[int, Layering] = {}

    def fit(self, count: int, wanted: bool) -> None:
        """If the budget ends midway, the best so far is kept."""
        starts = self._starts(count)
        trials: Minima[LayerDescent] = Minima(lambda a, b: False)
        self._budget.enter_phase(f"{count} layers")
        try:
            explore(self._budget, trials, lambda: next(starts, None), self._try)
            if wanted or self._has_hope(trials[0].x):
                for _ in range(_FINAL_ROUNDS):
                    trials[0].x.settle()
        finally:
            if len(trials):
                self.fits[count] = self._layering(trials[0].x)

    def _has_hope(self, descent: LayerDescent) -> bool:
        left_out = descent.residuals_and_delays()[0] / descent.freedom
        return (
            misfit.error_ratio(left_out, self.fits[descent.ground.count - 1].left_out) < _HOPELESS
        )

    def _try(self, start: LevelLayers, budget: Budget) -> Iterator[tuple[LayerDescent, float]]:
        thinnest = self._picks.distances.max() / 500
        thickness = np.diff(start.bases, prepend=0).clip(min=thinnest)
        ground = Ground(self._picks, self._nodes, LevelLayers(start.velocity, thickness.cumsum()))
        x = ground.unknowns(start.velocity[:, None], thickness[:, None], ground.shapes[1])
        descent = LayerDescent(self._picks, ground, x, self._bounds, self._delays, budget)
        with contextlib.suppress(Stopped):  # The explore loop stops, once it has this one.
            for _ in range(_TRIAL_ROUNDS):
                descent.settle()
        yield descent, descent.noise / math.sqrt(descent.freedom)

    def _starts(self, count: int) -> Iterator[LevelLayers]:
        some = self._picks[:: math.ceil(len(self._picks) / _START_PICKS)]
        straight = layout.best_layers(some, count)
        if straight is not None:
            yield straight
        if count > 2:
            fewer = self.fits[count - 1].level()
            if straight is None or count == 3:
                yield _with_hidden_layer(fewer)
            if straight is None:
                yield _with_deeper_layer(fewer)
        elif straight is None:
            gradient, depth = layout.best_gradient(some), some.distances.max() / 12
            yield LevelLayers(gradient.at(np.array([0, 2 * depth])), np.array([depth]))

    def _layering(self, descent: LayerDescent) -> Layering:
        ground = descent.ground
        velocity, thickness, gradient = ground.parts(descent.x)
        nodes = velocity.shape[1]
        own = np.arange(velocity.size, velocity.size + thickness.size).reshape(-1, nodes)
        pairs = descent.covariance()[own[:, None], own] * thickness[:, None] * thickness
        variance = np.diagonal(pairs.cumsum(axis=0).cumsum(axis=1)).T
        residuals, delays = descent.residuals_and_delays()
        return Layering(
            x=self._nodes.x,
            under_spread=self._nodes.under_spread,
            depth=thickness.cumsum(axis=0),
            deviation=np.sqrt(variance.clip(min=0)),
            velocity=velocity,
            gradient=gradient / ground.scale,
            residuals=residuals / misfit.weights(self._picks),
            delays=delays,
            left_out=residuals / descent.freedom,
            longest=float(self._picks.distances.max()),
        )


def _with_hidden_layer(layers: LevelLayers) -> LevelLayers:
    """One of middling velocity astride the last boundary."""
    top, base = np.append(0, layers.bases)[-2:]
    velocity = np.insert(layers.velocity, -1, np.sqrt(np.prod(layers.velocity[-2:])))
    bases = [*layers.bases[:-1], top + 0.6 * (base - top), top + 1.6 * (base - top)]
    return LevelLayers(velocity, np.array(bases))


def _with_deeper_layer(layers: LevelLayers) -> LevelLayers:
    velocity, bases = layers
    return LevelLayers(np.append(velocity, 1.6 * velocity[-1]), np.append(bases, 3 * bases[-1]))

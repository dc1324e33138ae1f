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
from seismic.methods.layered.candidates import Candidates
from seismic.methods.layered.descent import LayerDescent
from seismic.methods.layered.ground import GradualGround, Ground, lay_nodes
from seismic.methods.layered.layering import Layering
from seismic.methods.layout import LevelLayers
from seismic.picks import Picks

_MOST_CHOSEN = 4
_TRIAL_ROUNDS, _FINAL_ROUNDS = 2, 4
_START_PICKS = 1000
# Times the error of the fit to beat, after the trial rounds.
_HOPELESS, _HOPELESS_IF_GRADUAL = 1.01, 1.4


def fit_candidates(
    picks: Picks, count: int | None, bounds: tuple[float, float], delays: bool, budget: Budget
) -> Candidates:
    """Two layers, three, and gradual ground; then more while they pay, or up to `count`."""
    search = _Search(picks, bounds, delays, budget)
    found = search.found
    with threadpool_limits(1), budget:
        search.fit(2, wanted=True)
        search.fit(3, wanted=count == 3)
        search.fit_gradual()
        if (count or 0) > 3 or (found.best_count() == 3 and not found.is_gradual()):
            for number in range(4, max(count or 0, _MOST_CHOSEN) + 1):
                search.fit(number, wanted=number == count)
    return found


class _Search:
    def __init__(
        self, picks: Picks, bounds: tuple[float, float], delays: bool, budget: Budget
    ) -> None:
        self._picks, self._bounds, self._delays, self._budget = picks, bounds, delays, budget
        self._nodes = lay_nodes(picks)
        self.found = Candidates()

    def fit(self, count: int, wanted: bool) -> None:
        """If the budget ends midway, the best so far is kept."""
        starts = self._starts(count)
        trials: Minima[LayerDescent] = Minima(lambda a, b: False)
        self._budget.enter_phase(f"{count} layers")
        best = None
        try:
            explore(self._budget, trials, lambda: next(starts, None), self._try)
            best = trials[0].x
            if wanted or _ratio(best, self.found.layered[count - 1]) < _HOPELESS:
                for _ in range(_FINAL_ROUNDS):
                    best = self._on_a_suitable_grid(best)
                    if not best.settle():
                        break
        finally:
            if len(trials):
                self.found.layered[count] = self._layering(best or trials[0].x)

    def fit_gradual(self) -> None:
        two, three = (self.found.layered[count].level() for count in (2, 3))
        soil = min(layout.best_gradient(self._picks).surface, two.velocity[0])
        rock = 1.2 * max(two.velocity[-1], three.velocity[-1])
        start = LevelLayers(np.array([soil, rock]), 1.5 * two.bases)
        self._budget.enter_phase("gradual")
        descent = self._descent(GradualGround(self._picks, self._nodes, start), start)
        for done in range(1, _TRIAL_ROUNDS + _FINAL_ROUNDS):
            is_moving = descent.settle()
            has_hope = _ratio(descent, self.found.best()) < _HOPELESS_IF_GRADUAL
            if done >= _TRIAL_ROUNDS and not (is_moving and has_hope):
                break
        self.found.gradual = descent.left_out()

    def _try(self, start: LevelLayers, budget: Budget) -> Iterator[tuple[LayerDescent, float]]:
        thinnest = self._picks.distances.max() / 500
        bases = np.diff(start.bases, prepend=0).clip(min=thinnest).cumsum()
        start = LevelLayers(start.velocity, bases)
        descent = self._descent(Ground(self._picks, self._nodes, start), start)
        with contextlib.suppress(Stopped):  # The explore loop stops, once it has this one.
            for _ in range(_TRIAL_ROUNDS):
                descent.settle()
        yield descent, descent.noise / math.sqrt(descent.freedom)

    def _descent(self, ground: Ground, start: LevelLayers) -> LayerDescent:
        thickness = np.diff(start.bases, prepend=0)
        x = ground.unknowns(start.velocity[:, None], thickness[:, None], ground.shapes[1])
        return LayerDescent(self._picks, ground, x, self._bounds, self._delays, self._budget)

    def _on_a_suitable_grid(self, descent: LayerDescent) -> LayerDescent:
        """The boundaries may have moved far from those that the grid was laid for."""
        velocity, thickness, shape = descent.ground.parts(descent.x)
        depth = thickness.cumsum(axis=0)[:, self._nodes.under_spread]
        if descent.ground.suits(depth[-1]) or depth.max() > self._picks.distances.max() / 2:
            return descent
        level = LevelLayers(np.median(velocity, axis=1), np.median(depth, axis=1))
        ground = Ground(self._picks, self._nodes, level, depth.max())
        x = ground.unknowns(velocity, thickness, shape * ground.scale / descent.ground.scale)
        return LayerDescent(self._picks, ground, x, self._bounds, self._delays, self._budget)

    def _starts(self, count: int) -> Iterator[LevelLayers]:
        some = self._picks[:: math.ceil(len(self._picks) / _START_PICKS)]
        straight = layout.best_layers(some, count)
        if straight is not None:
            yield straight
        if count > 2:
            fewer = self.found.layered[count - 1].level()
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
            left_out=descent.left_out(),
            longest=float(self._picks.distances.max()),
        )


def _ratio(descent: LayerDescent, other: Layering) -> float:
    return misfit.error_ratio(descent.left_out(), other.left_out)


def _with_hidden_layer(layers: LevelLayers) -> LevelLayers:
    """One of middling velocity astride the last boundary."""
    top, base = np.append(0, layers.bases)[-2:]
    velocity = np.insert(layers.velocity, -1, np.sqrt(np.prod(layers.velocity[-2:])))
    bases = [*layers.bases[:-1], top + 0.6 * (base - top), top + 1.6 * (base - top)]
    return LevelLayers(velocity, np.array(bases))


def _with_deeper_layer(layers: LevelLayers) -> LevelLayers:
    velocity, bases = layers
    return LevelLayers(np.append(velocity, 1.6 * velocity[-1]), np.append(bases, 3 * bases[-1]))

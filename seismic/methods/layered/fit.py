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
from seismic.methods.layered.candidates import Candidates
from seismic.methods.layered.descent import LayerDescent
from seismic.methods.layered.ground import GradualGround, Ground, lay_nodes
from seismic.methods.layered.layering import Layering
from seismic.methods.layered.starts import Start, gradual_start, layered_starts
from seismic.picks import Picks

_MOST_CHOSEN = 4
_TRIAL_ROUNDS, _FINAL_ROUNDS = 2, 4
_HANDICAP = 1.1  # on the error of a trial in which two layers have become one
# Times the error of the fit to beat, after the trial rounds.
_HOPELESS, _HOPELESS_IF_GRADUAL = 0.99, 1.4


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
        starts = layered_starts(self._picks, self.found.layered.get(count - 1))
        trials: Minima[LayerDescent] = Minima(lambda a, b: False)
        self._budget.enter_phase(f"{count} layers")
        best = None
        try:
            explore(self._budget, trials, lambda: next(starts, None), self._try)
            best = trials[0].x
            if wanted or self._has_hope(best):
                for left in range(_FINAL_ROUNDS, 0, -1):
                    if left > _TRIAL_ROUNDS:  # It needs time to settle on a new grid.
                        best = self._on_a_suitable_grid(best)
                    if not best.settle():
                        break
        finally:
            if len(trials):
                self.found.layered[count] = self._layering(best or trials[0].x)

    def fit_gradual(self) -> None:
        start = gradual_start(self._picks, self.found.layered[2], self.found.layered[3])
        self._budget.enter_phase("gradual")
        descent = self._descent(GradualGround, start)
        for done in range(1, _TRIAL_ROUNDS + _FINAL_ROUNDS):
            is_moving = descent.settle()
            error = misfit.error_ratio(descent.left_out(), self.found.best().left_out)
            if done >= _TRIAL_ROUNDS and not (is_moving and error < _HOPELESS_IF_GRADUAL):
                break
        self.found.gradual = descent.left_out()

    def _try(self, start: Start, budget: Budget) -> Iterator[tuple[LayerDescent, float]]:
        descent = self._descent(Ground, start)
        with contextlib.suppress(Stopped):  # The explore loop stops, once it has this one.
            for _ in range(_TRIAL_ROUNDS):
                descent.settle()
        handicap = 1 if self._layering(descent).has_real_boundaries else _HANDICAP
        yield descent, handicap * descent.noise / math.sqrt(descent.freedom)

    def _has_hope(self, descent: LayerDescent) -> bool:
        fewer = self.found.layered[descent.ground.count - 1]
        return misfit.error_ratio(descent.left_out(), fewer.left_out) < _HOPELESS

    def _descent(
        self, kind: type[Ground], start: Start, before: LayerDescent | None = None
    ) -> LayerDescent:
        room = max(2 * start.depth.max(), before.ground.grid.depth[-1] if before else 0)
        ground = kind(self._picks, self._nodes, start.level(), room)
        shape = ground.shapes[1]
        if before:
            shape = before.ground.parts(before.x)[2] * ground.scale / before.ground.scale
        x = ground.unknowns(start.velocity, np.diff(start.depth, axis=0, prepend=0), shape)
        return LayerDescent(self._picks, ground, x, self._bounds, self._delays, self._budget)

    def _on_a_suitable_grid(self, descent: LayerDescent) -> LayerDescent:
        """The boundaries may have moved far from those that the grid was laid for."""
        ground = descent.ground
        velocity, thickness, _ = ground.parts(descent.x)
        depth = thickness.cumsum(axis=0)
        if ground.suits(depth[-1]) or depth.max() > self._picks.distances.max() / 2:
            return descent
        return self._descent(Ground, Start(velocity, depth), descent)

    def _layering(self, descent: LayerDescent) -> Layering:
        ground = descent.ground
        velocity, thickness, gradient = ground.parts(descent.x)
        nodes = velocity.shape[1]
        own = np.arange(velocity.size, velocity.size + thickness.size).reshape(-1, nodes)
        pairs = descent.covariance[own[:, None], own] * thickness[:, None] * thickness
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

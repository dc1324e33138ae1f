"""The searches that `auto` chooses from when it has constraints or residuals to go by."""

import itertools
import math

import numpy as np

from optim.arrays import Floats
from optim.evaluator import Evaluator
from optim.methods.auto.descents import Descents
from optim.methods.auto.evolution import Evolution, default_population
from optim.methods.auto.searches import Found, distant_start, is_clearly_lower
from optim.methods.auto.whole_numbers import step_integers
from optim.methods.local.model import Model

MAX_DESCENT_DIMENSION = 1000  # Above it, dense Jacobians take too much time and memory.


class OutputSearches:
    def __init__(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._evaluator, self._rng = evaluator, rng
        self._model = Model(evaluator)
        self._descents = Descents(self._model)
        self._polished = math.inf  # the best value when a descent last ended
        self._starts = itertools.cycle((self._far, self._near, self._far, self._rescaled))
        self._runs = 0  # of CMA-ES

    def polish(self) -> Found:
        """Descend from the best point."""
        return self._descend(self._evaluator.best_point)

    def restart(self) -> Found:
        """Descend from a new start, once the best point is polished."""
        return self._descend(next(self._starts)()) if self._is_polished else self.polish()

    def evolve(self) -> Found:
        """CMA-ES, for kinks, ripples and the edges of failure: in turn near the best and wide."""
        evaluator, rng = self._evaluator, self._rng
        self._runs += 1
        size = default_population(evaluator.dimension, evaluator.parallel)
        if self._runs % 2:
            start, sigma = evaluator.clip(evaluator.best_point), 10 ** rng.uniform(-2.5, -1)
        else:
            start, sigma = distant_start(evaluator, rng, 0.6), 0.2
            size *= min(2 ** (self._runs // 2), 16)
        evaluator.budget.phase = "cma-es"
        strength = 10 ** rng.uniform(0.5, 1.5)
        values = _ExactPenalty(evaluator, strength) if evaluator.has_constraints else None
        run = Evolution(evaluator, start, sigma, size, surrogate=False, values=values)
        effort = min(evaluator.budget.remaining / 3, 40 * size * (evaluator.dimension + 2))
        run.evolve(rng, evaluator.best, effort)
        end = run.best_point if self._is_polished else evaluator.best_point
        return self._descend(end, relax=False)

    @property
    def _is_polished(self) -> bool:
        return self._polished < math.inf and not is_clearly_lower(
            self._evaluator.best, self._polished
        )

    def _far(self) -> Floats:
        return distant_start(self._evaluator, self._rng)

    def _near(self) -> Floats:
        evaluator, rng = self._evaluator, self._rng
        step = 10 ** rng.uniform(-1.5, -0.5) * rng.normal(size=evaluator.dimension)
        return evaluator.clip(evaluator.best_point + step * evaluator.width)

    def _rescaled(self) -> Floats:
        """Without bounds, a start's signs and rough sizes are all that is known."""
        evaluator = self._evaluator
        if evaluator.start is None or not evaluator.space.is_open:
            return self._near()
        factors = np.exp(self._rng.normal(size=evaluator.dimension))
        return np.where(evaluator.start == 0, self._near(), evaluator.start * factors)

    def _descend(self, point: Floats, relax: bool = True) -> Found:
        evaluator, model, descents = self._evaluator, self._model, self._descents
        found: Found = []
        if evaluator.dimension <= MAX_DESCENT_DIMENSION:
            x, rival = model.from_box(point), self._polished
            arrival = descents.in_reals(descents.relaxed(x) if relax else x, rival)
            if model.integer.any():
                arrival = step_integers(model, descents, arrival, rival)
            if arrival.converged:
                found = [(model.to_box(arrival.sample.x), arrival.sample.merit)]
            if not arrival.unfinished:
                self._polished = evaluator.best
        self._follow_with_window()
        return found

    def _follow_with_window(self) -> None:
        evaluator, minima = self._evaluator, self._evaluator.minima
        assert evaluator.best_x is not None
        if evaluator.space.is_open and (wider := evaluator.space.grown_around(evaluator.best_x)):
            evaluator.move_to(wider)
            evaluator.minima = minima


class _ExactPenalty:
    """The value plus each violation, weighted by how much the first points' outputs differ."""

    def __init__(self, evaluator: Evaluator, strength: float) -> None:
        self._evaluator, self._strength = evaluator, strength
        self._weights: Floats | None = None

    def __call__(self, points: Floats) -> Floats:
        rows = np.clip(self._evaluator.outputs(points), -1e100, 1e100)
        known = ~np.isnan(rows[:, 0])
        if self._weights is None and known.sum() > 2:
            spreads = np.abs(rows[known] - np.median(rows[known], axis=0)).mean(axis=0)
            spreads[spreads < 1e-90] = 1.0
            self._weights = self._strength * spreads[0] / spreads[1:]
        first_equality = 1 + self._evaluator.inequalities
        rows[:, first_equality:] = np.abs(rows[:, first_equality:])
        weights = self._strength if self._weights is None else self._weights
        penalties = (np.maximum(rows[:, 1:], 0.0) * weights).sum(axis=1)
        return np.where(known, rows[:, 0] + penalties, np.inf)

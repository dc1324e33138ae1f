"""The searches that `auto` chooses from. Each runs once and returns the minima that it reached."""

import itertools
import math

import numpy as np

from optim.arrays import Floats
from optim.engine.minima import Minimum
from optim.evaluator import Evaluator
from optim.methods.auto.evolution import Evolution, default_population
from optim.methods.local.axis_search import AxisSearch, interaction
from optim.methods.local.limited_memory import descend_in_many_dimensions
from optim.methods.local.quasi_newton import Landing, QuasiNewton
from optim.methods.local.roughness import Roughness, local_scale
from optim.methods.yuret.climb import Climber, ClimbOptions
from optim.methods.yuret.distant import distant_point

Found = list[tuple[Floats, float]]

_MAX_DENSE_DIMENSION = 200
_RESTART_DRAWS = (1, 4, 4, 8)  # More find low basins sooner; one alone finds the high ones too.
_AXIS_PATIENCE = 30  # rounds
_POLISH_EVALUATIONS = 20  # for each variable
_REVISIONS = 3  # of the roughness, in one descent
_NEAR = 0.03  # of the box


def is_clearly_lower(value: float, other: float) -> bool:
    return value < other - 1e-9 * abs(other)


def distant_start(
    evaluator: Evaluator, rng: np.random.Generator, share: float = 1.0, anchor: Floats | None = None
) -> Floats:
    """Procedure 2-2, drawn in toward the anchor, or the centre, to leave room on all sides."""
    # Far from a random half of the minima, or every start would fall in the same gaps.
    known = evaluator.minima.points[rng.random(len(evaluator.minima)) < 0.5]
    point = distant_point(evaluator.clip(known), evaluator.low, evaluator.high, rng)
    anchor = (evaluator.low + evaluator.high) / 2 if anchor is None else anchor
    return evaluator.clip(anchor + share * (point - anchor))


class Searches:
    def __init__(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._evaluator, self._rng = evaluator, rng
        self.separable = False
        self._climber = Climber(evaluator, ClimbOptions(last_step=1e-5))
        self._roughness = Roughness(evaluator)
        self._axis_search: AxisSearch | None = None
        self._population = default_population(evaluator.dimension, evaluator.parallel)
        self._wide_runs = 0
        self._shape: Floats | None = None  # what the last wide run learnt
        self._polished = math.inf  # the best value when a descent last ended
        self._climbing_credit = 0  # evaluations, under noise
        # Evaluations kept back, so that a run which the budget cuts short can still be polished.
        reserve = _POLISH_EVALUATIONS * evaluator.dimension
        self._reserve = reserve if evaluator.budget.remaining >= 15 * reserve else 0

    def find_a_value(self) -> None:
        """Try points near and far from x0, or from the centre, until one has a value."""
        evaluator = self._evaluator
        shares, count = itertools.cycle((0.4, 1.0, 0.1, 1.0, 0.01, 1.0)), 1
        while evaluator.best == math.inf:
            points = [self._distant(next(shares), evaluator.start) for _ in range(count)]
            evaluator.many(np.array(points))
            count = min(2 * count, evaluator.parallel)

    def test_separability(self) -> None:
        evaluator = self._evaluator
        x, value = evaluator.best_point, evaluator.best
        self.separable = all(interaction(evaluator, x, value, self._rng) < 1e-6 for _ in range(2))

    def climb(self) -> Found:
        """Procedure 4-1 from the best point. It gains from its first few evaluations on."""
        self._climb(self._evaluator.best_point, self._evaluator.best)
        return []

    def polish(self) -> Found:
        """Descend from the best point, unless a descent ended there."""
        evaluator = self._evaluator
        if not evaluator.best < self._polished:
            return []
        return self._descend(evaluator.best_point, evaluator.best)

    def restart(self) -> Found:
        """Descend from the lowest of a few distant points, once the best point is polished."""
        if self._evaluator.best < self._polished:
            return self.polish()
        points = np.array([self._distant() for _ in range(self._rng.choice(_RESTART_DRAWS))])
        values = self._evaluator.many(points)
        return self._descend(points[values.argmin()], float(values.min()))

    def along_axes(self) -> Found:
        evaluator, search = self._evaluator, self._axis_search
        if search is None or search.is_full or is_clearly_lower(evaluator.best, search.value):
            search = self._axis_search = AxisSearch(evaluator, evaluator.best_point, evaluator.best)
        evaluator.budget.phase = "axes"
        search.run(_AXIS_PATIENCE)
        return self.polish()

    def evolve_widely(self) -> Found:
        """CMA-ES over the whole box, with twice the last population if the budget allows."""
        evaluator = self._evaluator
        generations = 27 * math.sqrt(evaluator.dimension)  # about what a large population needs
        size = min(self._population * 2**self._wide_runs, evaluator.budget.remaining / generations)
        self._wide_runs += 1
        run = self._wide_run(int(size), self._in_doubt)
        found = self._evolve(run)
        self._shape = run.gaussian.shape()
        return found

    def evolve_nearby(self) -> Found:
        """CMA-ES with a small population and a small random step, for kinks and fine structure."""
        evaluator, rng = self._evaluator, self._rng
        start = evaluator.best_point if rng.random() < 0.5 else self._distant(0.8)
        sigma = 10 ** rng.uniform(-2.5, -1)
        run = Evolution(evaluator, start, sigma, self._population, surrogate=self._in_doubt)
        return self._evolve(run)

    def propose_under_noise(self, effort: int) -> Floats:
        """Where a fresh search ends: a run of CMA-ES that fills the effort, or a quick climb."""
        evaluator, budget = self._evaluator, self._evaluator.budget
        if self._climbing_credit > 0:
            before = budget.nfev
            x, _ = self._climb(self._distant())
            self._climbing_credit -= budget.nfev - before
            return x
        self._climbing_credit += effort // 2
        budget.phase = "cma-es"
        run = self._wide_run(effort // (40 + 6 * evaluator.dimension), surrogate=True)
        run.evolve(self._rng, effort=effort)
        self._shape = run.gaussian.shape()
        return evaluator.clip(run.gaussian.frame.mean)

    @property
    def _rival(self) -> float:
        """The lowest value known here or to a parallel copy."""
        evaluator = self._evaluator
        return min(evaluator.best, evaluator.minima[0].fun if evaluator.minima else math.inf)

    @property
    def _in_doubt(self) -> bool:
        """Once descents keep ending at the best point, a surrogate is not worth its own cost."""
        minima = self._evaluator.minima
        return not minima or minima[0].hits < 3 or is_clearly_lower(self._rival, minima[0].fun)

    def _distant(self, share: float = 1.0, anchor: Floats | None = None) -> Floats:
        return distant_start(self._evaluator, self._rng, share, anchor)

    def _wide_run(self, size: int, surrogate: bool) -> Evolution:
        start, size = self._distant(0.6), max(size, self._population)
        return Evolution(self._evaluator, start, 0.2, size, shape=self._shape, surrogate=surrogate)

    def _evolve(self, run: Evolution) -> Found:
        budget, rival = self._evaluator.budget, self._rival
        budget.phase = "cma-es"
        spare = budget.remaining - self._reserve
        run.evolve(self._rng, rival, spare if spare > 0 else math.inf)
        return run.minima() + (self.polish() if run.best < rival else [])

    def _descend(self, start: Floats, value: float) -> Found:
        """Follow the slopes, and climb over the plateaus where there are none."""
        landing = self._follow_slopes(start, value)
        if landing.flat:
            x, value = self._climb(landing.x, landing.value)
            if value < landing.value:
                landing = self._follow_slopes(x, value)
        if not landing.unfinished:
            self._polished = self._evaluator.best
        return [(landing.x, landing.value)] if landing.converged else []

    def _climb(self, start: Floats, value: float | None = None) -> tuple[Floats, float]:
        self._evaluator.budget.phase = "climb"
        return self._climber.climb(start, self._rng, value)

    def _follow_slopes(self, start: Floats, value: float) -> Landing:
        evaluator = self._evaluator
        evaluator.budget.phase = "quasi-newton"
        if math.isfinite(value):
            self._roughness.measure(start, value, local_scale(evaluator, start))
        landing = self._quasi_newton(start, value)
        for _ in range(_REVISIONS):
            x, value = landing.x, landing.value
            leads = math.isfinite(value) and value <= evaluator.best
            if not (leads and self._roughness.revise(x, value, local_scale(evaluator, x))):
                break
            landing = self._quasi_newton(x, value)
        return landing

    def _quasi_newton(self, start: Floats, value: float) -> Landing:
        evaluator, roughness = self._evaluator, self._roughness
        if evaluator.dimension > _MAX_DENSE_DIMENSION:
            return descend_in_many_dimensions(evaluator, start, value, roughness)
        descent = QuasiNewton(evaluator, start, value, roughness)
        return descent.descend(self._rival, self._minimum_ahead)

    def _minimum_ahead(self, x: Floats, value: float) -> Minimum[Floats] | None:
        """A known minimum so near and below that a descent is only on its way there."""
        evaluator = self._evaluator
        known = evaluator.minima.points
        near = known[(np.abs(known - x) < _NEAR * evaluator.width).all(axis=1)]
        minima = (evaluator.minima.find(point, value) for point in near)
        return next((each for each in minima if each is not None and each.fun < value), None)

"""CMA-ES, restarted at distant points with twice the population (Auger and Hansen 2005)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from optim.arrays import Floats
from optim.engine.options import require
from optim.evaluator import Evaluator
from optim.methods.auto.evolution import Evolution, default_population
from optim.methods.yuret.distant import distant_point
from optim.methods.yuret.explore import explore


@dataclass(frozen=True)
class CmaOptions:
    """
    population: of the first run; by default 4 + 3 ln n, or up to twice that on workers.
    sigma: the first standard deviation, as a share of the box.
    surrogate: evaluate only part of a population while a quadratic model ranks it well.
    """

    population: int | None = None
    sigma: float = 0.2
    surrogate: bool = True

    def __post_init__(self) -> None:
        require(self.population is None or self.population >= 4, "population must be at least 4")
        require(0 < self.sigma <= 0.5, "sigma must be above 0 and at most 0.5")


def cma_es(evaluator: Evaluator, rng: np.random.Generator, options: CmaOptions) -> None:
    def runs() -> Iterator[Evolution]:
        size = options.population or default_population(evaluator.dimension, evaluator.parallel)
        start = evaluator.start
        while True:
            if start is None:
                start = distant_point(evaluator.minima.points, evaluator.low, evaluator.high, rng)
            yield Evolution(evaluator, start, options.sigma, size, surrogate=options.surrogate)
            start, size = None, 2 * size

    def descend(run: Evolution, _: object) -> list[tuple[Floats, float]]:
        run.evolve(rng, rival=evaluator.best)
        return run.minima()

    explore(evaluator.budget, evaluator.minima, runs().__next__, descend)

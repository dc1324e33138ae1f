"""Edge-assembly crossover as the `breed` operator of optim's genetic algorithm."""

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.methods.genetic.evolve import Population
from tsp.distances.candidates import Candidates
from tsp.distances.metric import tour_length
from tsp.methods.eax.census import take_census
from tsp.methods.eax.mating import Stage, Tours, mate, new_nursery
from tsp.methods.lin_kernighan import RELATIVE_TOLERANCE

# Small children while they keep coming, and then larger ones (the paper's two stages).
LOCAL = Stage(children=30, blocks=False, reach=200, slack=1.0)
GLOBAL = Stage(children=60, blocks=True, reach=1000, slack=2.0)
COUPLES_PER_CALL = 16


class Breeder:
    """Improves a population in place. Its genomes are orders of the nodes."""

    def __init__(
        self, candidates: Candidates, population: Population, stage: Stage, rng: np.random.Generator
    ) -> None:
        self._candidates, self.population = candidates, population
        orders, lengths = population
        size, shortest = orders.shape[1], float(lengths.min())
        links, position = np.empty((*orders.shape, 2), np.int32), np.empty_like(orders)
        for row, order in enumerate(orders):
            position[row, order] = np.arange(size)
            links[row, order, 0], links[row, order, 1] = np.roll(order, 1), np.roll(order, -1)
        self._tours = Tours(links, orders, position, lengths)
        self._census = take_census(links, _usual_leg(candidates))
        self._nursery = new_nursery(size, stage, RELATIVE_TOLERANCE * shortest, rng)

    def breed(self, couples: Ints, budget: Budget) -> Population:
        """Replace each mother by her best child, if it is shorter."""
        orders, lengths = self.population
        for first in range(0, len(couples), COUPLES_PER_CALL):
            budget.check()
            affordable = min(COUPLES_PER_CALL, budget.remaining // self._nursery.stage.children)
            some = couples[first : first + affordable]
            children = mate(self._candidates, self._tours, self._census, self._nursery, some)
            best = self.population.fittest
            if budget.improves(lengths[best]):
                # Gains that were added up can drift where distances differ by many digits.
                lengths[best] = tour_length(self._candidates.metric, orders[best])
                budget.spend(children, lengths[best], orders[best].copy())
            else:
                budget.spend(children)
        return self.population


def _usual_leg(candidates: Candidates) -> float:
    """The median distance to a second neighbour, which no forbidden leg can sway."""
    lengths = candidates.near_length[:, 1:]
    apart = np.where(lengths > 0, lengths, np.inf).min(axis=1)
    return float(np.median(apart[np.isfinite(apart)])) if np.isfinite(apart).any() else 1.0

"""The methods, each a few steps that leave their best tour in the budget."""

import functools
from collections.abc import Callable

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.engine.workers import Workers
from optim.methods.genetic.hybrid import hybrid
from tsp.christofides import christofides_tour
from tsp.exact import exact_tour
from tsp.gates import connect_gates
from tsp.genetic.runs import ONE_RUN_SIZE, GeneticSearch
from tsp.genetic.sizing import SMALLEST_POPULATION, affordable_population
from tsp.greedy import Greedy, tour_edges
from tsp.local_search import descend, kick_best
from tsp.metric import tour_length
from tsp.network import Network, build_network, to_nodes, to_stops
from tsp.route import Route
from tsp.symmetry import nearly_symmetric, symmetric_route
from tsp.thesis.annealing import Schedule, anneal
from tsp.thesis.climb import ClimbRule, climb
from tsp.thesis.restarts import random_tour, restart

SYMMETRIC_SHARE = 0.25  # of the budget, for the symmetric twin of a directed problem
TINY = 13  # stops that "auto" solves exactly
HUGE = 30_000  # nodes past which "auto" takes the hybrid only for a budget that can pay for it
GA_SHARE, SCOUT_SHARE = 0.97, 0.08  # of the hybrid's budget


class Search:
    def __init__(
        self,
        route: Route,
        initial: Ints | None,
        budget: Budget,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self._route, self._initial = route, initial
        self._budget, self._rng, self._workers = budget, rng, workers
        self._limited = budget.max_evals is not None or budget.max_time is not None
        self._seconds_per_tour = 0.0
        self._guided = False  # whether the GA's tours are to resemble the best so far
        self._settled = False  # whether the GA ended with budget to spare
        self.method = ""
        self.proven = False
        self.rough = False  # whether the first descent was cut short

    def run(self, method: str) -> None:
        self.method = method
        if len(self._route) <= (2 if self._route.directed else 3):  # There is only one tour.
            self.exact()
        else:
            METHODS[method](self)

    def to_stops(self, tour: Ints | None) -> Ints:
        """The stops of a tour that the budget holds; without one, a tour that costs no search."""
        if tour is None:
            return self._fallback()
        return tour if len(tour) == len(self._route) else to_stops(self._route, tour)

    def auto(self) -> None:
        if len(self._route) <= TINY:
            self.exact()
            return
        self.method = "lin-kernighan"
        network = self._first_local_optimum()
        size = len(network.ties)
        seconds = self._seconds_per_tour / self._workers.count
        affordable = affordable_population(size, self._budget, seconds)
        if affordable >= SMALLEST_POPULATION and (self._limited or size <= HUGE):
            self.method = "hybrid"
            if size < ONE_RUN_SIZE and affordable > 4 * SMALLEST_POPULATION:
                self._scout(network)
            self._evolve_then_kick(network)
        else:
            self._kick(network, stall=not self._limited)

    def exact(self) -> None:
        self.method, self.proven = "exact", True
        self._record("exact", exact_tour(self._route) if len(self._route) > 2 else self._fallback())

    def lin_kernighan(self) -> None:
        self._kick(self._first_local_optimum(), stall=not self._limited)

    def ga(self) -> None:
        network = self._first_local_optimum()
        self._budget.enter_phase("ga")
        self._evolve(network)

    def hybrid(self) -> None:
        self._evolve_then_kick(self._first_local_optimum())

    def dhc(self) -> None:
        self._budget.enter_phase("dhc")
        descent = functools.partial(climb, self._route, ClimbRule())
        default = min(10_000 + 400 * len(self._route) ** 2, 30_000_000)
        with self._budget.portion(None if self._limited else default):
            restart(self._route, descent, self._initial, self._budget, self._rng, self._workers)

    def annealing(self) -> None:
        self._budget.enter_phase("annealing")
        descent = functools.partial(anneal, self._route, Schedule())
        if self._limited:
            restart(self._route, descent, self._initial, self._budget, self._rng, self._workers)
        else:
            first = random_tour(self._route, self._rng) if self._initial is None else self._initial
            descent(first, self._budget, self._rng)

    def christofides(self) -> None:
        self._record("christofides", christofides_tour(self._route, self._budget, self._rng))

    def _fallback(self) -> Ints:
        if self._initial is not None:
            return self._initial
        return self._route.tour_by(np.arange(len(self._route)))

    def _record(self, phase: str, stops: Ints) -> None:
        self._budget.enter_phase(phase)
        self._budget.spend(1, tour_length(self._route.metric, stops), stops)

    def _first_local_optimum(self) -> Network:
        budget = self._budget
        self.rough = True
        budget.enter_phase("first descent")
        network = build_network(self._route, budget)
        greedy = Greedy(network)
        budget.check()
        starts = [greedy.tour(self._rng)]
        if self._initial is not None:
            starts.append(to_nodes(self._route, self._initial))
        start = min(starts, key=functools.partial(tour_length, network.metric))
        budget.spend(1, tour_length(network.metric, start), start)
        with budget.portion(1):  # Loading the kernel is no part of what a tour costs.
            descend(network, start, budget, self._rng)
        started = budget.elapsed
        descend(network, starts[0], budget, self._rng)
        self._seconds_per_tour = budget.elapsed - started
        self.rough = False
        if self._initial is not None:
            descend(network, starts[1], budget, self._rng)
        stops = self.to_stops(budget.best_x)
        if self._route.directed and nearly_symmetric(network.metric.matrix, stops):
            self._follow_the_symmetric_tour(network, greedy)
        return network

    def _follow_the_symmetric_tour(self, network: Network, greedy: Greedy) -> None:
        budget = self._budget
        budget.check()
        budget.enter_phase("symmetric")
        route = symmetric_route(network.metric.matrix)
        evaluations = budget.max_evals and max(1, int(SYMMETRIC_SHARE * budget.remaining))
        with Budget(evaluations, max(1e-6, SYMMETRIC_SHARE * budget.remaining_time)) as own:
            search = Search(route, None, own, self._rng, self._workers)
            search.run("auto")
        budget.spend(own.nfev)
        stops = search.to_stops(own.best_x)
        for way in (stops, stops[::-1]):
            edges = tour_edges(to_nodes(self._route, way))
            descend(network, greedy.tour(self._rng, first=edges), budget, self._rng)
        self._guided = True

    def _scout(self, network: Network) -> None:
        """A few kicks first. They often order clusters better than a population does."""
        budget = self._budget
        chains = min(150 * len(network.ties), int(SCOUT_SHARE * budget.remaining))
        with budget.portion(chains, SCOUT_SHARE * budget.remaining_time):
            self._kick(network, stall=False)

    def _evolve(self, network: Network) -> None:
        search = GeneticSearch(network, self._budget, self._rng, self._workers)
        self._settled = search.run(limited=self._limited, guided=self._guided)

    def _kick(self, network: Network, *, stall: bool) -> None:
        self._budget.check()
        self._budget.enter_phase("kicks")
        network = connect_gates(network, self._budget.best_x[None])
        kick_best(network, self._budget, self._rng, self._workers, stall=stall)

    def _evolve_then_kick(self, network: Network) -> None:
        hybrid(
            self._budget,
            lambda: self._evolve(network),
            lambda: self._kick(network, stall=self._settled),
            share=GA_SHARE,
            phases=("ga", "kicks"),
        )


METHODS: dict[str, Callable[[Search], None]] = {
    "auto": Search.auto,
    "exact": Search.exact,
    "lin-kernighan": Search.lin_kernighan,
    "ga": Search.ga,
    "hybrid": Search.hybrid,
    "dhc": Search.dhc,
    "annealing": Search.annealing,
    "christofides": Search.christofides,
}

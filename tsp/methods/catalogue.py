"""The methods, each a few steps that leave their best tour in the budget."""

import functools
from collections.abc import Callable

import numpy as np

from optim.arrays import Ints
from optim.budget import Budget
from optim.engine.workers import Workers
from optim.methods.genetic.hybrid import hybrid
from tsp.distances.candidates import Candidates
from tsp.distances.closed_form import ClosedForm
from tsp.distances.edges import tour_edges
from tsp.distances.metric import MATRIX, NOBODY, tour_length
from tsp.distances.nodes import find_candidates, to_nodes, to_stops
from tsp.distances.symmetry import nearly_symmetric, symmetric_form
from tsp.methods.christofides import christofides_tour
from tsp.methods.genetic.runs import ONE_RUN_SIZE, GeneticSearch
from tsp.methods.genetic.sizing import SMALLEST_POPULATION, affordable_population
from tsp.methods.greedy import Greedy, nearest_neighbour_tour
from tsp.methods.local_search import descend, kick_among_ties, kick_best
from tsp.methods.thesis.annealing import Schedule, anneal
from tsp.methods.thesis.climb import ClimbRule, climb
from tsp.methods.thesis.restarts import random_tour, restart
from tsp.proofs.dynamic_program import MAX_EXACT_STOPS, exact_tour

SYMMETRIC_SHARE = 0.25  # of the budget, for the symmetric twin of a directed problem
TINY = 13  # stops that "auto" solves exactly
SMALL = 60  # stops among which a few thousand kicks do as well as the GA
MANY_TIES = 0.2  # of the edges
MOST_TIED_NODES = 20_000  # that the GA takes without a budget
HUGE = 30_000  # nodes past which "auto" takes the hybrid only for a budget that can pay for it
GA_SHARE, SCOUT_SHARE = 0.97, 0.08  # of the hybrid's budget


class Search:
    def __init__(
        self,
        form: ClosedForm,
        initial: Ints | None,
        budget: Budget,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self._form, self._initial = form, initial
        self._budget, self._rng, self._workers = budget, rng, workers
        self._limited = budget.max_evals is not None or budget.max_time is not None
        self._seconds_per_tour = 0.0
        self._is_mostly_tied = np.mean(form.ties != NOBODY) >= MANY_TIES and len(form) > 30
        self._guided = False  # whether the GA's tours are to resemble the best so far
        self._settled = False  # whether the GA ended with budget to spare
        self.method = ""
        self.proven = False
        self.rough = False  # whether the first descent was cut short

    def run(self, method: str) -> None:
        self.method = method
        if len(self._form) <= (2 if self._form.directed else 3):  # There is only one tour.
            self.exact()
        else:
            METHODS[method](self)

    def to_stops(self, tour: Ints | None) -> Ints:
        """The stops of a tour that the budget holds; without one, a tour that costs no search."""
        if tour is None:
            return self._fallback()
        return tour if len(tour) == len(self._form) else to_stops(self._form, tour)

    def auto(self) -> None:
        if len(self._form) <= TINY:
            self.exact()
            return
        self.method = "lin-kernighan"
        candidates = self._first_local_optimum()
        size, affordable = len(candidates.ties), self._affordable_population(candidates)
        if self._is_mostly_tied:
            self._kick_then_evolve(candidates)
        elif size <= SMALL and not (self._form.directed or self._limited):
            with self._budget.portion(max(80 * size, size**3 // 30)):
                self._kick(candidates, stall=False)
        elif affordable >= SMALLEST_POPULATION and (self._limited or size <= HUGE):
            self.method = "hybrid"
            if size < ONE_RUN_SIZE and affordable > 4 * SMALLEST_POPULATION:
                self._scout(candidates)
            self._evolve_then_kick(candidates)
        else:
            self._kick(candidates, stall=not self._limited)

    def exact(self) -> None:
        """Past the reach of dynamic programming, this finds the tour that a proof starts from."""
        budget = self._budget
        if len(self._form) <= MAX_EXACT_STOPS:
            self.method = "exact"
            self._record("exact", exact_tour(self._form))
            self.proven = True
            return
        self._limited = False
        try:
            with budget.portion(max(1, budget.remaining // 2), budget.remaining_time / 2):
                self.auto()
        finally:
            self.method = "exact"

    def lin_kernighan(self) -> None:
        self._kick(self._first_local_optimum(), stall=not self._limited)

    def ga(self) -> None:
        candidates = self._first_local_optimum()
        self._budget.enter_phase("ga")
        self._evolve(candidates)

    def hybrid(self) -> None:
        self._evolve_then_kick(self._first_local_optimum())

    def dhc(self) -> None:
        self._budget.enter_phase("dhc")
        descent = functools.partial(climb, self._form, ClimbRule())
        default = min(10_000 + 400 * len(self._form) ** 2, 30_000_000)
        with self._budget.portion(None if self._limited else default):
            restart(self._form, descent, self._initial, self._budget, self._rng, self._workers)

    def annealing(self) -> None:
        self._budget.enter_phase("annealing")
        descent = functools.partial(anneal, self._form, Schedule())
        if self._limited:
            restart(self._form, descent, self._initial, self._budget, self._rng, self._workers)
        else:
            first = random_tour(self._form, self._rng) if self._initial is None else self._initial
            descent(first, self._budget, self._rng)

    def christofides(self) -> None:
        self._record("christofides", christofides_tour(self._form, self._budget, self._rng))

    def _fallback(self) -> Ints:
        if self._initial is not None:
            return self._initial
        return self._form.tour_by(np.arange(len(self._form)))

    def _record(self, phase: str, stops: Ints) -> None:
        self._budget.enter_phase(phase)
        self._budget.spend(1, tour_length(self._form.metric, stops), stops)

    def _first_local_optimum(self) -> Candidates:
        budget = self._budget
        self.rough = True
        budget.enter_phase("first descent")
        candidates = find_candidates(self._form, budget)
        greedy = Greedy(candidates)
        budget.check()
        starts = [greedy.tour(self._rng)]
        if self._is_mostly_tied and self._form.metric.kind != MATRIX:
            starts.append(nearest_neighbour_tour(candidates))
        if self._initial is not None:
            starts.append(to_nodes(self._form, self._initial))
        start = min(starts, key=functools.partial(tour_length, candidates.metric))
        budget.spend(1, tour_length(candidates.metric, start), start)
        with budget.portion(1):  # Loading the kernel is no part of what a tour costs.
            descend(candidates, start, budget, self._rng)
        started = budget.elapsed
        descend(candidates, starts[0], budget, self._rng)
        self._seconds_per_tour = budget.elapsed - started
        self.rough = False
        for other in starts[1:]:
            descend(candidates, other, budget, self._rng)
        stops = self.to_stops(budget.best_x)
        if self._form.directed and nearly_symmetric(candidates.metric.matrix, stops):
            self._follow_the_symmetric_tour(candidates, greedy)
        return candidates

    def _follow_the_symmetric_tour(self, candidates: Candidates, greedy: Greedy) -> None:
        budget = self._budget
        budget.check()
        budget.enter_phase("symmetric")
        form = symmetric_form(candidates.metric.matrix)
        evaluations = budget.max_evals and max(1, int(SYMMETRIC_SHARE * budget.remaining))
        with Budget(evaluations, max(1e-6, SYMMETRIC_SHARE * budget.remaining_time)) as own:
            search = Search(form, None, own, self._rng, self._workers)
            search.run("auto")
        budget.spend(own.nfev)
        stops = search.to_stops(own.best_x)
        for way in (stops, stops[::-1]):
            edges = tour_edges(to_nodes(self._form, way))
            descend(candidates, greedy.tour(self._rng, first=edges), budget, self._rng)
        self._guided = True

    def _affordable_population(self, candidates: Candidates) -> float:
        seconds = self._seconds_per_tour / self._workers.count
        return affordable_population(len(candidates.ties), self._budget, seconds)

    def _kick_then_evolve(self, candidates: Candidates) -> None:
        """Among many fixed edges, a population gains only on tours that kicks have put in order."""
        size = len(candidates.ties)
        self._kick(candidates, stall=True)
        affordable = self._affordable_population(candidates)
        if affordable >= 4 * SMALLEST_POPULATION and (self._limited or size <= MOST_TIED_NODES):
            self.method, self._guided = "hybrid", True
            self._evolve_then_kick(candidates)
        elif self._limited:
            self._kick(candidates, stall=False)

    def _scout(self, candidates: Candidates) -> None:
        """A few kicks first. They often order clusters better than a population does."""
        budget = self._budget
        chains = min(150 * len(candidates.ties), int(SCOUT_SHARE * budget.remaining))
        with budget.portion(chains, SCOUT_SHARE * budget.remaining_time):
            self._kick(candidates, stall=False)

    def _evolve(self, candidates: Candidates) -> None:
        search = GeneticSearch(candidates, self._budget, self._rng, self._workers)
        self._settled = search.run(
            limited=self._limited, guided=self._guided, lean=self._is_mostly_tied
        )

    def _kick(self, candidates: Candidates, *, stall: bool) -> None:
        self._budget.check()
        self._budget.enter_phase("kicks")
        kick = kick_among_ties if self._is_mostly_tied else kick_best
        kick(candidates, self._budget, self._rng, self._workers, stall=stall)

    def _evolve_then_kick(self, candidates: Candidates) -> None:
        hybrid(
            self._budget,
            lambda: self._evolve(candidates),
            lambda: self._kick(candidates, stall=self._settled),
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

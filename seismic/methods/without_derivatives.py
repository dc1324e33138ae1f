"""The thesis's methods, and any other of optim's, on the plain squared misfit."""

from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget
from optim.engine.objectives import InKernel
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.errors import check_limit
from optim.evaluator import Evaluator
from optim.jit import kernel
from optim.jit.compiled import Compiled
from optim.methods.driver import run_method
from seismic.methods import staged_ga
from seismic.misfit import MS, weights
from seismic.model import VelocityGrid
from seismic.picks import Picks
from seismic.rays.graph import Graph
from seismic.rays.survey import Survey
from seismic.rays.sweep import first_arrivals
from seismic.rays.tracer import Tracer

MAX_SEARCHED_NODES = 2000


def search_without_derivatives(
    picks: Picks,
    start: VelocityGrid,
    *,
    start_given: bool,
    bounds: tuple[float, float],
    method: str,
    switch_after: int | None,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers,
) -> VelocityGrid:
    cure = "Use a coarser grid, or the default method."
    check_limit(start.velocity.size, MAX_SEARCHED_NODES, f"nodes for {method}", cure)
    objective = _objective(Tracer(start, picks.sources, picks.receivers), picks)
    evolves = method in ("ga", "hybrid")
    low, high = np.log(bounds)
    x0 = np.log(start.velocity).ravel().clip(low, high)
    space = Space([(low, high)] * len(x0), x0 if start_given or not evolves else None)
    if evolves:
        evaluator = Evaluator(InKernel(objective), space, budget, workers)
        rows, columns = start.velocity.shape
        with budget:
            evaluator.begin()
            if method == "ga":
                staged_ga.staged_ga(evaluator, (rows, columns), rng, until_stall=False)
            else:
                staged_ga.ga_then_climb(evaluator, (rows, columns), rng, switch_after)
    else:
        run_method(method, objective, space, budget, rng, workers=workers)
    return start if budget.best_x is None else start.with_velocity(np.exp(budget.best_x))


class _Data(NamedTuple):
    graph: Graph
    survey: Survey
    times: Floats
    weights: Floats
    rows: int


def _objective(tracer: Tracer, picks: Picks) -> Compiled:
    """The thesis's objective: the mean squared residual in ms^2, of the nodes' log velocities."""
    rows = len(tracer.grid.depth)
    data = _Data(tracer.graph, tracer.survey, picks.times.copy(), weights(picks), rows)
    return Compiled(_squared_misfit, data)


@kernel
def _squared_misfit(log_velocity: Floats, data: _Data) -> float:
    velocity = np.empty((data.rows, len(log_velocity) // data.rows))
    for node in range(len(log_velocity)):
        velocity[divmod(node, velocity.shape[1])] = np.exp(log_velocity[node])
    predicted = first_arrivals(data.graph, data.survey, velocity)
    total = 0.0
    for pick in range(len(predicted)):
        total += (MS * data.weights[pick] * (predicted[pick] - data.times[pick])) ** 2
    return total / len(predicted)

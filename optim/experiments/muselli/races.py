"""Section 5's protocol: evaluations until the best point meets the paper's criterion."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Stop
from optim.engine.objectives import make_objective
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.evaluator import Evaluator
from optim.functions.muselli import REACH, WEIGHT_REACH
from optim.functions.networks import Network, network_error
from optim.jit import kernel
from optim.jit.addresses import call_at
from optim.jit.compiled import Compiled
from optim.methods.baselines.annealing import AnnealingOptions, annealing
from optim.methods.baselines.backprop import BackpropOptions, backprop
from optim.methods.baselines.scipy_local import LocalOptions, powell
from optim.methods.genetic.iga import IgaOptions, iga

CONVERGED = -math.inf  # The value at which a run is stopped.


class _Located(NamedTuple):
    function: int
    optimum: float
    best: Floats


class _Trained(NamedTuple):
    network: Network
    best: Floats


@kernel(allocates=False)
def _until_located(x: Floats, watch: _Located) -> float:
    """(5.4) and (5.6)."""
    value = call_at(watch.function, np.float64, (x, 0))
    if value >= watch.best[0]:
        return value
    watch.best[0] = value
    for coordinate in x:
        if abs(coordinate - watch.optimum) >= 1e-3:
            return value
    return CONVERGED


@kernel(allocates=False)
def _until_trained(weights: Floats, watch: _Trained) -> float:
    """(5.12)."""
    error = network_error(weights, watch.network)
    if error >= watch.best[0]:
        return error
    watch.best[0] = error
    for pattern in range(len(watch.network.targets)):
        if abs(watch.network.targets[pattern] - watch.network.outputs[pattern]) >= 0.1:
            return error
    return CONVERGED


class Problem(NamedTuple):
    """For one run. The objective gives `CONVERGED` at a new best that meets the criterion."""

    objective: Compiled
    dimension: int
    reach: float
    network: Network | None = None


def locating(function: Callable[..., float], optimum: float, dimension: int) -> Problem:
    watch = _Located(Compiled(function).address, optimum, np.full(1, np.inf))
    return Problem(Compiled(_until_located, watch), dimension, REACH)


def training(build: Callable[[int], Network], bits: int) -> Problem:
    network = build(bits)
    objective = Compiled(_until_trained, _Trained(network, np.full(1, np.inf)))
    return Problem(objective, network.weight_count, WEIGHT_REACH, network)


Search = Callable[[Evaluator, np.random.Generator, Problem], None]


def _iga(evaluator: Evaluator, rng: np.random.Generator, problem: Problem) -> None:
    accuracy = 1e-6 if problem.network is None else 0.1
    iga(evaluator, rng, IgaOptions(min_amplitude=accuracy, restart=True))


def _annealing(
    evaluator: Evaluator, rng: np.random.Generator, problem: Problem, adjustments: int | None = None
) -> None:
    options = AnnealingOptions(
        cooling=0.85,
        cycles=20,
        adjustments=adjustments or max(100, 5 * problem.dimension),
        tolerance=1e-10 if problem.network is None else 1e-3,
    )
    annealing(evaluator, rng, options)


def _powell(evaluator: Evaluator, rng: np.random.Generator, _: Problem) -> None:
    powell(evaluator, rng, LocalOptions(restart=True))


def _backprop(
    evaluator: Evaluator, rng: np.random.Generator, problem: Problem, start_share: float = 1.0
) -> None:
    assert problem.network is not None
    backprop(evaluator, rng, problem.network, BackpropOptions(start_share=start_share))


SEARCHES: dict[str, Search] = {
    "IGA": _iga,
    "SA": _annealing,
    "PM": _powell,
    "BP": _backprop,
    "SA, short schedule": functools.partial(_annealing, adjustments=1),
    "BP, small start": functools.partial(_backprop, start_share=0.1),
}


class Race(NamedTuple):
    """A cell of a table. If `capped`, its last run hit the cap and the rest were skipped."""

    evaluations: list[int]
    capped: bool

    @property
    def successes(self) -> int:
        return len(self.evaluations) - self.capped

    @property
    def cost(self) -> float:
        """Evaluations for each success, which is the mean unless a run was capped."""
        return sum(self.evaluations) / max(1, self.successes)


def race(search: Search, pose: Callable[[], Problem], runs: int, cap: int, seed: int) -> Race:
    evaluations = []
    for rng in np.random.default_rng(seed).spawn(runs):
        problem, budget = pose(), Budget(cap, target=CONVERGED)
        space = Space([(-problem.reach, problem.reach)] * problem.dimension)
        with budget:
            search(
                Evaluator(make_objective(problem.objective, Workers()), space, budget), rng, problem
            )
        evaluations.append(budget.nfev)
        if budget.reason is not Stop.TARGET:
            return Race(evaluations, capped=True)
    return Race(evaluations, capped=False)

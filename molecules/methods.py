"""The search methods. Each hands its objective and its moves to optim, and returns the minima."""

import contextlib
import functools
import math
from collections.abc import Iterator

import numpy as np

from molecules.conformers import Conformer, ConformerSet
from molecules.forcefield.probe import probing_objective
from molecules.landscape import Landscape
from molecules.settings import Settings
from molecules.walk.guide import Guide
from molecules.walk.walker import Walker
from optim.arrays import Floats
from optim.budget import Budget
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.methods.driver import run_method
from optim.methods.yuret.explore import explore

EVALS_FOR_A_FREEDOM = 40_000
MOST_EVALS = 600_000
DIVERSE_SHARE = 0.25  # A spread of shapes is found much sooner than the lowest few.
EVALS_FOR_A_COORDINATE = 1_000
EMBEDDINGS = 50
BOX_REACH = 2.0  # angstroms on each side of the start
POLISH_EVALS = 2_000
POLISHED = 10  # minima
LOCAL_KICKS = 4  # of an errand in this process
REMOTE_WORK = 2_500  # kicks times atoms of an errand on a worker: about 40 ms


def walk(
    landscape: Landscape,
    settings: Settings,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers,
) -> ConformerSet:
    walker = Walker(landscape)
    if workers.executor is None:
        guide = Guide(settings, walker.freedom, rng, LOCAL_KICKS, scouts=1)
    else:
        kicks = max(LOCAL_KICKS, REMOTE_WORK // landscape.mol.GetNumAtoms())
        guide = Guide(settings, walker.freedom, rng, kicks, scouts=workers.count)
    evals = min(EVALS_FOR_A_FREEDOM * (walker.freedom + 1), MOST_EVALS)
    _begin(guide, landscape, budget)
    with budget, _by_default(budget, evals * (DIVERSE_SHARE if settings.diverse else 1)):
        explore(budget, guide, guide.next_errand, walker, workers)
    return guide


def embed_and_relax(
    landscape: Landscape,
    settings: Settings,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers,
) -> ConformerSet:
    """The usual recipe, with this package's relaxation: ETKDGv3, over and over."""
    minima = ConformerSet()
    rounds = budget.remaining if _is_limited(budget) else max(EMBEDDINGS, settings.keep or 0)
    seeds = (int(rng.integers(2**63)) for _ in range(rounds))
    _begin(minima, landscape, budget)
    with budget:
        descend = functools.partial(_embed_once, landscape)
        explore(budget, minima, lambda: next(seeds, None), descend, workers)
    return minima


def derivative_free(
    landscape: Landscape,
    settings: Settings,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers,
) -> ConformerSet:
    """Section 5.3: a method that sees only energies, on every Cartesian coordinate.

    What it finds is then polished by L-BFGS, so that each conformer is a true minimum.
    """
    x0 = landscape.start.unrelaxed
    objective, space = probing_objective(landscape.parameters), box_around(x0)
    reserve = min(POLISH_EVALS, budget.remaining // 4)
    minima = ConformerSet()
    # An energy updated atom by atom differs in its last digits, which must not pass for noise.
    options = {"noise": False} if settings.method in ("dhc", "dhc-basic", "hybrid") else None
    budget.enter_phase(settings.method)
    with (
        _by_default(budget, EVALS_FOR_A_COORDINATE * x0.size),
        budget.portion(budget.remaining - reserve),
    ):
        found = run_method(settings.method, objective, space, budget, rng, options, workers).minima

    # The polish is brief, and runs even when the time is up.
    budget.enter_phase("polish")
    for point in found[:POLISHED]:
        x = point.x.copy()
        energy = landscape.settle(x, budget, rng)
        minima.add(Conformer(x), landscape.confirm(x, energy, budget, rng))
    if not len(minima):
        landscape.notes.append(
            f"{settings.method} reached no minimum with the input's stereochemistry, so the "
            "result is the relaxed start. Allow more evaluations, or use the default method."
        )
        _begin(minima, landscape, budget)
    return minima


def box_around(x: Floats, reach: float = BOX_REACH) -> Space:
    return Space(np.column_stack([x - reach, x + reach]), x)


def _embed_once(
    landscape: Landscape, seed: int, budget: Budget
) -> Iterator[tuple[Conformer, float]]:
    rng = np.random.default_rng(seed)
    x = landscape.embed("etkdg", budget, rng)
    if x is None:
        budget.spend(min(100, budget.remaining))  # Failures must use up a count too.
    elif (energy := landscape.settle(x, budget, rng)) < math.inf:
        yield Conformer(x), landscape.confirm(x, energy, budget, rng)


def _begin(minima: ConformerSet, landscape: Landscape, budget: Budget) -> None:
    _, x, energy = landscape.start
    minima.add(Conformer(x), energy)
    budget.spend(0, energy, x.copy())


def _is_limited(budget: Budget) -> bool:
    return budget.max_evals is not None or budget.max_time is not None


def _by_default(budget: Budget, evals: float) -> contextlib.AbstractContextManager[None]:
    return budget.portion(None if _is_limited(budget) else math.ceil(evals))

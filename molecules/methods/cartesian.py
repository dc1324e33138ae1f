"""The thesis's experiment: a general method on all Cartesian coordinates."""

import numpy as np

from molecules.forcefield.probe import probing_objective
from molecules.methods.landscape import Landscape
from molecules.methods.limits import by_default
from molecules.methods.minima import Conformer, ConformerSet
from molecules.settings import Settings
from optim.arrays import Floats
from optim.budget import Budget
from optim.engine.space import Space
from optim.engine.workers import Workers

EVALS_FOR_A_COORDINATE = 1_000
BOX_REACH = 2.0  # angstroms on each side of the start
POLISH_EVALS = 2_000
POLISHED = 10  # minima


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
    from optim.methods.driver import run_method  # The default search needs none of these.

    x0 = landscape.start.unrelaxed
    objective, space = probing_objective(landscape.parameters), box_around(x0)
    reserve = min(POLISH_EVALS, budget.remaining // 4)
    minima = ConformerSet()
    # An energy updated atom by atom differs in its last digits, which must not pass for noise.
    options = {"noise": False} if settings.method in ("dhc", "dhc-basic", "hybrid") else None
    budget.enter_phase(settings.method)
    with (
        by_default(budget, EVALS_FOR_A_COORDINATE * x0.size),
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
        landscape.begin(minima, budget)
    return minima


def box_around(x: Floats, reach: float = BOX_REACH) -> Space:
    return Space(np.column_stack([x - reach, x + reach]), x)

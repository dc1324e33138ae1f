"""Many starts, each relaxed only loosely. Docking needs likely shapes, not exact minima."""

from collections.abc import Iterator
from random import Random

import numpy as np

from molecules.methods.landscape import Landscape
from molecules.methods.minima import Conformer, ConformerSet
from molecules.methods.walk.kicks import Kicker
from molecules.settings import Settings
from optim.arrays import Floats
from optim.budget import Budget
from optim.engine.workers import Workers
from optim.methods.yuret.explore import explore

STARTS_FOR_A_FREEDOM = 13
STARTS_FOR_A_CONFORMER = 2.4  # that is to be kept
LEAST_KEEP = 25  # Fewer are still picked from as many starts.
TURN_CHANCE = 0.55
RING_CHANCE = 0.3
EVALS = 10  # of one descent
TOLERANCE = 0.01  # kcal/mol


def sample_loosely(
    landscape: Landscape,
    settings: Settings,
    budget: Budget,
    rng: np.random.Generator,
    workers: Workers,
) -> ConformerSet:
    """The work is too short to share, so `workers` go unused."""
    kicker, random = Kicker(landscape), Random(int(rng.integers(2**63)))
    keep = max(settings.keep or 0, LEAST_KEEP)
    wanted = STARTS_FOR_A_FREEDOM * (kicker.freedom + 1) if kicker.freedom else 0
    turns = iter(range(round(min(wanted, STARTS_FOR_A_CONFORMER * keep))))
    pool = ConformerSet()

    def next_start() -> Floats | None:
        if next(turns, None) is None:
            pool.ending = "made all its starts"
            return None
        parent = pool[min(random.randrange(len(pool)), random.randrange(len(pool)))]
        return kicker.reshape(parent.x.x, TURN_CHANCE, RING_CHANCE, random)

    def descend(x: Floats, budget: Budget) -> Iterator[tuple[Conformer, float]]:
        ceiling = pool[0].fun + settings.window
        descent = landscape.relaxer.relax(x, min(EVALS, budget.remaining), tolerance=TOLERANCE)
        if descent.fun <= ceiling and not landscape.guard.faults(x):
            budget.spend(descent.nfev, descent.fun, x)
            yield Conformer(x), descent.fun
        else:
            budget.spend(descent.nfev)

    landscape.begin(pool, budget)
    with budget:
        explore(budget, pool, next_start, descend)
    return pool

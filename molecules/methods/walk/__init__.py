"""The default search: kick a remembered minimum, relax it, remember what is new."""

import numpy as np

from molecules.methods.landscape import Landscape
from molecules.methods.limits import by_default
from molecules.methods.minima import ConformerSet
from molecules.methods.walk.guide import Guide
from molecules.methods.walk.walker import Walker
from molecules.settings import Settings
from optim.budget import Budget
from optim.engine.workers import Workers
from optim.methods.yuret.explore import explore

EVALS_FOR_A_FREEDOM = 40_000
MOST_EVALS = 600_000
DIVERSE_SHARE = 0.25  # A spread of shapes is found much sooner than the lowest few.
LOCAL_KICKS = 4  # of a batch in this process
REMOTE_WORK = 2_500  # kicks times atoms of a batch on a worker: about 40 ms


def kick_and_relax(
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
    landscape.begin(guide, budget)
    with budget, by_default(budget, evals * (DIVERSE_SHARE if settings.diverse else 1)):
        explore(budget, guide, guide.next_batch, walker, workers)
    return guide

"""Runs as the report counts them: by the best string at the end of each generation."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, generator
from optim.engine.objectives import make_objective
from optim.engine.space import Space
from optim.engine.workers import Workers
from optim.evaluator import Evaluator
from optim.experiments.spec import Settings
from optim.functions.bosworth import BOSWORTH
from optim.methods.genetic.bosworth.options import BosworthOptions
from optim.methods.genetic.bosworth.strings import Strings
from optim.methods.genetic.bosworth.versions import generations

FACTOR = 3  # A count this close to the report's single run agrees with it.
RECONSTRUCTED = (
    "The flow diagrams and parts of the adaptation formulas are lost, and the report gives no "
    "parameter values. Ours are the method's defaults, in the box [-2, 2]."
)
_FR1_PATIENCE = 5  # generations without gain, after which FR1 has "hung up"


class Cap(NamedTuple):
    amount: int
    unit: str = "evaluations"  # or "generations"


class Runs(NamedTuple):
    counts: Floats  # by run and level; infinite where the level was not reached
    final_values: Floats

    @property
    def medians(self) -> Floats:
        return np.median(self.counts, axis=0)

    @property
    def capped(self) -> int:
        return int(np.isinf(self.counts[:, -1]).sum())


def seeds(settings: Settings, count: int) -> range:
    """One seed is one set of initial points, whatever the version."""
    return range(1000 * settings.seed, 1000 * settings.seed + (1 if settings.quick else count))


def populations(name: str, options: BosworthOptions, seed: int) -> Iterator[tuple[Strings, int]]:
    """Each generation, with the evaluations made so far."""
    problem, budget = BOSWORTH[name], Budget()
    evaluator = Evaluator(
        make_objective(problem.make(0), Workers()), Space(problem.bounds()), budget
    )
    for strings in generations(evaluator, generator(seed), options):
        yield strings, budget.nfev


def run_to_levels(
    name: str, options: BosworthOptions, levels: Sequence[float], cap: Cap, seeds: range
) -> Runs:
    counts, final_values = np.full((len(seeds), len(levels)), np.inf), np.full(len(seeds), np.inf)
    for run, seed in enumerate(seeds):
        for count, best in _records(name, options, cap, seed):
            counts[run, np.isinf(counts[run]) & (best <= np.array(levels))] = count
            final_values[run] = best
            if best <= levels[-1]:
                break
    return Runs(counts, final_values)


def _records(
    name: str, options: BosworthOptions, cap: Cap, seed: int
) -> Iterator[tuple[int, float]]:
    record, last_gain = math.inf, 0
    for generation, (strings, evaluations) in enumerate(populations(name, options, seed)):
        count = evaluations if cap.unit == "evaluations" else generation
        hung_up = options.version == "fr1" and generation > last_gain + _FR1_PATIENCE
        if count > cap.amount or hung_up:
            return
        if (best := float(strings.values.min())) < record:
            record, last_gain = best, generation
            yield count, best


def agrees(ours: float, printed: float) -> bool:
    return bool(printed / FACTOR <= ours <= printed * FACTOR)


def count_text(count: float) -> str:
    return "not reached" if count == math.inf else "" if math.isnan(count) else f"{count:,.0f}"


def count_spread(counts: Floats) -> str:
    """The median and the range of an odd number of runs, some of which may not have arrived."""
    least, median, most = map(count_text, np.sort(counts)[[0, len(counts) // 2, -1]])
    return median if least == most else f"{median} ({least} to {most})"

"""Table 5: without mutation, can crossover and inversion gather the best alleles at hand?"""

import itertools
from typing import NamedTuple

import numpy as np

from optim.arrays import Ints
from optim.experiments.bosworth.runs import RECONSTRUCTED, populations
from optim.experiments.spec import Claim, Experiment, Outcome, Settings, spread
from optim.methods.genetic.bosworth.options import BosworthOptions
from optim.report.plots import new_figure

_OPTIONS = BosworthOptions(mutations={"zero": 1}, crossovers=1)
_GENERATIONS = 12
_PRINTED_RANKS = (2, 1, 2, 1)


class Gathered(NamedTuple):
    ranks: Ints  # of the best string's alleles among the founders'; 1 is the smallest
    distinct_strings: int


def _gather(seed: int) -> Gathered:
    run = populations("index", _OPTIONS, seed)
    (first, _), *_, (last, _) = itertools.islice(run, _GENERATIONS + 1)
    founders = np.abs(first.best(_OPTIONS.mutants).points)
    ranks = 1 + (founders < np.abs(last.best(1).points)).sum(axis=0)
    return Gathered(ranks, len(np.unique(last.points, axis=0)))


def table_5(settings: Settings) -> Outcome:
    count = 15 if settings.quick else 101
    runs = [_gather(1000 * settings.seed + run) for run in range(count)]
    ranks, distinct = np.array([run.ranks for run in runs]), [run.distinct_strings for run in runs]
    coordinates, shown = np.arange(1, ranks.shape[1] + 1), len(_PRINTED_RANKS)
    lower, upper = np.percentile(ranks, [25, 75], axis=0)

    figure, axes = new_figure()
    axes.plot(coordinates, ranks.mean(axis=0), ".-", label="our mean and quartiles")
    axes.fill_between(coordinates, lower, upper, alpha=0.15, linewidth=0)
    axes.plot(coordinates[:shown], _PRINTED_RANKS, "D", fillstyle="none", label="1972")
    axes.axhline((_OPTIONS.mutants + 1) / 2, color="grey", linestyle="--", label="chance")
    axes.set(xlabel="coordinate of Index", ylabel="rank of the final allele (1 = best of ten)")
    axes.set_title(f"Alleles after {_GENERATIONS} generations without mutation")
    axes.legend()

    worst = ranks[:, :shown].max(axis=1)
    claims = [
        Claim(
            f"after {_GENERATIONS} generations only one string remains",
            f"{spread(distinct)} distinct strings",
            "the median is 1",
            bool(np.median(distinct) == 1),
        ),
        Claim(
            "each of its first four alleles is the best or second best of those first at hand",
            f"in {np.sum(worst <= 2)} of {count} runs; their mean rank is "
            f"{ranks[:, :shown].mean():.1f}, and that of all forty {ranks.mean():.1f}",
            "in most runs",
            bool(np.median(worst) <= 2),
        ),
    ]
    printed = [*_PRINTED_RANKS, *[""] * (len(coordinates) - shown)]
    return Outcome(
        figure,
        ("coordinate", "rank in 1972", "our rank"),
        list(zip(coordinates.tolist(), printed, map(spread, ranks.T), strict=True)),
        claims,
        f"{count} of Version IV with one crossover and no mutation",
        f"{RECONSTRUCTED} Alleles are ranked among the ten strings that first breed.",
    )


TABLE_5 = Experiment("bosworth-table-5", "Crossover without mutation", table_5)

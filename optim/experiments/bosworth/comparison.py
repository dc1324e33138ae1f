"""Tables 2a and 2b: Version IV against Fletcher-Reeves."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optim.api import minimize
from optim.experiments.bosworth.runs import (
    FACTOR,
    RECONSTRUCTED,
    Cap,
    Runs,
    agrees,
    count_spread,
    count_text,
    run_to_levels,
    seeds,
)
from optim.experiments.spec import Claim, Experiment, Outcome, Settings, spread
from optim.functions.bosworth import BOSWORTH
from optim.methods.genetic.bosworth.options import BosworthOptions
from optim.report.plots import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Printed(NamedTuple):
    level: float
    version_4: float
    fr1: float = math.inf


_TABLE_2A = {
    "spherical-contours": Printed(1e-39, 52_800, 110),
    "index": Printed(1e-15, 67_725, 52_848),
    "index-squared": Printed(2e-10, 40_000, 105_696),
    "wood": Printed(1.46e-6, 68_000, 11_152),
    "valleys": Printed(3.4e-9, 11_310, 8400),
    "repeated-peaks": Printed(-11.999, 5070),
}
_TABLE_2B = {
    "index": Printed(1.6e-19, 86_175),
    "index-squared": Printed(1e-22, 94_140),
    "wood": Printed(1e-14, 200_000),
    "valleys": Printed(2.4e-13, 93_544),
}
_METHODS = ("Version IV", "Fletcher-Reeves")
_RUNS = 3
_FR1 = BosworthOptions(version="fr1")
_VERSION_4 = BosworthOptions()
_FINEST_VERSION_4 = BosworthOptions(last_step=1e-24)  # 1e-39 needs steps below the usual floor.
_RECONSTRUCTED = (
    f"{RECONSTRUCTED} Our line search brackets its minimum, where theirs has fixed limits. FR1 has "
    "hung up after five generations without gain, which counts as a capped run."
)


class Entry(NamedTuple):
    """One method on one function."""

    function: str
    level: float
    method: str
    printed: float
    ours: Runs


def _figure(entries: Sequence[Entry], ylabel: str) -> "Figure":
    figure, axes = new_figure(size=(8.5, 4.8))
    counts = np.array([[entry.printed, *entry.ours.counts[:, -1]] for entry in entries])
    never = 4 * counts[np.isfinite(counts)].max()
    for side, method in enumerate(_METHODS):
        own, colour = np.clip(counts[side :: len(_METHODS)], 1, never), COLOURS[side]
        places = np.arange(len(own)) + 0.36 * side - 0.18
        apart = places[:, np.newaxis] + np.linspace(0, 0.12, own.shape[1] - 1)
        axes.scatter(apart, own[:, 1:], s=16, color=colour, label=f"{method}, our runs")
        axes.plot(
            places - 0.1, own[:, 0], "D", color=colour, fillstyle="none", label=f"{method}, 1972"
        )
    axes.axhline(never, color="grey", linestyle=":", linewidth=1, label="level not reached")
    names = [f"{entry.function}\n{entry.level:g}" for entry in entries[:: len(_METHODS)]]
    axes.set(xticks=range(len(names)), xticklabels=names, yscale="log", ylabel=ylabel)
    axes.set_xlabel("function and level")
    axes.set_title("Version IV against Fletcher-Reeves")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def _optimum_gradient(name: str, level: float, cap: Cap) -> Runs:
    """The footnote's run on Spherical Contours: q = 1 from (2, ..., 2). It has no randomness."""
    problem = BOSWORTH[name]
    result = minimize(
        problem.make(0),
        problem.bounds(),
        [problem.high] * problem.dimension,
        method="fletcher-reeves",
        options={"reset": 1},
        target=level,
        max_evals=cap.amount,
    )
    return Runs(np.array([[result.nfev if result.success else np.inf]]), np.array([result.fun]))


def _both(name: str, levels: Sequence[float], cap: Cap, settings: Settings) -> tuple[Runs, Runs]:
    """Version IV and Fletcher-Reeves."""
    chosen = seeds(settings, _RUNS)
    if name != "spherical-contours":
        return (
            run_to_levels(name, _VERSION_4, levels, cap, chosen),
            run_to_levels(name, _FR1, levels, cap, chosen),
        )
    once = _optimum_gradient(name, levels[-1], cap)
    for_each_seed = Runs(*(array.repeat(len(chosen), axis=0) for array in once))
    return run_to_levels(name, _FINEST_VERSION_4, levels, cap, chosen), for_each_seed


def _entries(name: str, row: Printed, both: Iterable[Runs]) -> list[Entry]:
    sides = zip(_METHODS, (row.version_4, row.fr1), both, strict=True)
    return [Entry(name, row.level, *side) for side in sides]


def _reached(runs: Runs) -> str:
    if runs.medians[-1] == math.inf:
        return f"not reached; it stops at {spread(runs.final_values)}"
    return count_spread(runs.counts[:, -1])


def _count_claim(entry: Entry, counted: str) -> Claim:
    words, test = f"never reaches {entry.level:g}", "nor do most of our runs"
    if entry.printed < math.inf:
        words = f"reaches {entry.level:g} in {entry.printed:,} {counted}"
        test = f"the median is within a factor of {FACTOR}"
    holds = agrees(entry.ours.medians[-1], entry.printed)
    return Claim(f"{entry.function}: {entry.method} {words}", _reached(entry.ours), test, holds)


def _outcome(entries: Sequence[Entry], counted: str, cap: Cap, reconstructed: str) -> Outcome:
    return Outcome(
        _figure(entries, counted),
        ("function", "level", "method", f"{counted} in 1972", "ours", "capped runs"),
        [
            [function, level, method, count_text(printed), _reached(ours), ours.capped]
            for function, level, method, printed, ours in entries
        ],
        [_count_claim(entry, counted) for entry in entries],
        f"{len(entries[0].ours.counts)} of each method on each function, at most "
        f"{cap.amount:,} evaluations",
        reconstructed,
        sum(entry.ours.capped for entry in entries),
    )


def table_2a(settings: Settings) -> Outcome:
    cap, entries = Cap(70_000 if settings.quick else 330_000), []
    for name, row in _TABLE_2A.items():
        entries += _entries(name, row, _both(name, [row.level], cap, settings))
    peaks = "The formula of Repeated Peaks is lost; ours has the same highest peak."
    return _outcome(entries, "evaluations", cap, f"{_RECONSTRUCTED} {peaks}")


def _further(runs: Runs) -> Runs:
    """The counts from the first of two levels to the second."""
    first, second = runs.counts.T
    return runs._replace(counts=(second - np.where(second < np.inf, first, 0))[:, np.newaxis])


def table_2b(settings: Settings) -> Outcome:
    cap, entries = Cap(70_000 if settings.quick else 400_000), []
    for name, row in _TABLE_2B.items():
        both = _both(name, [_TABLE_2A[name].level, row.level], cap, settings)
        entries += _entries(name, row, map(_further, both))
    return _outcome(entries, "evaluations past the level of Table 2a", cap, _RECONSTRUCTED)


TABLE_2A = Experiment("bosworth-table-2a", "Version IV against Fletcher-Reeves", table_2a)
TABLE_2B = Experiment("bosworth-table-2b", "Version IV after Fletcher-Reeves hangs up", table_2b)

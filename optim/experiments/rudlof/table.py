"""The table of successes in section 4.3.3, and HCwL on the shifted functions that it lacks."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optim.arrays import Bools
from optim.budget import Budget
from optim.engine.space import Space
from optim.experiments.rudlof.figures import EVALUATIONS, MISPRINT
from optim.experiments.spec import Claim, Outcome, Settings
from optim.functions.rudlof import RUDLOF, SHIFT, kvasnicka
from optim.jit.compiled import Compiled
from optim.methods.driver import run_method
from optim.report.plots import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FOUND = 0.04  # g's second lowest minimum is 0.048, so below this every variable is in the lowest.
_SHIFTS = {"f": 0.0, "f shifted": SHIFT, "f shifted by 4.2": 4.2}


class _Column(NamedTuple):
    """Of the success table. `printed` is in percent, from one variable up."""

    method: str
    function: str
    paper_runs: int
    printed: tuple[int, ...] = ()
    coding: str = "gray"

    @property
    def sizes(self) -> range:
        return range(1, 8 if self.printed else 5)

    @property
    def label(self) -> str:
        return self.method if self.coding == "gray" else f"{self.method} ({self.coding})"

    def __str__(self) -> str:
        return f"{self.label} on {self.function}"


_COLUMNS = (
    _Column("SHCLVND", "f shifted", 20, (100, 100, 85, 65, 45, 35, 30)),
    _Column("SHCLVND", "f", 20, (100, 100, 95, 80, 55, 45, 30)),
    _Column("HCwL", "f", 10, (100, 100, 100, 100, 100, 90)),
    _Column("HCwL", "f shifted", 10),
    _Column("HCwL", "f shifted by 4.2", 10),
    _Column("HCwL", "f shifted by 4.2", 10, coding="binary"),
)


def _finds(column: _Column, dimension: int, rng: np.random.Generator) -> bool:
    """The best point never gets worse, so a run may stop once it is in the global minimum."""
    function = Compiled(kvasnicka, _SHIFTS[column.function])
    budget = Budget(EVALUATIONS, target=_FOUND)
    options = {"soft_limits": True} if column.method == "SHCLVND" else {"coding": column.coding}
    space = Space(RUDLOF["kvasnicka"].bounds(dimension))
    return run_method(column.method.lower(), function, space, budget, rng, options).success


def success_table(settings: Settings) -> Outcome:
    rng = np.random.default_rng(settings.seed)
    found = {}
    for column in _COLUMNS:
        runs = column.paper_runs // (10 if settings.quick else 1)
        found[column] = np.array(
            [[_finds(column, size, own) for own in rng.spawn(runs)] for size in column.sizes]
        )
    rows = [
        (
            column.label,
            column.function,
            size,
            column.printed[size - 1] if size <= len(column.printed) else "",
            round(100 * hits.mean()),
            int(hits.sum()),
            len(hits),
        )
        for column in _COLUMNS
        for size, hits in zip(column.sizes, found[column], strict=True)
    ]
    return Outcome(
        _success_figure(found),
        ("method", "function", "variables", "paper (%)", "ours (%)", "found", "runs"),
        rows,
        [
            *(_agrees(column, found[column]) for column in _COLUMNS if column.printed),
            *_comparisons(*found.values()),
        ],
        runs=f"{found[_COLUMNS[0]].shape[1]} runs of SHCLVND and {found[_COLUMNS[2]].shape[1]} of "
        f"HCwL for each size, of at most {EVALUATIONS:,} evaluations; one that uses them all has "
        "not found the minimum",
        reconstructed=f"{MISPRINT} The paper quotes HCwL's results without its settings. Ours has "
        "SHCLVND's generations, population and best three, 20 Gray-coded bits for each variable "
        "and a learning rate of 10 / generations. The paper gives HCwL on f alone; the shifted "
        "runs, in one to four variables, and the binary coding are ours.",
        capped=sum(int((~hits).sum()) for hits in found.values()),
    )


def _agrees(column: _Column, found: Bools) -> Claim:
    from scipy.stats import fisher_exact

    ours = found[: len(column.printed)]
    paper_hits, paper_runs = (
        sum(column.printed) * column.paper_runs // 100,
        len(ours) * column.paper_runs,
    )
    chance = fisher_exact(
        [[paper_hits, paper_runs - paper_hits], [ours.sum(), (~ours).sum()]]
    ).pvalue
    return Claim(
        f"{column} succeeds in {', '.join(map(str, column.printed))}% of runs",
        f"{_rates(ours)} (p = {chance:.2g})",
        "Fisher's exact test on the column's total finds no difference at p = 0.05",
        bool(chance >= 0.05),
    )


def _rates(found: Bools) -> str:
    return f"{', '.join(f'{100 * hits.mean():.0f}' for hits in found)}%"


def _comparisons(
    shifted: Bools, centred: Bools, hcwl: Bools, hcwl_shifted: Bools, gray: Bools, binary: Bools
) -> list[Claim]:
    rival = shifted[: len(hcwl_shifted)]
    return [
        Claim(
            "the position of the optimum is not critical to SHCLVND",
            f"{shifted.mean():.0%} of all runs succeed on f shifted, {centred.mean():.0%} on f",
            "they differ by at most 15 points",
            bool(abs(shifted.mean() - centred.mean()) <= 0.15),
        ),
        Claim(
            "SHCLVND does not reach the results of HCwL",
            f"{centred.mean():.0%} of all runs on f succeed, against {hcwl.mean():.0%}",
            "HCwL succeeds more often",
            bool(hcwl.mean() > centred.mean()),
        ),
        Claim(
            "(our check) nor does it on f shifted",
            f"SHCLVND {_rates(rival)}; HCwL {_rates(hcwl_shifted)}",
            "HCwL succeeds more often",
            bool(hcwl_shifted.mean() > rival.mean()),
        ),
        Claim(
            "(our check) HCwL's results do not hang on how the optimum is coded",
            f"on f shifted by 4.2 it succeeds in {_rates(gray)} with Gray coding, and in "
            f"{_rates(binary)} with binary",
            "both are within 15 points of its rate on f",
            bool(min(gray.mean(), binary.mean()) >= hcwl[: len(gray)].mean() - 0.15),
        ),
    ]


def _success_figure(found: dict[_Column, Bools]) -> "Figure":
    from scipy.stats import binomtest

    figure, panels = new_figure(2, 3, size=(11, 7), sharey=True)
    for axes, (column, hits) in zip(panels.flat, found.items(), strict=True):
        tests = [binomtest(int(row.sum()), len(row)) for row in hits]
        lower, upper = 100 * np.transpose([test.proportion_ci(method="wilson") for test in tests])
        axes.fill_between(column.sizes, lower, upper, alpha=0.15, label="our 95% interval")
        axes.plot(column.sizes, 100 * hits.mean(axis=1), "o-", color=COLOURS[0], label="ours")
        sizes = column.sizes[: len(column.printed)]
        axes.plot(sizes, column.printed, "x--", color=COLOURS[1], label="paper")
        axes.set(xlabel="variables", title=str(column), xticks=column.sizes, ylim=(-3, 103))
    figure.supylabel("runs that find the global minimum (%)", size="medium")
    panels[0, 0].legend(loc="lower left")
    figure.suptitle("Rudlof and Köppen, the table in section 4.3.3; below, cases that it lacks")
    return figure

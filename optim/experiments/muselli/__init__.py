"""Muselli and Ridella (1992), Tables 1 to 5: the interval genetic algorithm against its rivals."""

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from optim.arrays import Bools, Floats
from optim.experiments.muselli import claims
from optim.experiments.muselli.claims import Races
from optim.experiments.muselli.races import SEARCHES, Race, race
from optim.experiments.muselli.tables import OVER, TABLES, Table
from optim.experiments.spec import Experiment, Outcome, Settings
from optim.report.plots import COLOURS, new_figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PAPER_CAP = 10_000_000
_HEADER = (
    "method",
    "n",
    "paper's mean",
    "evaluations for each success",
    "least",
    "median",
    "most",
    "runs",
    "capped at",
)


def redraw(table: Table, settings: Settings) -> Outcome:
    runs, cap, powell_cap = (3, 4_500_000, 70_000) if settings.quick else (50, _PAPER_CAP, 300_000)
    methods = [method for method in SEARCHES if method.partition(",")[0] in table.printed]
    races = {
        method: {
            table.pose(size).dimension: race(
                SEARCHES[method],
                functools.partial(table.pose, size),
                runs,
                powell_cap if method == "PM" else cap,
                settings.seed,
            )
            for size in table.sizes
        }
        for method in methods
    }
    caps = f"{cap:,} evaluations" + (f" ({powell_cap:,} for PM)" if "PM" in races else "")
    return Outcome(
        _figure(table, races),
        _HEADER,
        list(_rows(table, races)),
        [
            claims.matches_printed(races, table.printed["IGA"]),
            claims.always_converges(races, "IGA"),
            claims.is_faster(races, "IGA", "SA"),
            claims.is_faster(races, "IGA", "SA, short schedule"),
            *table.claims(races),
        ],
        runs=f"{runs} runs for each method and n, each of at most {caps}. As in the paper, a run "
        "starts again at a local minimum, and after one that hits the cap the rest are skipped",
        reconstructed=table.reconstructed,
        capped=sum(cell.capped for row in races.values() for cell in row.values()),
    )


def _rows(table: Table, races: Races) -> Iterator[tuple[Any, ...]]:
    for method, row in races.items():
        for column, (size, cell) in enumerate(row.items()):
            printed = table.printed[method][column] if method in table.printed else ""
            yield (
                method,
                size,
                f"over {_PAPER_CAP:,}" if printed == OVER else printed,
                round(cell.cost) if cell.successes else "",
                *(round(count) for count in np.percentile(cell.evaluations, [0, 50, 100])),
                len(cell.evaluations),
                cell.evaluations[-1] if cell.capped else "",
            )


def _figure(table: Table, races: Races) -> "Figure":
    figure, (paper, ours) = new_figure(1, 2, size=(10, 4.8), sharey=True)
    sizes = np.array(list(races["IGA"]))
    for index, (method, row) in enumerate(races.items()):
        colour = COLOURS[index]
        places = sizes + (index - (len(races) - 1) / 2) * 0.015 * np.ptp(sizes)  # side by side
        if method in table.printed:
            printed = np.array(table.printed[method])
            costs = np.minimum(printed, _PAPER_CAP)
            _draw_row(paper, places, costs, printed == OVER, color=colour)
        _draw_races(ours, places, list(row.values()), color=colour, label=method)
    ours.plot([], [], "^", color="black", markerfacecolor="white", label="a run hit the cap")
    paper.set(title="Paper", ylabel="evaluations for each success", yscale="log")
    ours.set(title="Ours; bars span the middle 80% of the runs")
    for axes in (paper, ours):
        axes.set(xlabel="variables n", xticks=sizes)
    figure.legend(loc="outside lower center", ncols=len(races) + 1)
    figure.suptitle(f"Muselli and Ridella, Table {table.number}: {table.subject}")
    return figure


def _draw_races(axes: "Axes", places: Floats, cells: Sequence[Race], **style: Any) -> None:
    lower, upper = np.transpose([np.percentile(cell.evaluations, [10, 90]) for cell in cells])
    axes.vlines(places, lower, upper, color=style["color"], alpha=0.4, linewidth=3)
    costs = np.array([cell.cost for cell in cells])
    _draw_row(axes, places, costs, np.array([cell.capped for cell in cells]), **style)


def _draw_row(axes: "Axes", places: Floats, costs: Floats, capped: Bools, **style: Any) -> None:
    axes.plot(places, costs, "o-", markersize=4, **style)
    axes.plot(
        places[capped],
        costs[capped],
        "^",
        color=style["color"],
        markerfacecolor="white",
        markersize=9,
    )


EXPERIMENTS = [
    Experiment(
        f"muselli-table-{table.number}",
        f"The interval genetic algorithm and its rivals on {table.subject}",
        functools.partial(redraw, table),
    )
    for table in TABLES
]

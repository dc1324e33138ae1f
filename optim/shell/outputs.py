"""The files, plot and summary of `dhc optim compare`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from optim.report import plots
from optim.shell.compare import Trial
from optim.shell.problems import Problem
from optim.shell.run import Run

_HEADINGS = (
    "Method",
    "Runs",
    "Best",
    "Median",
    "Worst",
    "Median evaluations",
    "Reached the target",
)


def save_comparison(run: Run, problem: Problem, trials: Sequence[Trial]) -> None:
    by_method: dict[str, list[Trial]] = {}
    for trial in trials:
        by_method.setdefault(trial.method, []).append(trial)
    header = ["method", "runs", "best", "median", "worst", "median_nfev", "reached_target"]
    rows = [_statistics(problem, method, own) for method, own in by_method.items()]
    summary = {"method": "".join(f"{name:>15}" for name in header[1:])}
    for method, *cells in rows:
        summary[method] = "".join(f"{'-' if cell is None else f'{cell:.6g}':>15}" for cell in cells)
    results = {"methods": [dict(zip(header, row, strict=True)) for row in rows]}
    run.record(results, summary, _shared_doubts(trials), _answer(problem, rows))

    run.write_table("comparison.csv", header, rows)
    runs = [(t.method, t.seed, t.value, t.result.nfev, t.result.message) for t in trials]
    run.write_table("runs.csv", ["method", "seed", "fun", "nfev", "message"], runs)
    if run.start_drawing():
        with plots.own_style():
            _draw(run, problem, by_method)
        run.report.table(_HEADINGS, rows, "The values that each method ended with")


def _answer(problem: Problem, rows: list[list[Any]]) -> str:
    medians = {method: median for method, _, _, median, *_ in rows if math.isfinite(median)}
    if not medians:
        return "No method found a feasible value in most of its runs."
    best = (max if problem.keywords["maximize"] else min)(medians.values())
    leaders = ", ".join(method for method, median in medians.items() if median == best)
    return f"The best median value is {best:.6g}, by {leaders}."


def _shared_doubts(trials: Sequence[Trial]) -> list[str]:
    """One run may fail or miss its target. A doubt about every run is one about the objective."""
    if not any(math.isfinite(trial.value) for trial in trials):
        return [trials[0].result.message]
    doubts = [[each for each in t.result.doubts if each != t.result.message] for t in trials]
    return doubts[0] if all(doubts) else []


def _draw(run: Run, problem: Problem, by_method: dict[str, list[Trial]]) -> None:
    figure, axes = plots.new_figure()
    nfev = max(trial.result.nfev for own in by_method.values() for trial in own)
    medians = [
        plots.draw_runs(axes, [trial.result.history for trial in own], nfev, method)
        for method, own in by_method.items()
    ]
    axes.set(xlabel="evaluations", ylabel="best value so far", title=plots.plain(problem.name[:70]))
    axes.set_xlim(1, max(nfev, 2))  # There may be no curve to take the limits from.
    plots.scale_to(axes, np.concatenate(medians))
    figure.legend(loc="outside right upper")
    run.write_figure(
        "convergence.png", figure, "Medians over the seeds, with the quartiles shaded."
    )


def _statistics(problem: Problem, method: str, trials: Sequence[Trial]) -> list[Any]:
    sign = -1.0 if problem.keywords["maximize"] else 1.0
    ranked = sign * np.sort([sign * trial.value for trial in trials])  # NaN sorts last
    median = (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
    nfev = float(np.median([trial.result.nfev for trial in trials]))
    reached = sum(trial.result.success for trial in trials)
    best, worst = ranked[[0, -1]].tolist()
    targeted = problem.keywords["target"] is not None
    return [method, len(trials), best, float(median), worst, nfev, reached if targeted else None]

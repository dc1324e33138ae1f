"""The files, plots and summaries of `dhc optim`."""

from collections.abc import Sequence

import numpy as np

from optim.report import plots
from optim.result import Result
from optim.shell.compare import Trial
from optim.shell.problems import Problem
from optim.shell.run import Run

_SHOWN_VARIABLES = 12
_LISTED_MINIMA = 20  # in result.json; minima.csv has them all


def save_result(run: Run, problem: Problem, result: Result, failures: int) -> None:
    shown = ", ".join(f"{value:.8g}" for value in result.x[:_SHOWN_VARIABLES])
    summary = {
        "best value": f"{result.fun:.10g}",
        "at x": shown + (", ..." if len(result.x) > _SHOWN_VARIABLES else ""),
        "evaluations": f"{result.nfev:,}" + (f", {failures:,} failed" if failures else ""),
        "minima": len(result.minima),
        "ended": result.message,
    }
    if problem.benchmark and problem.benchmark.true_value:
        summary["without noise"] = f"{problem.true_value(result):.10g}"
    results = {name: getattr(result, name) for name in ("x", "fun", "nfev", "success", "message")}
    results |= {"failures": failures, "minima": result.minima[:_LISTED_MINIMA]}
    run.record(results, summary, doubts=() if result.success else [result.message])

    header = ["fun", *(f"x{index}" for index in range(len(result.x)))]
    minima = [[fun, *x.tolist()] for x, fun in result.minima]
    run.write_table("minima.csv", header, minima)
    run.write_table("history.csv", ["nfev", "fun", "phase"], result.history)
    figure = plots.convergence_figure(result.history, result.nfev, "best value so far")
    figure.axes[0].set_title(plots.plain(problem.name[:70]))
    run.write_figure("convergence.png", figure, "The best value as the search went on.")
    columns = slice(_SHOWN_VARIABLES + 1)
    rows = [row[columns] for row in minima[:_LISTED_MINIMA]]
    run.report.table(header[columns], rows, "The best distinct minima")


def save_comparison(run: Run, problem: Problem, trials: Sequence[Trial]) -> None:
    by_method: dict[str, list[Trial]] = {}
    for trial in trials:
        by_method.setdefault(trial.method, []).append(trial)
    header = ["method", "runs", "best", "median", "worst", "median_nfev", "reached_target"]
    rows = [_statistics(problem, method, own) for method, own in by_method.items()]
    summary = {"method": "".join(f"{name:>15}" for name in header[1:])}
    for method, *cells in rows:
        summary[method] = "".join(f"{'-' if cell is None else f'{cell:.6g}':>15}" for cell in cells)
    run.record({"methods": [dict(zip(header, row, strict=True)) for row in rows]}, summary)

    run.write_table("comparison.csv", header, rows)
    runs = [(t.method, t.seed, t.value, t.result.nfev, t.result.message) for t in trials]
    run.write_table("runs.csv", ["method", "seed", "fun", "nfev", "message"], runs)
    figure, axes = plots.new_figure()
    nfev = max(trial.result.nfev for trial in trials)
    medians = [
        plots.draw_runs(axes, [trial.result.history for trial in own], nfev, method)
        for method, own in by_method.items()
    ]
    axes.set(xlabel="evaluations", ylabel="best value so far", title=plots.plain(problem.name[:70]))
    plots.scale_to(axes, np.concatenate(medians))
    figure.legend(loc="outside right upper")
    run.write_figure(
        "convergence.png", figure, "Medians over the seeds, with the quartiles shaded."
    )


def _statistics(problem: Problem, method: str, trials: Sequence[Trial]) -> list:
    sign = -1.0 if problem.keywords["maximize"] else 1.0
    ranked = sign * np.sort([sign * trial.value for trial in trials])  # NaN sorts last
    median = (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
    nfev = float(np.median([trial.result.nfev for trial in trials]))
    reached = sum(trial.result.success for trial in trials)
    best, worst = ranked[[0, -1]].tolist()
    targeted = problem.keywords["target"] is not None
    return [method, len(trials), best, float(median), worst, nfev, reached if targeted else None]

"""From a tour to the files of a run."""

from optim.arrays import Ints
from optim.budget import interrupted
from optim.errors import notice
from optim.report.plots import convergence_figure
from optim.shell.run import Run
from tsp.formats.geojson import geojson_text
from tsp.formats.tours import route_table, tour_text
from tsp.problem import Problem
from tsp.report.plots import length_label, length_text, tour_figure
from tsp.tour import Tour

MOST_ROWS_ON_THE_PAGE = 60
MOST_ROWS_IN_A_HURRY = 50_000  # After Ctrl-C, larger tables would take too long to write.


def save_tour(run: Run, problem: Problem, tour: Tour) -> None:
    _record(run, problem, tour)
    run.write_text("tour.tour", tour_text(tour))
    if interrupted() and len(problem) > MOST_ROWS_IN_A_HURRY:
        return
    run.write_table("route.csv", *route_table(problem, tour))
    if (degrees := problem.degrees) is not None:
        run.write_text("route.geojson", geojson_text(problem, degrees, tour))
    if interrupted():
        return
    run.doing("drawing")
    run.write_figure("tour.png", tour_figure(problem, tour.order, tour.closed), "The tour.")
    if len(tour.history) > 1:
        figure = convergence_figure(tour.history, tour.nfev, length_label(problem, "length"))
        run.write_figure("convergence.png", figure, "The shortest tour so far.")
    if len(problem) <= MOST_ROWS_ON_THE_PAGE:
        header, rows = route_table(problem, tour)
        run.report.table(header, list(rows))


def _record(run: Run, problem: Problem, tour: Tour) -> None:
    summary = _summary(problem, tour.length, tour.closed)
    gap = None
    if tour.bound is not None and (tour.bound > 0 or tour.length == 0):
        gap = tour.length / tour.bound - 1 if tour.length else 0.0
        verdict = (
            f"at most {max(gap, 1e-5):.3%} above the optimum" if gap else "the tour is optimal"
        )
        summary["lower bound"] = f"{length_text(tour.bound, problem.unit)}: {verdict}"
    spent = f", {tour.nfev:,} evaluations" if tour.nfev > 1 else ""
    summary["search"] = f"{tour.method}{spent}, {tour.message}"
    results = {
        **_results(problem, tour.order, tour.length, tour.closed),
        "bound": tour.bound,
        "gap": gap,
        "method": tour.method,
        "nfev": tour.nfev,
        "message": tour.message,
    }
    run.record(results, summary)


def save_length(run: Run, problem: Problem, order: Ints, closed: bool) -> None:
    length = problem.length(order, closed=closed)
    if missed := problem.missed_edges(order, closed=closed):
        notice(f"The tour lacks {missed} of the problem's fixed edges.")
    run.record(_results(problem, order, length, closed), _summary(problem, length, closed))
    run.write_figure("tour.png", tour_figure(problem, order, closed), "The tour.")


def _results(problem: Problem, order: Ints, length: float, closed: bool) -> dict[str, object]:
    return {
        "length": length,
        "unit": problem.unit or None,
        "closed": closed,
        "cities": len(problem),
        "order": order,
    }


def _summary(problem: Problem, length: float, closed: bool) -> dict[str, str]:
    shape = f"{'closed tour' if closed else 'open path'} of {len(problem):,} cities"
    distances = f"asymmetric {problem.metric}" if problem.directed else problem.metric
    return {"length": f"{length_text(length, problem.unit)} ({shape})", "distances": distances}

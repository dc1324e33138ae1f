"""`dhc figures`: the papers' figures and tables, each with its numbers and a verdict."""

import contextvars
import dataclasses
import functools
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from cyclopts import Parameter

from optim.budget import check_count
from optim.engine.workers import open_workers
from optim.errors import InputError, check_choice
from optim.experiments.spec import Experiment, Outcome, Settings, verdict
from optim.report.page import Report
from optim.report.plots import png_bytes
from optim.shell.experiments import all_experiments
from optim.shell.flags import OUTPUT, OutputFlags, WorkerFlags, new_app
from optim.shell.run import Run

app = new_app("figures", "Redraw the papers' figures and tables, and judge their claims.")

_ALL_CORES = WorkerFlags(workers=-1)


class _Drawn(NamedTuple):
    """An outcome whose figure is a PNG, which travels between processes."""

    png: bytes
    facts: dict[str, Any]
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


@app.default
def figures(
    *names: str,
    quick: bool = False,
    list_names: Annotated[bool, Parameter(name="--list")] = False,
    data: Annotated[tuple[Path, ...], Parameter(consume_multiple=True)] = (),
    search: WorkerFlags = _ALL_CORES,
    output: OutputFlags = OUTPUT,
) -> int:
    """Redraw the papers' figures and tables, and judge their claims.

    Parameters
    ----------
    names
        Figures and tables, or an author for all of a paper's. By default, all.
    quick
        Fewer runs and lower caps than the papers'.
    list_names
        Show the names and stop.
    data
        Your own files in place of an application's built-in case; --list says which it takes.
    """
    chosen = _choose(names)
    if list_names:
        for experiment in chosen:
            takes = f" [--data {experiment.data}]" if experiment.data else ""
            print(f"{experiment.name:<22}{experiment.title}{takes}")
        return 0
    if data and (len({experiment.data for experiment in chosen}) > 1 or not chosen[0].data):
        raise InputError("--data needs the name of a figure that takes it. See: dhc figures --list")
    settings = Settings(quick, check_count("seed", search.seed, least=0), data)
    inputs = {"names": names, "data": data}
    with Run("figures", output, search, inputs=inputs, settings={"quick": quick}) as run:
        done: dict[int, _Drawn] = {}
        try:
            with open_workers(run.keywords["workers"] if len(chosen) > 1 else 1) as workers:
                run.doing(f"0 of {len(chosen)} figures done")
                for index, drawn in workers.as_completed(
                    functools.partial(_draw, settings), chosen
                ):
                    done[index] = drawn
                    run.doing(f"{len(done)} of {len(chosen)} figures done")
                    _save(run, drawn, [done[index] for index in sorted(done)])
        finally:
            run.report = _page(done[index] for index in sorted(done))
    return run.status


def _choose(names: Sequence[str]) -> list[Experiment]:
    known = all_experiments()
    authors = list(dict.fromkeys(name.partition("-")[0] for name in known))
    for name in names:
        check_choice("figure", name, [*authors, *known])
    return [
        experiment
        for name, experiment in known.items()
        if not names or name in names or name.partition("-")[0] in names
    ]


def _draw(settings: Settings, experiment: Experiment) -> _Drawn:
    started = time.process_time()
    # Out of the command's sight, Ctrl-C abandons the experiment: searches that merely wound down
    # would give a verdict on half the evidence.
    outcome: Outcome = contextvars.Context().run(experiment.run, settings)
    png = png_bytes(outcome.figure)
    facts = {
        "name": experiment.name,
        "title": experiment.title,
        "verdict": verdict(outcome.claims),
        "claims": [dataclasses.asdict(claim) for claim in outcome.claims],
        "runs": outcome.runs,
        "reconstructed": outcome.reconstructed,
        "capped": outcome.capped,
        "cpu_seconds": round(time.process_time() - started, 1),
    }
    return _Drawn(png, facts, outcome.header, outcome.rows)


def _save(run: Run, drawn: _Drawn, so_far: Sequence[_Drawn]) -> None:
    facts = [finished.facts for finished in so_far]
    run.record({"figures": facts}, {fact["name"]: fact["verdict"] for fact in facts})
    name = drawn.facts["name"]
    run.write_table(f"{name}.csv", drawn.header, drawn.rows)
    with run.file(f"{name}.png") as path:
        path.write_bytes(drawn.png)


def _page(finished: Iterable[_Drawn]) -> Report:
    page = Report()
    for png, facts, _, _ in finished:
        page.heading(f"{facts['name']}: {facts['verdict']}")
        page.picture(png, f"{facts['title']}. The numbers are in {facts['name']}.csv.")
        claims = [
            (claim["paper"], claim["ours"], claim["test"], "yes" if claim["holds"] else "no")
            for claim in facts["claims"]
        ]
        page.table(("The paper", "Here", "Test", "Holds"), claims)
        page.paragraph(f"Runs: {facts['runs']}")
        if facts["capped"]:
            page.warning(f"Runs that hit their cap: {facts['capped']}. The CSV says which.")
        if facts["reconstructed"]:
            page.paragraph(f"Reconstructed: {facts['reconstructed']}")
    return page

"""`dhc optim`."""

import contextlib
import dataclasses
import json
import logging
from pathlib import Path
from typing import Any

import optim
from optim.budget import check_count
from optim.engine.objectives import failures
from optim.engine.workers import open_workers
from optim.errors import InputError, notice
from optim.methods import find_method
from optim.report.result import ResultPresenter
from optim.shell.compare import run_trials
from optim.shell.flags import BUDGET, OUTPUT, SEARCH, BudgetFlags, OutputFlags, SearchFlags, new_app
from optim.shell.outputs import save_comparison
from optim.shell.problems import ProblemFlags, read_problem
from optim.shell.run import Run

app = new_app("optim", optim.__doc__)

_PROBLEM = ProblemFlags()


@app.command
def minimize(
    function: str | None = None,
    /,
    *,
    problem: ProblemFlags = _PROBLEM,
    option: tuple[str, ...] = (),
    resume: bool = False,
    no_journal: bool = False,
    search: SearchFlags = SEARCH,
    output: OutputFlags = OUTPUT,
) -> int:
    """Find the lowest value of a function or a program.

    Parameters
    ----------
    function
        A test function such as sphere, rosenbrock, step, quartic or foxholes; or file.py:function.
    option
        An option of the method, as name=value. May be repeated.
    resume
        Go on from the journal in --out, repeating only the failures that end it.
    no_journal
        Keep no journal, which is faster for very cheap functions.
    """
    if resume and no_journal:
        raise InputError("--resume needs the journal: leave out --no-journal.")
    options = dict(map(_read_option, option))
    inputs = {"function": function, **dataclasses.asdict(problem)}
    settings = {"options": options}
    with Run(
        "optim minimize", output, search, inputs=inputs, settings=settings, resume=resume
    ) as run:
        task = read_problem(function, problem, run.folder.path)
        journal = None if no_journal else run.folder.claim("journal.jsonl")
        if resume and journal and not journal.exists():
            notice(f"{journal} does not exist, so the search starts from the beginning.")
        with _FailureLog(run):
            result = task.solve(options=options, journal=journal, **run.keywords)
        ResultPresenter(result, task.name, task.without_noise(result)).write(run)
    return run.status


@app.command
def compare(
    function: str | None = None,
    /,
    *,
    problem: ProblemFlags = _PROBLEM,
    methods: str = "auto,dhc,ga,hybrid,powell,nelder-mead,annealing",
    seeds: int = 10,
    search: BudgetFlags = BUDGET,
    output: OutputFlags = OUTPUT,
) -> int:
    """Run several methods over several seeds, for a table and a convergence plot.

    Parameters
    ----------
    function
        A test function such as sphere, rosenbrock, step, quartic or foxholes; or file.py:function.
    methods
        Names, with commas between them.
    seeds
        Runs of each method, counting up from --seed.
    """
    names = list(dict.fromkeys(name.strip() for name in methods.split(",")))
    for name in names:
        find_method(name)
    seed_range = range(search.seed, search.seed + check_count("--seeds", seeds))
    inputs = {"function": function, **dataclasses.asdict(problem)}
    settings = {"methods": names, "seeds": seeds}
    with Run("optim compare", output, search, inputs=inputs, settings=settings) as run:
        task = read_problem(function, problem, run.folder.path)
        limits = {"max_evals": search.max_evals, "max_time": search.max_time}
        trials = []
        with (
            contextlib.suppress(KeyboardInterrupt),
            open_workers(run.keywords["workers"]) as workers,
        ):
            for trial in run_trials(task, names, seed_range, limits, workers):
                trials.append(trial)
                run.doing(f"run {len(trials)} of {len(names) * seeds}")
        if not trials:
            raise KeyboardInterrupt
        save_comparison(run, task, trials)
    return run.status


def _read_option(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"cannot read --option {text!r}. Write name=value, as in probes=random.")
    name = name.strip().replace("-", "_")
    try:
        return name, json.loads(value.lower())
    except ValueError:
        return name, value


class _FailureLog(logging.Handler):
    """Failed evaluations go to failures.log, and the first to the terminal too."""

    def __init__(self, run: Run) -> None:
        super().__init__()
        self._has_spoken = False
        self._path: Path = run.folder.claim("failures.log")

    def emit(self, record: logging.LogRecord) -> None:
        if not self._has_spoken:
            self._has_spoken = True
            notice(
                f"an evaluation failed, and {self._path} lists all that do: {record.getMessage()}"
            )
        with contextlib.suppress(OSError), self._path.open("a", encoding="utf-8") as file:
            print(record.getMessage(), file=file)

    def __enter__(self) -> None:
        failures.addHandler(self)

    def __exit__(self, *_: object) -> None:
        failures.removeHandler(self)

"""Many molecules, streamed through the workers into files that grow."""

import functools
from collections.abc import Iterable

from molecules.formats.record import Record
from molecules.library.jobs import FILES, jobs_of, run_job
from molecules.library.journal import JOURNAL, Journal
from molecules.library.tally import Tally
from molecules.settings import Plan
from optim.budget import Budget, interrupted
from optim.engine.workers import WorkersLike, open_workers
from optim.errors import InputError
from optim.report.writer import RunWriter

QUEUED_FOR_A_WORKER = 16  # molecules, so that a slow one does not leave the others idle


def search_library(
    records: Iterable[Record], source: str, plan: Plan, workers: WorkersLike, run: RunWriter
) -> Tally:
    """Fill the run's folder, after the molecules that its journal has finished."""
    jobs = jobs_of(records)
    with open_workers(workers) as pool:
        paths = {name: run.folder.claim(name) for name in (JOURNAL, *FILES)}
        journal = Journal(paths, plan)
        journal.catch_up(jobs)
        with journal, Budget() as progress:  # It shows the work, and ends quietly on Ctrl-C.
            ahead = QUEUED_FOR_A_WORKER * pool.count
            for outcome in pool.in_order(functools.partial(run_job, plan), jobs, ahead):
                if interrupted():  # That search was cut short, so --resume repeats it.
                    break
                journal.add(outcome)
                progress.spend(outcome.row.nfev)
                run.doing(f"{journal.tally.molecules:,} molecules finished")
    tally = journal.tally
    if tally.failures and tally.failed == tally.molecules and not interrupted():
        for written in paths.values():
            written.unlink()
        first = tally.failures[0]
        raise InputError(f"{first.reason} All {tally.failed:,} entries failed.", source, first.line)
    return tally

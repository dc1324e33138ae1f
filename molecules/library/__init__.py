"""Many molecules, streamed through the workers into files that grow."""

from collections.abc import Iterable

from molecules.formats.record import Record
from molecules.library.jobs import FILES, jobs_of, run_jobs
from molecules.library.journal import JOURNAL, Journal
from molecules.library.tally import Tally
from molecules.settings import Plan
from optim.budget import Budget, interrupted
from optim.engine.workers import WorkersLike, open_workers
from optim.errors import InputError
from optim.report.writer import RunWriter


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
            for outcome in run_jobs(jobs, plan, pool):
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

"""What the commands do with their input: one molecule, a library, or energies."""

import contextlib
import itertools
from collections.abc import Iterator
from pathlib import Path

from molecules import outputs
from molecules.energy import energy_terms
from molecules.formats import READERS, read_molecules
from molecules.formats.record import Record
from molecules.formats.smiles import record_of_line
from molecules.ledger import LEDGER, Ledger
from molecules.library import HEADINGS, Plan, jobs_of, search_library
from molecules.search import find_conformers
from molecules.settings import Settings
from optim.budget import Budget, interrupted
from optim.engine.workers import open_workers
from optim.errors import InputError, notice
from optim.files.text import suffix
from optim.shell.run import Run

_SHOWN_NOTES = 10


def search_source(run: Run, source: str, settings: Settings) -> None:
    """`source` is a SMILES string or a file."""
    if suffix(source) not in READERS:
        record = record_of_line(source)
        if record.mol is not None or not _looks_like_a_file(source):
            search_record(run, record, settings)
            return
    records = read_molecules(source)
    first = list(itertools.islice(records, 2))
    if len(first) == 1:
        search_record(run, first[0], settings, source)
    else:
        _search_many(run, itertools.chain(first, records), settings, source)


def search_record(run: Run, record: Record, settings: Settings, path: str | None = None) -> None:
    plan = _plan(run, settings)
    if record.mol is None:
        raise InputError(record.problem, path, record.line)
    for note in record.notes:
        notice(note)
    with open_workers(run.keywords["workers"]) as workers:
        try:
            ensemble = find_conformers(record.mol, settings, plan.budget(), plan.seed, workers)
        except InputError as error:
            raise InputError(str(error), path, record.line) from error
    for note in ensemble.notes:
        notice(note)
    outputs.save_ensemble(run, ensemble, record, settings)


def measure_file(run: Run, path: Path, settings: Settings) -> None:
    rows, failures = [], []
    noted: dict[str, list[int]] = {}
    for number, record in enumerate(read_molecules(path), 1):
        notes = list(record.notes)
        try:
            if record.mol is None:
                raise InputError(record.problem)
            terms = energy_terms(record.mol, settings, notes)
            rows.append(
                {"molecule": number, "name": record.name, **terms, "notes": " ".join(notes)}
            )
        except InputError as error:
            failures.append(InputError(str(error), path, record.line))
        for note in notes:
            noted.setdefault(note, []).append(number)
    for note, numbers in list(noted.items())[:_SHOWN_NOTES]:
        more = f" and {len(numbers) - 1:,} more" if len(numbers) > 1 else ""
        notice(f"molecule {numbers[0]}{more}: {note}")
    if len(noted) > _SHOWN_NOTES:
        notice(f"energies.csv has the other {len(noted) - _SHOWN_NOTES:,} notes.")
    if not rows:
        raise failures[0]
    outputs.save_energies(run, rows, list(map(str, failures)))


def _plan(run: Run, settings: Settings) -> Plan:
    return Plan(settings, *(run.keywords[key] for key in ("max_evals", "max_time", "seed")))


def _looks_like_a_file(source: str) -> bool:
    with contextlib.suppress(OSError, ValueError):
        if source and Path(source).exists():
            return True
    extension = Path(source).suffix[1:]
    return len(extension) > 2 and extension.isalpha() and extension.islower()


def _search_many(run: Run, records: Iterator[Record], settings: Settings, path: str) -> None:
    plan, jobs = _plan(run, settings), jobs_of(records)
    with open_workers(run.keywords["workers"]) as workers:
        paths = {name: run.folder.claim(name) for name in (LEDGER, *HEADINGS)}
        ledger = Ledger(paths, plan)
        ledger.catch_up(jobs)
        try:
            with Budget() as progress:  # It shows the work, and ends quietly on Ctrl-C.
                for outcome in search_library(jobs, plan, workers):
                    if interrupted():  # That search was cut short, so --resume repeats it.
                        break
                    ledger.add(outcome)
                    progress.spend(outcome.row.nfev)
                    run.doing(f"{ledger.tally.molecules:,} molecules finished")
        finally:
            ledger.cut_torn_ends()
    tally = ledger.tally
    if tally.failures and tally.failed == tally.molecules and not interrupted():
        for written in paths.values():
            written.unlink()
        first = tally.failures[0]
        raise InputError(f"{first.reason} All {tally.failed:,} entries failed.", path, first.line)
    outputs.save_library(run, tally)

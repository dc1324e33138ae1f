"""`dhc molecules`."""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import molecules
from molecules.forcefield.energy import energy_terms
from molecules.formats import READERS, read_molecules
from molecules.formats.record import Record
from molecules.formats.smiles import record_of_line
from molecules.library.jobs import HEADINGS, Plan, jobs_of, search_library
from molecules.library.journal import JOURNAL, Journal
from molecules.report import outputs
from molecules.search import find_conformers
from molecules.settings import Settings
from optim.budget import Budget, interrupted
from optim.engine.workers import open_workers
from optim.errors import InputError, notice
from optim.files.text import suffix
from optim.shell.flags import OUTPUT, SEARCH, OutputFlags, SearchFlags, new_app
from optim.shell.run import Run

_SHOWN_NOTES = 10

app = new_app("molecules", molecules.__doc__)


@Parameter(name="*", group="Force field")
@dataclasses.dataclass(frozen=True, kw_only=True)
class ModelFlags:
    variant: str | None = None
    """MMFF94 (the default) or MMFF94s, which keeps conjugated nitrogen flat."""
    dielectric: float | None = None
    """The dielectric constant; by default 1, a vacuum."""
    distance_dielectric: bool = False
    """Multiply the dielectric constant by the distance in angstroms."""


@Parameter(name="*", group="Conformers")
@dataclasses.dataclass(frozen=True, kw_only=True)
class ConformerFlags:
    preset: str = "lowest"
    """lowest, or diverse: 50 well-spread conformers for docking. Other flags override it."""
    window: float | None = None
    """Keep conformers within so many kcal/mol of the lowest; by default 5."""
    keep: int | None = None
    """Keep at most so many."""
    rmsd: float | None = None
    """Drop a conformer within so many angstroms of one that is kept."""
    trans_amides: Annotated[bool | None, Parameter(negative="--free-amides")] = None
    """Hold secondary amides trans, or leave them free."""
    temperature: float | None = None
    """In kelvin, for the Boltzmann weights; by default 298.15."""


_MODEL, _CONFORMERS = ModelFlags(), ConformerFlags()


@app.command
def search(
    smiles_or_file: str,
    /,
    *,
    conformers: ConformerFlags = _CONFORMERS,
    model: ModelFlags = _MODEL,
    resume: bool = False,
    search: SearchFlags = SEARCH,
    output: OutputFlags = OUTPUT,
) -> int:
    """Find the low-energy conformers of a molecule, or of each molecule in a file.

    The methods are auto, etkdg, and those that use no gradient: dhc,
    dhc-basic, hybrid, ga, powell, nelder-mead and annealing.
    In a library, the limits apply to each molecule.

    Parameters
    ----------
    smiles_or_file
        A SMILES string, or a .smi, .csv, .xlsx, .sdf, .mol, .mol2, .pdb or .xyz file.
    resume
        Go on with the library in --out, after its last finished molecule.
    """
    given = dataclasses.asdict(conformers) | dataclasses.asdict(model)
    settings = Settings.choose(method=search.method, **given)
    with Run(
        "molecules search",
        output,
        search,
        inputs={"molecule": smiles_or_file},
        settings=dataclasses.asdict(settings),
        resume=resume,
    ) as run:
        search_source(run, smiles_or_file, settings)
    return run.status


@app.command
def energy(file: Path, /, *, model: ModelFlags = _MODEL, output: OutputFlags = OUTPUT) -> int:
    """Give the MMFF94 energy and its terms for each structure in a file, as it stands.

    Parameters
    ----------
    file
        A .sdf, .mol, .mol2, .pdb or .xyz file with 3-D coordinates.
    """
    settings = Settings.choose(**dataclasses.asdict(model))
    used = {name: getattr(settings, name) for name in dataclasses.asdict(model)}
    with Run("molecules energy", output, inputs={"file": file}, settings=used) as run:
        measure_file(run, file, used)
    return run.status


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


def measure_file(run: Run, path: Path, model: dict[str, Any]) -> None:
    rows, failures = [], []
    noted: dict[str, list[int]] = {}
    for number, record in enumerate(read_molecules(path), 1):
        notes = list(record.notes)
        try:
            if record.mol is None:
                raise InputError(record.problem)
            terms = energy_terms(record.mol, notes, **model)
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
        paths = {name: run.folder.claim(name) for name in (JOURNAL, *HEADINGS)}
        journal = Journal(paths, plan)
        journal.catch_up(jobs)
        try:
            with Budget() as progress:  # It shows the work, and ends quietly on Ctrl-C.
                for outcome in search_library(jobs, plan, workers):
                    if interrupted():  # That search was cut short, so --resume repeats it.
                        break
                    journal.add(outcome)
                    progress.spend(outcome.row.nfev)
                    run.doing(f"{journal.tally.molecules:,} molecules finished")
        finally:
            journal.cut_torn_ends()
    tally = journal.tally
    if tally.failures and tally.failed == tally.molecules and not interrupted():
        for written in paths.values():
            written.unlink()
        first = tally.failures[0]
        raise InputError(f"{first.reason} All {tally.failed:,} entries failed.", path, first.line)
    outputs.save_library(run, tally)

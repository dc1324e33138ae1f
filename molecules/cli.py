"""`dhc molecules`."""

import contextlib
import dataclasses
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

import molecules
from molecules.chemistry.molecule import prepare
from molecules.ensemble import Isomers
from molecules.forcefield.energy import energy_terms
from molecules.formats import READERS, read_molecules
from molecules.formats.record import Record
from molecules.formats.smiles import record_of_line
from molecules.library import search_library
from molecules.report.energies import report_energies, tell_notes
from molecules.report.ensembles import EnsemblePresenter, IsomersPresenter
from molecules.report.library import report_library
from molecules.search import search_molecule
from molecules.settings import Plan, Settings
from optim.engine.workers import open_workers
from optim.errors import InputError, notice
from optim.files.text import suffix
from optim.shell.flags import OUTPUT, SEARCH, OutputFlags, SearchFlags, new_app
from optim.shell.run import Run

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
    """lowest; diverse, 50 well-spread minima for docking; or fast, 50 loosely relaxed conformers
    for a library. Other flags override it."""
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
    stereo: str = "one"
    """Where the input leaves stereochemistry open, search one isomer, or all."""
    max_isomers: int | None = None
    """With --stereo all, search at most so many of a molecule; by default 16."""
    xyz_energy: str = "kcal/mol"
    """The unit in conformers.xyz: kcal/mol, or hartree for CREST and xtb."""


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
    In a library, the limits apply to each molecule and isomer.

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
        plan = Plan(settings, search.max_evals, search.max_time, search.seed)
        records, path = _read(smiles_or_file)
        first = list(itertools.islice(records, 2))
        if len(first) == 1:
            _search_one(run, first[0], path, plan)
        else:
            records = itertools.chain(first, records)
            tally = search_library(records, smiles_or_file, plan, run.keywords["workers"], run)
            report_library(run, tally, settings)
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
        _measure(run, file, used)
    return run.status


def _read(source: str) -> tuple[Iterator[Record], str | None]:
    """The molecules of a SMILES string or a file, and the file's path."""
    if suffix(source) not in READERS:
        record = record_of_line(source)
        if record.mol is not None or not _looks_like_a_file(source):
            return iter([record]), None
    return read_molecules(source), source


def _looks_like_a_file(source: str) -> bool:
    with contextlib.suppress(OSError, ValueError):
        if source and Path(source).exists():
            return True
    extension = Path(source).suffix[1:]
    return len(extension) > 2 and extension.isalpha() and extension.islower()


def _search_one(run: Run, record: Record, path: str | None, plan: Plan) -> None:
    if record.mol is None:
        raise InputError(record.problem, path, record.line)
    for note in record.notes:
        notice(note)
    with open_workers(run.keywords["workers"]) as workers:
        try:
            molecule = prepare(record.mol, record.name, record.properties)
            found = search_molecule(molecule, plan, workers)
        except InputError as error:
            raise InputError(str(error), path, record.line) from error
    for note in found.notes:
        notice(note)
    (IsomersPresenter(found) if isinstance(found, Isomers) else EnsemblePresenter(found)).write(run)


def _measure(run: Run, path: Path, model: dict[str, Any]) -> None:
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
    tell_notes(noted)
    if not rows:
        raise failures[0]
    report_energies(run, rows, list(map(str, failures)))

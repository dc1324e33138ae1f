"""Many molecules, streamed through the workers into files that grow."""

import functools
import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from rdkit import Chem

from molecules.chemistry.molecule import smiles_of
from molecules.formats import conformers
from molecules.formats.record import Record
from molecules.search import find_conformers
from molecules.settings import Settings
from optim.budget import Budget, check_count
from optim.engine.workers import Workers
from optim.errors import InputError
from optim.files.tables import csv_text

SUMMARY = "molecules.csv"
QUEUED_FOR_A_WORKER = 8  # molecules, so that a slow one does not leave the others idle


@dataclass(frozen=True)
class Plan:
    """What is done to every molecule. Each gets the answer that it would get alone."""

    settings: Settings
    max_evals: int | None
    max_time: float | None
    seed: int

    def __post_init__(self) -> None:
        """A bad limit is refused once, not blamed on each molecule."""
        self.budget()
        check_count("seed", self.seed, least=0)

    def budget(self) -> Budget:
        return Budget(self.max_evals, self.max_time)


class Job(NamedTuple):
    molecule: int  # its place in the file, from 1
    record: Record  # without its molecule,
    packed: bytes  # which is here, so that it is the same here and on a worker

    @property
    def digest(self) -> str:
        mol = Chem.Mol(self.packed) if self.packed else Chem.Mol()
        identity = f"{self.record.name}\n{Chem.MolToSmiles(mol)}"
        return hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:16]


class Row(NamedTuple):
    """A line of molecules.csv."""

    molecule: int
    name: str
    line: int | None
    status: str
    reason: str = ""
    smiles: str = ""
    conformers: int = 0
    lowest_energy_kcal_mol: float | None = None
    completeness: float | None = None
    nfev: int = 0
    notes: str = ""


class Outcome(NamedTuple):
    row: Row
    digest: str
    texts: dict[str, str]  # what to append to each file


HEADINGS = {
    conformers.SDF: "",
    conformers.XYZ: "",
    conformers.TABLE: csv_text(["molecule", "name", *conformers.COLUMNS], []),
    SUMMARY: csv_text(Row._fields, []),
}


def jobs_of(records: Iterable[Record]) -> Iterator[Job]:
    for number, record in enumerate(records, 1):
        packed = b"" if record.mol is None else record.mol.ToBinary()
        yield Job(number, replace(record, mol=None), packed)


def search_library(jobs: Iterable[Job], plan: Plan, workers: Workers) -> Iterator[Outcome]:
    """Outcomes in the order of the file."""
    ahead = QUEUED_FOR_A_WORKER * workers.count
    return workers.in_order(functools.partial(_run_job, plan), jobs, ahead)


def _run_job(plan: Plan, job: Job) -> Outcome:
    row = Row(job.molecule, job.record.name, job.record.line, "failed", job.record.problem)
    texts: dict[str, str] = {}
    if job.packed:
        try:
            row, texts = _search_one(plan, job, row)
        except InputError as error:
            row = row._replace(reason=str(error))
        except (ValueError, RuntimeError, ArithmeticError) as error:  # as RDKit's checks raise
            row = row._replace(reason=" ".join(f"{type(error).__name__}: {error}".split())[:300])
    return Outcome(row, job.digest, texts | {SUMMARY: csv_text(None, [row])})


def _search_one(plan: Plan, job: Job, row: Row) -> tuple[Row, dict[str, str]]:
    record = job.record
    ensemble = find_conformers(Chem.Mol(job.packed), plan.settings, plan.budget(), plan.seed)
    name = record.name or f"molecule {job.molecule}"
    table = ([job.molecule, name, *cells] for cells in conformers.table_rows(ensemble))
    texts = {
        conformers.SDF: conformers.sdf_text(ensemble, name, record.properties, plan.settings),
        conformers.XYZ: conformers.xyz_text(ensemble, name),
        conformers.TABLE: csv_text(None, table),
    }
    row = row._replace(
        status="complete" if ensemble.complete else "done",
        smiles=smiles_of(ensemble.mol),
        conformers=len(ensemble),
        lowest_energy_kcal_mol=round(float(ensemble.energies[0]), 6),
        completeness=round(ensemble.completeness, 3),
        nfev=ensemble.nfev,
        notes=" ".join([*record.notes, *ensemble.notes, *ensemble.warnings]),
    )
    return row, texts

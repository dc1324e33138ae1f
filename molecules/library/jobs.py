"""One molecule's way to a worker, and back as the text that each file gains."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from rdkit import Chem

from molecules.chemistry.molecule import prepare, smiles_of
from molecules.ensemble import Isomers
from molecules.formats import conformers
from molecules.formats.record import Record
from molecules.search import search_molecule
from molecules.settings import Plan
from optim.errors import InputError
from optim.files.tables import csv_text

SUMMARY = "molecules.csv"
FILES = (conformers.SDF, conformers.XYZ, conformers.TABLE, SUMMARY)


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
    """A line of molecules.csv. It has the last column only if all isomers are searched."""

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
    isomers: int = 0


class Outcome(NamedTuple):
    row: Row
    digest: str
    texts: dict[str, str]  # what to append to each file
    warnings: tuple[str, ...] = ()


def summary_columns(plan: Plan) -> tuple[str, ...]:
    return Row._fields if plan.settings.stereo == "all" else Row._fields[:-1]


def headings(plan: Plan) -> dict[str, str]:
    table = ["molecule", "name", *conformers.columns(plan.settings.stereo == "all")]
    texts = "", "", csv_text(table, []), csv_text(summary_columns(plan), [])
    return dict(zip(FILES, texts, strict=True))


def jobs_of(records: Iterable[Record]) -> Iterator[Job]:
    for number, record in enumerate(records, 1):
        packed = b"" if record.mol is None else record.mol.ToBinary()
        yield Job(number, replace(record, mol=None), packed)


def run_job(plan: Plan, job: Job) -> Outcome:
    """A molecule that fails is an outcome too."""
    row = Row(job.molecule, job.record.name, job.record.line, "failed", job.record.problem)
    outcome = Outcome(row, job.digest, {})
    if job.packed:
        try:
            outcome = _search_one(plan, job, outcome)
        except InputError as error:
            outcome = outcome._replace(row=row._replace(reason=str(error)))
        except (ValueError, RuntimeError, ArithmeticError) as error:  # as RDKit's checks raise
            reason = " ".join(f"{type(error).__name__}: {error}".split())[:300]
            outcome = outcome._replace(row=row._replace(reason=reason))
    outcome.texts[SUMMARY] = csv_text(None, [outcome.row[: len(summary_columns(plan))]])
    return outcome


def _search_one(plan: Plan, job: Job, blank: Outcome) -> Outcome:
    record = job.record
    found = search_molecule(prepare(Chem.Mol(job.packed), record.name, record.properties), plan)
    ensembles = found.ensembles if isinstance(found, Isomers) else (found,)
    name = record.name or f"molecule {job.molecule}"
    table = ([job.molecule, name, *cells] for cells in conformers.table_rows(found))
    texts = {
        conformers.SDF: conformers.sdf_text(found, name),
        conformers.XYZ: conformers.xyz_text(found, name),
        conformers.TABLE: csv_text(None, table),
    }
    shares = [ensemble.completeness for ensemble in ensembles if ensemble.converged]
    truncated = isinstance(found, Isomers) and found.truncated
    row = blank.row._replace(
        status="complete" if all(one.complete for one in ensembles) and not truncated else "done",
        smiles=found.smiles if isinstance(found, Isomers) else smiles_of(found.mol),
        conformers=sum(map(len, ensembles)),
        lowest_energy_kcal_mol=round(float(min(one.energies[0] for one in ensembles)), 6),
        completeness=round(min(shares), 3) if shares else None,
        nfev=found.nfev,
        notes=" ".join([*record.notes, *found.notes, *(f"Warning: {w}" for w in found.warnings)]),
        isomers=len(ensembles),
    )
    return blank._replace(row=row, texts=texts, warnings=found.warnings)

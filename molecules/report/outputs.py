"""The files, plots and summaries of `dhc molecules`."""

from collections.abc import Sequence
from typing import Any

from molecules.chemistry.molecule import smiles_of
from molecules.ensemble import Ensemble
from molecules.forcefield import terms
from molecules.formats import conformers
from molecules.formats.record import Record
from molecules.library.jobs import SUMMARY
from molecules.library.journal import Tally
from molecules.report import plots
from molecules.settings import Settings
from optim.budget import interrupted
from optim.errors import notice
from optim.report.plots import convergence_figure
from optim.shell.run import Run

_ENSEMBLE_KEYS = (
    "energies",
    "weights",
    "hits",
    "found",
    "completeness",
    "complete",
    "unspecified_stereo",
    "nfev",
    "message",
)
_SHOWN = 25  # rows on the report page
_SHOWN_FAILURES = 5  # in the terminal


def save_ensemble(run: Run, ensemble: Ensemble, record: Record, settings: Settings) -> None:
    smiles = smiles_of(ensemble.mol)
    results = {"name": record.name, "smiles": smiles, "conformers": len(ensemble)}
    results |= {key: getattr(ensemble, key) for key in _ENSEMBLE_KEYS}
    summary = {
        "lowest energy": f"{ensemble.energies[0]:.4f} kcal/mol",
        "molecule": record.name or smiles,
        "force field": settings.model,
        "conformers": f"{len(ensemble):,} kept of {ensemble.found:,} found",
        "completeness": _how_sure(ensemble, settings),
        "ended": ensemble.message,
        "evaluations": f"{ensemble.nfev:,}",
    }
    run.record(results, summary, ensemble.warnings)

    rows = conformers.table_rows(ensemble)
    name = record.name or smiles
    run.write_text(conformers.SDF, conformers.sdf_text(ensemble, name, record.properties, settings))
    run.write_text(conformers.XYZ, conformers.xyz_text(ensemble, name))
    run.write_table(conformers.TABLE, conformers.COLUMNS, rows)
    run.write_table("history.csv", ["nfev", "energy_kcal_mol", "phase"], ensemble.history)
    if not interrupted():
        _save_figures(run, ensemble, name, settings)
    run.report.table(conformers.COLUMNS, rows[:_SHOWN], "The lowest conformers")


def _how_sure(ensemble: Ensemble, settings: Settings) -> str:
    if settings.method not in ("auto", "etkdg"):
        return f"unknown: {settings.method} looks for one minimum"
    lowest = f"the lowest was reached {ensemble.hits[0]:,} time{'s' * int(ensemble.hits[0] > 1)}"
    if ensemble.complete:
        return f"probably complete; {lowest}"
    share = min(ensemble.completeness, 0.99)
    return f"not complete: at most about {share:.0%} of the window; {lowest}"


def _save_figures(run: Run, ensemble: Ensemble, name: str, settings: Settings) -> None:
    run.write_figure(
        "structure.png", plots.structure_figure(ensemble, name), "The molecule in 3-D."
    )
    ladder = plots.ladder_figure(ensemble, settings.temperature)
    run.write_figure("ladder.png", ladder, "The conformers' energies and populations.")
    convergence = convergence_figure(
        ensemble.history, ensemble.nfev, "lowest energy so far (kcal/mol)", "energy evaluations"
    )
    run.write_figure("convergence.png", convergence, "The lowest energy as the search went on.")


def save_library(run: Run, tally: Tally) -> None:
    failures = [
        {key: getattr(row, key) for key in ("molecule", "name", "line", "reason")}
        for row in tally.failures
    ]
    results = {key: getattr(tally, key) for key in ("molecules", "failed", "conformers", "nfev")}
    summary = {
        "molecules": f"{tally.molecules - tally.failed:,} searched, {tally.failed:,} failed",
        "conformers": f"{tally.conformers:,}",
        "complete sets": f"{tally.complete:,}",
    }
    if tally.noted:
        notice(f"{tally.noted:,} of the molecules have notes in {SUMMARY}, as on stereochemistry.")
    doubts = [
        f"molecule {row.molecule} ({row.name or 'no name'}, line {row.line}) failed: {row.reason}"
        for row in tally.failures[:_SHOWN_FAILURES]
    ]
    if tally.failed > _SHOWN_FAILURES:
        doubts.append(f"{tally.failed - _SHOWN_FAILURES:,} more failed; {SUMMARY} has the reasons.")
    run.record(results | {"failures": failures}, summary, doubts)
    columns = ("molecule", "name", "status", "conformers", "lowest_energy_kcal_mol", "notes")
    rows = [[getattr(row, key) for key in columns] for row in tally.first_rows[: 4 * _SHOWN]]
    run.report.table(columns, rows, f"The first molecules; {SUMMARY} has them all")


def save_energies(run: Run, rows: Sequence[dict[str, Any]], failures: Sequence[str]) -> None:
    """In kcal/mol. The summary is the terms of one structure, or the totals of several."""
    if len(rows) == 1:
        summary = {
            name.replace("_", " "): f"{rows[0][name]:12.6f} kcal/mol"
            for name in ("energy", *terms.NAMES)
        }
    else:
        summary = {"structures": f"{len(rows):,}; energies.csv has their terms"}
        summary |= {
            f"{row['molecule']} {row['name'][:40]}": f"{row['energy']:12.6f} kcal/mol"
            for row in rows[:_SHOWN]
        }
    results = {"energies": [row["energy"] for row in rows], "structures": rows}
    run.record(results, summary, failures)
    header, cells = list(rows[0]), [list(row.values()) for row in rows]
    run.write_table("energies.csv", header, cells)
    run.report.table(header, cells[: 4 * _SHOWN], "Energies in kcal/mol")

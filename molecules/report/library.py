"""A library's totals, failures and doubts. Its files are written as it goes."""

import itertools
from collections.abc import Sequence
from typing import Any

from molecules.formats import conformers, read_molecules
from molecules.library.jobs import SUMMARY, Row
from molecules.library.tally import Tally
from molecules.report import views
from molecules.report.ensembles import NOT_MINIMA, counted
from molecules.settings import Settings
from optim.errors import notice
from optim.report.writer import RunWriter

_SHOWN = 100  # rows on the page
_NAMED = 5  # in the terminal


def report_library(run: RunWriter, tally: Tally, settings: Settings) -> None:
    totals = ["molecules", "failed", "doubtful", "conformers", "nfev"]
    searched = tally.molecules - tally.failed
    facts = {"molecules": f"{searched:,} searched, {tally.failed:,} failed"}
    if settings.stereo == "all":
        totals.append("isomers")
        facts["isomers"] = f"{tally.isomers:,}"
    facts["conformers"] = f"{tally.conformers:,}"
    if tally.complete or not settings.loose:
        facts["complete sets"] = f"{tally.complete:,}"

    answer = f"{counted(tally.conformers, 'conformer')} of {counted(searched, 'molecule')}."
    if settings.loose:
        answer += f" {NOT_MINIMA}"
    if tally.failed:
        answer += f" {counted(tally.failed, 'molecule')} failed."
    if tally.doubtful:
        answer += f" {counted(tally.doubtful, 'molecule')} should not be trusted."
    if tally.noted:
        notice(f"{tally.noted:,} of the molecules have notes in {SUMMARY}, as on stereochemistry.")
    if tally.truncated:
        notice(f"some isomers of {counted(tally.truncated, 'molecule')} lie beyond --max-isomers.")
    if tally.ions_in_a_vacuum:
        notice(
            f"ions or zwitterions were searched in a vacuum ({tally.ions_in_a_vacuum:,} in all), "
            "where their charges fold them up. For shapes nearer to those in water, add "
            "--dielectric 20."
        )
    results = {key: getattr(tally, key) for key in totals}
    results |= {"failures": _listed(tally.failures), "warnings": _listed(tally.doubts)}
    doubts = _named(tally.failures, tally.failed, "failed")
    doubts += _named(tally.doubts, tally.doubtful, "had a warning")
    run.record(results, facts, doubts, answer)
    if run.start_drawing():
        _fill_page(run, tally)


def _listed(rows: Sequence[Row]) -> list[dict[str, Any]]:
    return [
        {key: getattr(row, key) for key in ("molecule", "name", "line", "reason")} for row in rows
    ]


def _named(rows: Sequence[Row], count: int, what: str) -> list[str]:
    named = [
        f"molecule {row.molecule} ({row.name or 'no name'}, line {row.line}) {what}: {row.reason}"
        for row in rows[:_NAMED]
    ]
    return named + [f"{count - _NAMED:,} more {what}; {SUMMARY} has the reasons."] * (
        count > _NAMED
    )


def _fill_page(run: RunWriter, tally: Tally) -> None:
    rows = tally.first_rows[:_SHOWN]
    if rows:
        records = read_molecules(run.folder.path / conformers.SDF)
        first = itertools.islice(records, min(rows[0].conformers, views.MOST_FRAMES))
        run.view = views.records_view(list(first))
    run.report.table(
        ("Molecule", "Name", "Status", "Conformers", "Lowest energy (kcal/mol)", "Notes"),
        [
            (r.molecule, r.name, r.status, r.conformers, r.lowest_energy_kcal_mol, r.notes)
            for r in rows
        ],
        f"The first molecules; {SUMMARY} has them all",
    )

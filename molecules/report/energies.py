"""The energies of structures as a file gives them."""

from collections.abc import Sequence
from typing import Any

from molecules.forcefield import terms
from molecules.report.ensembles import counted
from optim.errors import notice
from optim.report.writer import RunWriter

_SHOWN = 25  # structures in the terminal
_SHOWN_NOTES = 10
_HEADINGS = (
    "Structure",
    "Name",
    "Energy",
    "Bond stretch",
    "Angle bend",
    "Stretch-bend",
    "Out of plane",
    "Torsion",
    "Van der Waals",
    "Electrostatic",
    "RMS gradient (kcal/mol/Å)",
    "Notes",
)


def tell_notes(noted: dict[str, list[int]]) -> None:
    """Each note once, with the structures that have it."""
    for note, numbers in list(noted.items())[:_SHOWN_NOTES]:
        more = f" and {len(numbers) - 1:,} more" if len(numbers) > 1 else ""
        notice(f"molecule {numbers[0]}{more}: {note}")
    if len(noted) > _SHOWN_NOTES:
        notice(f"energies.csv has the other {len(noted) - _SHOWN_NOTES:,} notes.")


def report_energies(run: RunWriter, rows: Sequence[dict[str, Any]], doubts: Sequence[str]) -> None:
    """In kcal/mol. The summary is the terms of one structure, or the totals of several."""
    lowest = min(row["energy"] for row in rows)
    if len(rows) == 1:
        answer = f"The structure's energy is {lowest:.4f} kcal/mol."
        facts = {
            name.replace("_", " "): f"{rows[0][name]:12.6f} kcal/mol"
            for name in ("energy", *terms.NAMES)
        }
    else:
        answer = f"{counted(len(rows), 'structure')}, the lowest at {lowest:.4f} kcal/mol."
        facts = {"structures": f"{len(rows):,}; energies.csv has their terms"}
        facts |= {
            f"{row['molecule']} {row['name'][:40]}": f"{row['energy']:12.6f} kcal/mol"
            for row in rows[:_SHOWN]
        }
    results = {"energies": [row["energy"] for row in rows], "structures": rows}
    run.record(results, facts, doubts, answer)
    cells = [list(row.values()) for row in rows]
    run.write_table("energies.csv", list(rows[0]), cells)
    if run.start_drawing():
        run.report.table(_HEADINGS, cells, "Energies in kcal/mol")

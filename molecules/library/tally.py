"""What is remembered of a library's finished molecules. It does not grow with their number."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from molecules.library.jobs import Row
from molecules.methods.isomers import RAISE_LIMIT
from molecules.search import IN_A_VACUUM

LISTED = 1_000  # rows of each kind; molecules.csv has them all


@dataclass
class Tally:
    molecules: int = 0
    failed: int = 0
    doubtful: int = 0
    complete: int = 0
    noted: int = 0
    ions_in_a_vacuum: int = 0
    truncated: int = 0
    isomers: int = 0
    conformers: int = 0
    nfev: int = 0
    failures: list[Row] = field(default_factory=list)
    doubts: list[Row] = field(default_factory=list)  # with their warnings as the reason
    first_rows: list[Row] = field(default_factory=list)

    def count(self, row: Row, warnings: Sequence[str]) -> None:
        self.molecules += 1
        self.failed += row.status == "failed"
        self.doubtful += bool(warnings)
        self.complete += row.status == "complete"
        self.noted += bool(row.notes)
        self.ions_in_a_vacuum += IN_A_VACUUM in row.notes
        self.truncated += RAISE_LIMIT in row.notes
        self.isomers += row.isomers
        self.conformers += row.conformers
        self.nfev += row.nfev
        listed = self.failures if row.status == "failed" else self.first_rows
        if len(listed) < LISTED:
            listed.append(row)
        if warnings and len(self.doubts) < LISTED:
            self.doubts.append(row._replace(reason=" ".join(warnings)))

"""The record of a library's finished molecules, from which a run that was cut short goes on.

It is JSON Lines: a head with the format and the plan, then a line for each molecule. A line is
written only once that molecule's results are on disk, and holds the size of every file by then.
Whatever lies beyond the last line's sizes is torn, and is cut off.
"""

import contextlib
import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from molecules.library.jobs import HEADINGS, Job, Outcome, Plan, Row
from optim.errors import InputError, notice

JOURNAL = "library.jsonl"
FORMAT = 1
LISTED = 1_000  # failures and energies kept in memory; molecules.csv has them all
_START_AGAIN = "Choose another --out, or use --overwrite in place of --resume."


@dataclass
class Tally:
    molecules: int = 0
    failed: int = 0
    complete: int = 0
    noted: int = 0
    conformers: int = 0
    nfev: int = 0
    failures: list[Row] = field(default_factory=list)
    first_rows: list[Row] = field(default_factory=list)

    def count(self, row: Row) -> None:
        self.molecules += 1
        self.failed += row.status == "failed"
        self.complete += row.status == "complete"
        self.noted += bool(row.notes)
        self.conformers += row.conformers
        self.nfev += row.nfev
        listed = self.failures if row.status == "failed" else self.first_rows
        if len(listed) < LISTED:
            listed.append(row)


class Journal:
    def __init__(self, paths: Mapping[str, Path], plan: Plan) -> None:
        """`paths` has one for JOURNAL and one for each of HEADINGS."""
        self.tally = Tally()
        self._paths = paths
        self._head = json.loads(json.dumps({"format": FORMAT, "plan": asdict(plan)}))
        self._sizes = dict.fromkeys(paths, 0)

    def catch_up(self, jobs: Iterator[Job]) -> None:
        """Take from `jobs` those that are finished, and make the files ready for the rest."""
        entries = self._entries()
        if (head := next(entries, None)) is not None:
            self._check_head(head)
        for entry in entries:
            self._replay(entry, next(jobs, None))
        if self.tally.molecules:
            notice(f"going on after molecule {self.tally.molecules:,}, the last that was finished.")
            self.cut_torn_ends()
            return
        self._sizes = dict.fromkeys(self._paths, 0)
        self.cut_torn_ends()
        self._sizes = self._append(HEADINGS | {JOURNAL: json.dumps(self._head) + "\n"})

    def add(self, outcome: Outcome) -> None:
        sizes = self._sizes | self._append(outcome.texts)
        entry = {
            "digest": outcome.digest,
            "row": outcome.row._asdict(),
            "sizes": {name: sizes[name] for name in HEADINGS},
        }
        self._sizes = sizes | self._append({JOURNAL: json.dumps(entry) + "\n"})
        self.tally.count(outcome.row)

    def cut_torn_ends(self) -> None:
        for name, path in self._paths.items():
            if (path.stat().st_size if path.exists() else 0) < self._sizes[name]:
                raise InputError(f"it has lost results since the last run. {_START_AGAIN}", path)
        for name, path in self._paths.items():
            with path.open("ab") as file:
                file.truncate(self._sizes[name])

    def _append(self, texts: Mapping[str, str]) -> dict[str, int]:
        sizes = {}
        for name, text in texts.items():
            with self._paths[name].open("ab") as file:
                file.write(text.encode(errors="backslashreplace"))
                file.flush()
                os.fsync(file.fileno())
                sizes[name] = file.tell()
        return sizes

    def _entries(self) -> Iterator[Any]:
        with contextlib.suppress(FileNotFoundError), self._paths[JOURNAL].open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    return
                try:
                    entry = json.loads(line)
                except (ValueError, RecursionError) as error:
                    raise self._damaged(number) from error
                self._sizes[JOURNAL] += len(line)
                yield entry

    def _check_head(self, head: Any) -> None:
        if not isinstance(head, dict) or head.get("format") != FORMAT:
            raise self._damaged(1)
        if head != self._head:
            message = f"that run had other settings; repeat them exactly. Or else: {_START_AGAIN}"
            raise InputError(message, self._paths[JOURNAL])

    def _replay(self, entry: Any, job: Job | None) -> None:
        line = self.tally.molecules + 2
        try:
            digest = entry["digest"]
            self._sizes |= {name: max(int(entry["sizes"][name]), 0) for name in HEADINGS}
            self.tally.count(Row(**entry["row"]))
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise self._damaged(line) from error
        if job is None or job.digest != digest:
            message = f"molecule {line - 1} is not the one that this run finished. {_START_AGAIN}"
            raise InputError(message, self._paths[JOURNAL], line)

    def _damaged(self, line: int) -> InputError:
        message = f"it is damaged, or from a later version. {_START_AGAIN}"
        return InputError(message, self._paths[JOURNAL], line)

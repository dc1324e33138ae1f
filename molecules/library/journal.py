"""The record of a library's finished molecules, from which a run that was cut short goes on.

It is JSON Lines: a head with the format and the plan, then a line for each molecule. A line is
written only once that molecule's results are on disk, and holds the size of every file by then.
Whatever lies beyond the last line's sizes is torn, and is cut off.
"""

import contextlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

from molecules.library.jobs import FILES, Job, Outcome, Row, headings, summary_columns
from molecules.library.tally import Tally
from molecules.settings import Plan, Settings
from optim.clock import clock
from optim.errors import InputError, notice

JOURNAL = "library.jsonl"
FORMAT = 1
SYNC_SECONDS = 1.0  # Waiting for the disk after each molecule could take as long as its search.
_START_AGAIN = "Choose another --out, or use --overwrite in place of --resume."
# The head has these only where they differ from their defaults, as earlier journals lack them.
_OPTIONAL_SETTINGS = ("stereo", "max_isomers", "xyz_energy")
# Earlier journals have warnings only at the end of the notes.
_WARNING = re.compile(r"(?:MMFF94 describes this molecule badly|even the lowest conformer is).*")


class Journal:
    """Add to it inside a `with` block, whose end leaves the files whole."""

    def __init__(self, paths: Mapping[str, Path], plan: Plan) -> None:
        """`paths` has one for JOURNAL and one for each of FILES."""
        self.tally = Tally()
        self._paths, self._plan = paths, plan
        self._head = json.loads(json.dumps({"format": FORMAT, "plan": asdict(plan)}))
        for name in _OPTIONAL_SETTINGS:
            if getattr(plan.settings, name) == getattr(Settings, name):
                del self._head["plan"]["settings"][name]
        self._sizes = dict.fromkeys(paths, 0)
        self._waiting: list[dict[str, Any]] = []
        self._last_sync = clock.now()

    def catch_up(self, jobs: Iterator[Job]) -> None:
        """Take from `jobs` those that are finished, and make the files ready for the rest."""
        entries = self._entries()
        if (head := next(entries, None)) is not None:
            self._check_head(head)
        for entry in entries:
            self._replay(entry, next(jobs, None))
        if self.tally.molecules:
            notice(f"going on after molecule {self.tally.molecules:,}, the last that was finished.")
            self._cut_torn_ends()
            return
        self._sizes = dict.fromkeys(self._paths, 0)
        self._cut_torn_ends()
        self._sync(json.dumps(self._head) + "\n", self._append(headings(self._plan)))

    def add(self, outcome: Outcome) -> None:
        sizes = (self._waiting[-1]["sizes"] if self._waiting else self._sizes) | self._append(
            outcome.texts
        )
        entry = {
            "digest": outcome.digest,
            "row": dict(zip(summary_columns(self._plan), outcome.row, strict=False)),
            "sizes": {name: sizes[name] for name in FILES},
            "warnings": outcome.warnings,
        }
        self._waiting.append(entry)
        self.tally.count(outcome.row, outcome.warnings)
        if clock.now() - self._last_sync > SYNC_SECONDS:
            self._enter_waiting()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._enter_waiting()
        finally:
            self._cut_torn_ends()

    def _enter_waiting(self) -> None:
        entries, self._waiting = self._waiting, []
        if entries:
            self._sync("".join(json.dumps(entry) + "\n" for entry in entries), entries[-1]["sizes"])

    def _sync(self, lines: str, sizes: Mapping[str, int]) -> None:
        """Journal lines follow their results to the disk."""
        for name in FILES:
            self._wait_for_disk(name)
        journal = self._append({JOURNAL: lines})
        self._wait_for_disk(JOURNAL)
        self._sizes, self._last_sync = {**sizes, **journal}, clock.now()

    def _wait_for_disk(self, name: str) -> None:
        with self._paths[name].open("ab") as file:
            os.fsync(file.fileno())

    def _cut_torn_ends(self) -> None:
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
            self._sizes |= {name: max(int(entry["sizes"][name]), 0) for name in FILES}
            row = Row(**entry["row"])
            self.tally.count(row, entry.get("warnings", _WARNING.findall(row.notes)))
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise self._damaged(line) from error
        if job is None or job.digest != digest:
            message = f"molecule {line - 1} is not the one that this run finished. {_START_AGAIN}"
            raise InputError(message, self._paths[JOURNAL], line)

    def _damaged(self, line: int) -> InputError:
        message = f"it is damaged, or from a later version. {_START_AGAIN}"
        return InputError(message, self._paths[JOURNAL], line)

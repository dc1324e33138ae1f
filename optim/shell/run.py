"""One run of a command: its folder, result.json, report page, messages and exit status."""

import contextlib
import dataclasses
import importlib.metadata
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from optim.budget import Watcher, watcher
from optim.engine.workers import dask_client
from optim.errors import InputError
from optim.files.tables import csv_text
from optim.report.folder import REPORT, RESULT, Existing, Folder
from optim.report.page import Report, cell_text
from optim.report.plots import png_bytes
from optim.shell.flags import OutputFlags, WorkerFlags
from optim.shell.progress import ProgressLine, printable
from optim.shell.status import Status

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


class Run:
    """Enter it before reading the input, so that a bad `--out` is found before any work.

    with Run("tsp solve", output, search, inputs={"file": file}) as run:
        tour = solve(read(file), **run.keywords)
        run.record(...)  # first, as it is what Ctrl-C must save; then files; then figures
    return run.status
    """

    def __init__(
        self,
        command: str,
        output: OutputFlags,
        search: WorkerFlags | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
        resume: bool = False,
    ) -> None:
        if resume and (output.out is None or output.overwrite):
            raise InputError("--resume needs the --out of the earlier run, and no --overwrite.")
        self.command, self.output = command, output
        self.inputs = dict(inputs or {})
        flags = dataclasses.asdict(search) if search else {}
        self.settings = flags | dict(settings or {})
        self.keywords = {name: value for name, value in flags.items() if name != "scheduler"}
        """method, max_evals, max_time, seed and workers, for a search."""
        self.report = Report()
        self.results: dict[str, Any] | None = None
        self.summary: dict[str, Any] = {}
        self.doubts: list[str] = []
        self._existing: Existing = "resume" if resume else "refuse"
        if output.overwrite:
            self._existing = "overwrite"
        self._watching = watcher.get() or Watcher()
        self._progress = ProgressLine(self._watching, output.quiet)
        self._progress.task = command
        self._stack = contextlib.ExitStack()
        self._parent: Run | None = None

    @property
    def status(self) -> int:
        if self._watching.interrupted:
            return Status.INTERRUPTED
        return Status.UNTRUSTED if self.doubts else Status.DONE

    def doing(self, task: str) -> None:
        """Name the present work on the progress line, as in "molecule 3 of 40"."""
        self._progress.task = task

    def record(
        self, results: Mapping[str, Any], summary: Mapping[str, Any], doubts: Iterable[str] = ()
    ) -> None:
        """Write result.json now.

        results: its top-level keys. summary: labelled lines for the terminal and the page.
        doubts: why the result should not be trusted. Any of them makes the exit status 3.
        """
        self.results, self.summary, self.doubts = dict(results), dict(summary), list(doubts)
        self.write_text(RESULT, self._json())

    def file(self, name: str) -> contextlib.AbstractContextManager[Path]:
        """`with run.file("a.fif") as path:` for a library that writes to a path."""
        return self.folder.file(name)

    def write_text(self, name: str, text: str) -> None:
        with self.file(name) as path:
            path.write_text(text, encoding="utf-8", errors="backslashreplace", newline="")

    def write_table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        self.write_text(name, csv_text(header, rows))

    def write_figure(self, name: str, figure: "Figure | bytes", caption: str) -> None:
        """Save a PNG and show it on the report page."""
        png = figure if isinstance(figure, bytes) else png_bytes(figure)
        with self.file(name) as path:
            path.write_bytes(png)
        self.report.picture(png, caption)

    def part(self, name: str, search: WorkerFlags | None = None) -> "Run":
        """A silent run in a subfolder, whose page becomes a section of this one's."""
        output = OutputFlags(
            out=self.folder.path / name, overwrite=self.output.overwrite, quiet=True
        )
        part = Run(f"{self.command} {name}", output, search)
        part._parent, part._progress = self, self._progress
        return part

    def __enter__(self) -> Self:
        self.folder = Folder(self.output.out, self.command.replace(" ", "-"), self._existing)
        self._first_notice = len(self._progress.notices)
        with contextlib.ExitStack() as stack:
            stack.callback(self.folder.close)
            if self._parent is None:
                stack.enter_context(self._progress)
            if self.output.json:
                stack.enter_context(_stdout_to_stderr())
            if self.settings.get("scheduler"):
                self.keywords["workers"] = stack.enter_context(
                    dask_client(self.settings["scheduler"])
                )
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> bool | None:
        stopped = isinstance(error, KeyboardInterrupt)
        self._watching.interrupted |= stopped
        with self._stack:
            if self.results is not None and (error is None or stopped):
                try:
                    self._finish()
                except OSError as failure:
                    error = failure
        if self.results is None:
            return False
        if isinstance(error, OSError):
            print(self._json(), end="")
            raise InputError(
                f"could not save everything ({error.strerror or error}), so the result is printed "
                "above. Make room, or choose another --out.",
                self.folder.path,
            ) from error
        if error is None or stopped:
            self._print()
        return stopped

    @property
    def _notices(self) -> list[str]:
        return self._progress.notices[self._first_notice :]

    def _finish(self) -> None:
        page = Report()
        if self._watching.interrupted:
            page.warning("Interrupted: this is the best so far.")
        for doubt in self.doubts:
            page.warning(doubt)
        page.facts(self.summary)
        for note in self._notices:
            page.paragraph(f"Note: {note}")
        page.extend(self.report)
        if self._parent is not None:
            self._parent.report.heading(self.folder.path.name)
            self._parent.report.extend(page)
        page.heading("Inputs and settings")
        given = _jsonable(self.inputs | self.settings)
        page.facts({name: value for name, value in given.items() if value is not None})
        self.write_text(REPORT, page.html(f"dhc {self.command}"))
        self.write_text(RESULT, self._json())
        self.folder.clear_overwritten()

    def _json(self) -> str:
        head = {
            "format": FORMAT,
            "version": importlib.metadata.version("dhc-suite"),
            "command": self.command,
            "inputs": self.inputs,
            "settings": self.settings,
            "seed": self.settings.get("seed"),
        }
        tail = {
            "interrupted": self._watching.interrupted,
            "doubts": self.doubts,
            "notices": self._notices,
            "files": sorted(
                name for name in self.folder.written if (self.folder.path / name).exists()
            ),
        }
        entries = _jsonable(head | (self.results or {}) | tail)
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    def _print(self) -> None:
        if self._parent is not None:
            return
        if self.output.json:
            print(self._json(), end="")
        elif not self.output.quiet:
            lines = {**self.summary, "report": self.folder.path / REPORT}
            width = max(map(len, lines))
            for label, value in lines.items():
                print(printable(f"{label:<{width}}  {cell_text(value)}"))
        for doubt in self.doubts:
            print(printable(f"Warning: {doubt}"), file=sys.stderr)
        if self._watching.interrupted:
            print(f"Interrupted. The best so far is in {self.folder.path}", file=sys.stderr)


def _jsonable(value: Any) -> Any:
    """Arrays become lists, named tuples objects, and NaN and infinity null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if hasattr(value, "_asdict"):
        value = value._asdict()
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return value if isinstance(value, str | int | None) else str(value)


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep what objectives, workers and C libraries print out of the JSON."""
    with contextlib.ExitStack() as stack:
        sys.stdout.flush()
        if sys.stdout is sys.__stdout__:
            kept = os.dup(1)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 1)
            os.dup2(2, 1)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield

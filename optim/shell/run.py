"""One run of a command: its flags, progress, messages and exit status, around a run folder."""

import contextlib
import dataclasses
import os
import sys
from collections.abc import Iterator, Mapping
from typing import Any, Self

from optim.budget import Watcher, watcher
from optim.engine.workers import dask_client
from optim.errors import InputError
from optim.report.folder import REPORT, Existing
from optim.report.summary import Summary, printable
from optim.report.writer import RunWriter
from optim.shell.flags import OutputFlags, WorkerFlags
from optim.shell.progress import ProgressLine
from optim.shell.status import Status


class Run(RunWriter):
    """Enter it before reading the input, so that a bad `--out` is found before any work.

    with Run("tsp solve", output, search, inputs={"file": file}) as run:
        TourPresenter(solve(read(file), **run.keywords)).write(run)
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
        existing: Existing = "resume" if resume else "overwrite" if output.overwrite else "refuse"
        flags = dataclasses.asdict(search) if search else {}
        super().__init__(
            command,
            output.out,
            existing,
            with_report=not output.no_report,
            inputs=inputs,
            settings=flags | dict(settings or {}),
        )
        self.output = output
        self.keywords = {name: value for name, value in flags.items() if name != "scheduler"}
        """method, max_evals, max_time, seed and workers, for a search."""
        self._watching = watcher.get() or Watcher()
        self._progress = ProgressLine(self._watching, output.quiet)
        self._progress.task = command
        self._parent: Run | None = None
        self._has_summarized = False

    @property
    def interrupted(self) -> bool:
        return self._watching.interrupted

    @property
    def status(self) -> int:
        if self.interrupted:
            return Status.INTERRUPTED
        return Status.UNTRUSTED if self.doubts else Status.DONE

    def doing(self, task: str) -> None:
        self._progress.task = task

    def start_drawing(self) -> bool:
        """The user reads the summary meanwhile."""
        self._print_summary()
        self.doing("drawing")
        return super().start_drawing()

    def part(self, name: str, search: WorkerFlags | None = None) -> "Run":
        """A silent run in a subfolder, whose page becomes a section of this one's."""
        output = dataclasses.replace(
            self.output, out=self.folder.path / name, json=False, quiet=True
        )
        part = Run(f"{self.command} {name}", output, search)
        part._parent, part._progress = self, self._progress
        return part

    def __enter__(self) -> Self:
        super().__enter__()
        with self._stack as stack:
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
        if (error is None or stopped) and self._parent is None:
            self._print_ending()
        return stopped

    def _finish(self) -> None:
        if self._parent is not None:
            self._parent.report.heading(self.folder.path.name)
            self._parent.report.extend(self._page())
        super()._finish()

    def _print_summary(self) -> None:
        if self._parent is not None or self._has_summarized:
            return
        self._has_summarized = True
        self._progress.stop()
        if not (self.output.json or self.output.quiet):
            print(Summary(self.answer, self.summary).text(), flush=True)
        for doubt in self.doubts:
            print(printable(f"Warning: {doubt}"), file=sys.stderr)

    def _print_ending(self) -> None:
        self._print_summary()
        if self.output.json:
            print(self._json(), end="")
        elif not self.output.quiet:
            label, name = ("report", REPORT) if self.with_report else ("folder", "")
            width = max(map(len, self.summary), default=0)
            print(printable(f"{label:<{width}}  {self.folder.path / name}"))
        if self.interrupted:
            print(f"Interrupted. The best so far is in {self.folder.path}", file=sys.stderr)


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

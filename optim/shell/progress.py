"""What a command says on stderr while it works: progress, compiling and notices."""

import contextlib
import logging
import math
import shutil
import sys
import threading
import time
from typing import Self

from optim.budget import Watcher
from optim.clock import clock
from optim.errors import notices
from optim.report.summary import printable

_TICK_SECONDS = 0.2
_FIRST_LINE_SECONDS, _LINE_SECONDS = 3.0, 15.0  # when stderr is a file or a pipe


class ProgressLine(logging.Handler):
    """A thread reads the running budget, so searches need no hook and pay nothing."""

    def __init__(self, watching: Watcher, quiet: bool) -> None:
        super().__init__()
        self.task = "working"
        self._said: set[str] = set()
        self._watching, self._quiet = watching, quiet
        self._shown = 0  # characters of the line that a terminal shows
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._follow, daemon=True)

    def __enter__(self) -> Self:
        notices.addHandler(self)
        if not self._quiet:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        notices.removeHandler(self)
        self.stop()

    def stop(self) -> None:
        """End the progress line. Notices are still shown."""
        self._ended.set()
        if self._thread.is_alive():
            self._thread.join()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._said:
            self._said.add(message)
            self._say(f"Note: {message}")

    def _say(self, message: str) -> None:
        self._overwrite("", then=f"{printable(message)}\n")

    def _overwrite(self, line: str, then: str = "") -> None:
        blank = f"\r{' ' * self._shown}\r" if self._shown else ""
        self._shown = len(line)
        with contextlib.suppress(OSError):  # The terminal may have hung up.
            print(blank + line + then, end="", file=sys.stderr, flush=True)

    def _follow(self) -> None:
        started, next_line, warned = time.monotonic(), _FIRST_LINE_SECONDS, False
        compiled_before = clock.compilations
        while not self._ended.wait(_TICK_SECONDS):
            if not warned and clock.compilations > compiled_before:
                warned = True
                self._say(
                    "Compiling for this machine. This happens once; later runs start at once."
                )
            seconds = time.monotonic() - started
            if sys.stderr.isatty():
                self._overwrite(self._line(seconds)[: shutil.get_terminal_size().columns - 1])
            elif seconds >= next_line:
                next_line = seconds + _LINE_SECONDS
                self._say(self._line(seconds))
        self._overwrite("")

    def _line(self, seconds: float) -> str:
        parts = [f"[{seconds:.0f} s] {printable(self.task)}"]
        for budget in self._watching.running[:1]:
            limit = "" if budget.max_evals is None else f" of {budget.max_evals:,}"
            parts += [budget.phase, f"{budget.nfev:,}{limit} evaluations"]
            if math.isfinite(budget.best):
                parts.append(f"lowest {budget.users_value(budget.best):.7g}")
        if self._watching.interrupted:
            parts.append("interrupted, saving")
        return ", ".join(part for part in parts if part)

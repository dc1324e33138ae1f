"""Any program as an objective: it gets the variables as arguments and prints the value."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

import numpy as np

from optim.arrays import Floats
from optim.engine.answers import Failure
from optim.engine.printed import read_output
from optim.engine.template import Template, spelled
from optim.engine.workers import WorkersLike, local_count
from optim.errors import InputError, notice

_PLACEHOLDER = re.compile(r"\{x(\d{1,9})\}")
_SCRIPTS = {".py", ".sh", ".jl", ".r", ".m", ".pl", ".rb", ".js"}
_TAIL_BYTES = 65_536
_MOST_OUTPUT_BYTES = 2**24  # in which a label, or the residuals, are looked for
_LINGERING_SECONDS = 10


class Program:
    """`command` is a command line with {x0}, {x1}, ... No shell reads it.

    It prints `count` numbers, or any number of them; see `read_output` for `labels`. A crash, a
    time-out or output without them gives a `Failure`.
    """

    may_hang = needs_confirming = True

    def __init__(
        self,
        command: str,
        integer: Sequence[bool],
        timeout: float | None = None,
        *,
        count: int | None = 1,
        labels: Sequence[str] = (),
        template: Template | None = None,
    ) -> None:
        self.identity = command
        self._words = _split(command)
        self._integer, self._timeout = list(integer), timeout
        self._count, self._labels, self._template = count, tuple(labels), template
        self._running: set[subprocess.Popen[bytes]] = set()
        self._closed = self._has_shown = self._passes_a_fraction = False
        if timeout is not None and not timeout > 0:
            raise InputError("--timeout must be a positive number of seconds.")
        if not all(map(str.strip, labels)):
            raise InputError("--value is empty. Give the text before the number, as in 'area ='.")
        if len(labels) > 1 and count not in (None, len(labels)):
            raise InputError(
                f"--value is given {len(labels)} times, but {count} numbers are wanted. Give it "
                "once, or once for the value and for each of --constraints."
            )
        used = {int(index) for index in _PLACEHOLDER.findall(command)}
        if template is not None:
            used |= template.variables(len(integer))
            self._find_outside(template)
        if used != set(range(len(integer))):
            wanted = ", ".join(f"{{x{index}}}" for index in range(min(len(integer), 5)))
            raise InputError(
                f"there are {len(integer)} variables, so the command"
                f"{' or the template' if template else ''} must use each of "
                f"{wanted}{', ...' if len(integer) > 5 else ''} and no other."
            )

    def fingerprint_parts(self) -> list[Any]:
        names = [shutil.which(self._words[0]) or self._words[0]]
        names += [word.rpartition("=")[2] for word in self._words[1:]]
        files = [Path(name) for name in names]
        return [[self._labels, self._count, files, self._template and self._template.contents()]]

    def doubts_about(self, values: Floats) -> list[str]:
        """Whole numbers that follow a fraction in the output are more often a count of steps."""
        values = values[np.isfinite(values)]
        if not self._passes_a_fraction or len(values) < 10 or (values != np.rint(values)).any():
            return []
        return [
            "all values were whole numbers, but the program prints other numbers too. Name the "
            "text before its value with --value"
        ]

    @contextlib.contextmanager
    def running_on(self, workers: WorkersLike, max_time: float | None) -> Iterator[WorkersLike]:
        """A program is a process already, so threads are enough to run several, and to end them."""
        if not isinstance(workers, int):
            if self._timeout is None and max_time is not None:  # Nobody can end it from here.
                self._timeout = max_time + _LINGERING_SECONDS
            yield workers
            return
        self._check_installed()
        self._closed = False
        with ThreadPoolExecutor(local_count(workers)) as threads, contextlib.closing(self):
            yield threads

    def __call__(self, x: Floats) -> float | list[float]:
        values = [int(v) if whole else float(v) for v, whole in zip(x, self._integer, strict=True)]
        words = [_PLACEHOLDER.sub(lambda at: spelled(values[int(at[1])]), w) for w in self._words]
        with contextlib.ExitStack() as stack:
            # Files, not pipes: output may be huge, and a child left behind would hold a pipe open.
            stdout, stderr = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(2))
            try:
                folder = (
                    stack.enter_context(self._template.filled(values)) if self._template else None
                )
            except OSError as error:
                return Failure(f"the template could not be copied ({error})")
            trouble = self._run(words, folder, stdout, stderr)
            if trouble is None:
                numbers = self._read(stdout)
                if not isinstance(numbers, Failure):
                    self._show_once(numbers, stdout)
                    return numbers[0] if self._count == 1 else numbers
                trouble = numbers.reason
            last_words = " | ".join((_tail(stderr) or _tail(stdout)).splitlines()[-3:])[-400:]
        where = f" at x = {values!r:.400}" if self._template else ""
        return Failure(f"{shlex.join(words)}{where} {trouble}{last_words and f': {last_words}'}")

    def close(self) -> None:
        """End the evaluations that other threads still wait for."""
        self._closed = True
        for process in list(self._running):
            _end_with_children(process)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_running": set()}

    def _find_outside(self, template: Template) -> None:
        """The program and its script may lie in the user's folder and not in the template."""
        for index, word in enumerate(self._words[:2]):
            is_runnable = Path(word).suffix.lower() in _SCRIPTS if index else _is_path(word)
            if is_runnable and _is_file(word) and not template.holds(word):
                self._words[index] = str(Path(word).absolute())

    def _check_installed(self) -> None:
        name = self._words[0]
        if self._template and _is_path(name) and self._template.holds(name):
            name = str(self._template.folder / name)
        if shutil.which(name) is None:
            raise InputError(
                f"cannot run {self._words[0]!r}. Give a program on the PATH or an executable "
                "file, such as ./sim; put a script after its interpreter."
            )

    def _read(self, stdout: IO[bytes]) -> list[float] | Failure:
        if self._count is None and stdout.seek(0, os.SEEK_END) > _MOST_OUTPUT_BYTES:
            return Failure(f"printed over {_MOST_OUTPUT_BYTES:,} bytes, the limit for residuals")
        if self._count == 1 and not self._labels:
            value = last_number(_tail(stdout))
            return value if isinstance(value, Failure) else [value]
        is_far = self._labels or self._count is None
        size = _MOST_OUTPUT_BYTES if is_far else _TAIL_BYTES + 100 * (self._count or 0)
        return read_output(_tail(stdout, size), self._count, self._labels)

    def _show_once(self, numbers: list[float], stdout: IO[bytes]) -> None:
        """No check can tell a wrong number that varies with x from the right one. The user can."""
        if self._has_shown:
            return
        self._has_shown = True
        if self._count is None:
            notice(f"{len(numbers):,} residuals are read from the program's output.")
        elif not self._labels and isinstance(read_output(_tail(stdout), len(numbers) + 1), list):
            self._passes_a_fraction = not all(self._integer) and bool(
                re.search(r"\d\.\d", _tail(stdout))
            )
            notice(
                f"{numbers[0]:.10g} is taken as the value in output that ends with "
                f"{_tail(stdout)[-60:]!r}. Choose another number with --value."
            )

    def _run(
        self, words: list[str], folder: Path | None, stdout: IO[bytes], stderr: IO[bytes]
    ) -> str | None:
        try:
            process = subprocess.Popen(
                words,
                cwd=folder,
                env=os.environ | {"PWD": str(folder)} if folder else None,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        except OSError as error:
            return f"could not start ({error.strerror})"
        timed_out = threading.Event()

        def time_out() -> None:
            timed_out.set()
            _end_with_children(process)

        # `wait(timeout)` polls, which would add up to 50 ms to every evaluation.
        timer = threading.Timer(
            min(self._timeout or threading.TIMEOUT_MAX, threading.TIMEOUT_MAX), time_out
        )
        try:
            self._running.add(process)
            timer.start()
            status = None if self._closed else process.wait()
        finally:
            timer.cancel()
            _end_with_children(process)
            self._running.discard(process)
        if timed_out.is_set():
            return f"took over {self._timeout:g} s"
        return None if status == 0 else f"ended with status {status}"


def last_number(output: str) -> float:
    numbers = read_output(output)
    return numbers if isinstance(numbers, Failure) else numbers[0]


def _is_path(word: str) -> bool:
    """As opposed to a name to look for on the PATH."""
    return Path(word).name != word


def _is_file(word: str) -> bool:
    try:
        return Path(word).is_file()
    except OSError:  # It is too long for a name.
        return False


def _split(command: str) -> list[str]:
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if os.name == "nt":
        lexer.escape = ""  # Backslashes are parts of paths.
    try:
        words = list(lexer)
    except ValueError as error:
        raise InputError(f"cannot read --command ({error}). Close its quotes.") from error
    if not words:
        raise InputError("--command is empty. Write it like 'sim --a {x0} --b {x1}'.")
    return words


def _tail(file: IO[bytes], size: int = _TAIL_BYTES) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - size))
    return file.read().decode(errors="replace").strip()


def _end_with_children(process: subprocess.Popen[bytes]) -> None:
    import psutil

    if process.returncode is None:
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    child.kill()
    if sys.platform != "win32":  # The group also holds children whose parent has gone.
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()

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
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from optim.arrays import Floats
from optim.engine.answers import Failure
from optim.errors import InputError

_PLACEHOLDER = re.compile(r"\{x(\d+)\}")
_NUMBER = re.compile(
    r"(?<![\w.])[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?(?!\.?\d)|(?:nan|inf|infinity)\b)",
    re.IGNORECASE,
)
_DECIMAL_COMMA = re.compile(r"(?<![\d.,])\d+,$")
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_TAIL_BYTES = 65_536


class Program:
    """`template` is a command line with {x0}, {x1}, ... No shell reads it.

    A crash, a time-out or output without a number gives a `Failure`.
    """

    def __init__(
        self, template: str, integer: Sequence[bool], timeout: float | None = None
    ) -> None:
        self.identity = template
        self._words = _split(template)
        self._integer, self._timeout = list(integer), timeout
        self._running: set[subprocess.Popen[bytes]] = set()
        self._closed = False
        if timeout is not None and not timeout > 0:
            raise InputError("--timeout must be a positive number of seconds.")
        used = {int(index) for index in _PLACEHOLDER.findall(template)}
        if used != set(range(len(integer))):
            wanted = ", ".join(f"{{x{index}}}" for index in range(min(len(integer), 5)))
            raise InputError(
                f"the bounds give {len(integer)} variables, so the command must use each of "
                f"{wanted}{', ...' if len(integer) > 5 else ''} and no other."
            )

    def check_installed(self) -> None:
        if shutil.which(self._words[0]) is None:
            raise InputError(
                f"cannot run {self._words[0]!r}. Give a program on the PATH or an executable "
                "file, such as ./sim; put a script after its interpreter."
            )

    def __call__(self, x: Floats) -> float:
        texts = [
            str(int(v)) if whole else _decimal(v) for v, whole in zip(x, self._integer, strict=True)
        ]
        words = [_PLACEHOLDER.sub(lambda match: texts[int(match[1])], word) for word in self._words]
        # Files, not pipes: output may be huge, and a child left behind would hold a pipe open.
        with tempfile.TemporaryFile() as stdout, tempfile.TemporaryFile() as stderr:
            trouble = self._run(words, stdout, stderr)
            if trouble is None:
                value = last_number(_tail(stdout))
                if not isinstance(value, Failure):
                    return value
                trouble = value.reason
            last_words = " | ".join((_tail(stderr) or _tail(stdout)).splitlines()[-3:])[-400:]
        return Failure(f"{shlex.join(words)} {trouble}" + (f": {last_words}" if last_words else ""))

    def close(self) -> None:
        """End the evaluations that other threads still wait for."""
        self._closed = True
        for process in list(self._running):
            _end_with_children(process)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_running": set()}

    def _run(self, words: list[str], stdout: IO[bytes], stderr: IO[bytes]) -> str | None:
        try:
            process = subprocess.Popen(
                words,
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
    output = _COLOUR.sub("", output).replace("\N{MINUS SIGN}", "-")
    matches = list(_NUMBER.finditer(output))
    if not matches:
        return Failure("printed no number")
    last = matches[-1]
    if "." not in last[0] and _DECIMAL_COMMA.search(output[: last.start()][-40:]):
        return Failure("printed a number with a comma in it; print a decimal point instead")
    value = float(last[0] if last[0][-1].isalpha() else last[0].lower().replace("d", "e"))
    return value if value == value else Failure("printed NaN")


def _decimal(value: float) -> str:
    """Every digit, and no exponent: argparse would take -1e-05 for a flag."""
    return np.format_float_positional(value, trim="0")


def _split(template: str) -> list[str]:
    lexer = shlex.shlex(template, posix=True)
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


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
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

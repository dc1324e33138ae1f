"""A folder of input files, copied and filled in for each run of a program."""

import contextlib
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from optim.errors import InputError, check_limit

MAX_ENTRIES = 10_000
MAX_TEXT_BYTES = 2**26  # A larger file is copied as it is.

# {x0} or {x0:10.4f}, but not a shell's ${x0}
_PLACEHOLDER = re.compile(rb"(?<!\$)\{x(\d{1,9})(?::(\d{0,2}(?:\.\d{1,2})?[eEfg]))?\}")
_NEVER_COPIED = {"dhc-runs", ".git"}


def spelled(value: float) -> str:
    """Every digit, and no exponent: argparse would take -1e-05 for a flag."""
    return str(value) if isinstance(value, int) else np.format_float_positional(value, trim="0")


class Template:
    """Links are followed, so that no run can write to a file that another reads."""

    def __init__(self, folder: Path, leave_out: Path | None = None) -> None:
        if not folder.is_dir():
            raise InputError("--template needs a folder with the program's input files.", folder)
        self.folder = folder.resolve()
        self._folders: list[Path] = []
        self._files: dict[Path, bytes | None] = {}  # with the text of those to be filled in
        try:
            self._list(Path(), leave_out and leave_out.resolve())
        except OSError as error:
            raise InputError(
                f"cannot read this part of the template ({error.strerror}). Mend or remove it.",
                error.filename or folder,
            ) from error

    def holds(self, name: str) -> bool:
        return Path(name) in self._files

    def contents(self) -> list[Any]:
        return [(str(name), text or self.folder / name) for name, text in self._files.items()]

    def variables(self, count: int) -> set[int]:
        """Those that the files use, which must be among the first `count`."""
        used = set()
        for name, text in self._files.items():
            for match in _PLACEHOLDER.finditer(text or b""):
                if int(match[1]) >= count:
                    raise InputError(
                        f"there is no {match[0].decode()}: the last variable is {{x{count - 1}}}. "
                        "Count from {x0}, and give a range for each.",
                        self.folder / name,
                        match.string.count(b"\n", 0, match.start()) + 1,
                    )
                used.add(int(match[1]))
        return used

    @contextlib.contextmanager
    def filled(self, values: Sequence[float]) -> Iterator[Path]:
        """A fresh copy, which is deleted afterwards."""

        def fill(match: re.Match[bytes]) -> bytes:
            value = values[int(match[1])]
            return (format(value, match[2].decode()) if match[2] else spelled(value)).encode()

        with tempfile.TemporaryDirectory(prefix="dhc-", ignore_cleanup_errors=True) as copy:
            for name in self._folders:
                Path(copy, name).mkdir()
            for name, text in self._files.items():
                if text is None:
                    shutil.copy2(self.folder / name, Path(copy, name))
                else:
                    Path(copy, name).write_bytes(_PLACEHOLDER.sub(fill, text))
                    shutil.copymode(self.folder / name, Path(copy, name))
            yield Path(copy)

    def _list(self, inside: Path, leave_out: Path | None) -> None:
        for path in sorted((self.folder / inside).iterdir()):
            if path.name in _NEVER_COPIED or path.resolve() == leave_out:
                continue
            if path.is_dir():
                self._folders.append(inside / path.name)
                self._list(inside / path.name, leave_out)
            elif path.stat().st_size <= MAX_TEXT_BYTES and path.is_file():
                content = path.read_bytes()
                is_filled = b"\0" not in content and _PLACEHOLDER.search(content)
                self._files[inside / path.name] = content if is_filled else None
            elif path.is_file():
                self._files[inside / path.name] = None
            count = len(self._folders) + len(self._files)
            check_limit(count, MAX_ENTRIES, "files", "Keep only the inputs in it.", self.folder)

"""A run's folder. Files appear whole or not at all, and none is replaced unasked."""

import contextlib
import itertools
import json
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from optim.errors import InputError, notice

RESULT, REPORT = "result.json", "report.html"

Existing = Literal["refuse", "overwrite", "resume"]


class Folder:
    def __init__(self, path: Path | None, label: str, existing: Existing = "refuse") -> None:
        """`path` None is a new folder in dhc-runs, named after `label`."""
        self.existing = existing
        self.written: list[str] = []
        self._created: list[Path] = []
        self._set_aside: dict[Path, Path] = {}
        try:
            self.path = self._make_numbered(label) if path is None else self._make(path)
            with tempfile.TemporaryFile(dir=self.path, buffering=0) as probe:
                probe.write(b"room to write")
        except OSError as error:
            self.close()
            raise InputError(
                f"cannot write results here ({error.strerror}). Choose another --out.",
                path or "dhc-runs",
            ) from error
        if existing == "refuse" and (self.path / RESULT).exists():
            resume = " or --resume" if any(self.path.glob("*.jsonl")) else ""
            raise InputError(
                f"it holds earlier results. Choose another --out, or add --overwrite{resume} "
                "(in Python, overwrite=True).",
                self.path,
            )
        self._earlier = self._earlier_files() if existing == "overwrite" else []

    @contextlib.contextmanager
    def file(self, name: str) -> Iterator[Path]:
        """A path with the same name to write to. The file moves into place when the block ends."""
        final = self._place_for(name)
        final.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.path, prefix=".writing-") as scratch:
            draft = Path(scratch, Path(name).name)
            yield draft
            with draft.open("ab") as whole:
                os.fsync(whole.fileno())
            draft.replace(final)
        self._list(final)

    def claim(self, name: str) -> Path:
        """The path of a file that grows during the run, such as a journal."""
        path = self.path / name
        if path.exists() and self.existing == "refuse":
            raise InputError(
                f"it holds {name} from an earlier run. Add --resume to go on with it, "
                "--overwrite to replace it, or choose another --out.",
                self.path,
            )
        if self.existing == "overwrite" and path.exists():
            self._set_aside[path] = path.replace(path.with_name(f".{name}.replaced"))
        self._list(path)
        return path

    def clear_overwritten(self) -> None:
        """Remove what an overwritten run wrote and this one did not, lest they be mixed up."""
        for name in set(self._earlier) - set(self.written):
            with contextlib.suppress(OSError):
                (self.path / name).unlink()

    def close(self) -> None:
        """Leave no trace of a run that was refused before it wrote anything."""
        for path, old in self._set_aside.items():
            if path.exists() or RESULT in self.written:
                old.unlink()
            else:
                old.replace(path)
        for folder in self._created:
            with contextlib.suppress(OSError):
                folder.rmdir()

    def _make(self, path: Path, exist_ok: bool = True) -> Path:
        self._created = [folder for folder in (path, *path.parents) if not folder.exists()]
        path.mkdir(parents=True, exist_ok=exist_ok)
        return path

    def _make_numbered(self, label: str) -> Path:
        Path("dhc-runs").mkdir(exist_ok=True)
        for number in itertools.count(1):
            with contextlib.suppress(FileExistsError):
                return self._make(Path("dhc-runs", f"{label}-{number}"), exist_ok=False)
        raise AssertionError("the count is endless")

    def _list(self, path: Path) -> None:
        name = path.relative_to(self.path).as_posix()
        if name not in self.written:
            self.written.append(name)

    def _place_for(self, name: str) -> Path:
        path = wanted = self.path / name
        number = 1
        while self.existing == "refuse" and path.exists():
            if path.relative_to(self.path).as_posix() in self.written:
                return path
            number += 1
            path = wanted.with_name(f"{number}-{wanted.name}")
        if path != wanted:
            notice(f"{wanted} was there already, so the new one is {path.name}.")
        return path

    def _earlier_files(self) -> list[str]:
        try:
            names = json.loads((self.path / RESULT).read_text(encoding="utf-8"))["files"]
            inside = self.path.resolve()
            return [name for name in names if (inside / name).resolve().is_relative_to(inside)]
        except (OSError, ValueError, KeyError, TypeError):
            return []

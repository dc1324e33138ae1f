"""Filling a run folder: result.json first, then the files, the pictures and the page."""

import contextlib
import dataclasses
import importlib.metadata
import json
import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from optim.budget import interrupted
from optim.errors import notices
from optim.files.tables import csv_text
from optim.report.folder import REPORT, RESULT, Existing, Folder
from optim.report.page import Report
from optim.report.plots import png_bytes
from optim.report.summary import Summary
from optim.report.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


class RunWriter:
    """A result's `save` and the commands both write through one. Use it in a `with` block."""

    def __init__(
        self,
        command: str,
        out: Path | None,
        existing: Existing = "refuse",
        *,
        with_report: bool = True,
        inputs: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
    ) -> None:
        self.command = command
        self.inputs, self.settings = dict(inputs or {}), dict(settings or {})
        self.with_report = with_report
        self.report = Report()
        """What the page shows below its opening."""
        self.view: View | None = None
        self.results: dict[str, Any] | None = None
        self.answer = ""
        self.summary: dict[str, Any] = {}
        self.doubts: list[str] = []
        self._out, self._existing = out, existing
        self._heard = _Notices()
        self._stack = contextlib.ExitStack()

    @property
    def interrupted(self) -> bool:
        return interrupted()

    def doing(self, task: str) -> None:
        """Name the present work, as in "molecule 3 of 40". A command shows it."""

    def record(
        self,
        results: Mapping[str, Any],
        summary: Mapping[str, Any],
        doubts: Iterable[str] = (),
        answer: str = "",
    ) -> None:
        """Write result.json now. `results` are its top-level keys; the rest is a `Summary`."""
        self.results, self.summary = dict(results), dict(summary)
        self.doubts, self.answer = list(doubts), answer
        self.write_text(RESULT, self._json())

    def start_drawing(self) -> bool:
        """Whether plots are wanted. Ask before importing what draws them."""
        return self.with_report and not self.interrupted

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

    def __enter__(self) -> Self:
        self.folder = Folder(self._out, self.command.replace(" ", "-"), self._existing)
        self._stack.callback(self.folder.close)
        notices.addHandler(self._heard)
        self._stack.callback(notices.removeHandler, self._heard)
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> bool | None:
        with self._stack:
            if error is None:
                self._finish()
        return None

    def _page(self) -> Report:
        page = Report()
        if self.interrupted:
            page.warning("Interrupted: this is the best so far.")
        page.opening(Summary(self.answer, self.summary, self.doubts), self.view)
        for note in self._heard.messages:
            page.paragraph(f"Note: {note}")
        page.extend(self.report)
        return page

    def _finish(self) -> None:
        if self.with_report:
            page = self._page()
            given = _jsonable(self.inputs | self.settings)
            if given := {name: value for name, value in given.items() if value is not None}:
                page.heading("Inputs and settings")
                page.facts(given)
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
            "interrupted": self.interrupted,
            "doubts": self.doubts,
            "notices": list(self._heard.messages),
            "files": sorted(
                name for name in self.folder.written if (self.folder.path / name).exists()
            ),
        }
        entries = _jsonable(head | (self.results or {}) | tail)
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.messages: dict[str, None] = {}  # each once, in order

    def emit(self, record: logging.LogRecord) -> None:
        self.messages[record.getMessage()] = None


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

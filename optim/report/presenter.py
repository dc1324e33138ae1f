"""How one kind of result is shown and saved. Each package's report/ has one for each result."""

import abc
import contextlib
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optim.errors import InputError, notice
from optim.report.page import Report
from optim.report.plots import own_style, png_bytes
from optim.report.summary import Summary
from optim.report.view import View
from optim.report.writer import RunWriter

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class NotStoredError(InputError):
    """A result from an earlier release lacks what a file or a plot needs."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"this result was stored by an earlier version, without {what}, so it cannot be "
            "drawn or written in full. Run the search again."
        )


class Presenter(abc.ABC):
    """Only `plot`, `draw` and `view` may import a plotting library."""

    command: str
    """The command that gives this result, as in "tsp solve"."""

    @abc.abstractmethod
    def summary(self) -> Summary: ...

    @abc.abstractmethod
    def results(self) -> Mapping[str, Any]:
        """The result's own keys of result.json."""

    @abc.abstractmethod
    def write_files(self, run: RunWriter) -> None:
        """Everything but result.json, the plots and the page."""

    @abc.abstractmethod
    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The main picture."""

    @abc.abstractmethod
    def draw(self, run: RunWriter) -> None:
        """Write the pictures, and add the page's tables."""

    def view(self) -> View | None:
        return None

    def write(self, run: RunWriter) -> None:
        """result.json comes first, as it is what Ctrl-C must save."""
        summary = self.summary()
        run.record(self.results(), summary.facts, summary.doubts, summary.answer)
        try:
            self.write_files(run)
            if run.start_drawing():
                run.view = self.view()
                with own_style():
                    self.draw(run)
        except NotStoredError as lack:
            notice(str(lack))

    def save(self, folder: Path, *, overwrite: bool, report: bool) -> Path:
        with RunWriter(
            self.command, folder, "overwrite" if overwrite else "refuse", with_report=report
        ) as run:
            self.write(run)
        return folder

    def styled_plot(self, ax: "Axes | None") -> "Figure":
        with own_style():
            figure = self.plot(ax)
        if ax is None:  # A notebook shows a figure by itself only once pyplot has been used.
            vars(figure)["_repr_png_"] = functools.partial(png_bytes, figure)
        return figure

    def notebook_html(self) -> str:
        page = Report()
        page.opening(self.summary())
        with contextlib.suppress(NotStoredError), own_style():
            page.picture(png_bytes(self.plot()), "")
        return page.fragment()

"""What every result can do: describe, draw and save itself."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from optim.report.presenter import Presenter


class Reportable:
    def _presenter(self) -> "Presenter":
        """Import it here, from the package's report/, so that a search alone never loads it."""
        raise TypeError(f"{type(self).__name__} names no presenter")

    def summary(self) -> str:
        """The answer, its verdict and any doubts, in words."""
        return self._presenter().summary().text()

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The main picture, on `ax` if it is given."""
        return self._presenter().styled_plot(ax)

    def save(
        self, folder: str | os.PathLike[str], *, overwrite: bool = False, report: bool = True
    ) -> Path:
        """Write what the command writes. `report=False` leaves out the plots and the page."""
        return self._presenter().save(Path(folder), overwrite=overwrite, report=report)

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self._presenter().notebook_html()

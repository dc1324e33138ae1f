"""The flags that commands share."""

from dataclasses import dataclass
from pathlib import Path

from cyclopts import App, Parameter


def new_app(name: str, summary: str | None) -> App:
    """The group of commands `dhc NAME`. Each returns its exit status."""
    return App(
        name=f"dhc {name}".strip(),
        help=summary,
        help_format="plaintext",
        version_flags=(),
        default_parameter=Parameter(negative=(), json_dict=False, json_list=False),
    )


@Parameter(name="*", group="Search")
@dataclass(frozen=True, kw_only=True)
class WorkerFlags:
    seed: int = 0
    """One seed gives one answer."""
    workers: int = 1
    """Processes to work on; -1 is one for each core."""
    scheduler: str | None = None
    """Work on the Dask cluster at this address."""


@Parameter(name="*", group="Search")
@dataclass(frozen=True, kw_only=True)
class BudgetFlags(WorkerFlags):
    max_evals: int | None = None
    """Stop after so many evaluations."""
    max_time: float | None = None
    """Stop after so many seconds."""


@Parameter(name="*", group="Search")
@dataclass(frozen=True, kw_only=True)
class SearchFlags(BudgetFlags):
    method: str = "auto"
    """How to search."""


@Parameter(name="*", group="Output")
@dataclass(frozen=True, kw_only=True)
class OutputFlags:
    out: Path | None = None
    """The folder for the results; by default a new one in dhc-runs."""
    overwrite: bool = False
    """Replace earlier results in that folder."""
    json: bool = False
    """Print result.json and nothing else."""
    quiet: bool = False
    """Print neither progress nor summary."""
    no_report: bool = False
    """Leave out the plots and report.html, which is quicker."""


BUDGET = BudgetFlags()
SEARCH = SearchFlags()
OUTPUT = OutputFlags()

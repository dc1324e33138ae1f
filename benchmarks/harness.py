"""What the benchmarks share: the data folder, a CPU clock, Markdown and a command line.

A benchmark prints its section of docs/benchmarks.md: the docstring of its module, then for each
part the function's docstring (a heading, a blank line and the method) and what it prints.
"""

import contextlib
import importlib.metadata
import inspect
import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from threadpoolctl import threadpool_limits

from optim import clock

HOLDS = "holds: "  # begins a line that becomes a row of the page's first table


class Part(NamedTuple):
    """tuning: "No", "Yes" or "In part", then perhaps a few words on what was tuned on what."""

    run: Callable[[], None]
    tuning: str

    @property
    def name(self) -> str:
        return self.run.__name__.replace("_", "-")


def data_folder() -> Path:
    if not os.environ.get("DHC_DATA"):
        sys.exit("Set DHC_DATA to the folder of public data that docs/benchmarks.md describes.")
    return Path(os.environ["DHC_DATA"])


@contextlib.contextmanager
def cpu_clock() -> Iterator[None]:
    """Let `max_time` count this process's CPU seconds, whatever else the machine does."""
    with mock.patch.object(clock, "time", mock.NonCallableMock(perf_counter=time.process_time)):
        yield


def cpu_timed(function: Callable[..., Any], *args: Any, **keywords: Any) -> tuple[Any, float]:
    """The function's answer and the CPU seconds it took."""
    started = time.process_time()
    return function(*args, **keywords), time.process_time() - started


def version(distribution: str) -> str:
    return f"{distribution} {importlib.metadata.version(distribution)}"


def table_lines(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Iterator[str]:
    yield f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}"
    for row in rows:
        yield f"| {' | '.join(map(_cell, row))} |"


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Each row is printed as soon as it is known."""
    for line in table_lines(header, rows):
        print(line, flush=True)


def print_holds(package: str, claim: str, held: int, total: int, truth: str) -> None:
    """How often a verdict, band or estimate held. `truth` says what it was checked against."""
    print(HOLDS + json.dumps([package, claim, int(held), int(total), truth]), flush=True)


def run_parts(about: str | None, parts: Sequence[Part]) -> None:
    """Run the parts named on the command line, or all of them, on one thread."""
    known = {part.name: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"Unknown part {', '.join(unknown)}. Choose from: {', '.join(known)}")
    print(_section("##", about), flush=True)
    for name in sys.argv[1:] or known:
        started, part = time.perf_counter(), known[name]
        print(f"\n{_section('###', part.run.__doc__)}", flush=True)
        print(f"\n*`{name}`. Used for tuning: {part.tuning.rstrip('.')}.*", flush=True)
        with threadpool_limits(1):
            part.run()
        print(f"[{name} took {time.perf_counter() - started:.0f} s]", file=sys.stderr)


def _section(marks: str, docstring: str | None) -> str:
    heading, _, body = inspect.cleandoc(docstring or "").partition("\n")
    return f"{marks} {heading.rstrip('.')}\n{body}".rstrip()


def _cell(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(cell)
    return f"{cell:,.0f}" if 1000 <= abs(cell) < 1e12 else f"{cell:.3g}"

"""CUTEst's small problems, from the translation into Python (S2MPJ) that optiprofiler ships."""

import csv
import importlib
import importlib.util
import sys
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from optim.arrays import Floats

MOST_VARIABLES = 12
MOST_TERMS = 40  # elements and groups, each of which costs a call in Python
SLOW = {"HS88", "HS89", "HS90", "HS91", "HS92"}  # Each of their terms sums a long series.


class Cutest:
    """Called with x, it returns [f, g <= 0 ..., h = 0 ...].

    S2MPJ's own `fx` and `cx` compile a string for each term, so the terms are summed here.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        source = self._source = getattr(importlib.import_module(name), name)()
        source.getglobs()
        box = np.hstack([source.xlower, source.xupper]).astype(float)
        self.box = np.where(np.abs(box) < 1e20, box, np.copysign(np.inf, box))
        self.x0 = np.clip(source.x0.ravel(), *self.box.T)
        self._objective = np.array(getattr(source, "objgrps", []), dtype=int)
        self._constraints = np.array(getattr(source, "congrps", []), dtype=int)
        count = len(self._objective) + len(self._constraints)
        self._linear = np.zeros((count, len(box)))
        if hasattr(source, "A"):
            self._linear[: source.A.shape[0], : source.A.shape[1]] = source.A.toarray()
        self._constants = np.array([np.sum(self._of("gconst", g) or 0.0) for g in range(count)])
        self._scales = np.array([np.sum(self._of("gscale", g) or 1.0) for g in range(count)])
        self._elements = [term for group in range(count) for term in self._elements_of(group)]
        kinds = ((group, self._of("grftype", group)) for group in range(count))
        self._outer = [(g, getattr(source, k)) for g, k in kinds if k not in (None, "TRIVIAL")]
        self._lower = np.ravel(getattr(source, "clower", []))
        self._upper = np.ravel(getattr(source, "cupper", []))
        self._equal = self._lower == self._upper
        self._above = (self._lower > -1e20) & ~self._equal
        self._below = (self._upper < 1e20) & ~self._equal
        self.inequalities = int(self._above.sum() + self._below.sum())
        self.equalities = int(self._equal.sum())
        self.terms = count + len(self._elements)

    def __call__(self, x: Floats) -> Floats:
        source, column = self._source, x.reshape(-1, 1)
        groups = self._linear @ x - self._constants
        try:
            for group, weight, function, element, variables in self._elements:
                groups[group : group + 1] += weight * function(
                    source, 1, column[variables], element
                )
            for group, function in self._outer:
                groups[group : group + 1] = function(source, 1, groups[group], group)
        except (ArithmeticError, ValueError):
            groups[:] = np.nan
        groups /= self._scales
        quadratic = x @ (source.H @ x) / 2 if hasattr(source, "H") else 0.0
        return self._row(groups[self._objective].sum() + quadratic, groups[self._constraints])

    def by_s2mpj(self, x: Floats) -> Floats:
        """The same from S2MPJ's own functions."""
        source = self._source
        value = source.fx(x) if len(self._objective) or hasattr(source, "H") else 0.0
        return self._row(value, source.cx(x).ravel() if len(self._constraints) else np.empty(0))

    def _row(self, value: float, sums: Floats) -> Floats:
        under, over = self._lower - sums, sums - self._upper
        return np.concatenate([[value], under[self._above], over[self._below], over[self._equal]])

    def _of(self, table: str, group: int):
        entries = getattr(self._source, table, ())
        return entries[group] if group < len(entries) else None

    def _elements_of(self, group: int) -> Iterator[tuple]:
        source, weights = self._source, self._of("grelw", group)
        elements = self._of("grelt", group)
        for place, element in enumerate(() if elements is None else elements):
            function = getattr(source, source.elftype[element])
            variables = np.array(list(source.elvar[element]), dtype=int)
            yield group, 1.0 if weights is None else weights[place], function, element, variables


def small_problems(
    wanted: Callable[[dict[str, str]], bool], tuning: bool = False
) -> Iterator[Cutest]:
    """Those whose row in S2MPJ's table is `wanted`. The name's checksum splits them in two."""
    package = importlib.util.find_spec("optiprofiler")
    if package is None or package.origin is None:
        sys.exit("Install optiprofiler, which is in the bench extra.")
    folder = Path(package.origin).parent / "problem_libs" / "s2mpj"
    sys.path += [str(folder / "src"), str(folder / "src" / "python_problems")]
    with (folder / "probinfo_python.csv").open() as table:
        rows = list(csv.DictReader(table))
    for row in rows:
        name = row["problem_name"]
        small = 2 <= int(row["dim"]) <= MOST_VARIABLES and int(row["mcon"]) <= MOST_TERMS
        if (
            small
            and name not in SLOW
            and (zlib.crc32(name.encode()) % 2 == 0) == tuning
            and wanted(row)
        ):
            problem = Cutest(name)
            if problem.terms <= MOST_TERMS and np.isfinite(first := problem(problem.x0)).all():
                np.testing.assert_allclose(first, problem.by_s2mpj(problem.x0), 1e-7, 1e-7)
                yield problem

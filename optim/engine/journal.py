"""A record of every evaluation, from which a killed run resumes.

The file is JSON Lines: a header, then `{"x": [...], "fun": ...}` for each evaluation as it ends.
A resumed run starts from the beginning with the same seed, so it asks for the same points, and gets
the recorded values in place of new evaluations.
"""

import contextlib
import hashlib
import json
import math
import os
import pickle
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np

from optim.arrays import Floats
from optim.engine.objectives import Objective
from optim.engine.space import Space
from optim.errors import InputError, notice

FORMAT = 1


def describe_problem(
    fun: Callable[..., Any], args: tuple[Any, ...], space: Space, maximize: bool
) -> dict[str, Any]:
    """What must be equal for recorded values to hold. `fun.identity` may name the function."""
    name = getattr(fun, "identity", None) or getattr(fun, "__qualname__", type(fun).__qualname__)
    problem = {
        "objective": name,
        "args": None,
        "bounds": [
            [_spelled(low), _spelled(high)]
            for low, high in zip(space.lower, space.upper, strict=True)
        ],
        "x0": None if space.x0 is None else space.x0.tolist(),
        "integer": np.flatnonzero(space.integer).tolist(),
        "log": np.flatnonzero(space.log).tolist(),
        "maximize": maximize,
    }
    if args:
        with contextlib.suppress(pickle.PicklingError, TypeError, AttributeError):
            problem["args"] = hashlib.sha256(pickle.dumps(args, protocol=4)).hexdigest()
    return problem


def _spelled(number: float) -> float | str:
    """JSON has no NaN or infinity, but `float` reads them from text."""
    return float(number) if math.isfinite(number) else str(number)


class Journal(Objective):
    def __init__(
        self,
        path: str | os.PathLike[str],
        inner: Objective,
        problem: dict[str, Any],
        settings: dict[str, Any],
    ) -> None:
        self._path, self._inner = Path(path), inner
        self.batched = inner.batched
        self._sign = -1.0 if problem["maximize"] else 1.0  # The file has the user's own values.
        self._dimension = len(problem["bounds"])
        self._recorded: dict[bytes, deque[float]] = defaultdict(deque)
        header = {"journal": "dhc-suite", "format": FORMAT, **problem, **settings}
        self._header = json.loads(json.dumps(header, default=_unnamed))

    def __enter__(self) -> Self:
        try:
            whole_lines = self._load() if self._path.exists() else 0
            self._file = self._path.open("ab", buffering=0)
            self._file.truncate(whole_lines)
        except OSError as error:
            raise InputError(
                f"cannot keep a journal here ({error.strerror}).", self._path
            ) from error
        if not whole_lines:
            self._append(self._header)
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def value(self, x: Floats) -> float:
        value = self._recall(x)
        if value is None:
            value = self._inner.value(x.copy())
            self._write(x, value)
        return value

    def values(self, points: Floats) -> Iterator[tuple[int, Floats]]:
        new = []
        for row, x in enumerate(points):
            if (value := self._recall(x)) is None:
                new.append(row)
            else:
                yield row, np.array([value])
        for first, part in self._inner.values(points[new]) if new else ():
            rows = new[first : first + len(part)]
            for row, value in zip(rows, part, strict=True):
                self._write(points[row], value)
            yield from ((row, part[index : index + 1]) for index, row in enumerate(rows))

    def best_unused(self) -> tuple[Floats, float] | None:
        """The best recorded point that this run has not asked for, and its value."""
        unused = [
            (value, key)
            for key, values in self._recorded.items()
            for value in values
            if value < math.inf
        ]
        if not unused:
            return None
        fun, key = min(unused)
        return np.frombuffer(key).copy(), fun

    def _recall(self, x: Floats) -> float | None:
        values = self._recorded.get(x.tobytes())
        return values.popleft() if values else None

    def _write(self, x: Floats, value: float) -> None:
        self._append({"x": x.tolist(), "fun": _spelled(self._sign * value)})

    def _append(self, entry: dict[str, Any]) -> None:
        if self._file.closed:
            return
        line = json.dumps(entry).encode() + b"\n"
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:  # The search is worth more than its journal.
            self._file.close()
            notice(f"{self._path}: the journal ends here ({error.strerror}); the search goes on.")

    def _load(self) -> int:
        """Read the entries, and return the bytes they fill. A last line without its end is torn."""
        size = 0
        with self._path.open("rb") as file:
            for number, line in enumerate(file, start=1):
                if not line.endswith(b"\n"):
                    if number == 1 and not b'{"journal"'.startswith(line[:10]):
                        self._check_header(line)
                    break
                if number == 1:
                    self._check_header(line)
                elif line.strip():
                    self._read_entry(line, number)
                size += len(line)
        return size

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            version = header["format"] if header["journal"] == "dhc-suite" else None
        except (ValueError, KeyError, TypeError, RecursionError):
            version = None
        if version is None:
            raise InputError("this is not a journal. Choose another place for it.", self._path, 1)
        if version != FORMAT:
            raise InputError(f"journal format {version} needs a newer dhc-suite.", self._path, 1)
        for key, value in self._header.items():
            if header.get(key) != value:
                raise InputError(
                    f"this journal is of another problem: its {key} is {header.get(key)!r:.100}, "
                    f"not {value!r:.100}. Repeat the first call, or choose another place.",
                    self._path,
                    1,
                )

    def _read_entry(self, line: bytes, number: int) -> None:
        try:
            entry = json.loads(line)
            x = np.array(entry["x"], dtype=np.float64).reshape(self._dimension)
            self._recorded[x.tobytes()].append(self._sign * float(entry["fun"]))
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
            raise InputError(
                "this line is damaged. Delete it, and that evaluation is made again.",
                self._path,
                number,
            ) from error


def _unnamed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else type(value).__name__

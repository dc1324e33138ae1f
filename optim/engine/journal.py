"""A record of every evaluation, from which a killed run resumes.

The file is JSON Lines: a header, then `{"x": [...], "fun": ...}` for each evaluation as it ends.
A resumed run starts from the beginning with the same seed, so it asks for the same points, and gets
the recorded values in place of new evaluations. Format 1 had neither `width` nor `fingerprints` in
its header, and no constraints or residuals.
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
from typing import Any, NamedTuple, Self

import numpy as np

from optim.arrays import Floats
from optim.budget import Stopped
from optim.engine.answers import Outputs, agree, answer_from, value_of
from optim.engine.objectives import Answers, Objective
from optim.engine.reading import Reading
from optim.engine.space import Space
from optim.errors import InputError, notice

FORMAT = 2
_MOST_WIDTH = 1_000_000
_NOISE_SAMPLES = 4

# A function that counts or logs its calls changes its own fingerprints, and stays the same. These
# are the (recorded, later) pairs that this process has seen come about.
_self_changes: deque[tuple[list[str], list[str]]] = deque(maxlen=100)


class _Entry(NamedTuple):
    x: Floats
    answer: float
    line: int


def describe_problem(
    fun: Callable[..., Any], args: tuple[Any, ...], space: Space, reading: Reading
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
        "maximize": reading.maximize,
        "constraints": reading.returned_constraints + len(reading.constraints) or None,
        "residuals": reading.residuals or None,
    }
    if args:
        with contextlib.suppress(pickle.PicklingError, TypeError, AttributeError):
            problem["args"] = hashlib.sha256(pickle.dumps(args, protocol=4)).hexdigest()
    return problem


def _spelled(number: float) -> float | str:
    """JSON has no NaN or infinity, but `float` reads them from text."""
    return float(number) if math.isfinite(number) else str(number)


class Journal(Objective):
    """`width` is the number of workers that the search plans for: on a resume, the first run's."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        inner: Objective,
        problem: dict[str, Any],
        settings: dict[str, Any],
        width: int,
        fingerprints: Callable[[], list[str]],
    ) -> None:
        self._path, self._inner, self.width = Path(path), inner, width
        self.batched = inner.batched
        self._sign = -1.0 if problem["maximize"] else 1.0  # The file has the user's own values.
        self._dimension = len(problem["bounds"])
        self._recorded: dict[bytes, deque[float]] = defaultdict(deque)
        header = {"journal": "dhc-suite", "format": FORMAT, **problem, **settings, "width": width}
        self._fingerprints = fingerprints
        self._recorded_fingerprints = header["fingerprints"] = fingerprints()
        self._header = json.loads(json.dumps(header, default=_unnamed))
        self._may_have_changed = False

    def __enter__(self) -> Self:
        with self._writable():
            entries, whole_lines = self._load() if self._path.exists() else ([], 0)
        if self._may_have_changed:
            try:
                self._compare_values(entries)
            except Stopped:
                raise InputError(
                    "the time ran out before the objective could be checked against this journal. "
                    "Allow more.",
                    self._path,
                ) from None
        retried = _last_failures(entries, self.width)
        for x, answer, line in entries:
            if line not in retried:
                self._recorded[x.tobytes()].append(answer)
        with self._writable():
            if retried:
                whole_lines = self._drop_lines(retried)
            self._file = self._path.open("ab", buffering=0)
            self._file.truncate(whole_lines)
        if not whole_lines:
            self._append(self._header)
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()
        _self_changes.append((self._recorded_fingerprints, self._fingerprints()))

    def value(self, x: Floats) -> float:
        value = self._recall(x)
        if value is None:
            value = self._inner.value(x.copy())
            self._write(x, value)
        return value

    def values(self, points: Floats) -> Iterator[tuple[int, Answers]]:
        new = []
        for row, x in enumerate(points):
            if (value := self._recall(x)) is None:
                new.append(row)
            else:
                yield row, [value]
        for first, part in self._inner.values(points[new]) if new else ():
            answers = list(zip(new[first : first + len(part)], part, strict=True))
            for row, value in answers:
                self._write(points[row], value)
            yield from ((row, [value]) for row, value in answers)

    def unused(self) -> list[tuple[Floats, float]]:
        """The recorded points that this run has not asked for, with their answers."""
        return [
            (np.frombuffer(key).copy(), answer)
            for key, answers in self._recorded.items()
            for answer in answers
        ]

    @contextlib.contextmanager
    def _writable(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot keep a journal here ({error.strerror}).", self._path
            ) from error

    def _compare_values(self, entries: list[_Entry]) -> None:
        """Evaluate the best, the middle and the worst of the recorded points again."""
        ranked = sorted(
            (each for each in entries if each.answer < math.inf), key=lambda e: e.answer
        )
        for rank in sorted({0, len(ranked) // 2, len(ranked) - 1}) if ranked else ():
            x, recorded, line = ranked[rank]
            now = self._inner.value(x.copy())
            if now != now:
                raise InputError(
                    "the objective now fails where it gave this value, so it is either another "
                    "function or out of order. Mend it, or start anew.",
                    self._path,
                    line,
                )
            if not (agree(now, recorded, ranked[-1].answer) or self._is_noise(x, now, recorded)):
                raise InputError(
                    "this journal is of another problem: the objective has changed, and no longer "
                    f"gives what it gave here ({self._sign * value_of(now):.10g} for "
                    f"{self._sign * value_of(recorded):.10g}). Restore it, or start anew.",
                    self._path,
                    line,
                )

    def _is_noise(self, x: Floats, now: float, recorded: float) -> bool:
        answers = [now, self._inner.value(x.copy())]
        if agree(*answers):
            return False
        answers += [self._inner.value(x.copy()) for _ in range(_NOISE_SAMPLES)]
        values = [value_of(answer) for answer in answers if math.isfinite(answer)] or [math.nan]
        return abs(value_of(recorded) - values[0]) <= 5 * (max(values) - min(values))

    def _drop_lines(self, numbers: set[int]) -> int:
        """Returns the new size. The file is whole at every moment."""
        path = self._path.resolve()
        draft = path.with_name(f".{path.name}.part")
        with path.open("rb") as old, draft.open("wb") as new:
            for number, line in enumerate(old, start=1):
                if number not in numbers and line.endswith(b"\n"):
                    new.write(line)
        return draft.replace(path).stat().st_size

    def _recall(self, x: Floats) -> float | None:
        values = self._recorded.get(x.tobytes())
        return values.popleft() if values else None

    def _write(self, x: Floats, answer: float) -> None:
        entry: dict[str, Any] = {"x": x.tolist(), "fun": _spelled(self._sign * value_of(answer))}
        if isinstance(answer, Outputs):
            row = [_spelled(number) for number in answer.row.tolist()]
            if answer.equalities is None:
                entry["residuals"] = row
            else:
                split = len(row) - answer.equalities
                entry |= {"inequalities": row[1:split], "equalities": row[split:]}
        self._append(entry)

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

    def _load(self) -> tuple[list[_Entry], int]:
        """The entries, and the bytes that they fill. A last line without its end is torn."""
        entries, size = [], 0
        with self._path.open("rb") as file:
            for number, line in enumerate(file, start=1):
                if not line.endswith(b"\n"):
                    if number == 1 and not b'{"journal"'.startswith(line[:10]):
                        self._check_header(line)
                    break
                if number == 1:
                    self._check_header(line)
                elif line.strip():
                    entries.append(self._read_entry(line, number))
                size += len(line)
        return entries, size

    def _check_header(self, line: bytes) -> None:
        try:
            header = json.loads(line)
            version = header["format"] if header["journal"] == "dhc-suite" else None
        except (ValueError, KeyError, TypeError, RecursionError):
            version = None
        if version is None:
            raise InputError("this is not a journal. Choose another place for it.", self._path, 1)
        if version not in (1, FORMAT):
            raise InputError(f"journal format {version} needs a newer dhc-suite.", self._path, 1)
        for key, value in self._header.items():
            if key not in ("format", "fingerprints", "width") and header.get(key) != value:
                raise InputError(
                    f"this journal is of another problem: its {key} is {header.get(key)!r:.100}, "
                    f"not {value!r:.100}. Repeat the first call, or choose another place.",
                    self._path,
                    1,
                )
        recorded, now = header.get("fingerprints"), self._header["fingerprints"]
        if isinstance(recorded, list):  # A file that the first run itself made is a new part.
            is_same = set(map(str, recorded)) <= set(now) or (recorded, now) in _self_changes
            self._recorded_fingerprints, self._may_have_changed = recorded, not is_same
        else:
            self._recorded_fingerprints, self._may_have_changed = [], bool(now)
        if isinstance(width := header.get("width"), int) and 1 <= width <= _MOST_WIDTH:
            self.width = width

    def _read_entry(self, line: bytes, number: int) -> _Entry:
        try:
            entry = json.loads(line)
            x = np.array(entry["x"], dtype=np.float64).reshape(self._dimension)
            answer = self._sign * float(entry["fun"])
            if answer == answer and self._header["constraints"]:
                row = [answer, *entry["inequalities"], *entry["equalities"]]
                answer = answer_from(np.array(list(map(float, row))), len(entry["equalities"]))
            elif answer == answer and self._header["residuals"]:
                answer = answer_from(np.array(list(map(float, entry["residuals"]))), None)
            return _Entry(x, answer, number)
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
            raise InputError(
                "this line is damaged. Delete it, and that evaluation is made again.",
                self._path,
                number,
            ) from error


def _last_failures(entries: list[_Entry], width: int) -> set[int]:
    """The lines of the failures that end a journal, which an outage may have caused.

    Evaluations that were under way when it began may have ended well among them.
    """
    lines: set[int] = set()
    successes = 0
    for entry in reversed(entries):
        if entry.answer != entry.answer:
            lines.add(entry.line)
        elif not lines or (successes := successes + 1) >= width:
            break
    return lines


def _unnamed(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else type(value).__name__

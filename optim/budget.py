"""What every search spends and reports: evaluations, time, best value, history, why it stopped.

`optim.evaluator.Evaluator` adds bounds and an objective for searches over vectors. Searches over
tours, poses or conformers use a budget directly.
"""

import contextlib
import enum
import math
import numbers
import sys
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from optim.clock import clock
from optim.errors import InputError

UNLIMITED = sys.maxsize // 4
CALLBACK_EVERY = 100  # evaluations, besides at every new best


class Stop(enum.StrEnum):
    FINISHED = "finished"
    TARGET = "reached the target"
    MAX_EVALS = "used all evaluations"
    MAX_TIME = "used all the time"
    CALLBACK = "stopped by the callback"
    INTERRUPTED = "interrupted"


class Stopped(BaseException):
    """Unwinds a search to the `with` block of its budget. `except Exception` lets it pass."""


class Improvement(NamedTuple):
    """A row of a history: the best value after `nfev` evaluations."""

    nfev: int
    fun: float
    phase: str


@dataclass(frozen=True)
class Progress:
    """What a callback is given. It stops the search by returning True."""

    x: Any
    fun: float
    nfev: int
    elapsed: float
    phase: str


Callback = Callable[[Progress], object]


@dataclass
class Watcher:
    """A command's view of its running searches, for the progress line and for Ctrl-C."""

    running: list["Budget"] = field(default_factory=list)
    has_searched: bool = False
    interrupted: bool = False


watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def interrupted() -> bool:
    """Whether the user has pressed Ctrl-C in the command that is running."""
    current = watcher.get()
    return current is not None and current.interrupted


def check_count(name: str, value: Any, least: int = 1) -> int:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and abs(value) < math.inf and value == int(value)):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {value!r}.")
    return int(value)


def generator(seed: Any) -> np.random.Generator:
    """The random numbers of one search. `None` draws a fresh seed."""
    return np.random.default_rng(None if seed is None else check_count("seed", seed, least=0))


class Budget:
    """Make it first, so that set-up is timed, and search inside `with budget:`.

    The block ends quietly when `check` finds the budget spent, or on Ctrl-C in a command. Keep the
    best solution where the code after the block can find it.
    """

    def __init__(
        self,
        max_evals: int | None = None,
        max_time: float | None = None,
        *,
        callback: Callback | None = None,
        target: float | None = None,
    ) -> None:
        if max_time is not None and not (isinstance(max_time, numbers.Real) and max_time > 0):
            raise InputError(f"max_time must be a positive number of seconds, not {max_time!r}.")
        if target is not None and not (isinstance(target, numbers.Real) and target == target):
            raise InputError(f"target must be a number, not {target!r}.")
        if callback is not None and not callable(callback):
            raise InputError("callback must be a function that takes the progress so far.")
        self.max_evals = None if max_evals is None else check_count("max_evals", max_evals)
        self.max_time = None if max_time is None or max_time == math.inf else float(max_time)
        self.target: float | None = target
        self.callback = callback
        self.nfev = 0
        self.best = math.nan
        self.best_x: Any = None
        self.users_value: Callable[[float], float] = float  # of `best`, for the progress line
        self.history: list[Improvement] = []
        self.phase = ""
        self._stop: Stop | None = None
        self._started = clock.now()
        self._last_eval = UNLIMITED if self.max_evals is None else self.max_evals
        self._deadline = self._started + (self.max_time or math.inf)
        self._next_callback = CALLBACK_EVERY
        self._watcher = watcher.get() or Watcher()

    @property
    def elapsed(self) -> float:
        return clock.now() - self._started

    @property
    def remaining(self) -> int:
        """Evaluations left, in the current portion if there is one."""
        return max(0, self._last_eval - self.nfev)

    @property
    def remaining_time(self) -> float:
        return max(0.0, self._deadline - clock.now())

    @property
    def exhausted(self) -> bool:
        return (
            self.nfev >= self._last_eval
            or self._stop is not None
            or self._watcher.interrupted
            or (self._deadline < math.inf and clock.now() >= self._deadline)
        )

    @property
    def reason(self) -> Stop:
        """Why the search ended; FINISHED if no limit was met."""
        if self._stop is not None:
            return self._stop
        if self._watcher.interrupted:
            return Stop.INTERRUPTED
        if self.max_evals is not None and self.nfev >= self.max_evals:
            return Stop.MAX_EVALS
        if self.max_time is not None and self.elapsed >= self.max_time:
            return Stop.MAX_TIME
        return Stop.FINISHED

    def check(self) -> None:
        if self.exhausted:
            raise Stopped

    def improves(self, value: float) -> bool:
        """NaN ranks below every number, infinity included."""
        return value < self.best or (self.best != self.best and value == value)

    def spend(self, count: int, value: float = math.nan, x: Any = None) -> None:
        """Count evaluations. `value` is the lowest among them and `x`, not copied, its solution."""
        self.nfev += count
        improved = self.improves(value)
        if improved:
            self.best_x, self.best = x, value
            self.history.append(Improvement(self.nfev, float(value), self.phase))
            if self.target is not None and value <= self.target:
                self._stop = Stop.TARGET
        if self.callback is not None and (improved or self.nfev >= self._next_callback):
            self._call_back(self.callback)

    def enter_phase(self, phase: str) -> None:
        """Name the work that follows. The history marks its start even if it improves nothing."""
        self.phase = phase
        if self.history:
            self.history.append(Improvement(self.nfev, float(self.best), phase))

    @contextlib.contextmanager
    def portion(
        self, max_evals: int | None = None, max_time: float | None = None
    ) -> Iterator[None]:
        """Tighten the limits for a block. When only they are met, the search goes on after it."""
        outer = self._last_eval, self._deadline
        if max_evals is not None:
            self._last_eval = min(self._last_eval, self.nfev + max_evals)
        if max_time is not None:
            self._deadline = min(self._deadline, clock.now() + max_time)
        try:
            yield
        except Stopped:
            portion_spent = self.exhausted
            self._last_eval, self._deadline = outer
            if self.exhausted or not portion_spent:
                raise
        finally:
            self._last_eval, self._deadline = outer

    def _call_back(self, callback: Callback) -> None:
        self._next_callback = self.nfev + CALLBACK_EVERY
        x = self.best_x.copy() if isinstance(self.best_x, np.ndarray) else self.best_x
        try:
            wish = callback(Progress(x, float(self.best), self.nfev, self.elapsed, self.phase))
        except StopIteration:  # scipy's way to stop
            wish = True
        if wish and self._stop is None:
            self._stop = Stop.CALLBACK

    def __enter__(self) -> Self:
        self._watcher.running.append(self)
        self._watcher.has_searched = True
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool | None:
        self._watcher.running.remove(self)
        if self._stop is None and self.reason is not Stop.FINISHED:
            self._stop = self.reason
        return kind is Stopped or (kind is KeyboardInterrupt and self._watcher.interrupted)

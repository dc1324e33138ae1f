"""A watch over the user's objective: what it answered, and whether it has stopped working."""

from array import array
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Stopped
from optim.engine.answers import Failure, Outputs
from optim.engine.objectives import Answers, Objective
from optim.errors import InputError

FAILURES_IN_A_ROW = 20


class Monitor(Objective):
    """After many failures in a row it evaluates the best point again, which tells a region
    without values from an outage.
    """

    def __init__(self, inner: Objective, budget: Budget) -> None:
        self._inner, self._budget = inner, budget
        self.batched = inner.batched
        self.merits = array("d")  # of every evaluation
        self.infeasible: dict[int, float] = {}  # the values behind their merits, by index
        self.outage: str | None = None
        self._in_a_row = self._explained = 0
        self._last_reason = ""

    def value(self, x: Floats) -> float:
        if self._in_a_row >= FAILURES_IN_A_ROW:
            self._check(1)
        answer = self._inner.value(x)
        self._note(answer)
        return answer

    def values(self, points: Floats) -> Iterator[tuple[int, Answers]]:
        if self._in_a_row >= FAILURES_IN_A_ROW:
            self._check(len(points))
        parts = []
        try:
            for row, part in self._inner.values(points):
                parts.append((row, part))
                yield row, part
        finally:  # In the points' order, so that the workers' timing changes nothing.
            for _, part in sorted(parts, key=itemgetter(0)):
                if isinstance(part, np.ndarray) and not np.isnan(part).any():
                    self.merits.frombytes(part.astype(np.float64).tobytes())
                    self._in_a_row = 0
                else:
                    for answer in part:
                        self._note(answer)

    def repeat(self, x: Floats) -> float:
        """Evaluate a point that had a value once more. It counts, but cannot become the best."""
        answer = self._inner.value(x.copy())
        self._note(answer)
        self._budget.spend(1)
        if answer != answer:
            self.outage = (
                "the objective stopped working: even the best point fails now"
                f"{self._last_reason and f' ({self._last_reason})'}. Mend it, then resume"
            )
        return answer

    def _note(self, answer: float) -> None:
        if isinstance(answer, Outputs) and answer.fun != answer:
            self.infeasible[len(self.merits)] = answer.fun
        self.merits.append(answer)
        self._in_a_row = 0 if answer == answer else self._in_a_row + 1
        if isinstance(answer, Failure):
            self._explained += 1
            self._last_reason = answer.reason

    def _check(self, wanted: int) -> None:
        best_x = self._budget.best_x
        if best_x is None and self._explained == len(self.merits):
            raise InputError(
                f"the first {len(self.merits)} evaluations all failed. The last: "
                f"{self._last_reason}"
            )
        if best_x is not None and not self.outage and self._budget.remaining > wanted:
            self.repeat(best_x)
        if self.outage:
            raise Stopped

"""An evaluator that pays for no point twice: for whole numbers, constraints and residuals."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from optim.arrays import Floats
from optim.budget import Budget, Stop, Stopped
from optim.engine.answers import FEASIBLE, Outputs, agree, value_of, violation_of
from optim.engine.objectives import Objective
from optim.engine.reading import Reading
from optim.engine.space import Space
from optim.errors import InputError
from optim.evaluator import Evaluator

_MOST_NUMBERS = 2**25  # Past so many, the oldest points are forgotten.
_FREE_REPEATS = 2000
_REPEATS_PER_EVALUATION = 20


class Recalling(Evaluator):
    """A repeated point costs no evaluation. A method that does little but repeat itself would
    never spend its budget, so it is made to pay for new points near the best.
    """

    def __init__(
        self, objective: Objective, space: Space, budget: Budget, reading: Reading
    ) -> None:
        super().__init__(objective, space, budget)
        self.has_constraints = reading.has_constraints
        self.has_residuals = reading.residuals and not reading.has_constraints
        self.inequalities = reading.returned_constraints
        self._row_length: int | None = None
        self._answers: dict[bytes, float] = {}
        self._is_noisy = False
        self._repeats = 0
        self._rng = np.random.default_rng(0)
        self._grid = _grid(space)

    def evaluate_exactly(self, x: Floats) -> tuple[Floats, float]:
        point = self.clip(self.space.to_box(x))
        answer = self.objective.value(x.copy())
        self._learn(point, x, answer)
        return point, _ranked(answer)

    def many(self, points: Floats, *, clip: bool = True, fresh: bool = False) -> Floats:
        points = self.clip(points) if clip else np.asarray(points, dtype=np.float64)
        return np.array([_ranked(each) for each in self._recall(points, fresh or self._is_noisy)])

    def outputs(self, points: Floats) -> Floats:
        answers = self._recall(self.space.within_bounds(points), fresh=False)
        rows = np.full((len(answers), self._row_length or 1 + self.inequalities), np.nan)
        for row, answer in zip(rows, answers, strict=True):
            if value_of(answer) < math.inf:
                row[:] = answer.row if isinstance(answer, Outputs) else answer
        return rows

    def _value(self, point: Floats) -> float:
        return _ranked(self._recall(point[np.newaxis], self._is_noisy)[0])

    def _recall(self, points: Floats, fresh: bool) -> list[float]:
        self.budget.check()
        xs = self.space.to_user(points)
        if fresh:
            return self._pay(points, xs)
        keys = [_key(x) for x in xs]
        answers = {key: self._answers[key] for key in keys if key in self._answers}
        new = {key: row for row, key in enumerate(keys) if key not in answers}
        if rows := list(new.values()):
            answers.update(zip(new, self._pay(points[rows], xs[rows]), strict=True))
        self._repeats += max(len(keys), 1) - len(new)
        while self._repeats > _FREE_REPEATS + _REPEATS_PER_EVALUATION * self.budget.nfev:
            self.budget.check()
            point = self._new_point()[np.newaxis]
            self._pay(point, self.space.to_user(point))
        return [answers[key] for key in keys]

    def _pay(self, points: Floats, xs: Floats) -> list[float]:
        """Answers arrive in any order and are learnt in the points' order, so that runs repeat."""
        budget, answers, arrived = self.budget, list[float](), dict[int, float]()
        if not self.objective.batched:
            for point, x in zip(points, xs, strict=True):
                budget.check()
                answers.append(self.objective.value(x.copy()))
                self._learn(point, x, answers[-1])
            return answers
        try:
            for first, part in self.objective.values(xs[: budget.remaining].copy()):
                arrived.update(enumerate(part, start=first))
                while (row := len(answers)) in arrived:
                    answers.append(arrived.pop(row))
                    self._learn(points[row], xs[row], answers[-1])
                if not budget.remaining_time or budget.reason is Stop.INTERRUPTED:
                    break
        finally:  # Those that overtook one which never came.
            for row, answer in sorted(arrived.items()):
                self._learn(points[row], xs[row], answer)
        if len(answers) < len(points):
            raise Stopped
        return answers

    def _learn(self, point: Floats, x: Floats, answer: float) -> None:
        if isinstance(answer, Outputs):
            self._learn_shape(answer)
        earlier = self._answers.get(key := _key(x), math.nan)
        if earlier == earlier and answer == answer:
            self._is_noisy = self._is_noisy or not agree(earlier, answer)
        else:
            self._answers[key] = earlier if earlier == earlier else answer
        if len(self._answers) * (len(x) + (self._row_length or 0) + 20) > _MOST_NUMBERS:
            kept = itertools.islice(self._answers.items(), len(self._answers) // 2, None)
            self._answers = dict(kept)
        if self.best_x is not None and rank(answer) >= rank(self.lowest):
            self.budget.spend(1)
            return
        self.best_point, self.best_x, self.lowest = point.copy(), x.copy(), answer
        if violation_of(answer) <= FEASIBLE:
            self.budget.spend(1, value_of(answer), self.best_x)
        else:  # It neither enters the history nor meets a target.
            self.budget.best_x = self.best_x
            self.budget.spend(1)

    def _learn_shape(self, answer: Outputs) -> None:
        if self._row_length not in (None, len(answer.row)):
            raise InputError(
                f"the number of {'residuals' if self.has_residuals else 'outputs'} changed from "
                f"{self._row_length} to {len(answer.row)}. Return as many at every point."
            )
        self._row_length = len(answer.row)
        if answer.equalities is not None:
            self.equalities = answer.equalities
            self.inequalities = len(answer.row) - 1 - answer.equalities

    def _new_point(self) -> Floats:
        for share in np.geomspace(1e-3, 1.0, 24):
            step = share * self.width * self._rng.normal(size=self.dimension)
            point = self.clip(self.best_point + step)
            if _key(self.space.to_user(point)) not in self._answers:
                return point
        if self._grid is None:
            return point
        for x in self._grid:
            if _key(x) not in self._answers:
                return self.space.to_box(x)
        self.tried_everything = True
        raise Stopped


def rank(answer: float) -> tuple[bool, float, float]:
    """Lower is better: by violation, then by value, with failures last."""
    if answer != answer:
        return True, 0.0, 0.0
    violation = violation_of(answer)
    return False, violation if violation > FEASIBLE else 0.0, value_of(answer)


def _ranked(answer: float) -> float:
    return float(answer) if answer == answer else math.inf


def _key(x: Floats) -> bytes:
    return (x + 0.0).tobytes()  # Minus zero is zero.


def _grid(space: Space) -> Iterator[Floats] | None:
    """Every point of a space that has few."""
    counts = np.where(space.integer | (space.lower == space.upper), space.upper - space.lower, 1e9)
    if math.prod((counts + 1).tolist()) > 100_000:
        return None
    steps = itertools.product(*(range(int(count) + 1) for count in counts))
    return (space.lower + step for step in steps)

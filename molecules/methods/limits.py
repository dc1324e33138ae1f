"""The count that a method gives itself when the user sets no limit."""

import contextlib
import math

from optim.budget import Budget


def is_limited(budget: Budget) -> bool:
    return budget.max_evals is not None or budget.max_time is not None


def by_default(budget: Budget, evals: float) -> contextlib.AbstractContextManager[None]:
    return budget.portion(None if is_limited(budget) else math.ceil(evals))

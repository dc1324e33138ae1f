"""Section 5.4: a genetic algorithm finds the region, and a local optimizer the point."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optim.budget import Budget
from optim.engine.options import require
from optim.evaluator import Evaluator
from optim.methods.genetic.evolve import Stall
from optim.methods.genetic.standard import GaOptions, ga
from optim.methods.yuret.climb import ClimbOptions
from optim.methods.yuret.dhc import DhcOptions, dhc
from optim.methods.yuret.noise import Noise


def hybrid(
    budget: Budget,
    evolve: Callable[[], object],
    refine: Callable[[], object],
    *,
    switch_after: int | None = None,
    share: float = 0.5,
    phases: tuple[str, str] = ("ga", "climb"),
) -> None:
    """Run `evolve` until it stalls and returns, or for `switch_after` evaluations; then `refine`.

    Without a count, `evolve` gets at most `share` of the budget, so that `refine` always runs.
    `evolve` may be stopped midway: leave its best where `refine` finds it, as `budget.best_x` is.
    """
    if switch_after is None:
        switch_after = max(1, int(share * budget.remaining))
    budget.enter_phase(phases[0])
    with budget.portion(switch_after, share * budget.remaining_time):
        evolve()
    budget.check()
    budget.enter_phase(phases[1])
    refine()


@dataclass(frozen=True)
class HybridOptions(GaOptions, ClimbOptions):
    """
    switch_after: the GA's evaluations. By default it runs until it stalls, or for half the budget.
    stall: generations without a gain of 1% that count as a stall.
    noise: as for `dhc`; the GA trusts every value.
    """

    switch_after: int | None = None
    stall: int = 20
    noise: Noise = "detect"

    def __post_init__(self) -> None:
        GaOptions.__post_init__(self)
        ClimbOptions.__post_init__(self)
        require(
            self.switch_after is None or self.switch_after >= 1, "switch_after must be positive"
        )
        require(self.stall >= 1, "stall must be at least 1")


def ga_then_climb(evaluator: Evaluator, rng: np.random.Generator, options: HybridOptions) -> None:
    """The standard GA, then Procedure 4-1 from its best point. Restarts use what budget is left."""
    stall = Stall(options.stall, 0.01) if options.switch_after is None else None

    def climb() -> None:
        evaluator.start, evaluator.start_value = evaluator.best_point, evaluator.best
        steps = {name: getattr(options, name) for name in ClimbOptions.__dataclass_fields__}
        dhc(evaluator, rng, DhcOptions(**steps, noise=options.noise))

    hybrid(
        evaluator.budget,
        lambda: ga(evaluator, rng, options, stall),
        climb,
        switch_after=options.switch_after,
    )

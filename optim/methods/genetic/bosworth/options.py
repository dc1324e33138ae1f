"""The parameters that the report "initializes", and what each version makes of those left unset."""

import numbers
from dataclasses import dataclass
from typing import Literal, NamedTuple

from optim.engine.options import require
from optim.errors import check_choice

POPULATION = 40
SUBPOPULATIONS = 4
MUTATIONS = ("fletcher-reeves", "uniform", "cubic", "quadratic", "zero", "variable")
LEAST_WEIGHT, MOST_WEIGHT = 0.1, 20.0  # The appendix's limits on the probability vector.


class Traits(NamedTuple):
    mutations: dict[str, float]
    adaptation: bool
    random_mates: bool
    save_best: bool


def _evenly(*mutations: str) -> dict[str, float]:
    return dict.fromkeys(mutations, 1.0)


_VERSIONS = {
    1: Traits(_evenly("uniform", "quadratic", "zero"), False, False, False),
    2: Traits(_evenly("cubic", "quadratic", "zero", "variable"), True, True, True),
    3: Traits(_evenly("uniform", "cubic", "quadratic"), True, True, True),
    4: Traits(_evenly("uniform", "cubic", "quadratic"), True, True, True),
    "fr1": Traits(_evenly("fletcher-reeves"), False, True, True),
}


@dataclass(frozen=True)
class BosworthOptions:
    """An option left at None is as the version has it.

    version: I to IV, or the control FR1, which only runs Fletcher-Reeves on four best strings.
    mutations: the probability vector, as a weight for each name in `MUTATIONS` that is to be used.
    costs: Version III's weights. A mutation of cost 2 must do twice as well to gain as much.
    first_step, last_step: l, and the value below which it is reset, as shares of the box.
    adaptation, history: the second level, and the generations (i_0) between its changes.
    inversion: "copy" does the routine's copying of good strings but changes no pattern.
    crossovers: successive rounds in Versions III and IV. The others make one, or with 0 none.
    random_mates, save_best: Version II's selection, and its sparing of the best string. Versions
        III and IV always do both.
    mutants, extra_mutants, crossed: m_1, m_1' and m_2 of Versions III and IV.
    reset: q, the iterations of a Fletcher-Reeves mutation. By default 1, and n in FR1.
    """

    version: Literal[1, 2, 3, 4, "fr1"] = 4
    mutations: dict[str, float] | None = None
    costs: dict[str, float] | None = None
    first_step: float = 0.25
    last_step: float = 1e-16
    adaptation: bool | None = None
    history: int = 10
    inversion: bool | Literal["copy"] = True
    crossovers: int = 2
    random_mates: bool | None = None
    save_best: bool | None = None
    mutants: int = 10
    extra_mutants: int = 5
    crossed: int = 10
    reset: int | None = None

    def __post_init__(self) -> None:
        _check_weights("mutations", self.mutations or {})
        _check_weights("costs", self.costs or {})
        require(self.mutations != {}, "mutations must name at least one")
        require(0 < self.last_step <= self.first_step <= 1, "need 0 < last_step <= first_step <= 1")
        require(self.history >= 2, "history must be at least 2")
        require(0 <= self.crossovers <= 5, "crossovers must be from 0 to 5")
        require(1 <= self.mutants <= POPULATION // 2, "mutants must be from 1 to 20")
        require(self.reset is None or self.reset >= 1, "reset must be at least 1")
        require(
            self.crossovers > 0 or set(self.traits.mutations) != {"zero"},
            "with no crossovers and only the zero mutation, nothing is searched",
        )
        if self.version in (3, 4):
            self._check_single_population()

    def _check_single_population(self) -> None:
        require(
            2 <= self.crossed <= min(2 * self.mutants, POPULATION - 2) and self.crossed % 2 == 0,
            "crossed must be even, from 2 to 38, and at most twice mutants",
        )
        require(
            self.version == 3 or 0 <= self.extra_mutants < self.mutants,
            "extra_mutants must be at least 0 and less than mutants",
        )
        require(
            self.traits.random_mates and self.traits.save_best,
            "random_mates and save_best can be turned off only in versions 1 and 2",
        )

    @property
    def traits(self) -> Traits:
        given = {name: getattr(self, name) for name in Traits._fields}
        return _VERSIONS[self.version]._replace(
            **{name: value for name, value in given.items() if value is not None}
        )


def _check_weights(option: str, weights: dict[str, float]) -> None:
    for name, weight in weights.items():
        check_choice("mutation", name, MUTATIONS)
        require(
            isinstance(weight, numbers.Real) and LEAST_WEIGHT <= weight <= MOST_WEIGHT,
            f"each weight in {option} must be a number from {LEAST_WEIGHT} to {MOST_WEIGHT:g}",
        )

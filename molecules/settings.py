"""What a user asks of a conformer search, checked."""

import math
import numbers
from dataclasses import dataclass
from typing import Any, Self

from molecules.forcefield import check_model
from optim.budget import Budget, Callback, check_count
from optim.errors import InputError, check_choice

DERIVATIVE_FREE = ("dhc", "dhc-basic", "hybrid", "ga", "powell", "nelder-mead", "annealing")
METHODS = ("auto", *DERIVATIVE_FREE, "etkdg")

# A bound pose is neither folded up by vacuum electrostatics nor among the lowest few minima.
_FOR_DOCKING = {
    "window": 15.0,
    "keep": 50,
    "rmsd": 0.25,
    "trans_amides": True,
    "variant": "MMFF94s",
    "dielectric": 20.0,
}
PRESETS: dict[str, dict[str, Any]] = {"lowest": {}, "diverse": _FOR_DOCKING, "fast": _FOR_DOCKING}


@dataclass(frozen=True)
class Settings:
    method: str = "auto"
    preset: str = "lowest"
    window: float = 5.0
    keep: int | None = None
    rmsd: float = 0.0
    trans_amides: bool = False
    variant: str = "MMFF94"
    dielectric: float = 1.0
    distance_dielectric: bool = False
    temperature: float = 298.15
    stereo: str = "one"
    max_isomers: int = 16
    xyz_energy: str = "kcal/mol"

    @classmethod
    def choose(cls, preset: str = "lowest", **given: Any) -> Self:
        """The preset's values for whatever is left out or None."""
        check_choice("preset", preset, PRESETS)
        chosen = {name: value for name, value in given.items() if value is not None}
        if "max_isomers" in chosen and chosen.get("stereo") != "all":
            raise InputError("max_isomers has no effect without --stereo all. Add that too.")
        return cls(preset=preset, **PRESETS[preset] | chosen)

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("stereo", self.stereo, ("one", "all"))
        check_choice("xyz_energy", self.xyz_energy, ("kcal/mol", "kcal", "hartree"))
        object.__setattr__(self, "max_isomers", check_count("max_isomers", self.max_isomers))
        check_model(self.variant, self.dielectric)
        if self.keep is not None:
            object.__setattr__(self, "keep", check_count("keep", self.keep))
        for name, unit in (("window", "kcal/mol"), ("rmsd", "angstroms"), ("temperature", "K")):
            value = getattr(self, name)
            if not (isinstance(value, numbers.Real) and float(value) >= 0):
                raise InputError(f"{name} must be a number of {unit}, 0 or more, not {value!r}.")
        if not 0 < self.temperature < math.inf:
            raise InputError("temperature must be finite and above 0 K.")

    @property
    def diverse(self) -> bool:
        """Whether a spread of shapes is wanted, rather than the lowest."""
        return self.preset != "lowest"

    @property
    def loose(self) -> bool:
        return self.preset == "fast" and self.method == "auto"

    @property
    def in_a_vacuum(self) -> bool:
        return self.dielectric <= 1 and not self.distance_dielectric

    @property
    def model(self) -> str:
        """As in "MMFF94s, dielectric 4r"."""
        return (
            f"{self.variant}, dielectric {self.dielectric:g}{'r' * bool(self.distance_dielectric)}"
        )


@dataclass(frozen=True)
class Plan:
    """What is done to every molecule and isomer. Each gets the answer that it would get alone."""

    settings: Settings
    max_evals: int | None = None
    max_time: float | None = None
    seed: int | None = 0

    def __post_init__(self) -> None:
        """A bad limit is refused once, not blamed on each molecule."""
        self.budget()
        if self.seed is not None:
            check_count("seed", self.seed, least=0)

    def budget(self, callback: Callback | None = None) -> Budget:
        return Budget(self.max_evals, self.max_time, callback=callback)

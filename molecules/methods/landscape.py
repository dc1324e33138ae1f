"""One stereoisomer's energy surface: where to start on it, and what counts as a minimum."""

import math
from typing import NamedTuple

import numpy as np
from rdkit import Chem
from rdkit.Chem.rdMolDescriptors import CalcNumAliphaticRings

from molecules.chemistry import embedding, stereo
from molecules.chemistry.frameworks import chiral_framework
from molecules.chemistry.isomers import inside_out, is_sole_isomer
from molecules.chemistry.molecule import Molecule, smiles_of
from molecules.chemistry.stereo import StereoGuard
from molecules.forcefield.barriers import notes_on_open_axes
from molecules.forcefield.parameters import Typed
from molecules.forcefield.relax import MAX_EVALS, Relaxer
from molecules.forcefield.strain import strain_in
from molecules.methods.minima import SAME_ENERGY, Conformer, ConformerSet
from molecules.settings import Settings
from optim.arrays import Floats
from optim.budget import Budget, interrupted
from optim.errors import InputError

JIGGLE = 0.03  # angstroms; without it a symmetric start stays symmetric and can end on a saddle
ATTEMPTS = 20
STARTS_COMPARED = 6
ROUGH_EVALS = 100
ROUGH_TOLERANCE = 0.01  # kcal/mol
DRAWING_EVALS = embedding.CORRECTIONS * ROUGH_EVALS  # at most
DRAWINGS = 3
FIRST_DESCENTS = 5  # A large molecule may need several to converge.
_LEAST_SECONDS = 3.0  # for a first geometry, without which there is no answer at all
_UNNAMED_HAND = "it has a hand that its SMILES does not show, as allenes and some spiranes do"
HAND_KEPT = f"{_UNNAMED_HAND}. The conformers keep that of the input."
HAND_OPEN = f"{_UNNAMED_HAND}, and either may come out. To fix it, give 3-D coordinates."


class Start(NamedTuple):
    unrelaxed: Floats
    x: Floats
    energy: float


class NotEmbeddedError(InputError):
    def __init__(self, trans_amides: bool) -> None:
        amides = " and trans amides" if trans_amides else ""
        super().__init__(
            f"could not embed the molecule in 3-D with its stereochemistry{amides}. Check that "
            "its ring stereocentres can exist together, allow more time, or give a file with "
            "3-D coordinates."
        )

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)


class Landscape:
    """Making one finds its first minimum, whatever the budget says; if `hurried`, by drawing."""

    def __init__(
        self,
        molecule: Molecule,
        settings: Settings,
        budget: Budget,
        rng: np.random.Generator,
        hurried: bool = False,
    ) -> None:
        typed = Typed(molecule.mol, settings.variant)
        self.mol = molecule.mol
        self.parameters = typed.parameters(settings.dielectric, bool(settings.distance_dielectric))
        self.notes, self._field_warnings = list(molecule.notes), tuple(typed.misgivings())
        self.relaxer = Relaxer(self.parameters)
        self.trans_amides = settings.trans_amides
        self.easy_to_embed = True
        self.unspecified = stereo.unspecified(self.mol)
        self._drawn: tuple[Chem.Mol, Floats] | None = None
        geometry = molecule.geometry
        self.framework = None if geometry is None else chiral_framework(self.mol, geometry)
        twists = self.framework.twists if self.framework else []
        start = self._start_from_drawing(budget, rng) if hurried and not twists else None
        trusted = bool(twists) or not settings.diverse  # Embedding makes a poor job of twists.
        self.start = start or self._first_start(geometry, trusted, budget, rng)
        self.guard = StereoGuard.like(self.mol, self.start.x, self.trans_amides, twists)
        if self.unspecified:
            self._adopt_isomer()
        if self.framework:
            self.notes.append(HAND_KEPT)
        elif geometry is None:
            self.notes += notes_on_open_axes(self.mol, self.start.x)
            self.notes += [HAND_OPEN] if chiral_framework(self.mol, self.start.x) else []

    def begin(self, minima: ConformerSet, budget: Budget) -> None:
        """Enter the first minimum."""
        minima.add(Conformer(self.start.x), self.start.energy)
        budget.spend(0, self.start.energy, self.start.x.copy())

    def embed(
        self, style: str, budget: Budget, rng: np.random.Generator, seconds: float | None = None
    ) -> Floats | None:
        if style == "drawn":
            if self._drawn is None:
                form = self._form()
                self._drawn = form, embedding.draw(form)
            return embedding.inflate(*self._drawn, rng, lambda x: self._roughly(x, budget))
        seconds = budget.remaining_time if seconds is None else seconds
        return embedding.embed(self._form(), int(rng.integers(2**31)), style, seconds)

    def settle(
        self, x: Floats, budget: Budget, rng: np.random.Generator, ceiling: float = math.inf
    ) -> float:
        """Relax in place. The energy, or infinity unless it is a minimum of this stereoisomer."""
        if not budget.remaining:
            return math.inf
        x += rng.normal(0.0, JIGGLE, x.size)
        descent = self.relaxer.relax(x, budget.remaining, ceiling)
        valid = descent.converged and descent.fun <= ceiling and not self.guard.faults(x)
        budget.spend(descent.nfev, *((descent.fun, x.copy()) if valid else ()))
        return descent.fun if valid else math.inf

    def confirm(self, x: Floats, energy: float, budget: Budget, rng: np.random.Generator) -> float:
        """Settle a new minimum again: a descent can come to rest on a saddle or a shelf."""
        again = x.copy()
        lower = self.settle(again, budget, rng)
        if lower < energy - SAME_ENERGY / 10:
            x[:] = again
            return lower
        return energy

    def warnings(self, lowest: Floats) -> tuple[str, ...]:
        """Why not to trust the result."""
        strain = strain_in(self.mol, self.parameters, lowest)
        if not strain and (heads := inside_out(self.mol)):
            strain = f"the cage between atoms {heads[0] + 1} and {heads[1] + 1} is inside out"
        if not strain:
            return self._field_warnings
        return (
            *self._field_warnings,
            f"even the lowest conformer is badly strained: {strain}. Check the structure and its "
            "stereocentres.",
        )

    def _form(self) -> Chem.Mol:
        return embedding.with_trans_amides(self.mol) if self.trans_amides else self.mol

    def _roughly(self, x: Floats, budget: Budget) -> None:
        budget.spend(self.relaxer.relax(x, ROUGH_EVALS, tolerance=ROUGH_TOLERANCE).nfev)

    def _start_from_drawing(self, budget: Budget, rng: np.random.Generator) -> Start | None:
        if not embedding.draws_well(self.mol):
            return None
        # Rings pucker by chance, and so do open centres take their hands.
        count = DRAWINGS if self.unspecified or CalcNumAliphaticRings(self.mol) else 1
        drafts = [x for _ in range(count) if (x := self.embed("drawn", budget, rng)) is not None]
        drafts.sort(key=lambda x: self.relaxer.relax(x, max_evals=1).fun)
        budget.spend(len(drafts))
        for x in drafts:
            start = self._try(x, budget, rng)
            if start and not strain_in(self.mol, self.parameters, start.x):
                return start
        return None

    def _adopt_isomer(self) -> None:
        isomer = stereo.isomer_at(self.mol, self.start.x)
        if smiles_of(isomer) == smiles_of(self.mol) or is_sole_isomer(self.mol):
            self.unspecified = []
            return
        self.mol, self._drawn = isomer, None
        self.notes.append(
            f"stereochemistry is unspecified at {', '.join(self.unspecified)}, so one isomer "
            f"was chosen: {smiles_of(isomer)}. Specify it to search another, or add --stereo all."
        )

    def _first_start(
        self, geometry: Floats | None, trusted: bool, budget: Budget, rng: np.random.Generator
    ) -> Start:
        if geometry is not None and trusted and (start := self._try(geometry, budget, rng)):
            return start
        patience = max(budget.max_time or embedding.MAX_SECONDS, _LEAST_SECONDS)
        starts: list[Start] = []
        for attempt in range(ATTEMPTS):
            failures = attempt - len(starts)
            style = embedding.style_after(failures, self.mol.GetNumAtoms())
            self.easy_to_embed = not failures
            x = self.embed(style, budget, rng, patience - budget.elapsed)
            if x is not None and (start := self._try(x, budget, rng)):
                starts.append(start)
            # An isomer left open, or a last resort, may be a strained one by chance.
            wanted = STARTS_COMPARED if self.unspecified or failures >= embedding.LAST_RESORT else 1
            short = budget.remaining < MAX_EVALS or budget.remaining_time < budget.elapsed
            if len(starts) >= wanted or (starts and short):
                break
            if interrupted() or budget.elapsed >= patience:
                break
        if starts:
            return min(starts, key=lambda start: start.energy)
        if geometry is not None and (start := self._try(geometry, budget, rng)):
            return start
        raise KeyboardInterrupt if interrupted() else NotEmbeddedError(self.trans_amides)

    def _try(self, unrelaxed: Floats, budget: Budget, rng: np.random.Generator) -> Start | None:
        x = unrelaxed.copy()
        for attempt in range(FIRST_DESCENTS):
            x += rng.normal(0.0, JIGGLE, x.size)
            descent = self.relaxer.relax(x)
            budget.spend(descent.nfev)
            if attempt and descent.converged:  # The second confirms the first.
                break
        if not descent.converged or not stereo.is_as_specified(self.mol, x):
            return None
        if StereoGuard.like(self.mol, x, self.trans_amides).faults(x):
            return None
        if self.framework and not self.framework.fits(x):
            return None
        return Start(unrelaxed, x, descent.fun)

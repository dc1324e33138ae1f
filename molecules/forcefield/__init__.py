"""The MMFF94 and MMFF94s force fields, compiled, on RDKit's parameters."""

import functools
import math
import numbers
import threading
from collections.abc import Callable

import numba
import numpy as np
from numpy.typing import ArrayLike
from rdkit import Chem

from molecules.chemistry.atoms import check_atom_count
from molecules.forcefield import sums, terms
from molecules.forcefield.parameters import Typed
from molecules.forcefield.tables import Tables, tabulate
from optim.arrays import Floats
from optim.errors import InputError, check_choice
from optim.jit.compiled import VECTOR, entry_point

VARIANTS = ("MMFF94", "MMFF94s")

_tables_in_use = threading.RLock()


def check_model(variant: str, dielectric: float) -> None:
    check_choice("force field", variant, VARIANTS)
    if not (isinstance(dielectric, numbers.Real) and 0 < dielectric <= math.inf):
        raise InputError(f"dielectric must be a positive number, not {dielectric!r}.")


@functools.cache
def _kernel() -> Callable[[Floats, Floats, Tables], float]:
    """Without numba's dispatch, which would add a third to the time of a call."""
    if numba.config.DISABLE_JIT:
        return sums.energy_and_gradient
    example = tabulate(Typed(Chem.MolFromSmiles("ClCl"), "MMFF94").parameters(1.0, False))
    return entry_point(sums.energy_and_gradient, VECTOR, VECTOR, numba.typeof(example))


class ForceField:
    """The energy of one molecule, in kcal/mol, at coordinates in angstroms.

    `mol` needs all its hydrogens as atoms, and is not changed. Charges interact through
    `dielectric`, or through `dielectric` times their distance if `distance_dielectric` is set.
    Separate fragments interact too, and there is no cut-off.
    """

    def __init__(
        self,
        mol: Chem.Mol,
        variant: str = "MMFF94",
        *,
        dielectric: float = 1.0,
        distance_dielectric: bool = False,
    ) -> None:
        check_model(variant, dielectric)
        if not isinstance(mol, Chem.Mol) or mol.GetNumAtoms() == 0:
            raise InputError(f"a force field needs an RDKit molecule with atoms, not {mol!r}.")
        check_atom_count(mol.GetNumAtoms())
        if mol.NeedsUpdatePropertyCache():
            raise InputError("the molecule is not sanitized. Call rdkit.Chem.SanitizeMol first.")
        if any(atom.GetTotalNumHs() for atom in mol.GetAtoms()):
            raise InputError("the molecule lacks hydrogen atoms. Call rdkit.Chem.AddHs first.")
        typed = Typed(mol, variant)
        self.parameters = typed.parameters(dielectric, bool(distance_dielectric))
        self.warnings = tuple(typed.misgivings())
        self._tables = tabulate(self.parameters)
        self._shape = (mol.GetNumAtoms(), 3)

    def energy(self, xyz: ArrayLike) -> float:
        return self.energy_and_gradient(xyz)[0]

    def energy_and_gradient(self, xyz: ArrayLike) -> tuple[float, Floats]:
        """The gradient has the shape of `xyz`, (atoms, 3), in kcal/mol per angstrom."""
        try:
            x = np.ascontiguousarray(xyz, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"coordinates must be numbers of shape {self._shape}.") from error
        if x.shape != self._shape:
            raise InputError(f"coordinates must have shape {self._shape}, not {x.shape}.")
        gradient = np.empty(self._shape)
        with _tables_in_use:
            energy = _kernel()(x.ravel(), gradient.ravel(), self._tables)
        if not math.isfinite(energy):
            raise InputError("coordinates must be finite, and in angstroms.")
        return energy, gradient

    def terms(self, xyz: ArrayLike) -> dict[str, float]:
        """The seven parts of the energy, by name."""
        with _tables_in_use:
            self.energy_and_gradient(xyz)
            return dict(zip(terms.NAMES, self._tables.energies.tolist(), strict=True))

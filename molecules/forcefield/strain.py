"""Signs that a minimum is no real molecule. A tangled or inside-out cage is a minimum too."""

import numpy as np
from rdkit import Chem

from molecules.chemistry.atoms import describe_atom
from molecules.forcefield.tables import Parameters
from optim.arrays import Floats

OVERSTRETCHED = 0.2  # angstroms beyond a bond's rest length
OVERBENT = 132.0  # degrees at a tetrahedral atom outside rings of three or four
_TETRAHEDRAL = Chem.MolFromSmarts("[C,N;X4;!r3;!r4]")


def strain_in(mol: Chem.Mol, parameters: Parameters, x: Floats) -> str:
    """The worst sign in words, or nothing."""
    xyz = x.reshape(-1, 3)
    atoms, constants = parameters.bonds
    stretches = np.linalg.norm(xyz[atoms[:, 0]] - xyz[atoms[:, 1]], axis=1) - constants[:, 1]
    if stretches.max(initial=0.0) > OVERSTRETCHED:
        first, second = atoms[stretches.argmax()] + 1
        return f"bond {first}-{second} is {stretches.max():.2f} angstroms too long"

    atoms = parameters.angles.atoms
    atoms = atoms[np.isin(atoms[:, 0], mol.GetSubstructMatches(_TETRAHEDRAL))]
    arms = xyz[atoms[:, 1:]] - xyz[atoms[:, :1]]
    arms /= np.linalg.norm(arms, axis=2, keepdims=True)
    angles = np.degrees(np.arccos(np.clip((arms[:, 0] * arms[:, 1]).sum(axis=1), -1.0, 1.0)))
    if angles.max(initial=0.0) > OVERBENT:
        centre = describe_atom(mol.GetAtomWithIdx(int(atoms[angles.argmax(), 0])))
        return f"{centre} has an angle of {angles.max():.0f} degrees, as in an inside-out cage"
    return ""

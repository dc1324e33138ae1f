"""The energy of a structure as a file gives it."""

from typing import Any

import numpy as np
from rdkit import Chem

from molecules.chemistry.molecule import is_solid
from molecules.forcefield import ForceField
from optim.errors import InputError


def energy_terms(mol: Chem.Mol, notes: list[str], **model: Any) -> dict[str, float]:
    """The total, its seven parts and the root mean square of the gradient. All fragments count."""
    if not mol.GetNumConformers() or _is_drawing(mol):
        raise InputError(
            "it has no 3-D coordinates, so it has no energy. `dhc molecules search` makes some."
        )
    mol = Chem.Mol(mol)
    mol.GetConformer().Set3D(True)
    whole = Chem.AddHs(mol, addCoords=True)
    if whole.GetNumAtoms() > mol.GetNumAtoms():
        notes.append("missing hydrogens were added but not relaxed, which raises the energy.")
    field = ForceField(whole, **model)
    notes += field.warnings
    xyz = whole.GetConformer().GetPositions()
    total, gradient = field.energy_and_gradient(xyz)
    return {"energy": total, **field.terms(xyz), "gradient_rms": np.sqrt(np.mean(gradient**2))}


def _is_drawing(mol: Chem.Mol) -> bool:
    """Benzene may lie flat, but not a molecule with a tetrahedral atom."""
    xyz = mol.GetConformer().GetPositions()
    if len(xyz) > 1 and not np.ptp(xyz, axis=0).any():
        return True
    tetrahedral = any(atom.GetTotalDegree() == 4 for atom in mol.GetAtoms())
    lacks_hydrogens = any(atom.GetTotalNumHs() for atom in mol.GetAtoms())
    said_flat = not mol.GetConformer().Is3D() or not xyz[:, 2].any()
    return not is_solid(xyz) and tetrahedral and (said_flat or not lacks_hydrogens)

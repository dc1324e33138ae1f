"""RDKit as the independent truth."""

import numpy as np
from rdkit import Chem
from rdkit.Chem import AllChem


def embedded(smiles, seed=7):
    mol = Chem.AddHs(Chem.MolFromSmiles(smiles))
    assert AllChem.EmbedMolecule(mol, randomSeed=seed) == 0
    return mol


def reflected(mol):
    image = Chem.Mol(mol)
    image.GetConformer().SetPositions(-mol.GetConformer().GetPositions())
    return image


def energy_and_gradient(mol, xyz, variant="MMFF94", dielectric=1.0, distance_dielectric=False):
    mol = Chem.Mol(mol)
    properties = AllChem.MMFFGetMoleculeProperties(mol, mmffVariant=variant)
    properties.SetMMFFDielectricConstant(dielectric)
    properties.SetMMFFDielectricModel(2 if distance_dielectric else 1)
    field = AllChem.MMFFGetMoleculeForceField(mol, properties, ignoreInterfragInteractions=False)
    flat = np.ravel(xyz).tolist()
    return field.CalcEnergy(flat), np.reshape(field.CalcGrad(flat), (-1, 3))


def smiles_from_3d(mol, conformer=-1):
    copy = Chem.Mol(mol, confId=conformer)
    Chem.RemoveStereochemistry(copy)
    Chem.AssignStereochemistryFrom3D(copy)
    return canonical(copy)


def canonical(mol):
    smiles = mol if isinstance(mol, str) else Chem.MolToSmiles(Chem.RemoveHs(mol))
    return Chem.CanonSmiles(smiles)


def positions(mol):
    return [conformer.GetPositions() for conformer in mol.GetConformers()]


def closest_rmsd(mol, pose):
    heavy, pose = Chem.RemoveHs(mol), Chem.RemoveHs(pose)
    return min(AllChem.GetBestRMS(heavy, pose, prbId=i) for i in range(heavy.GetNumConformers()))

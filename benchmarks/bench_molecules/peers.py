"""RDKit and CONFORGE as their manuals recommend, on one thread."""

import functools
import time
from typing import Any

import numpy as np
from CDPL import ConfGen
from CDPL.Chem import parseSMILES
from rdkit import Chem
from rdkit.Chem import rdDistGeom, rdForceFieldHelpers, rdMolAlign

from molecules.chemistry.molecule import with_conformers

CONFORGE_SECONDS = 10  # A macrocycle can take it minutes.


def force_field(mol: Chem.Mol, variant: str = "MMFF94", dielectric: float = 1.0) -> Any:
    """It points into `mol`, which must outlive it."""
    properties = rdForceFieldHelpers.MMFFGetMoleculeProperties(mol, mmffVariant=variant)
    properties.SetMMFFDielectricConstant(dielectric)
    return rdForceFieldHelpers.MMFFGetMoleculeForceField(
        mol, properties, ignoreInterfragInteractions=False
    )


def embedded(smiles: str, count: int, seed: int = 1) -> Chem.Mol:
    mol = Chem.AddHs(Chem.MolFromSmiles(smiles))
    options = rdDistGeom.ETKDGv3()
    options.randomSeed = seed
    rdDistGeom.EmbedMultipleConfs(mol, count, options)
    return mol


def relaxed_energies(smiles: str, count: int, seed: int = 1) -> tuple[list[float], float]:
    """The energies of so many conformers, and the CPU seconds taken."""
    started = time.process_time()
    mol = embedded(smiles, count, seed)
    if not mol.GetNumConformers():
        return [], time.process_time() - started
    results = rdForceFieldHelpers.MMFFOptimizeMoleculeConfs(mol, maxIters=2000)
    return [energy for _, energy in results], time.process_time() - started


@functools.cache
def _conforge(count: int) -> Any:
    """One generator serves all molecules, so that its cache of fragments does too."""
    generator = ConfGen.ConformerGenerator()
    generator.settings.assign(ConfGen.ConformerGeneratorSettings.MEDIUM_SET_DIVERSE)
    generator.settings.setMaxNumOutputConformers(count)
    generator.settings.setTimeout(1000 * CONFORGE_SECONDS)
    return generator


def conforge(smiles: str, count: int) -> list[np.ndarray]:
    """Coordinates, with the atoms of the SMILES first and in order."""
    mol, generator = parseSMILES(smiles), _conforge(count)
    ConfGen.prepareForConformerGeneration(mol)
    generator.generate(mol)
    return [generator.getConformer(i).toArray(False) for i in range(generator.getNumConformers())]


def with_coordinates(smiles: str, conformers: list[np.ndarray]) -> Chem.Mol:
    options = Chem.SmilesParserParams()
    options.removeHs = False
    mol = Chem.MolFromSmiles(smiles, options)
    return with_conformers(mol, np.array([xyz[: mol.GetNumAtoms()] for xyz in conformers]))


def closest_rmsd(mol: Chem.Mol, pose: Chem.Mol) -> float:
    heavy, pose = Chem.RemoveAllHs(mol), Chem.RemoveAllHs(pose)
    conformers = range(heavy.GetNumConformers())
    return min((rdMolAlign.GetBestRMS(heavy, pose, prbId=i) for i in conformers), default=np.nan)

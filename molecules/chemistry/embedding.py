"""First geometries, by RDKit's distance geometry or from a drawing."""

import math
from collections.abc import Callable

import numpy as np
from rdkit import Chem, rdBase
from rdkit.Chem import rdDepictor, rdDistGeom

from molecules.chemistry.stereo import inverted_centres, secondary_amides
from optim.arrays import Floats

MAX_SECONDS = 120  # for one embedding
LARGE = 150  # atoms, beyond which distance geometry takes seconds and often fails
CORRECTIONS = 6
LAST_RESORT = 4  # failures


def style_after(failures: int, atoms: int) -> str:
    if failures >= LAST_RESORT:
        return "lenient" if failures % 2 else "drawn"
    if atoms > LARGE:
        return "drawn" if failures < 3 else "random"
    return "plain" if failures < 2 else "random"


def inflate(mol: Chem.Mol, rng: np.random.Generator, relax: Callable[[Floats], object]) -> Floats:
    """The style "drawn": relax a crumpled 2-D drawing, and turn its wrong centres inside out."""
    drawing = Chem.Mol(mol)
    rdDepictor.Compute2DCoords(drawing)
    x = rng.normal(drawing.GetConformer().GetPositions(), [0.1, 0.1, 0.3]).ravel()
    bonds_apart = Chem.GetDistanceMatrix(drawing)
    for _ in range(CORRECTIONS):
        relax(x)
        if not (wrong := inverted_centres(mol, x)):
            break
        for atom in wrong:
            _invert(x.reshape(-1, 3), atom, bonds_apart)
    return x


def _invert(xyz: Floats, atom: Chem.Atom, bonds_apart: Floats) -> None:
    """Swing a centre and its smallest branch to the far side of its three other neighbours."""
    centre = atom.GetIdx()
    ends = [other.GetIdx() for other in atom.GetNeighbors()]
    ends.sort(key=lambda end: -np.count_nonzero(bonds_apart[end] < bonds_apart[centre]))
    moving = np.arange(len(xyz)) == centre
    if len(ends) > 3 and not atom.GetOwningMol().GetBondBetweenAtoms(centre, ends[3]).IsInRing():
        moving |= bonds_apart[ends[3]] < bonds_apart[centre]
    middle = xyz[ends[:3]].mean(axis=0)
    axis = (xyz[ends[0]] - middle) / np.linalg.norm(xyz[ends[0]] - middle)
    arms = xyz[moving] - middle
    xyz[moving] = middle + 2.0 * np.outer(arms @ axis, axis) - arms


def embed(mol: Chem.Mol, seed: int, style: str, seconds: float) -> Floats | None:
    """Flat coordinates, or None if RDKit finds none in time.

    Only the style "etkdg" uses torsion preferences, which cost more than they help a search.
    "random" starts from random coordinates, and "lenient" also lets centres come out inverted.
    """
    options = rdDistGeom.ETKDGv3() if style == "etkdg" else rdDistGeom.KDG()
    options.randomSeed = 1 + seed % (2**31 - 2)  # RDKit's seed 0 gives degenerate coordinates.
    options.maxIterations = 40
    options.timeout = math.ceil(min(max(seconds, 1), MAX_SECONDS))
    options.useRandomCoords = style in ("random", "lenient")
    if style == "lenient":
        options.enforceChirality = options.useBasicKnowledge = False
        options.ignoreSmoothingFailures = True
    copy = Chem.Mol(mol)
    with rdBase.BlockLogs():
        try:
            rdDistGeom.EmbedMolecule(copy, options)
        except (ValueError, RuntimeError):
            return None
    return copy.GetConformer().GetPositions().ravel() if copy.GetNumConformers() else None


def with_trans_amides(mol: Chem.Mol) -> Chem.Mol:
    """The resonance form whose amide bonds are double, so that embedding holds them trans."""
    form = Chem.RWMol(mol)
    used: set[int] = set()
    for oxygen, carbon, nitrogen, other in secondary_amides(mol):
        if used & {carbon, nitrogen}:  # A urea or an imide can be drawn so on one side only.
            continue
        used |= {carbon, nitrogen}
        form.GetAtomWithIdx(oxygen).SetFormalCharge(-1)
        form.GetAtomWithIdx(nitrogen).SetFormalCharge(1)
        form.GetBondBetweenAtoms(oxygen, carbon).SetBondType(Chem.BondType.SINGLE)
        bond = form.GetBondBetweenAtoms(carbon, nitrogen)
        bond.SetBondType(Chem.BondType.DOUBLE)
        bond.SetStereoAtoms(*(oxygen, other)[:: 1 if bond.GetBeginAtomIdx() == carbon else -1])
        bond.SetStereo(Chem.BondStereo.STEREOCIS)
    form.UpdatePropertyCache(strict=False)
    return form.GetMol()

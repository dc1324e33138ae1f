"""First geometries, by RDKit's distance geometry or from a drawing."""

import math
import signal
import threading
from collections.abc import Callable

import numpy as np
from rdkit import Chem, rdBase
from rdkit.Chem import rdDepictor, rdDistGeom, rdMolDescriptors

from molecules.chemistry.stereo import hindered_axes, inverted_centres, secondary_amides
from optim.arrays import Floats

MAX_SECONDS = 120  # for one embedding
LARGE = 150  # atoms, beyond which distance geometry takes seconds and often fails
CORRECTIONS = 6
LAST_RESORT = 4  # failures
LARGEST_DRAWN_RING = 7  # atoms

_PLACE = "place"
# Offsets outward, sideways and upward, by an atom's number of neighbours and of hydrogens.
_AROUND = np.array([(0.4, 0.0, 1.0), (0.4, 0.87, -0.5), (0.4, -0.87, -0.5), (-1.0, 0.0, 0.0)])
_HYDROGENS = {
    (3, 1): np.array([(1.05, 0.0, 0.0)]),
    (3, 2): np.array([(0.55, 0.9, 0.0), (0.55, -0.9, 0.0)]),
    (4, 1): np.array([(0.0, 0.0, 1.1)]),
    (4, 2): np.array([(0.65, 0.0, 0.9), (0.65, 0.0, -0.9)]),
}


def style_after(failures: int, atoms: int) -> str:
    if failures >= LAST_RESORT:
        return "lenient" if failures % 2 else "drawn"
    if atoms > LARGE:
        return "drawn" if failures < 3 else "random"
    return "plain" if failures < 2 else "random"


def draws_well(mol: Chem.Mol) -> bool:
    """Whether a flat drawing is near a real shape. It takes a tenth of the time of embedding."""
    small_rings = all(len(ring) <= LARGEST_DRAWN_RING for ring in mol.GetRingInfo().AtomRings())
    return small_rings and not (rdMolDescriptors.CalcNumBridgeheadAtoms(mol) or hindered_axes(mol))


def draw(mol: Chem.Mol) -> Floats:
    """Flat heavy atoms, with hydrogens above, below or beside them as the centres' hands ask."""
    skeleton = Chem.Mol(mol)
    for atom in range(skeleton.GetNumAtoms()):
        skeleton.GetAtomWithIdx(atom).SetIntProp(_PLACE, atom)
    with rdBase.BlockLogs():
        skeleton = Chem.RemoveHs(skeleton, sanitize=False)
    Chem.GetSymmSSSR(skeleton)
    rdDepictor.Compute2DCoords(skeleton, canonOrient=False)
    drawn = [skeleton.GetAtomWithIdx(i).GetIntProp(_PLACE) for i in range(skeleton.GetNumAtoms())]
    xyz = np.zeros((mol.GetNumAtoms(), 3))
    xyz[drawn] = skeleton.GetConformer().GetPositions()

    bonded = Chem.GetAdjacencyMatrix(mol)
    is_drawn = np.zeros(len(xyz), bool)
    is_drawn[drawn] = True
    outward = bonded[:, is_drawn].sum(axis=1, keepdims=True) * xyz - bonded @ xyz
    outward /= np.linalg.norm(outward, axis=1, keepdims=True) + 1e-9
    outward[~outward.any(axis=1), 0] = 1.0
    across = outward[:, [1, 0, 2]] * (-1.0, 1.0, 0.0)
    hydrogens: dict[int, list[int]] = {}
    for hydrogen, parent in np.argwhere(bonded * ~is_drawn[:, np.newaxis]).tolist():
        hydrogens.setdefault(parent, []).append(hydrogen)
    degrees = bonded.sum(axis=1).tolist()
    for parent, own in hydrogens.items():
        frame = np.array([outward[parent], across[parent], (0.0, 0.0, 1.0)])
        xyz[own] = (
            xyz[parent] + _HYDROGENS.get((degrees[parent], len(own)), _AROUND)[: len(own)] @ frame
        )
    for atom in inverted_centres(mol, xyz.ravel()):
        xyz[hydrogens.get(atom.GetIdx(), []), 2] *= -1.0
    return xyz


def inflate(
    mol: Chem.Mol, drawing: Floats, rng: np.random.Generator, relax: Callable[[Floats], object]
) -> Floats:
    """The style "drawn": relax a crumpled drawing, and turn its wrong centres inside out."""
    x = rng.normal(drawing, [0.1, 0.1, 0.3]).ravel()
    for _ in range(CORRECTIONS):
        relax(x)
        if not (wrong := inverted_centres(mol, x)):
            break
        for atom in wrong:
            _invert(x.reshape(-1, 3), atom, Chem.GetDistanceMatrix(mol))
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
        finally:
            _take_back_ctrl_c()
    return copy.GetConformer().GetPositions().ravel() if copy.GetNumConformers() else None


def _take_back_ctrl_c() -> None:
    """Before 2026, RDKit's embedding leaves its own handler in place, which swallows the signal."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)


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

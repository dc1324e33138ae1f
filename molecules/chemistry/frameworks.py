"""Hands that RDKit has no mark for, so that only coordinates carry them.

They are those of allenes, spiranes, alkylidene rings, helicenes, trans-cyclooctenes, tight
paracyclophanes, and cages whose bridgeheads are nitrogen.
"""

from collections.abc import Iterator

from rdkit import Chem
from rdkit.Chem.rdMolDescriptors import CalcNumBridgeheadAtoms
from rdkit.Chem.rdMolTransforms import GetDihedralDeg

from molecules.chemistry.rmsd import Superposer
from molecules.chemistry.stereo import HANDS, Four, StereoGuard, as_conformer
from optim.arrays import Floats

LEAST_TWIST = 15.0  # degrees from flat, for a helix or a bridge
TIGHT_BRIDGE = range(8, 13)  # atoms in a ring through a benzene's para positions
_FUSED = "[a;x3]"
_ALLENE = Chem.MolFromSmarts("[!#1]-[CX3]=[CX2]=[CX3]-[!#1]")
_HELICES = (  # the inner rim of five rings, or of four whose ends carry substituents
    Chem.MolFromSmarts(f"{_FUSED}:{_FUSED}:{_FUSED}:{_FUSED}"),
    Chem.MolFromSmarts(f"[$(a-!@[!#1])]:{_FUSED}:{_FUSED}:[$({_FUSED}:a-!@[!#1])]"),
)
_RING_ALKENE = Chem.MolFromSmarts("*@[CX3;r7,r8]=&@[CX3;r7,r8]@*")
_PARA_BRIDGE = Chem.MolFromSmarts("[a;x2]:[$(a1:[x2]:[x2]:[x3]:[x2]:[x2]1)]-&@*@*")
_CAGE_NITROGEN = Chem.MolFromSmarts("[NX3;x3;!$(N-*=*);$(N@[X4]@[NX3;x3]),$(N@[X4]@[X4]@[NX3;x3])]")
_SPIRO_OR_YLIDENE = Chem.MolFromSmarts("[$([X4;x4]),$([CX3;R](@[X4])(@[X4])=!@[#6,#7])]")
_RING_CENTRE = Chem.MolFromSmarts("[X4;R;H0,H1]")
_YLIDENE = Chem.MolFromSmarts("*@[CX3]=!@[#6,#7]-[!#1]")


class Framework:
    """The unmarked part of a geometry's stereochemistry, whatever the numbering of like atoms.

    twists: chains whose dihedral keeps its sign, and that `StereoGuard` would not hold unasked.
    """

    def __init__(self, mol: Chem.Mol, x: Floats, twists: list[Four]) -> None:
        self.twists = twists
        centres = [atom for (atom,) in mol.GetSubstructMatches(_RING_CENTRE)]
        handed = [*twists, *_unmarked_pyramids(mol, centres)]
        flat = [
            chain
            for chain in mol.GetSubstructMatches(_YLIDENE)
            if not mol.GetBondBetweenAtoms(*chain[1:3]).GetStereo()
        ]
        self._guard = StereoGuard.of(x, handed, flat)
        self._superposer = Superposer(mol, merge_tops=True)
        self.is_chiral = not self.fits(-x)

    def fits(self, x: Floats) -> bool:
        xyz, heavy = x.reshape(-1, 3), self._superposer.heavy
        renumbered = xyz.copy()
        for symmetry in self._superposer.symmetries:
            renumbered[heavy] = xyz[heavy[symmetry]]
            if not self._guard.faults(renumbered.ravel()):
                return True
        return False


def chiral_framework(mol: Chem.Mol, x: Floats) -> Framework | None:
    twists = list(_twists(mol, x))
    if not (twists or mol.HasSubstructMatch(_SPIRO_OR_YLIDENE)):
        return None
    framework = Framework(mol, x, twists)
    return framework if framework.is_chiral else None


def _twists(mol: Chem.Mol, x: Floats) -> Iterator[Four]:
    rings, conformer = mol.GetRingInfo(), as_conformer(x)

    def bonds(chain: Four) -> list[int]:
        return [mol.GetBondBetweenAtoms(*chain[i : i + 2]).GetIdx() for i in range(3)]

    def is_twisted(chain: Four, least: float = LEAST_TWIST) -> bool:
        return least < abs(GetDihedralDeg(conformer, *chain)) < 180 - LEAST_TWIST

    for a, b, _, c, d in mol.GetSubstructMatches(_ALLENE):
        yield a, b, c, d
    for helix in _HELICES:
        for chain in mol.GetSubstructMatches(helix):
            if all(rings.NumBondRings(bond) == 1 for bond in bonds(chain)) and is_twisted(chain):
                yield chain
    yield from (c for c in mol.GetSubstructMatches(_RING_ALKENE) if is_twisted(c, least=110.0))
    for chain in mol.GetSubstructMatches(_PARA_BRIDGE):
        if rings.MinBondRingSize(bonds(chain)[1]) in TIGHT_BRIDGE and is_twisted(chain):
            yield chain
    if nitrogens := mol.GetSubstructMatches(_CAGE_NITROGEN):
        heads: list[int] = []
        CalcNumBridgeheadAtoms(mol, heads)
        yield from _unmarked_pyramids(mol, [atom for (atom,) in nitrogens if atom in heads])


def _unmarked_pyramids(mol: Chem.Mol, centres: list[int]) -> Iterator[Four]:
    """A mark between like branches, as in 2,6-disubstituted spiro[3.3]heptanes, names no hand."""
    ranks = Chem.CanonicalRankAtoms(mol, breakTies=False, includeChirality=False)
    for centre in centres:
        atom = mol.GetAtomWithIdx(centre)
        heavy = [other.GetIdx() for other in atom.GetNeighbors() if other.GetAtomicNum() > 1]
        marked = atom.GetChiralTag() in HANDS and len({ranks[end] for end in heavy}) == len(heavy)
        if len(heavy) > 2 and not marked:
            yield heavy[0], centre, heavy[1], heavy[2]

"""Heavy-atom RMSD after superposition, at its least over the molecule's symmetry."""

import numpy as np
from rdkit import Chem

from molecules.chemistry.stereo import is_achiral
from optim.arrays import Floats, Ints

MAX_SYMMETRIES = 1_000
_RESONANT_END = Chem.MolFromSmarts("[O,N;D1;$(*-[*]=[O,N;D1]),$(*=[*]-[O,N;D1])]~*")


class Superposer:
    """Mirror images of an achiral molecule are at no distance, unless `mirrors` is False."""

    def __init__(self, mol: Chem.Mol, mirrors: bool = True) -> None:
        self.heavy = np.array([a.GetIdx() for a in mol.GetAtoms() if a.GetAtomicNum() > 1], int)
        self.symmetries = _symmetries(mol)
        self._mirrors = mirrors and is_achiral(mol)

    def skeletons(self, conformers: Floats) -> Floats:
        """The heavy atoms of (conformers, atoms, 3), centred."""
        heavy = conformers[:, self.heavy]
        return heavy - heavy.mean(axis=1, keepdims=True)

    def distances(self, skeleton: Floats, others: Floats) -> Floats:
        covariances = np.tensordot(others, skeleton[self.symmetries], (1, 1))
        agreement = _best_trace(covariances.transpose(1, 3, 0, 2), self._mirrors).max(axis=1)
        squares = (skeleton**2).sum() + (others**2).sum(axis=(1, 2)) - 2.0 * agreement
        return np.sqrt(np.maximum(squares, 0.0) / len(skeleton))

    def aligned(self, conformers: Floats) -> Floats:
        """Centred, with the first along its principal axes and the rest turned onto it (Kabsch)."""
        centred = conformers - conformers[:, self.heavy].mean(axis=1, keepdims=True)
        heavy = centred[:, self.heavy]
        axes = np.linalg.eigh(heavy[0].T @ heavy[0])[1][:, ::-1]
        reference = heavy[0] @ (axes * np.sign(np.linalg.det(axes)))
        left, _, right = np.linalg.svd(heavy.swapaxes(1, 2) @ reference)
        left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, np.newaxis]
        return centred @ (left @ right)


def _symmetries(mol: Chem.Mol) -> Ints:
    """Permutations of the heavy atoms. The ends of a carboxyl or nitro group count as alike."""
    skeleton = Chem.RWMol(Chem.RemoveAllHs(mol, sanitize=False))
    for end, centre in skeleton.GetSubstructMatches(_RESONANT_END):
        skeleton.GetAtomWithIdx(end).SetFormalCharge(0)
        skeleton.GetBondBetweenAtoms(end, centre).SetBondType(Chem.BondType.SINGLE)
    matches = skeleton.GetSubstructMatches(skeleton, uniquify=False, maxMatches=MAX_SYMMETRIES)
    return np.array([tuple(range(skeleton.GetNumAtoms())), *matches[1:]], int)


def _best_trace(m: Floats, mirrors: bool) -> Floats:
    """The greatest trace of R m over rotations R, for 3 x 3 matrices in the first two axes.

    It is the sum of the singular values, the last signed as the determinant. Their closed form is
    many times quicker than an SVD of each.
    """
    m = np.ascontiguousarray(m)
    square = np.einsum("ki...,kj...->ij...", m, m)
    mean = np.trace(square) / 3
    for axis in range(3):
        square[axis, axis] -= mean
    spread = np.sqrt((square**2).sum(axis=(0, 1)) / 6) + 1e-30
    angle = np.arccos(np.clip(_determinant(square) / (2 * spread**3), -1.0, 1.0)) / 3
    first, last, second = (
        np.sqrt(np.maximum(mean + 2 * spread * np.cos(angle + third * 2 * np.pi / 3), 0.0))
        for third in range(3)
    )
    return first + second + (last if mirrors else np.copysign(last, _determinant(m)))


def _determinant(m: Floats) -> Floats:
    return (m[0] * np.cross(m[1], m[2], axis=0)).sum(axis=0)

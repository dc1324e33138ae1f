"""Heavy-atom RMSD after superposition, at its least over the molecule's symmetry."""

import math

import numpy as np
from rdkit import Chem

from optim.arrays import Floats, Ints
from optim.jit import kernel

MAX_SYMMETRIES = 1_000
NEWTON_STEPS = 12
_RESONANT_END = Chem.MolFromSmarts("[O,N;D1;$(*-[*]=[O,N;D1]),$(*=[*]-[O,N;D1])]~*")
_TOP = Chem.MolFromSmarts("[D1]~[D4](~[D1])~[D1]")
_HEAVY = Chem.MolFromSmarts("[!#1]")


class Superposer:
    """With `merge_tops`, the three like ends of a group such as CF3 all stand at their middle.

    That spares six symmetries for each group, and can only make a distance shorter.
    """

    def __init__(self, mol: Chem.Mol, merge_tops: bool = False) -> None:
        self.heavy = np.sort(np.array(mol.GetSubstructMatches(_HEAVY), int).ravel())
        skeleton = _skeleton(mol)
        self._tops = _label_tops(skeleton) if merge_tops else []
        matches = skeleton.GetSubstructMatches(skeleton, uniquify=False, maxMatches=MAX_SYMMETRIES)
        identity = tuple(range(len(self.heavy)))
        self.symmetries = np.array([identity, *(m for m in matches if m != identity)], np.int64)

    def skeletons(self, conformers: Floats) -> Floats:
        """The heavy atoms of (conformers, atoms, 3), centred."""
        heavy = conformers[:, self.heavy]
        for ends in self._tops:
            heavy[:, ends] = heavy[:, ends].mean(axis=1, keepdims=True)
        return np.ascontiguousarray(heavy - heavy.mean(axis=1, keepdims=True))

    def distances(self, skeleton: Floats, others: Floats) -> Floats:
        """Two rows: to each of the others, and to its mirror image."""
        columns = np.ascontiguousarray(others.transpose(1, 2, 0))
        return _distances(skeleton, columns, len(others), self.symmetries)

    def all_distances(self, skeletons: Floats) -> Floats:
        """Two square matrices: between the skeletons, and between each and the mirror images."""
        columns = np.ascontiguousarray(skeletons.transpose(1, 2, 0))
        matrices = np.empty((2, len(skeletons), len(skeletons)))
        for row, skeleton in enumerate(skeletons):
            found = _distances(skeleton, columns, row + 1, self.symmetries)
            matrices[:, row, : row + 1] = matrices[:, : row + 1, row] = found
        return matrices

    def aligned(self, conformers: Floats) -> Floats:
        """Centred, with the first along its principal axes and the rest turned onto it (Kabsch)."""
        centred = conformers - conformers[:, self.heavy].mean(axis=1, keepdims=True)
        heavy = centred[:, self.heavy]
        axes = np.linalg.eigh(heavy[0].T @ heavy[0])[1][:, ::-1]
        reference = heavy[0] @ (axes * np.sign(np.linalg.det(axes)))
        left, _, right = np.linalg.svd(heavy.swapaxes(1, 2) @ reference)
        left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, np.newaxis]
        return centred @ (left @ right)


def _skeleton(mol: Chem.Mol) -> Chem.RWMol:
    """The heavy atoms, with the ends of a carboxyl or nitro group made alike."""
    skeleton = Chem.RWMol(Chem.RemoveAllHs(mol, sanitize=False))
    for end, centre in skeleton.GetSubstructMatches(_RESONANT_END):
        skeleton.GetAtomWithIdx(end).SetFormalCharge(0)
        skeleton.GetBondBetweenAtoms(end, centre).SetBondType(Chem.BondType.SINGLE)
    return skeleton


def _label_tops(skeleton: Chem.RWMol) -> list[list[int]]:
    """The ends of each top. They are made unlike, so that no symmetry swaps them."""
    tops = []
    for a, centre, b, c in skeleton.GetSubstructMatches(_TOP):
        ends = [skeleton.GetAtomWithIdx(end) for end in (a, b, c)]
        on_a_stem = any(n.GetDegree() > 1 for n in skeleton.GetAtomWithIdx(centre).GetNeighbors())
        if on_a_stem and len({end.GetAtomicNum() for end in ends}) == 1:
            tops.append([a, b, c])
            for label, end in enumerate(ends, 301):
                end.SetIsotope(label)
    return tops


@kernel(fastmath=True)
def _distances(skeleton: Floats, columns: Floats, count: int, symmetries: Ints) -> Floats:
    """To the first `count` of `columns`, [atom, axis, conformer], and to their mirror images.

    The best overlap is the largest root of a quartic in the covariance's invariants, as in the
    quaternion method. A reflection only changes the sign of the determinant. The inner loops run
    over the conformers, so that they vectorize.
    """
    atoms = len(skeleton)
    half, best = np.zeros(count), np.zeros((2, count))
    m, terms = np.empty((9, count)), np.empty((5, count))
    for atom in range(atoms):
        for axis in range(3):
            for k in range(count):
                half[k] += 0.5 * (columns[atom, axis, k] ** 2 + skeleton[atom, axis] ** 2)
    for symmetry in range(len(symmetries)):
        for entry in range(9):
            for k in range(count):
                m[entry, k] = 0.0
            for atom in range(atoms):
                weight = skeleton[symmetries[symmetry, atom], entry // 3]
                for k in range(count):
                    m[entry, k] += weight * columns[atom, entry % 3, k]
        norm, determinant, constant, root, image = terms[0], terms[1], terms[2], terms[3], terms[4]
        for k in range(count):
            a, b, c, d, e, f = m[0, k], m[1, k], m[2, k], m[3, k], m[4, k], m[5, k]
            g, h, i = m[6, k], m[7, k], m[8, k]
            p, q, r = a * a + b * b + c * c, d * d + e * e + f * f, g * g + h * h + i * i
            pq, pr, qr = a * d + b * e + c * f, a * g + b * h + c * i, d * g + e * h + f * i
            minors = max(p * q + p * r + q * r - pq * pq - pr * pr - qr * qr, 0.0)
            norm[k] = p + q + r
            determinant[k] = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
            constant[k] = 4.0 * minors
            root[k] = image[k] = min(half[k], math.sqrt(norm[k] + 2.0 * math.sqrt(3.0 * minors)))
        for _ in range(NEWTON_STEPS):
            _newton_step(root, norm, determinant, constant, 8.0)
            _newton_step(image, norm, determinant, constant, -8.0)
        for k in range(count):
            best[0, k], best[1, k] = max(best[0, k], root[k]), max(best[1, k], image[k])
    for hand in range(2):
        for k in range(count):
            best[hand, k] = math.sqrt(max(2.0 * (half[k] - best[hand, k]), 0.0) / max(atoms, 1))
    return best


@kernel(allocates=False, fastmath=True)
def _newton_step(
    root: Floats, norm: Floats, determinant: Floats, constant: Floats, factor: float
) -> None:
    """From above. The guards hold a double root, as of a line of atoms, against rounding."""
    for k in range(root.size):
        excess, linear = root[k] * root[k] - norm[k], factor * determinant[k]
        value = excess * excess - linear * root[k] - constant[k]
        slope = 4.0 * excess * root[k] - linear
        root[k] -= max(value, 0.0) / max(slope, 1e-7 * norm[k] * root[k] + 1e-30)

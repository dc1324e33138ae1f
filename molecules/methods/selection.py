"""Which of the minima in the window to hand back."""

import math

import numpy as np
from rdkit import Chem

from molecules.chemistry.rmsd import Superposer
from molecules.chemistry.stereo import is_achiral
from molecules.settings import Settings
from optim.arrays import Floats
from optim.budget import interrupted

MOST_CANDIDATES = 700
MOST_SUPERPOSITIONS = 3_000_000
HURRIED_CANDIDATES = 100
POSE_TEMPERATURE = 5.0  # kcal/mol of strain that make a pose e times less likely
CROWD = 1.0  # angstroms


def select(
    mol: Chem.Mol, conformers: Floats, energies: Floats, settings: Settings
) -> tuple[list[int], Floats]:
    """The ranks of the chosen, lowest first, and their coordinates aligned on the first."""
    superposer = Superposer(mol, mirrors=not settings.diverse)
    keep = settings.keep or len(energies)
    if settings.diverse:
        ranks, conformers = _spread(mol, superposer, conformers, energies, settings)
    else:
        ranks = _prune(superposer, conformers, settings.rmsd, keep)
        conformers = conformers[ranks]
    return ranks, superposer.aligned(conformers)


def _prune(superposer: Superposer, conformers: Floats, least: float, keep: int) -> list[int]:
    """From the lowest up, those at least `least` from every one kept before."""
    if not least:
        return list(range(min(keep, len(conformers))))
    skeletons = superposer.skeletons(conformers)
    radii = np.sort(np.linalg.norm(skeletons, axis=2), axis=1)
    kept: list[int] = []
    for rank, skeleton in enumerate(skeletons):
        if len(kept) == keep or (rank >= HURRIED_CANDIDATES and interrupted()):
            break
        # The sorted distances from the centre differ by no more than the RMSD.
        close = np.array(kept, int)[((radii[kept] - radii[rank]) ** 2).mean(axis=1) < least**2]
        if not close.size or superposer.distances(skeleton, skeletons[close]).min() >= least:
            kept.append(rank)
    return kept


def _spread(
    mol: Chem.Mol, superposer: Superposer, conformers: Floats, energies: Floats, settings: Settings
) -> tuple[list[int], Floats]:
    """The lowest, then one by one those that bring the likely poses nearest to a chosen one."""
    # A receptor tells mirror images apart, so either may stand for a minimum, but not both.
    hands = 1 if _has_centres(mol) else 2
    room = math.isqrt(MOST_SUPERPOSITIONS // len(superposer.symmetries))
    room = min(room, HURRIED_CANDIDATES if interrupted() else MOST_CANDIDATES) // hands
    count = min(len(energies), max(room, 2 * (settings.keep or 0)))
    ranks = np.tile(np.linspace(0, len(energies) - 1, count).round().astype(int), hands)
    candidates = conformers[ranks]
    candidates[count:] *= -1.0

    distances = _all_distances(superposer, superposer.skeletons(candidates))
    likelihood = np.exp((energies[0] - energies[ranks]) / POSE_TEMPERATURE)
    # The search lingers in some regions; a crowd of near neighbours counts for less than its size.
    likelihood /= np.sqrt(np.exp(-((distances / CROWD) ** 2)).sum(axis=1))
    chosen, nearest = [0], distances[0]
    free = ranks != ranks[0]
    while len(chosen) != settings.keep and (free := free & (nearest >= settings.rmsd)).any():
        costs = np.where(free, np.minimum(distances, nearest) @ likelihood, np.inf)
        chosen.append(int(costs.argmin()))
        nearest = np.minimum(nearest, distances[chosen[-1]])
        free &= ranks != ranks[chosen[-1]]
    chosen.sort(key=ranks.__getitem__)
    return ranks[chosen].tolist(), candidates[chosen]


def _all_distances(superposer: Superposer, skeletons: Floats) -> Floats:
    distances = np.zeros((len(skeletons), len(skeletons)))
    for row in range(1, len(skeletons)):
        distances[row, :row] = superposer.distances(skeletons[row], skeletons[:row])
    return distances + distances.T


def _has_centres(mol: Chem.Mol) -> bool:
    return any(atom.GetChiralTag() for atom in mol.GetAtoms()) or not is_achiral(mol)

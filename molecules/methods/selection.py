"""Which of the conformers in the window to hand back."""

import math

import numpy as np
from rdkit import Chem

from molecules.chemistry.isomers import mirror_order
from molecules.chemistry.rmsd import Superposer
from molecules.settings import Settings
from optim.arrays import Floats, Ints
from optim.budget import interrupted
from optim.jit import kernel

MOST_CANDIDATES = 700
MOST_SUPERPOSITIONS = 3_000_000
HURRIED_CANDIDATES = 100
POSE_TEMPERATURE = 5.0  # kcal/mol of strain that make a pose e times less likely
CROWD = 1.0  # angstroms
OWN_IMAGE = 0.02  # angstroms from its mirror image


def select(
    mol: Chem.Mol, conformers: Floats, energies: Floats, settings: Settings, chiral: bool
) -> tuple[list[int], Floats]:
    """The ranks of the chosen, lowest first, and their coordinates aligned on the first.

    A rank comes twice if both of its mirror images are chosen. `chiral` says that the molecule
    has a hand whatever its marks say.
    """
    superposer = Superposer(mol, merge_tops=settings.diverse)
    reflection = None if chiral else mirror_order(mol, mol)
    if settings.diverse:
        ranks, conformers = _spread(superposer, reflection, conformers, energies, settings)
    else:
        ranks = _prune(superposer, reflection is not None, conformers, settings)
        conformers = conformers[ranks]
    return ranks, superposer.aligned(conformers)


def _prune(
    superposer: Superposer, achiral: bool, conformers: Floats, settings: Settings
) -> list[int]:
    """From the lowest up, those that are far enough from every one kept before."""
    least, keep = settings.rmsd, settings.keep or len(conformers)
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
        if (
            superposer.distances(skeleton, skeletons[close])[: 1 + achiral].min(initial=least)
            >= least
        ):
            kept.append(rank)
    return kept


def _spread(
    superposer: Superposer,
    reflection: Ints | None,
    conformers: Floats,
    energies: Floats,
    settings: Settings,
) -> tuple[list[int], Floats]:
    """The lowest, then one by one those that bring the likely poses nearest to a chosen one."""
    room = math.isqrt(MOST_SUPERPOSITIONS // len(superposer.symmetries))
    room = min(room, HURRIED_CANDIDATES if interrupted() else MOST_CANDIDATES)
    count = min(len(energies), max(room, 2 * (settings.keep or 0)))
    ranks = np.linspace(0, len(energies) - 1, count).round().astype(int)
    candidates = conformers[ranks]
    distances, to_images = superposer.all_distances(superposer.skeletons(candidates))
    if reflection is not None:  # A receptor tells mirror images apart.
        handed = np.flatnonzero(to_images.diagonal() > OWN_IMAGE)
        across = to_images[handed]
        distances = np.block([[distances, across.T], [across, distances[np.ix_(handed, handed)]]])
        candidates = np.concatenate([candidates, -candidates[handed][:, reflection]])
        ranks = np.concatenate([ranks, ranks[handed]])

    likelihood = _likelihood(energies[ranks], distances)
    keep = min(settings.keep or len(ranks), len(ranks))
    chosen = _cover(np.ascontiguousarray(distances), likelihood, keep, float(settings.rmsd))
    chosen = chosen[np.argsort(ranks[chosen], kind="stable")]
    return ranks[chosen].tolist(), candidates[chosen]


def _likelihood(energies: Floats, distances: Floats) -> Floats:
    """How likely each candidate is as a bound pose."""
    # The search lingers in some regions; a crowd of near neighbours counts for less than its size.
    crowds = np.exp(-((distances.astype(np.float32) / CROWD) ** 2)).sum(axis=1)
    return np.exp((energies[0] - energies) / POSE_TEMPERATURE) / np.sqrt(crowds)


@kernel(fastmath=True)
def _cover(distances: Floats, likelihood: Floats, keep: int, least: float) -> Ints:
    """Greedy medoids. A candidate's gain only falls, so its last one bounds it until it leads."""
    count = len(likelihood)
    chosen, nearest, gains = np.zeros(keep, np.int64), distances[0].copy(), np.full(count, 1e30)
    gains[0] = -1.0
    size = 1
    while size < keep:
        best = gains.argmax()
        if gains[best] < 0.0:
            break
        gain = 0.0
        for other in range(count):
            gain += likelihood[other] * max(nearest[other] - distances[best, other], 0.0)
        gains[best] = gain if nearest[best] >= least else -1.0
        if gains[best] >= 0.0 and gains.argmax() == best:
            chosen[size], gains[best] = best, -1.0
            size += 1
            for other in range(count):
                nearest[other] = min(nearest[other], distances[best, other])
    return chosen[:size]

"""Kicks: a few moves at once, or a short run of dynamics."""

import functools
import math
from random import Random

import numpy as np
from rdkit import Chem

from molecules.chemistry.stereo import secondary_amides
from molecules.forcefield.tables import RADIUS
from molecules.methods.landscape import Landscape
from molecules.methods.walk import geometry
from molecules.methods.walk.moves import Move, Turn, find_moves
from optim.arrays import Floats
from optim.budget import Budget

DYNAMICS_SHARE = 0.15
DYNAMICS_STEPS = 60
HEAT = (3.0, 7.0)  # kcal/mol for each single bond that can twist
MOVES_AT_ONCE = {1: 0.35, 2: 0.45, 3: 0.2}
NEARBY_SHARE = 0.75  # Moves this close in bonds can make up for each other, and keep a fold.
NEARBY = 3
TRIES = 6
CLASH = 0.62  # of the van der Waals distance
SLIGHT_OVERLAP = 5.0


class Kicker:
    def __init__(self, landscape: Landscape) -> None:
        mol, self._relaxer = landscape.mol, landscape.relaxer
        self._mol, self._guard = mol, landscape.guard
        amides = secondary_amides(mol) if landscape.trans_amides else []
        weighted = find_moves(mol, frozen=[amide[1:3] for amide in amides])
        self._moves = [move for move, _ in weighted]
        weights = np.array([weight for _, weight in weighted])
        self.freedom = float(weights.sum())
        self._anywhere = np.cumsum(weights).tolist()

        self._turns = [pair for pair in weighted if isinstance(pair[0], Turn)]
        rings: dict[int, list[tuple[Move, float]]] = {}
        for move, weight in weighted:
            if not isinstance(move, Turn):
                rings.setdefault(id(move.ring), []).append((move, weight))
        self._rings = [tuple(zip(*moves, strict=True)) for moves in rings.values()]

        bonds_apart = Chem.GetDistanceMatrix(mol)
        sites = [move.site for move in self._moves]
        self._near = {
            site: np.cumsum(weights * (bonds_apart[site, sites] <= NEARBY)).tolist()
            for site in set(sites)
        }
        self._reach = (CLASH * landscape.parameters.pairs[:, RADIUS]) ** 2 * (bonds_apart > 3)

    @functools.cached_property
    def _twisting(self) -> Floats:
        return np.array([_twists(self._mol, spring) for spring in self._relaxer.springs.tolist()])

    def kick(self, x: Floats, budget: Budget, rng: np.random.Generator, random: Random) -> Floats:
        if self._moves and random.random() > DYNAMICS_SHARE:
            [count] = random.choices(list(MOVES_AT_ONCE), list(MOVES_AT_ONCE.values()))
            return self._least_clashing(x, count, random)
        shaken, steps = x.copy(), min(DYNAMICS_STEPS, budget.remaining)
        torques = self._twisting * rng.normal(size=self._twisting.size)
        heat = random.uniform(*HEAT) * (self._twisting.sum() + 3)
        self._relaxer.shake(shaken, torques, heat, steps)
        budget.spend(steps)
        return shaken

    def scramble(self, x: Floats, count: int, random: Random) -> Floats:
        for _ in range(count if self._moves else 0):
            x = self._least_clashing(x, 1, random)
        return x.copy()

    def reshape(self, x: Floats, turn_chance: float, ring_chance: float, random: Random) -> Floats:
        """Change each torsion, and each ring, by its own toss of a coin."""
        if not self._moves:
            return x.copy()
        tried = []
        for _ in range(TRIES):
            moves = [
                random.choices(*ring)[0] for ring in self._rings if random.random() < ring_chance
            ]
            moves += [turn for turn, share in self._turns if random.random() < turn_chance * share]
            moved = x.copy()
            for move in moves or random.choices(self._moves, cum_weights=self._anywhere):
                move.apply(moved, random)
            if self._guard.faults(moved):
                tried.append((math.inf, moved))
                continue
            tried.append((geometry.overlap(moved, self._reach), moved))
            if tried[-1][0] < SLIGHT_OVERLAP:
                break
        return min(tried, key=lambda attempt: attempt[0])[1]

    def _least_clashing(self, x: Floats, count: int, random: Random) -> Floats:
        """A clash is found for a hundredth of the cost of relaxing it."""
        tried = []
        for _ in range(TRIES):
            moved, weights = x.copy(), self._anywhere
            for _ in range(count):
                [move] = random.choices(self._moves, cum_weights=weights)
                move.apply(moved, random)
                nearby = random.random() < NEARBY_SHARE
                weights = self._near[move.site] if nearby else self._anywhere
            tried.append((geometry.overlap(moved, self._reach), moved))
            if tried[-1][0] < SLIGHT_OVERLAP:
                break
        return min(tried, key=lambda attempt: attempt[0])[1]


def _twists(mol: Chem.Mol, spring: list[int]) -> bool:
    if spring[3] < 0 or mol.GetBondBetweenAtoms(*spring[2:]) is None:
        return False
    return mol.GetBondBetweenAtoms(*spring[1:3]).GetBondType() == Chem.BondType.SINGLE

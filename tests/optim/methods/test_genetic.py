import numpy as np
import pytest

import optim
from optim.budget import Budget
from optim.functions.dejong import DE_JONG
from optim.methods.genetic.evolve import Population, Stall, evolve
from optim.methods.genetic.standard import cross, decode, encode, mutate

SPHERE = DE_JONG["sphere"]


def test_genomes_are_the_reflected_gray_code():
    genomes = np.array([encode(np.array([level / 7]), 3) for level in range(8)])
    codes = ["".join(str(int(bit)) for bit in genome) for genome in genomes]
    assert codes == ["000", "001", "011", "010", "110", "111", "101", "100"]
    assert decode(genomes, 3).ravel() == pytest.approx(np.arange(8) / 7)


def test_crossover_takes_one_stretch_from_the_father():
    zeros = np.zeros((2000, 40), bool)
    children = cross(zeros, ~zeros, 0.6, np.random.default_rng(0))
    assert (np.abs(np.diff(children.astype(int), prepend=0, append=0)).sum(axis=1) <= 2).all()
    assert children.any(axis=1).mean() == pytest.approx(0.6, abs=0.05)


def test_mutation_flips_its_share_of_bits():
    flipped = mutate(np.zeros((500, 200), bool), 0.02, np.random.default_rng(0))
    assert flipped.mean() == pytest.approx(0.02, rel=0.1)


def test_evolve_keeps_the_elite_and_stops_on_a_stall():
    generations = []

    def worse(parents, pairs):
        generations.append(pairs)
        return Population(parents.genomes + 10, parents.values + 10)

    first = Population(np.arange(4.0), np.arange(4.0))
    last = evolve(Budget(), first, worse, np.random.default_rng(0), stall=Stall(5))
    assert len(generations) == 5 and last.genomes[last.fittest] == last.values.min() == 0


def test_the_ga_solves_the_sphere():
    assert optim.minimize(SPHERE.make(0), SPHERE.bounds(), method="ga").fun < 1e-6


def first_of_phase(result, phase):
    return next(row for row in result.history if row.phase == phase)


def test_the_hybrid_switches_after_a_count():
    options = {"switch_after": 300}
    result = optim.minimize(SPHERE.make(0), SPHERE.bounds(), method="hybrid", options=options)
    alone = optim.minimize(SPHERE.make(0), SPHERE.bounds(), method="ga", max_evals=300)
    assert result.history[0].phase == "ga"
    assert first_of_phase(result, "climb")[:2] == (300, alone.fun)
    assert result.fun < 1e-9


def test_the_hybrid_switches_on_a_stall():
    result = optim.minimize(lambda x: 1.0, [(0, 1)], method="hybrid", options={"stall": 3})
    assert first_of_phase(result, "climb").nfev == 50 * (1 + 3)

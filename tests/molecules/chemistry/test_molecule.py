import itertools
import re

import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem, rdMolAlign

from molecules import ForceField, search
from molecules.chemistry.isomers import stereoisomers
from molecules.chemistry.molecule import prepare
from molecules.chemistry.rmsd import Superposer
from tests.molecules import oracle


@pytest.mark.parametrize(
    ("drawn", "usual"),
    [
        ("CC[S@@+]([O-])C", "CC[S@@](=O)C"),
        ("C[S+]([O-])N", "CS(=O)N"),
        ("C[S+2]([O-])([O-])C", "CS(=O)(=O)C"),
        ("C[S+](=O)([O-])C", "CS(=O)(=O)C"),
        ("C[P+]([O-])(C)C", "CP(=O)(C)C"),
        ("C[P+]([S-])(C)C", "CP(=S)(C)C"),
        ("C[N-][N+]#N", "CN=[N+]=[N-]"),
        ("CN(=O)=O", "C[N+](=O)[O-]"),
    ],
)
def test_a_group_has_one_energy_however_it_is_drawn(drawn, usual):
    expected = AllChem.MMFFOptimizeMoleculeConfs(mol := oracle.embedded(usual), maxIters=2000)
    xyz = mol.GetConformer().GetPositions()
    field = ForceField(Chem.AddHs(Chem.MolFromSmiles(drawn)))
    assert field.energy(xyz) == pytest.approx(expected[0][1], abs=1e-4)
    found = search(drawn, max_evals=2_000)
    assert np.abs(found.energies - expected[0][1]).min() < 1e-3
    assert not found.warnings


def test_a_redrawn_sulfoxide_keeps_its_hand():
    found = search("CC[S@@+]([O-])C", max_evals=500)
    assert oracle.smiles_from_3d(found.mol, 0) == oracle.canonical("CC[S@@](=O)C")


@pytest.mark.parametrize(
    ("compound", "partners"),
    [
        ("NCCc1ccccc1", "OC(=O)c1cc2ccccc2c(Cc2c(O)c(C(=O)O)cc3ccccc23)c1O"),
        ("C[NH+]1CCCC1", "Cc1ccc(cc1)S(=O)(=O)[O-].O"),
        ("NCCS", "[O-]C(=O)[C@H](O)[C@@H](O)C(=O)O"),
        ("NCCS", "OC(=O)/C=C\\C(=O)O"),
        ("CCCC(=O)[O-]", "C[NH2+]C[C@H](O)[C@@H](O)[C@H](O)[C@H](O)CO"),
        ("C[n+]1ccccc1", "F[P-](F)(F)(F)(F)F"),
        ("[O-]C(=O)c1ccccc1", "[Na+].Cc1ccccc1"),
        ("CC(=O)[O-]", "[K+]"),
    ],
)
def test_a_salt_keeps_the_compound(compound, partners):
    for smiles in (f"{compound}.{partners}", f"{partners}.{compound}"):
        assert oracle.canonical(prepare(smiles).mol) == oracle.canonical(compound)


def test_a_metal_drawn_with_a_bond_is_a_counter_ion():
    assert oracle.canonical(prepare("CCC(=O)O[Na]").mol) == "CCC(=O)[O-]"


@pytest.mark.parametrize(
    ("smiles", "dielectric", "told"),
    [
        ("[NH3+]CC(=O)[O-]", 1, True),
        ("CC[NH3+]", 1, True),
        ("CC[NH3+]", 20, False),
        ("CC[N+](=O)[O-]", 1, False),
        ("CN=[N+]=[N-]", 1, False),
    ],
)
def test_an_ion_in_a_vacuum_is_told_of_the_dielectric(smiles, dielectric, told, caplog):
    search(smiles, dielectric=dielectric, max_evals=1)
    assert ("--dielectric" in caplog.text) == told


def test_an_inside_out_cage_is_warned_of_and_a_sound_one_is_not():
    cages = [search(f"O1CC[C@H]2CNC[C{mark}H]1C2", max_evals=2_000) for mark in ("@", "@@")]
    sound, inverted = sorted(cages, key=lambda cage: cage.energies[0])
    assert not sound.warnings
    assert "inside" in inverted.warnings[0]


@pytest.mark.parametrize(
    ("smiles", "count"),
    [
        ("CCO", 1),
        ("CC1CCC(C)CC1", 2),
        ("CC(O)C(C)O", 3),
        ("CC=CC=CC", 3),
        ("OC(=O)C(O)C(O)C(O)C(=O)O", 4),
        ("OC1C(O)C(O)C(O)C(O)C1O", 9),  # the inositols
        ("C1CCC2CCCCC2C1", 2),
        ("OC1CC2CCC1C2", 4),  # exo and endo, of two hands
        ("CN1C2CCC1CC(O)C2", 2),  # tropine and pseudotropine
        ("OC1CN2CCC1CC2", 2),
        ("OC1C2CC3CC(C2)CC1C3", 1),
        ("FC12CC(C1)(C2)CO", 1),
        ("COP(=O)(O)OCC", 1),
        ("CC(=N)C=CC", 2),
        ("C[C@H](O)C(C)N", 2),
        ("C[C@H](O)[C@H](C)N |&1:1,3|", 2),
    ],
)
def test_each_isomer_that_can_exist_comes_once(smiles, count):
    assert len(list(stereoisomers(prepare(smiles).mol))) == count


def test_isomers_of_chains_are_those_of_every_way_to_write_them():
    ways = {
        "C(O)": ["[C@H](O)", "[C@@H](O)"],
        "C(C)(F)": ["[C@](C)(F)", "[C@@](C)(F)"],
        "CC=CC": ["C/C=C/C", "C/C=C\\C"],
        "C": ["C"],
    }
    for chain in itertools.product(ways, repeat=3):
        ours = sorted(map(oracle.canonical, stereoisomers(prepare(f"C{''.join(chain)}C").mol)))
        written = (f"C{''.join(way)}C" for way in itertools.product(*map(ways.get, chain)))
        assert ours == sorted(set(map(oracle.canonical, written)))


def test_wavy_and_crossed_bonds_of_a_drawing_are_open():
    block = Chem.MolToMolBlock(Chem.MolFromSmiles("CC=C[C@H](C)O"))
    wavy = re.sub(r"(?m)^(  4  [56]  1)  [16]$", r"\1  4", block)
    assert wavy != block
    isomers = search(Chem.MolFromMolBlock(wavy), preset="fast", stereo="all")
    assert len({oracle.smiles_from_3d(one.mol, 0) for one in isomers}) == len(isomers) == 4


def test_a_cage_with_one_isomer_gets_no_notice_of_a_choice():
    found = search("FC12CC(C1)(C2)CO", max_evals=300)
    assert (found.notes, found.unspecified_stereo) == ((), ())


@pytest.mark.parametrize(
    ("smiles", "copies"),
    [
        ("CCCC", [1, 2]),  # t; g+ and g-
        ("CCCCC", [1, 4, 2]),  # tt, tg, g+g+
        ("CCO", [1, 2]),
        ("C1CCCCC1", [1, 3]),  # two chairs and six twist-boats
        ("C[C@H](F)CC", [1, 1, 1]),
    ],
)
def test_weights_count_the_copies_of_each_conformer(smiles, copies):
    found = search(smiles, window=7, keep=len(copies))
    assert found.degeneracies / found.degeneracies[0] == pytest.approx(copies)
    expected = copies * np.exp(-found.energies / 0.592485)
    assert found.weights == pytest.approx(expected / expected.sum(), rel=1e-4)


@pytest.mark.parametrize(
    "smiles", ["C[C@H](c1ccccc1)CC(=O)[O-]", "C[C@H](O)CC(C)(C)C", "CC#N", "O"]
)
def test_rmsd_matches_rdkit(smiles):
    mol = Chem.AddHs(Chem.MolFromSmiles(smiles))
    AllChem.EmbedMultipleConfs(mol, 6, randomSeed=2)
    heavy, conformers = Chem.RemoveHs(mol), np.array(oracle.positions(mol))
    expected = [
        [rdMolAlign.GetBestRMS(Chem.Mol(probe), heavy, 0, other) for other in range(6)]
        for probe in (heavy, oracle.reflected(heavy))
    ]
    exact, merged = Superposer(mol), Superposer(mol, merge_tops=True)
    skeletons = exact.skeletons(conformers)
    np.testing.assert_allclose(exact.distances(skeletons[0], skeletons), expected, atol=1e-3)
    # RDKit stops a little short of the best fit of a straight molecule.
    slack = 1e-3 if smiles == "CC#N" else 1e-4
    np.testing.assert_allclose(exact.distances(skeletons[0], skeletons)[0], expected[0], atol=slack)
    assert (merged.all_distances(merged.skeletons(conformers))[:, 0] < np.add(expected, 1e-3)).all()

"""The presets for docking, and the search of every isomer."""

import itertools

import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import rdMolAlign, rdMolTransforms

from molecules import search
from optim import InputError
from tests.molecules import oracle

VARIED = [
    "C/C=C/C(=O)N[C@@H](CO)c1ccccc1",
    "C[C@]12CC[C@H]3[C@@H](CCc4cc(O)ccc34)[C@@H]1CC[C@@H]2O",
    "OC[C@H]1O[C@@H](O)[C@H](O)[C@@H](O)[C@@H]1O",
    "CN1[C@H]2CC[C@@H]1C[C@H](OC(C)=O)C2",
    "CC[S@](=O)c1ccc(cc1)/C=N\\O",
    "CC[C@@](C)(O)C#CC(F)(F)F",
    "C[C@H]1CC[C@@H](CC1)[NH2+]CC",
    "[2H][C@H](C)CO",
]


def isomers_in_3d(ensemble):
    return {oracle.smiles_from_3d(ensemble.mol, number) for number in range(len(ensemble))}


@pytest.mark.parametrize("smiles", VARIED)
def test_fast_keeps_the_stereochemistry_and_gives_true_energies_in_the_window(smiles):
    found = search(smiles, preset="fast")
    assert isomers_in_3d(found) == {oracle.canonical(smiles)}
    expected = [
        oracle.energy_and_gradient(found.mol, xyz, "MMFF94s", 20)[0]
        for xyz in oracle.positions(found.mol)
    ]
    np.testing.assert_allclose(found.energies, expected, atol=1e-6)
    assert 1 <= len(found) <= 50
    assert np.ptp(expected) <= 15
    assert not found.warnings
    heavy = Chem.RemoveAllHs(found.mol)
    for pair in itertools.combinations(range(min(len(found), 8)), 2):
        assert rdMolAlign.GetBestRMS(Chem.Mol(heavy), heavy, *pair) > 0.249


def test_fast_says_that_its_conformers_are_not_minima():
    found = search("CCCCCO", preset="fast")
    assert (found.converged, found.complete) == (False, False)
    assert np.isnan([*found.weights, found.completeness]).all()
    assert "not minima" in found.summary()
    assert search("CCCCCO", preset="fast", max_evals=300).nfev <= 300


def test_fast_comes_near_the_minima_that_rdkit_finds():
    smiles = "COc1ccccc1OCC1CCN(C)CC1"
    found = search(smiles, preset="fast")
    poses = [oracle.embedded(smiles, seed) for seed in range(1, 9)]
    assert np.median([oracle.closest_rmsd(found.mol, pose) for pose in poses]) < 0.7


def test_fast_gives_a_macrocycle_the_full_search():
    fast, diverse = (search("C1CCCCOCCCC1", preset=p, max_evals=3_000) for p in ("fast", "diverse"))
    np.testing.assert_array_equal(fast.energies, diverse.energies)
    assert fast.converged


@pytest.mark.parametrize("smiles", ["C", "O", "[Cl-]", "C#C", "c1ccccc1", "C1C2CC3CC1CC(C2)C3"])
def test_fast_gives_a_rigid_molecule_one_conformer(smiles):
    assert len(search(smiles, preset="fast")) == 1


@pytest.mark.parametrize("preset", ["diverse", "fast"])
def test_both_mirror_images_can_be_picked(preset):
    found = search("CCCC", preset=preset)
    dihedrals = [rdMolTransforms.GetDihedralDeg(c, 0, 1, 2, 3) for c in found.mol.GetConformers()]
    assert sorted(np.mod(dihedrals, 360)) == pytest.approx([65, 180, 295], abs=12)
    if found.converged:
        assert found.weights == pytest.approx([0.652, 0.174, 0.174], abs=0.002)


def test_the_mirror_images_of_a_meso_compound_keep_its_centres():
    meso = next(
        one for one in search("CC(F)C(F)C", preset="diverse", stereo="all") if one.found == 2
    )
    assert len(meso) == 3
    assert isomers_in_3d(meso) == {oracle.canonical(meso.mol)}


@pytest.mark.parametrize("preset", ["lowest", "fast"])
@pytest.mark.parametrize(
    ("smiles", "count"), [("CC=CC(C)O", 4), ("CC(O)C(C)O", 3), ("O=C1CC2CCC1C2", 2), ("CCO", 1)]
)
def test_each_isomer_has_its_own_conformers(smiles, count, preset):
    isomers = search(smiles, preset=preset, stereo="all", max_evals=1_500)
    assert len({oracle.canonical(one.mol) for one in isomers}) == len(isomers) == count
    assert (isomers.truncated, isomers.notes, isomers.warnings) == (False, (), ())
    model = ("MMFF94s", 20) if preset == "fast" else ()
    for one in isomers:
        assert isomers_in_3d(one) == {oracle.canonical(one.mol)}
        last = oracle.positions(one.mol)[-1]
        assert oracle.energy_and_gradient(one.mol, last, *model)[0] == pytest.approx(
            one.energies[-1]
        )


def test_an_isomer_too_strained_to_exist_is_left_out_and_named():
    isomers = search("C1CC2OC2C1", preset="fast", stereo="all")
    assert len(isomers) == 1  # The epoxide of cyclopentene can only be cis.
    assert "left out" in isomers.notes[0]


def test_the_limit_on_isomers_is_kept_and_said(caplog):
    many = search(
        "OC" + "C(O)" * 20 + "C=O", preset="fast", stereo="all", max_isomers=2, max_evals=1
    )
    assert (len(many), many.truncated) == (2, True)
    assert "--max-isomers" in caplog.text
    assert not search("CC(O)CC", stereo="all", max_isomers=2, max_evals=1).truncated
    with pytest.raises(InputError, match="--stereo all"):
        search("CC", max_isomers=2)

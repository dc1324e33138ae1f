import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem, rdMolTransforms

from molecules import search
from tests.molecules import oracle

BINOL = "Oc1ccc2ccccc2c1-c1c(O)ccc2ccccc12"


def twists(mol, pattern, places=(0, 1, 2, 3)):
    """The sign of a dihedral in each conformer."""
    match = mol.GetSubstructMatch(Chem.MolFromSmarts(pattern))
    chain = [match[place] for place in places]
    return {np.sign(rdMolTransforms.GetDihedralDeg(c, *chain)) for c in mol.GetConformers()}


def posed(smiles):
    mol = Chem.AddHs(Chem.MolFromSmiles(smiles))
    if AllChem.EmbedMolecule(mol, randomSeed=7, useBasicKnowledge=False) != 0:
        # Before 2026, RDKit cannot embed trans-cyclooctene.
        mol.AddConformer(search(mol, max_evals=3000).mol.GetConformer(), assignId=True)
    AllChem.MMFFOptimizeMolecule(mol, maxIters=2000)
    return mol


@pytest.mark.parametrize("preset", ["lowest", "diverse", "fast"])
@pytest.mark.parametrize(
    ("smiles", "axis"),
    [
        (BINOL, "[$(cO)]c-!@c[$(cO)]"),
        ("CCc1ccccc1-n1c(C)nc2ccccc2c1=O", "[$(c-[CX4])]c-[#7][$(*=O)]"),
    ],
)
def test_a_hindered_axis_keeps_the_hand_of_the_input(smiles, axis, preset):
    for given in (mol := posed(smiles)), oracle.reflected(mol):
        found = search(given, preset=preset, max_evals=3_000)
        assert twists(found.mol, axis) == twists(given, axis)
        assert any("hindered axis" in note for note in found.notes)


@pytest.mark.parametrize(
    "biaryl", ["Fc1ccccc1-c1c(F)ccc(C)c1F", "COc1ccccc1-c1ccccc1OC", "Cc1ccccc1-c1ccccc1C"]
)
def test_a_free_axis_still_turns(biaryl):
    found = search(posed(biaryl), preset="fast")
    assert twists(found.mol, "cc-!@cc") == {-1, 1}
    assert not found.notes


def test_a_hindered_axis_survives_the_sd_file_and_the_choice_of_an_isomer(tmp_path):
    given = posed(BINOL.replace("O", "CC(F)O", 1))
    search(given, preset="fast", stereo="all").save(tmp_path, report=False)
    written = list(Chem.SDMolSupplier(tmp_path / "conformers.sdf", removeHs=False))
    axis = "[$(cO)]c-!@c[$(cO)]"
    assert {mol.GetProp("isomer") for mol in written} == {"1", "2"}
    assert set().union(*(twists(mol, axis) for mol in written)) == twists(given, axis)
    assert twists(search(written[-1], preset="fast").mol, axis) == twists(given, axis)
    assert twists(search(given, preset="fast").mol, axis) == twists(given, axis)


def test_an_axis_is_said_to_be_open_only_if_it_is_hindered():
    [note] = search(BINOL, preset="fast").notes
    assert "either may come out" in note
    assert not search("COc1ccccc1-c1ccccc1OC", preset="fast").notes


FRAMEWORKS = {  # a molecule, and a dihedral whose sign is its hand
    "allene": ("CCC=C=CCO", "CC=C=CCO", (0, 1, 3, 4)),
    "spiro[3.3]heptane": ("FC1CC2(C1)CC(Cl)C2", "FCCCCCCl", (0, 1, 5, 6)),
    "spirodilactam": ("O=C1CCC2(CCC(=O)N2)N1", "NC(N)[CH2]", (0, 1, 2, 3)),
    "alkylidene": ("FC1CC(C1)=CCl", "FCCC=CCl", (0, 1, 4, 5)),
    "helicene": (
        "c1ccc2ccc3ccc4ccc5ccc6ccccc6c5c4c3c2c1",
        "[cH][x3][x3][x3][x3][x3]",
        (1, 2, 3, 4),
    ),
    "trans-cyclooctene": ("C1CC/C=C/CCC1", "CC=CC", (0, 1, 2, 3)),
    "paracyclophane": ("Oc1cc2ccc1CCc1ccc(cc1)CC2", "OccCC", (1, 2, 3, 4)),
    "Troeger's base": ("c1ccc2c(c1)CN1CN2Cc2ccccc21", "cNCN", (0, 1, 2, 3)),
}


@pytest.mark.parametrize("preset", ["lowest", "diverse", "fast"])
@pytest.mark.parametrize("kind", FRAMEWORKS)
def test_a_hand_that_smiles_cannot_show_is_kept(kind, preset):
    smiles, *dihedral = FRAMEWORKS[kind]
    for drawn in (mol := posed(smiles)), oracle.reflected(mol):
        given = Chem.MolFromMolBlock(Chem.MolToMolBlock(drawn), removeHs=False)
        found = search(given, preset=preset, max_evals=1_000)
        assert twists(found.mol, *dihedral) == twists(given, *dihedral)
        assert any("keep that of the input" in note for note in found.notes)


@pytest.mark.parametrize("smiles", ["CCC=C=CCO", "F[C@H]1C[C@]2(C1)C[C@H](Cl)C2"])
def test_such_a_hand_is_said_to_be_open_without_coordinates(smiles):
    [note] = search(smiles, preset="fast").notes
    assert "either may come out" in note


@pytest.mark.parametrize(
    "smiles", ["CCC=C=C(C)C", "CCN1CCC2(CC1)OCCO2", "CCC=C1CCCCC1", "CCC1CC2(C1)COC2"]
)
def test_an_achiral_framework_still_gives_both_mirror_images(smiles):
    found = search(posed(smiles), preset="diverse", max_evals=2_000)
    assert len(set(found.energies)) < len(found)
    assert not found.notes

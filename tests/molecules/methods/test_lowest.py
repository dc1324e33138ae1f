import itertools
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem, rdMolAlign, rdMolTransforms

from molecules import ForceField, search
from molecules.methods.walk.moves import find_moves
from optim import InputError
from tests.molecules import oracle

CYCLOHEPTADECANE = "C1CCCCCCCCCCCCCCCC1"
IMPOSSIBLE_CAGE = "C[C@]12CC[C@@](F)(C1)O2"  # one bridgehead points inward


def best_rms(mol, first, second):
    heavy = Chem.RemoveHs(mol)
    return rdMolAlign.GetBestRMS(Chem.Mol(heavy), heavy, first, second)


def test_butane_has_anti_and_one_gauche():
    found = search("CCCC")
    dihedrals = [rdMolTransforms.GetDihedralDeg(c, 0, 1, 2, 3) for c in found.mol.GetConformers()]
    np.testing.assert_allclose(np.abs(dihedrals), [180, 65.3], atol=0.3)
    assert found.energies[1] - found.energies[0] == pytest.approx(0.78, abs=0.005)  # Halgren
    assert found.weights[1] / found.weights[0] == pytest.approx(
        2 * np.exp(-0.7822 / 0.59249), rel=1e-3
    )
    assert (found.complete, found.completeness, found.message) == (True, 1, "new minima dried up")


def test_hexane_has_what_a_grid_of_torsions_has():
    mol, expected = oracle.embedded("CCCCCC"), []
    for angles in itertools.product([180, 60, -60, 95], repeat=3):
        trial = Chem.Mol(mol)
        for bond, angle in enumerate(angles):
            rdMolTransforms.SetDihedralDeg(trial.GetConformer(), *range(bond, bond + 4), angle)
        expected.append(AllChem.MMFFOptimizeMoleculeConfs(trial, maxIters=2000)[0][1])
    expected = np.sort([energy for energy in expected if energy < min(expected) + 4.5])
    distinct = expected[np.diff(expected, prepend=-np.inf) > 1e-3]
    np.testing.assert_allclose(search("CCCCCC", window=4.5).energies, distinct, atol=1e-4)


def test_octane_has_no_duplicates_under_symmetry():
    found = search("CCCCCCCC", window=2, max_evals=15_000)
    assert len(found) > 10
    assert np.diff(found.energies).min() > 1e-5


@pytest.mark.parametrize("smiles", ["C1CCCCC1", "C1CCCC1", "C1CCCCCC1", "Nc1ccccc1", "OCC(N)=O"])
def test_every_conformer_is_a_minimum_not_a_saddle(smiles):
    found = search(smiles, window=12, max_evals=8_000)
    field = ForceField(found.mol)
    for xyz, energy in zip(oracle.positions(found.mol), found.energies, strict=True):
        expected, gradient = oracle.energy_and_gradient(found.mol, xyz)
        assert energy == pytest.approx(expected, abs=1e-8)
        assert np.abs(gradient).max() < 0.01
        steps = 1e-4 * np.eye(xyz.size).reshape(-1, *xyz.shape)
        slopes = [[field.energy_and_gradient(xyz + s * d)[1] for d in steps] for s in (1, -1)]
        hessian = np.subtract(*slopes).reshape(xyz.size, -1) / 2e-4
        # Cyclopentane's pseudorotation is flat to within this.
        assert np.linalg.eigvalsh(hessian).min() > (-0.05 if smiles == "C1CCCC1" else -0.01)


@pytest.mark.parametrize(
    "smiles",
    [
        "C1C/C=C/CCCCCCCC1",
        "C1C/C=C\\CCCCCCCC1",
        "C1[C@H](C#CC#C)CC[C@H](C#CC#C)C1",
        "C1[C@H](C#CC#C)CC[C@@H](C#CC#C)C1",
        "CCC/N=N\\CC",
        "OC[C@H](O)[C@@H](O)[C@H](O)CO",
        "CC[S@](=O)CCC",
        "C1CC[C@@H]2CCCC[C@@H]2C1",
    ],
)
def test_every_conformer_keeps_the_stereochemistry(smiles):
    found = search(smiles, window=25, max_evals=6_000)
    seen = {oracle.smiles_from_3d(found.mol, conformer) for conformer in range(len(found))}
    assert len(found) > 1
    assert seen == {oracle.canonical(smiles)}
    assert not found.unspecified_stereo
    assert not any(atom.GetTotalNumHs() for atom in found.mol.GetAtoms())


def test_unspecified_stereochemistry_is_reported_and_one_isomer_held(caplog):
    found = search("CC=CC(O)CC", window=20, max_evals=8_000)
    assert set(found.unspecified_stereo) == {"atom 4 (C)", "bond 2=3"}
    seen = {oracle.smiles_from_3d(found.mol, conformer) for conformer in range(len(found))}
    assert seen == {oracle.canonical(found.mol)}
    assert "unspecified" in caplog.text


def test_an_imines_hydrogen_is_free_unless_it_is_specified():
    either, syn, anti = (search(smiles) for smiles in ("CC=N", "C/C=N\\[H]", "C/C=N/[H]"))
    assert either.energies == pytest.approx(sorted([*syn.energies, *anti.energies]), abs=1e-5)
    assert not either.unspecified_stereo
    chosen = search("CC(O)C=CC=N", max_evals=3_000)
    assert set(chosen.unspecified_stereo) == {"atom 2 (C)", "bond 4=5"}
    assert Chem.RemoveHs(chosen.mol).GetNumAtoms() == 7


def test_both_chairs_are_found_across_a_barrier_above_the_window():
    found = search("CC1CCCCC1", window=2)
    assert np.diff(found.energies) == pytest.approx([1.37], abs=0.01)  # Halgren


@pytest.mark.parametrize("seed", [0, 1])
def test_cycloheptadecane_reaches_its_best_known_minimum(seed):
    found = search(CYCLOHEPTADECANE, seed=seed, callback=lambda progress: progress.fun < 4.52)
    assert found.energies[0] == pytest.approx(4.51058, abs=1e-5)
    assert (found.message, found.complete) == ("stopped by the callback", False)


def test_a_perturbed_conformer_climbs_back(real_data):
    path = real_data / "molecules" / "cycloheptadecane_within3kcal.sdf"
    mol = next(Chem.SDMolSupplier(path, removeHs=False))
    conformer = mol.GetConformer()
    conformer.SetPositions(np.random.default_rng(0).normal(conformer.GetPositions(), 0.05))
    found = search(mol, method="dhc", max_evals=60_000)
    assert min(row.fun for row in found.history if row.phase == "dhc") < 4.6
    assert found.energies[0] == pytest.approx(4.51058, abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "dhc", "hybrid", "powell", "etkdg"])
def test_each_method_keeps_to_its_budget_and_returns_minima(method):
    found = search("C[C@H](O)CC", method=method, max_evals=3_000)
    assert found.nfev <= 3_000
    for conformer, xyz in enumerate(oracle.positions(found.mol)):
        assert np.abs(oracle.energy_and_gradient(found.mol, xyz)[1]).max() < 0.01
        assert oracle.smiles_from_3d(found.mol, conformer) == oracle.canonical("C[C@H](O)CC")


@pytest.mark.parametrize("method", ["auto", "dhc", "etkdg"])
@pytest.mark.parametrize("limit", [{"max_evals": 1}, {"max_time": 1e-6}])
def test_the_smallest_budget_still_gives_a_minimum(method, limit):
    found = search("CCCO", method=method, **limit)
    assert (
        np.abs(oracle.energy_and_gradient(found.mol, oracle.positions(found.mol)[0])[1]).max()
        < 0.01
    )
    assert not found.complete


def test_a_seed_gives_one_answer_and_global_state_is_untouched():
    before = random.getstate()
    first, again, other = (search("OCCCCN", max_evals=4_000, seed=seed) for seed in (3, 3, 4))
    np.testing.assert_array_equal(oracle.positions(first.mol), oracle.positions(again.mol))
    assert first.history != other.history
    assert random.getstate() == before


def test_workers_give_one_answer_whatever_they_are():
    with ThreadPoolExecutor(2) as threads:
        on_threads = search("OCCCCN", max_evals=20_000, workers=threads)
    on_processes = search("OCCCCN", max_evals=20_000, workers=2)
    np.testing.assert_array_equal(on_threads.energies, on_processes.energies)
    assert on_threads.nfev <= 20_000
    assert on_threads.energies[0] == pytest.approx(search("OCCCCN", keep=1).energies[0], abs=1e-5)


def test_window_keep_and_rmsd():
    everything = search("CCCCCO", window=2)
    assert everything.energies[-1] - everything.energies[0] <= 2
    np.testing.assert_allclose(
        search("CCCCCO", keep=4).energies, everything.energies[:4], atol=1e-5
    )
    pruned = search("CCCCCO", window=2, rmsd=0.5)
    assert 1 < len(pruned) < pruned.found == len(everything)
    pairs = itertools.combinations(range(len(pruned)), 2)
    assert min(best_rms(pruned.mol, *pair) for pair in pairs) >= 0.5


@pytest.mark.parametrize("smiles", ["CC(=O)NCC", "O=C1CCCCNC(=O)CCCN1", "CNC(=O)NC"])
def test_amides_are_trans_only_when_asked(smiles):
    def widest(found):
        amides = found.mol.GetSubstructMatches(Chem.MolFromSmarts("O=C[NH][#6]"))
        pairs = itertools.product(found.mol.GetConformers(), amides)
        return max(abs(rdMolTransforms.GetDihedralDeg(c, *amide)) for c, amide in pairs)

    assert widest(search(smiles, window=15, max_evals=5_000)) > 150
    assert widest(search(smiles, window=15, max_evals=5_000, trans_amides=True)) < 90


def test_diverse_covers_other_poses_better_than_the_lowest_whatever_the_input_geometry():
    smiles = "OCCCCC(=O)NCCO"
    spread = search(smiles, preset="diverse", keep=6, max_evals=12_000)
    lowest = search(smiles, keep=6, max_evals=12_000)

    poses = [oracle.embedded(smiles, seed) for seed in range(1, 13)]

    def distance(found):
        return np.mean([oracle.closest_rmsd(found.mol, pose) for pose in poses])

    assert distance(spread) < 0.8 * distance(lowest)
    assert (np.diff(spread.energies) >= 0).all()
    assert (spread.energies[2:] - spread.energies[:-2] > 1e-6).all()  # at most two mirror images
    posed = search(oracle.embedded(smiles), preset="diverse", keep=6, max_evals=12_000)
    np.testing.assert_array_equal(posed.energies, spread.energies)
    for xyz, energy in zip(oracle.positions(spread.mol), spread.energies, strict=True):
        assert oracle.energy_and_gradient(spread.mol, xyz, "MMFF94s", 20)[0] == pytest.approx(
            energy
        )


def test_moves_keep_bond_lengths_and_handedness_outside_fused_rings():
    mol = oracle.embedded("C[C@H]1CCC[C@@H](O)CC/C=C/CC1CCN(C)CC")
    mol = search(mol, keep=1, max_evals=1).mol
    xyz, chance = oracle.positions(mol)[0], random.Random(0)
    bonds = np.array([(bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()) for bond in mol.GetBonds()])
    lengths = np.linalg.norm(xyz[bonds[:, 0]] - xyz[bonds[:, 1]], axis=1)
    expected = oracle.smiles_from_3d(mol)
    kept = []
    for move, _ in find_moves(mol):
        moved = xyz.copy()
        move.apply(moved.ravel(), chance)
        assert np.abs(moved - xyz).max() > 0.01
        after = np.linalg.norm(moved[bonds[:, 0]] - moved[bonds[:, 1]], axis=1)
        np.testing.assert_allclose(after, lengths, atol=1e-9)
        mol.GetConformer().SetPositions(moved)
        kept.append(oracle.smiles_from_3d(mol) == expected)
    assert np.mean(kept) > 0.9


@pytest.mark.parametrize("smiles", ["C", "O", "[Cl-]", "C#C", "c1ccccc1", "C12C3C4C1C5C2C3C45"])
def test_a_rigid_molecule_has_one_conformer(smiles):
    found = search(smiles)
    assert (len(found), found.complete) == (1, True)


@pytest.mark.parametrize(
    ("smiles", "kept"),
    [("N.N", "N"), ("[Na+].CCC(=O)[O-]", "CCC(=O)[O-]"), ("Cl.C[C@H](N)CC", "C[C@H](N)CC")],
)
def test_the_largest_fragment_is_kept_and_that_is_said(smiles, kept, caplog):
    found = search(smiles, max_evals=500)
    assert oracle.smiles_from_3d(found.mol, 0) == oracle.canonical(kept)
    assert "kept the largest of 2 fragments" in caplog.text


@pytest.mark.parametrize(
    ("smiles", "message"),
    [
        ("CCO[O]", r"no parameters for atom 4 \(O\)"),
        ("OB(O)c1ccccc1", r"no parameters for atom 2 \(B\)"),
        ("FS(F)(F)(F)(F)c1ccccc1", r"no parameters for atom 2 \(S\)"),
        ("CC(C)(C)(C)C", r"atom 2 \(C\) has too many bonds"),
        ("c1ccnc1", r"\[nH\]"),
        ("*CC", "wildcard"),
        ("C1CC", "not valid SMILES"),
        ("CC\u2013O", "not valid SMILES"),
        ("", "not valid SMILES"),
        (None, "RDKit molecule or a SMILES"),
        ("C" * 400, "limit of 1,000"),
        ("C" * 10**6, "limit of 20,000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_searched_says_why(smiles, message, capfd):
    with pytest.raises(InputError, match=message):
        search(smiles)
    assert capfd.readouterr() == ("", "")


def test_a_cage_that_will_not_embed_is_a_clear_error():
    with pytest.raises(InputError, match="could not embed"):
        search(IMPOSSIBLE_CAGE, max_time=3)


@pytest.mark.parametrize("smiles", ["O=C=O", "N#N", "[CH2-]C(=O)C", "C[CH2]"])
def test_chemistry_that_mmff94_describes_badly_is_warned_of(smiles, caplog):
    assert "describes this molecule badly" in search(smiles, max_evals=300).warnings[0]
    assert "describes this molecule badly" in caplog.text


@pytest.mark.parametrize("smiles", ["CC(=O)[O-]", "C[N+](=O)[O-]", "C[N+]#[C-]", "NC(N)=[NH2+]"])
def test_ordinary_ions_get_no_warning(smiles):
    assert not search(smiles, max_evals=300).warnings


@pytest.mark.parametrize("seed", range(2))
def test_a_cage_that_distance_geometry_tangles_is_untangled(seed):
    found = search("C1C2CC3CC1N1N2N31", max_evals=20_000, keep=1, seed=seed)
    assert found.energies[0] < 150
    assert not found.warnings


def test_a_large_peptide_starts_from_a_drawing_with_its_stereochemistry():
    smiles = "N[C@@H]([C@@H](C)CC)C(=O)N1CCC[C@H]1C(=O)N[C@](C)(CO)C(=O)" * 4 + "O"
    found = search(smiles, max_evals=1, trans_amides=True)
    assert oracle.smiles_from_3d(found.mol, 0) == oracle.canonical(smiles)
    assert not found.warnings


def test_a_badly_strained_result_is_warned_of():
    found = search("CC(C)(C)C(C(C)(C)C)(C(C)(C)C)C(C(C)(C)C)(C(C)(C)C)C(C)(C)C", max_evals=1)
    assert "badly strained" in found.warnings[0]


def test_the_callers_molecule_is_unchanged():
    bare, whole = Chem.MolFromSmiles("c2ccn3ccnc3c2"), oracle.embedded("c2ccn3ccnc3c2")
    before = bare.ToBinary(), whole.ToBinary()
    search(bare, max_evals=300), search(whole, max_evals=300), ForceField(whole)
    assert (bare.ToBinary(), whole.ToBinary()) == before


@pytest.mark.parametrize(
    "bad",
    [{"window": -1}, {"window": np.nan}, {"keep": 0}, {"rmsd": "a"}, {"preset": "x"},
     {"method": "x"}, {"temperature": 0}, {"seed": -1}, {"max_time": 0},
     {"stereo": "any"}, {"max_isomers": 0, "stereo": "all"}, {"xyz_energy": "eV"}],
)  # fmt: skip
def test_bad_options_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        search("CC", **bad)


@pytest.mark.parametrize("seed", range(3))
def test_complete_needs_both_chairs_of_a_ring_between_two_groups(seed):
    smiles = "CC(=O)NC1CCN(CC1)c1ncccc1[N+](=O)[O-]"
    mol = Chem.AddHs(Chem.MolFromSmiles(smiles))
    AllChem.EmbedMultipleConfs(mol, 12, randomSeed=1)
    others = [energy for _, energy in AllChem.MMFFOptimizeMoleculeConfs(mol, maxIters=2000)]
    found = search(smiles, window=2, seed=seed)
    assert found.complete
    assert found.energies[0] < min(others) + 1e-3
    for energy in others:
        assert energy > found.energies[0] + 2 or np.abs(found.energies - energy).min() < 2e-3

import csv
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem

from molecules import ForceField
from molecules.forcefield import stiffness, terms
from molecules.forcefield.probe import probing_objective
from optim import InputError
from tests.molecules import oracle

VARIED = [
    "O",
    "CC#CC1CC1",
    "CC(=O)Nc1ccc(O)cc1",
    "[NH3+][C@@H](CS)C(=O)[O-]",
    "CN=[N+]=[N-]",
    "CCCCCCCCOP(=O)(O)Oc1ccc(cc1)S(=O)(=O)N",
]


def shaken(smiles):
    mol = oracle.embedded(smiles)
    return mol, np.random.default_rng(0).normal(mol.GetConformer().GetPositions(), 0.1)


@pytest.mark.parametrize("smiles", VARIED)
@pytest.mark.parametrize(
    "model",
    [{}, {"variant": "MMFF94s", "dielectric": 80}, {"dielectric": 4, "distance_dielectric": True}],
)
def test_energy_and_gradient_match_rdkit(smiles, model):
    mol, xyz = shaken(smiles)
    energy, gradient = ForceField(mol, **model).energy_and_gradient(xyz)
    expected, slopes = oracle.energy_and_gradient(mol, xyz, **model)
    assert energy == pytest.approx(expected, abs=1e-9)
    np.testing.assert_allclose(gradient, slopes, atol=1e-7)


def test_each_term_matches_rdkit_with_the_others_off():
    mol, xyz = shaken("CC(=O)Nc1ccc(O)cc1")
    switches = ["Bond", "Angle", "StretchBend", "Oop", "Torsion", "VdW", "Ele"]
    for switch, energy in zip(switches, ForceField(mol).terms(xyz).values(), strict=True):
        properties = AllChem.MMFFGetMoleculeProperties(mol)
        for other in switches:
            getattr(properties, f"SetMMFF{other}Term")(other == switch)
        field = AllChem.MMFFGetMoleculeForceField(mol, properties)
        assert energy == pytest.approx(field.CalcEnergy(xyz.ravel().tolist()), abs=1e-9)


@pytest.mark.parametrize(
    ("file", "variant"),
    [("MMFF94_dative", "MMFF94"), ("MMFF94_hypervalent", "MMFF94"), ("MMFF94s_dative", "MMFF94s")],
)
def test_validation_suite(real_data, file, variant):
    with (real_data / "molecules" / "mmff94_reference_energies.csv").open() as table:
        published = {(row[0], row[1]): row[2] for row in csv.reader(table)}
    for mol in Chem.SDMolSupplier(real_data / "molecules" / f"{file}.sdf", removeHs=False):
        xyz = mol.GetConformer().GetPositions()
        field = ForceField(mol, variant)
        energy = field.energy(xyz)
        assert not any("as long as" in warning for warning in field.warnings)
        assert energy == pytest.approx(oracle.energy_and_gradient(mol, xyz, variant)[0], abs=1e-6)
        assert energy == pytest.approx(float(published[variant, mol.GetProp("_Name")]), abs=0.01)


def test_cycloheptadecane_matches_rdkit(real_data):
    path = real_data / "molecules" / "cycloheptadecane_within3kcal.sdf"
    for mol in Chem.SDMolSupplier(path, removeHs=False):
        xyz = mol.GetConformer().GetPositions()
        expected = oracle.energy_and_gradient(mol, xyz)[0]
        assert ForceField(mol).energy(xyz) == pytest.approx(expected, abs=1e-6)


def test_arcsin_is_exact_enough():
    sines = np.linspace(-1, 1, 401)
    np.testing.assert_allclose(list(map(terms.arcsin, sines)), np.arcsin(sines), atol=1e-12)


def test_probes_give_the_whole_energy_whatever_was_asked_before():
    mol, xyz = shaken(VARIED[-1])
    field, rng = ForceField(mol), np.random.default_rng(1)
    objective = probing_objective(field.parameters)
    for _ in range(400):
        probe = xyz.copy()
        for atom in rng.choice(len(xyz), rng.choice([0, 1, 1, 1, 1, 2])):
            probe[atom] += rng.normal(0, rng.choice([0.02, 1.5]), 3)
        energy = field.energy(probe)
        assert objective(probe.ravel()) == pytest.approx(energy, rel=1e-9, abs=1e-8)
        if energy < 1000 and rng.random() < 0.3:
            xyz = probe


def test_a_single_atom_probe_leaves_the_whole_sum_alone():
    mol, xyz = shaken("CCCCO")
    objective = probing_objective(ForceField(mol).parameters)
    objective(xyz.ravel())
    objective.data.gradient[:] = 7.0  # Only the whole sum writes here.
    xyz[2, 1] += 0.1
    objective(xyz.ravel())
    assert (objective.data.gradient == 7.0).all()


def test_the_stiffness_solves_like_a_dense_matrix_and_ignores_rigid_motion():
    mol, xyz = shaken("OC1CCC2CC2C1C=O")
    plan, x = stiffness.plan_stiffness(ForceField(mol).parameters), xyz.ravel()
    slopes = np.zeros((len(plan.constants), x.size))
    for tensions, row in zip(np.eye(len(slopes)), slopes, strict=True):
        stiffness.add_forces(plan, x, tensions, row)
    np.testing.assert_allclose(slopes @ np.tile([1.0, 2.0, 3.0], len(xyz)), 0, atol=1e-10)
    dense = slopes.T @ (plan.constants[:, None] * slopes) + 2.0 * np.eye(x.size)
    shift = np.cos(np.arange(x.size))
    force = dense @ shift
    stiffness.assemble(plan, x, 2.0)
    stiffness.factorize(plan)
    stiffness.solve(plan, force)
    np.testing.assert_allclose(force, shift, atol=1e-9)


def test_any_array_layout_and_coincident_atoms_are_fine():
    mol, xyz = shaken("CCO")
    field = ForceField(mol)
    frozen = xyz.copy()
    frozen.flags.writeable = False
    for same in (np.asfortranarray(xyz), xyz.tolist(), frozen):
        assert field.energy(same) == field.energy(xyz)
    assert pickle.loads(pickle.dumps(field)).energy(xyz) == field.energy(xyz)
    assert np.isfinite(field.energy_and_gradient(np.zeros_like(xyz))[1]).all()


def test_threads_can_share_a_force_field():
    mol, xyz = shaken(VARIED[-1])
    field, shapes = ForceField(mol), [xyz * scale for scale in np.linspace(1, 1.1, 300)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(field.energy, shapes)) == list(map(field.energy, shapes))


@pytest.mark.parametrize("xyz", [np.zeros((8, 3)), np.zeros(27), np.full((9, 3), np.nan), "abc"])
def test_bad_coordinates_are_refused(xyz):
    with pytest.raises(InputError, match="coordinates must"):
        ForceField(oracle.embedded("CCO")).energy(xyz)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mol": Chem.MolFromSmiles("CCO")}, "AddHs"),
        ({"mol": None}, "RDKit molecule"),
        ({"variant": "UFF"}, "MMFF94s"),
        ({"dielectric": 0}, "positive"),
        ({"mol": Chem.AddHs(Chem.MolFromSmiles("C" * 400))}, "limit of 1,000"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        ForceField(**{"mol": oracle.embedded("O")} | arguments)

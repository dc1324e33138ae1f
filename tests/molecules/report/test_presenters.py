import dataclasses
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from rdkit import Chem

from molecules import search
from molecules.chemistry.molecule import with_conformers
from molecules.report.views import ensembles_view
from optim.report.view import MOST_BYTES
from tests.molecules import oracle

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("options", [{"max_evals": 900}, {"preset": "fast", "stereo": "all"}])
def test_save_writes_what_the_command_writes(dhc, options):
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    dhc("molecules", "search", "CC(N)CO <b>x</b>", *flags, "--out", "command")
    found = search("CC(N)CO <b>x</b>", **options)
    found.save("saved")
    theirs, ours = (json.loads(Path(f, "result.json").read_text()) for f in ("command", "saved"))
    assert ours.keys() == theirs.keys()
    for key in ours.keys() - {"inputs", "settings", "seed", "notices"}:
        assert ours[key] == theirs[key]
    for name in set(ours["files"]) - {"report.html", "result.json"}:
        assert Path("saved", name).read_bytes() == Path("command", name).read_bytes()
    assert "<b>x" not in Path("saved/report.html").read_text(encoding="utf-8")
    assert str(pickle.loads(pickle.dumps(found))) == found.summary()
    axes = Figure().subplots()
    assert found.plot(axes) is axes.figure


def test_an_ensemble_from_the_first_release_answers(tmp_path):
    ensemble = pickle.loads((STORED / "ensemble-1.0.0.pickle").read_bytes())
    assert (ensemble.complete, ensemble.converged) == (True, True)
    assert f"{ensemble.energies[0]:.4f}" in ensemble.summary()
    ensemble.save(tmp_path)
    written = list(Chem.SDMolSupplier(tmp_path / "conformers.sdf", removeHs=False))
    energies = [oracle.energy_and_gradient(mol, oracle.positions(mol))[0] for mol in written]
    np.testing.assert_allclose(energies, ensemble.energies, atol=1e-3)


@pytest.mark.parametrize(
    ("unit", "kcal"), [({}, 1.0), ({"xyz_energy": "hartree"}, 627.5095)], ids=["kcal", "hartree"]
)
def test_the_xyz_comment_has_the_energy_and_the_charge(unit, kcal, tmp_path):
    found = search("CCC(=O)[O-] propionate", max_evals=500, **unit)
    found.save(tmp_path, report=False)
    energy, *rest = (tmp_path / "conformers.xyz").read_text().splitlines()[1].split()
    assert float(energy) * kcal == pytest.approx(found.energies[0], abs=1e-5)
    assert rest == [unit.get("xyz_energy", "kcal/mol"), "propionate", "charge=-1"]


def test_a_second_search_drops_the_fields_of_the_first(tmp_path):
    search("CC(O)CC", stereo="all", max_evals=500).save(tmp_path / "first", report=False)
    mol = next(Chem.SDMolSupplier(tmp_path / "first" / "conformers.sdf"))
    mol.SetProp("batch", "7")
    search(mol, preset="fast").save(tmp_path / "second", report=False)
    fields = next(Chem.SDMolSupplier(tmp_path / "second" / "conformers.sdf")).GetPropsAsDict()
    assert (fields["batch"], "not a minimum" in fields["geometry"]) == (7, True)
    assert not {"isomer", "boltzmann_weight", "degeneracy"} & fields.keys()


def test_the_slider_steps_through_the_conformers():
    found = search("CCCO", max_evals=2_000)
    [slider] = json.loads(ensembles_view([found]).json())["layout"]["sliders"]
    shown = [[step["args"][0][axis][1] for axis in "xyz"] for step in slider["steps"]]
    np.testing.assert_allclose(np.swapaxes(shown, 1, 2), oracle.positions(found.mol), atol=0.006)


def test_the_view_of_a_large_ensemble_is_thinned():
    chain = Chem.AddHs(Chem.MolFromSmiles("C" * 330))
    xyz = np.random.default_rng(0).uniform(-200, -100, (60, chain.GetNumAtoms(), 3))
    large = dataclasses.replace(search("C"), mol=with_conformers(chain, xyz), energies=np.zeros(60))
    view = ensembles_view([large])
    assert len(view.json()) < MOST_BYTES
    assert "of 60" in view.caption

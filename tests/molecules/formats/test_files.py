import contextlib
import gzip
import random

import numpy as np
import pytest
from rdkit import Chem
from rdkit.Chem import AllChem

from molecules import search
from molecules.formats import read_molecules, sdf
from optim import InputError
from tests.molecules import oracle

EXAMPLES = {
    "macrocycle.smi": "C1CCCCCCCCCCCCCCCC1",
    "library.smi": "CCCC",
    "library.csv": "CCCC",
    "ibuprofen.sdf": "CC(C)Cc1ccc(cc1)[C@H](C)C(=O)O",
    "menthol.mol": "CC(C)[C@@H]1CC[C@@H](C)C[C@H]1O",
    "paracetamol.mol2": "CC(=O)Nc1ccc(O)cc1",
    "nicotine.pdb": "CN1CCC[C@H]1c1cccnc1",
    "aspirin.xyz": "CC(=O)Oc1ccccc1C(=O)O",
}


@pytest.fixture
def read(tmp_path):
    def write_and_read(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return list(read_molecules(tmp_path / name))

    return write_and_read


def summary(records):
    return [(record.name, oracle.canonical(record.mol), record.properties) for record in records]


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_read_the_same_however_they_are_saved(name, examples, read):
    text = (examples / "molecules" / name).read_text()
    clean = summary(read(name, text))
    assert clean[0][1] == oracle.canonical(EXAMPLES[name])
    for saved in (
        text.replace("\n", "\r\n").encode("utf-16"),
        ("\n" + text.rstrip()).encode("utf-8-sig"),
    ):
        assert summary(read(name.upper(), saved)) == clean
    assert summary(read(f"мол {name}.gz", gzip.compress(text.encode()))) == clean


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.smi", "# mine\n\nCCO ethyl alcohol\nC#N\tcyanide\n"),
        ("a.smi", "SMILES Name\nCCO ethyl alcohol\nC#N cyanide\n"),
        ("a.smi", "CCO,ethyl alcohol\nC#N;cyanide\n"),
        ("a.txt", "name\tsmiles\nethyl alcohol\tCCO\ncyanide\tC#N\n"),
        ("a.csv", "My list\n ID ; Canonical SMILES \nethyl alcohol;CCO\n;\ncyanide;C#N\n"),
        ("a.csv", "ethyl alcohol,CCO\ncyanide,C#N\n"),
        ("a.csv", "compound,structure\nethyl alcohol,CCO\ncyanide,C#N\n"),
    ],
)
def test_lists_of_smiles_in_many_layouts(name, text, read):
    assert summary(read(name, text)) == [("ethyl alcohol", "CCO", {}), ("cyanide", "C#N", {})]


def test_excel(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["Name", "SMILES", "pKa"], ["acetic acid", "CC(=O)O", 4.76]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    records = read_molecules(tmp_path / "a.xlsx")
    assert summary(records) == [("acetic acid", "CC(=O)O", {"pKa": "4.76"})]


def test_a_bad_entry_is_a_record_with_its_line(read):
    records = read("a.csv", "name,smiles\na,CCO\nb,C1CC\nc,\nd,CC O\ne,CC\n")
    assert [record.line for record in records if record.mol is None] == [3, 4, 5]
    assert "space" in records[3].problem


def test_a_flat_drawing_is_embedded_again(read):
    mol = Chem.AddHs(Chem.MolFromSmiles("C1CCCCC1"))
    AllChem.Compute2DCoords(mol)
    for block in (Chem.MolToMolBlock(mol), Chem.MolToMolBlock(mol).replace("2D", "3D")):
        [record] = read("flat.mol", block)
        assert search(record.mol, max_evals=2_000).energies[0] == pytest.approx(-3.561, abs=1e-3)


def without_bonds(mol):
    return "".join(
        line for line in Chem.MolToPDBBlock(mol).splitlines(True) if "CONECT" not in line
    )


@pytest.mark.parametrize("hydrogens", [True, False])
@pytest.mark.parametrize(
    "smiles",
    [
        "Cn1cnc2c1c(=O)n(C)c(=O)n2C",
        "N#Cc1ccc(cc1)[N+](=O)[O-]",
        "C/C=C/C(=O)N[C@@H](C)c1ccccn1",
        "NS(=O)(=O)c1ccc(Cl)s1",
        "C[N+](C)(C)CCOP(=O)(OC)OC",
        "O=C1CCC(=O)N1CC#C",
    ],
)
def test_bond_orders_come_from_geometry(smiles, hydrogens, read):
    mol = search(smiles, keep=1, max_evals=1).mol
    mol = mol if hydrogens else Chem.RemoveHs(mol)
    for name, text in (("a.xyz", Chem.MolToXYZBlock(mol)), ("a.pdb", without_bonds(mol))):
        [record] = read(name, text)
        assert oracle.canonical(record.mol) == oracle.canonical(smiles)
        assert "inferred" in record.notes[0]


@pytest.mark.parametrize(
    "smiles",
    [
        "[NH3+]CC(=O)[O-]",
        "C[n+]1ccccc1",
        "[O-]c1ccccc1",
        "CN=[N+]=[N-]",
        "Nc1nc(N)n(C)n1",
        "Nc1nnc(N)[nH]1",
        "C/N=[N+](/C)[O-]",
        "NC(N)=[NH2+]",
    ],
)
def test_charges_come_from_the_hydrogens(smiles, read):
    [record] = read("a.xyz", Chem.MolToXYZBlock(search(smiles, keep=1, max_evals=1).mol))
    assert oracle.canonical(record.mol) == oracle.canonical(smiles)


def test_mol2_without_hydrogens(examples, read):
    lines = (examples / "molecules" / "paracetamol.mol2").read_text().splitlines()
    heavy = ["11 11", *lines[3:18], *lines[27:39]]
    [record] = read("a.mol2", "\n".join([*lines[:2], *heavy]))
    assert oracle.canonical(record.mol) == oracle.canonical(EXAMPLES["paracetamol.mol2"])


def test_frames_and_models_are_records(read):
    mol = search("CCCC").mol
    frames = "".join(Chem.MolToXYZBlock(mol, conformer) for conformer in range(2))
    for records in (read("a.xyz", frames), read("a.pdb", Chem.MolToPDBBlock(mol))):
        seen = [record.mol.GetConformer().GetPositions() for record in records]
        np.testing.assert_allclose(seen, oracle.positions(mol), atol=1e-3)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.xyz", "3\n\nO 0 0 0\nH 1.81 0 0\nH -0.45 1.75 0\n", "bohr"),
        ("a.xyz", "3\n\nO 0 0 0\nH 0.96 0 0\n", "2 of its 3 atoms"),
        ("a.xyz", "3\ncharge=1\nO 0 0 0\nH 0.96 0 0\nH -0.24 0.93 0\n", "says charge=1"),
        ("a.xyz", "1\n\nQq 0 0 0\n", "not an element"),
        ("a.xyz", "999999999999\n\n", "limit of 1,000"),
        (
            "a.sdf",
            "\n\n\n  0  0  0     0  0  999 V3000\n"
            "M  V30 BEGIN CTAB\nM  V30 COUNTS 2000000000 1 0 0 0\n",
            "limit of 1,000",
        ),
        (
            "a.sdf",
            "\n\n\n999  0  0  0  0  0  0  0  0  0999 V2000\nM  END\n",
            "damaged or cut short",
        ),
        (
            "a.mol2",
            "@<TRIPOS>MOLECULE\nx\n2000000000 0\n@<TRIPOS>ATOM\n1 C 0 0 0 C.3\n",
            "counts line",
        ),
        ("a.pdb", "REMARK nothing\n", "no molecule"),
        ("a.csv", "x,y\n1,2\n", "smiles"),
        ("a.cif", "data_\n", "unknown kind of file"),
    ],
)
def test_bad_files_name_their_fault(name, text, message, read):
    with pytest.raises(InputError, match=message):
        raise InputError(read(name, text)[0].problem)


def test_a_users_text_cannot_break_an_sd_file(read):
    fields = {"a>b": "one\n\n$$$$\n> <two>", "énergie": "5 °C"}
    text = sdf.entries_text(oracle.embedded("CO"), "$$$$\nname", fields, [{}])
    [record] = read("a.sdf", text)
    assert record.properties == {"a>b": "one\n'$$$$\n> <two>", "énergie": "5 °C"}
    supplier = Chem.SDMolSupplier()
    supplier.SetData(text)
    assert [Chem.MolToSmiles(mol) for mol in supplier] == ["CO"]


@pytest.mark.parametrize("name", EXAMPLES)
def test_fuzzed_files_fail_only_as_input_errors(name, examples, read, capfd):
    clean, chance = (examples / "molecules" / name).read_bytes(), random.Random(name)
    junk = [
        b"",
        b"\n",
        b" ",
        b"-1",
        b"0",
        b"999",
        b"nan",
        b"1e400",
        b"\xff",
        b"*",
        b'"',
        b"|",
        b"H",
    ]
    for _ in range(120):
        data = clean
        for _ in range(chance.randint(1, 3)):
            at, insert = chance.randrange(len(data) + 1), chance.choice(junk)
            data = data[:at] + insert + data[at + chance.choice([len(insert), 1, 40, 9999]) :]
        with contextlib.suppress(InputError):
            for record in read(name, data):
                assert (record.mol is None) == bool(record.problem)
    assert capfd.readouterr() == ("", "")

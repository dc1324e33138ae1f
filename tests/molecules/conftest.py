import pytest


@pytest.fixture
def mixed(tmp_path):
    path = tmp_path / "mixed.smi"
    path.write_text("CCCC butane\nC1CC broken\nOB(O)C boronic\nCCO.Cl =B1+1\nCC(N)CO <script>\n")
    return path

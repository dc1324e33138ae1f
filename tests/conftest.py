import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

_QUICK_IN_SUITE = ("test_extras.py", "test_surface.py")


def pytest_itemcollected(item):
    is_whole = item.path.parent.name == "suite" and item.path.name not in _QUICK_IN_SUITE
    if is_whole or "real_data" in item.fixturenames:
        item.add_marker("slow")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data that docs/benchmarks.md describes."""
    if not os.environ.get("DHC_DATA"):
        pytest.skip("DHC_DATA does not name the folder of public data")
    return Path(os.environ["DHC_DATA"]).resolve()


@pytest.fixture(scope="session")
def examples():
    return Path(__file__).parents[1] / "data"


@pytest.fixture
def dhc(capsys, tmp_path, monkeypatch):
    """Run a command in this process, from a scratch folder: (status, stdout, stderr)."""
    from optim.shell.main import run_command

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = run_command([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run

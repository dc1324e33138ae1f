import pytest

from registration import read_target
from registration.report import outputs
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import simulate


@pytest.fixture
def no_pictures(monkeypatch):
    """They take most of a command's time."""
    monkeypatch.setattr(outputs, "_draw", lambda *_: None)


@pytest.fixture(scope="session")
def head():
    return Phantom().target()


@pytest.fixture(scope="session")
def face(head):
    return simulate(head)


@pytest.fixture(scope="session")
def volume():
    return Phantom().volume(2.0)


@pytest.fixture(scope="session")
def files(examples):
    return examples / "registration"


@pytest.fixture(scope="session")
def real(real_data):
    return real_data / "registration"


@pytest.fixture(scope="session")
def real_head(real):
    return read_target(real / "mri/T1_head_ext2_skin_mm.ply")

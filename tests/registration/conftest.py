import json

import pytest

from registration import read_target
from registration.report.presenter import AlignmentPresenter
from registration.synthetic.phantom import Phantom
from registration.synthetic.simulation import simulate


@pytest.fixture
def no_pictures(monkeypatch):
    """They take most of a command's time."""
    monkeypatch.setattr(AlignmentPresenter, "draw", lambda *_: None)
    monkeypatch.setattr(AlignmentPresenter, "view", lambda _: None)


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


@pytest.fixture
def aligned(dhc, no_pictures):
    """Run align: (status, result.json)."""

    def run(*arguments, out="out"):
        status, text, errors = dhc("registration", "align", *arguments, "--out", out, "--json")
        assert status in (0, 3), errors
        return status, json.loads(text)

    return run

import numpy as np
import pytest

import seismic
from seismic.synthetic import sections


@pytest.fixture(scope="session")
def files(examples):
    return examples / "seismic"


@pytest.fixture(scope="session")
def hillside(files):
    return seismic.read_picks(files / "line.sgt")


@pytest.fixture(scope="session")
def small():
    """120 noisy picks over the hillside."""
    truth = sections.hillside()
    ends = sections.spread(truth, np.linspace(-2, 94, 5), np.arange(24) * 4.0)
    return sections.shoot(truth, ends, noise=0.0004)


@pytest.fixture(scope="session")
def fitted(hillside):
    return seismic.invert(hillside)


@pytest.fixture
def write(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save

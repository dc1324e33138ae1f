import numpy as np
import pytest

from seismic.synthetic.gathers import Site, seg2_bytes, shoot_gather


@pytest.fixture(scope="session")
def gathers():
    """Five shots into 24 geophones, 2 m apart, with 10 ms recorded before each."""
    rng, receivers = np.random.default_rng(3), 2.0 * np.arange(24)
    shots = (-1.0, 11.0, 23.0, 35.0, 47.0)
    return [shoot_gather(Site(), x, receivers, rng, start=-0.01, duration=0.15) for x in shots]


@pytest.fixture
def seg2(tmp_path):
    def save(gather, name="shot.sg2", **keys):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(seg2_bytes(gather, **keys))
        return tmp_path / name

    return save


@pytest.fixture
def line(gathers, seg2):
    return [seg2(gather, f"Rec_{number:04}.dat") for number, gather in enumerate(gathers, 11)]

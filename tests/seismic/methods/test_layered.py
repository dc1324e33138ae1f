"""Sharp layers, judged against travel times in closed form."""

import numpy as np
import pytest

from optim import InputError
from seismic import fit_layers
from tests.seismic.exact import GEOPHONES, SHOTS, dipping_rock, level_layers, linear_rise, survey

THREE_LAYERS = survey(
    level_layers([400, 1500, 4000], [3, 9]), shots=2 * SHOTS, geophones=2 * GEOPHONES
)


@pytest.mark.parametrize("seed", range(6))
def test_dipping_rock_lies_in_the_band(seed):
    soil, rock, depth, dip = np.random.default_rng(seed).uniform(
        [350, 2000, 4, -0.04], [700, 4000, 6, 0.04]
    )
    layers = fit_layers(survey(dipping_rock(soil, rock, depth, dip), seed))
    truth = depth + layers.x * np.tan(dip)
    assert (layers.count, layers.verdict, layers.gradual) == (2, "good", False)
    assert layers.depth[0] == pytest.approx(truth, rel=0.12)
    assert np.all(np.abs(layers.depth[0] - truth) <= layers.error[0])
    assert np.mean(layers.error[0] / truth) < 0.2
    assert np.median(layers.velocity, axis=1) == pytest.approx([soil, rock], rel=0.08)


def test_it_finds_a_water_table_above_the_rock():
    layers = fit_layers(THREE_LAYERS)
    assert (layers.count, layers.verdict) == (3, "good")
    assert layers.depth.mean(axis=1) == pytest.approx([3, 12], rel=0.1)
    assert np.median(layers.velocity, axis=1) == pytest.approx([400, 1500, 4000], rel=0.08)


def test_a_count_that_the_picks_contradict_is_obeyed_and_doubted():
    too_few = fit_layers(THREE_LAYERS, count=2)
    assert (too_few.count, too_few.verdict) == (2, "poor")
    assert any("3 layers" in reason for reason in too_few.reasons)
    too_many = fit_layers(survey(level_layers([500, 2500], [5])), count=3)
    assert (too_many.count, too_many.verdict) == (3, "poor")


@pytest.mark.parametrize("gradient", [40, 100, 200])
def test_a_steady_rise_is_not_passed_off_as_layers(gradient):
    layers = fit_layers(survey(linear_rise(450, gradient)))
    assert layers.gradual and layers.verdict == "poor"


def test_even_ground_has_no_rock():
    assert fit_layers(survey(level_layers([800], []))).verdict == "poor"


@pytest.mark.parametrize("count", [0, 1, 50, 2.5])
def test_an_impossible_count_is_refused(count):
    with pytest.raises(InputError, match=r"count|layers"):
        fit_layers(THREE_LAYERS, count=count)

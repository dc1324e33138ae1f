"""Late triggers and misplaced shots, over 5 m of soil whose times are known in closed form."""

import numpy as np
import pytest

from seismic import fit_layers, invert
from tests.seismic.exact import SHOTS, level_layers, survey

GROUND = level_layers([500, 2500], [5])
FITS = pytest.mark.parametrize("fit", [invert, fit_layers])


def late_at(shot, delay):
    return lambda source, receiver: GROUND(source, receiver) + delay * (source == shot)


@FITS
@pytest.mark.parametrize("shot", SHOTS[[0, 3]])
def test_one_late_trigger_is_found(fit, shot):
    found = fit(survey(late_at(shot, 0.005)))
    assert found.verdict == "good"
    assert found.delays[:, 0] == pytest.approx(SHOTS)
    assert found.delays[:, 1] == pytest.approx(0.005 * (shot == SHOTS), abs=0.001)


def test_a_delay_is_predicted_and_leaves_no_slow_patch():
    picks = survey(late_at(23, 0.004))
    tomogram = invert(picks)
    assert tomogram.model.velocity[tomogram.coverage > 0].min() > 380
    truth = late_at(23, 0.004)(picks.sources[:, 0], picks.receivers[:, 0])
    assert tomogram.predict(picks.sources, picks.receivers) == pytest.approx(truth, abs=0.001)


@FITS
def test_a_delay_of_all_shots_is_named(fit):
    found = fit(survey(lambda source, receiver: GROUND(source, receiver) + 0.01))
    assert found.verdict == "poor"
    assert any("common to all shots" in reason for reason in found.reasons)


@FITS
def test_a_misplaced_shot_is_named_by_its_position(fit):
    found = fit(survey(lambda source, x: GROUND(np.where(source == 23, 19, source), x)))
    assert found.verdict == "poor"
    assert any("x = 23 m" in reason and "about 19." in reason for reason in found.reasons)


def test_twice_the_spread_holds_the_truth_about_a_sharp_boundary():
    tomogram = invert(survey(GROUND), ensemble=10)
    model, x, depth = tomogram.model, np.arange(47.0), np.arange(0.25, 10, 0.5)
    errors = np.abs(np.log(model.sample(x, depth) / np.where(depth < 5, 500, 2500)[:, None]))
    spread = model.with_velocity(1 + tomogram.spread).sample(x, depth) - 1
    assert np.mean(errors <= 2 * spread) > 0.75
    assert np.median(spread) < 0.25

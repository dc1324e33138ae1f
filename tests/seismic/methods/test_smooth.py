"""The default method, judged against the section that made the picks."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from optim import InputError
from seismic import Picks, VelocityGrid, invert, read_picks
from seismic.methods.layout import best_layers
from seismic.misfit import rms
from seismic.picks import usable
from seismic.synthetic import sections
from seismic.synthetic.checkerboard import recover_pattern


def with_times(picks, times, errors=None):
    return Picks(picks.sources, picks.receivers, times, errors)


def error_of(tomogram):
    return sections.velocity_error(tomogram.model, sections.hillside(), tomogram.coverage > 0)


def test_it_fits_to_the_noise_and_recovers_the_section(fitted):
    assert 0.0003 < fitted.rms < 0.00045
    assert error_of(fitted) < 0.05
    assert fitted.verdict == "good"
    assert not fitted.outliers.any()
    picks = fitted.picks
    assert fitted.predict(picks.sources, picks.receivers) == pytest.approx(fitted.predicted)


def test_it_predicts_a_shot_that_it_never_saw(hillside):
    unseen = hillside.sources[:, 0] == 47
    seen = Picks(hillside.sources[~unseen], hillside.receivers[~unseen], hillside.times[~unseen])
    predicted = invert(seen).predict(hillside.sources[unseen], hillside.receivers[unseen])
    assert rms(predicted - hillside.times[unseen]) < 0.0007


def test_noisier_picks_get_more_smoothing():
    clean, noisy = (invert(sections.hillside_picks(noise)) for noise in (0.0001, 0.002))
    assert noisy.smoothing > 2 * clean.smoothing


def test_wrong_picks_are_marked_and_leave_the_model_alone(hillside, fitted):
    wrong = np.arange(7, len(hillside), 35)
    times = hillside.times.copy()
    times[wrong] += np.resize([0.02, 0.008, 0.3], len(wrong))
    tomogram = invert(with_times(hillside, times))
    assert np.flatnonzero(tomogram.outliers).tolist() == wrong.tolist()
    assert tomogram.verdict == "good"
    assert error_of(tomogram) < error_of(fitted) + 0.01


def test_zero_and_negative_times_are_dropped_with_a_notice(small, caplog):
    times = small.times.copy()
    times[[3, 50]] = 0, -0.01
    tomogram = invert(with_times(small, times))
    assert "Dropped 2 pick(s)" in caplog.text
    assert tomogram.rms == invert(with_times(small, times)[times > 0]).rms


def test_errors_weigh_the_picks(small):
    late = small.sources[:, 0] == small.sources[50, 0]
    times = small.times + 0.004 * late
    weighed = invert(with_times(small, times, np.where(late, 0.02, 0.0004)))
    assert weighed.residuals[late].mean() == pytest.approx(0.004, abs=0.001)


def test_a_fit_far_worse_than_the_errors_is_poor(small):
    assert invert(with_times(small, small.times, 1e-5)).verdict == "poor"
    shuffled = np.random.default_rng(0).permutation(small.times)
    assert invert(with_times(small, shuffled)).verdict == "poor"


def test_the_order_of_the_rows_does_not_matter(small):
    shuffled = small[np.random.default_rng(0).permutation(len(small))]
    assert np.array_equal(invert(shuffled).model.velocity, invert(small).model.velocity)


def test_exact_picks_give_back_the_thesis_section():
    tomogram = invert(sections.thesis_picks(), grid=(9, 5), depth=500)
    assert tomogram.rms < 0.001
    assert sections.velocity_error(tomogram.model, sections.thesis_section()) < 0.04


def test_a_sharp_refractor_stays_sharp():
    truth = VelocityGrid([0, 120], [0, 6, 6.01, 30], np.outer([600, 600, 2400, 2400], [1, 1]))
    model = invert(sections.shoot(truth, sections.even_spread(truth, 7, 48), noise=3e-4)).model
    assert model.sample([60], [1, 4, 8, 12]).ravel() == pytest.approx(
        [600, 600, 2400, 2400], rel=0.1
    )


def test_the_intercept_time_method_finds_three_layers():
    depth, velocity = [0, 3, 3.01, 12, 12.01, 30], [400, 400, 1400, 1400, 3200, 3200]
    truth = VelocityGrid([0, 120], depth, np.outer(velocity, [1, 1]))
    picks = usable(sections.shoot(truth, sections.even_spread(truth, 5, 60)))
    found = best_layers(picks, 3).at(np.array([2, 4, 10, 14]))
    assert found == pytest.approx([400, 1400, 1400, 3200], rel=0.1)


def test_crosshole_picks_find_a_slow_bed():
    truth = VelocityGrid([0, 20], [0, 12, 15, 18, 30], np.outer([2, 2, 1.5, 2, 2], [1000, 1000]))
    depths = np.arange(0, -29, -2.0)
    sources = np.column_stack([np.zeros(225), depths.repeat(15)])
    receivers = np.column_stack([np.full(225, 20), np.tile(depths, 15)])
    tomogram = invert(sections.shoot(truth, (sources, receivers), noise=2e-5))
    across = tomogram.model.sample(np.arange(21), [6, 15, 24]).mean(axis=1)
    assert across == pytest.approx([2000, 1500, 2000], rel=0.1)


def test_starts_are_a_gradient_layers_or_a_model(small, fitted):
    def unmoved(start):
        return invert(small, start=start, depth=20, max_evals=1).model

    assert unmoved((400, 3000)).sample([50], [0, 10, 20]).ravel() == pytest.approx(
        [400, 1700, 3000]
    )
    assert unmoved([(5, 400), (5, 2000)]).sample([50], [1, 15]).ravel() == pytest.approx(
        [400, 2000]
    )
    truth = sections.hillside()
    assert sections.velocity_error(unmoved(truth), truth) < 1e-9
    assert error_of(invert(small, start=truth)) < 0.03
    assert invert(small, start=(300, 5000)).rms < 0.0006


def test_velocities_keep_to_their_range(small):
    velocity = invert(small, velocity_range=(550, 2500)).model.velocity
    assert (velocity.min(), velocity.max()) == pytest.approx((550, 2500))


def test_more_smoothing_fits_less_closely(small):
    assert invert(small, smoothing=1).rms > 1.5 * invert(small, smoothing=1e-3).rms


def test_the_ensemble_spreads_where_no_ray_goes_and_repeats_on_workers(small):
    tomogram = invert(small, ensemble=6)
    reached = tomogram.coverage > np.median(tomogram.coverage[tomogram.coverage > 0])
    assert tomogram.spread[tomogram.coverage == 0].mean() > 1.5 * tomogram.spread[reached].mean()
    assert np.array_equal(tomogram.model.velocity, invert(small).model.velocity)
    with ThreadPoolExecutor(2) as threads:
        assert invert(small, ensemble=6, workers=threads).spread == pytest.approx(tomogram.spread)


@pytest.mark.parametrize("max_evals", [1, 2, 5, 9])
def test_the_budget_is_hard(small, max_evals):
    tomogram = invert(small, max_evals=max_evals)
    assert tomogram.nfev == max_evals
    assert tomogram.message == "used all evaluations"
    assert tomogram.rms < 0.005


def test_a_callback_can_stop_it(small):
    tomogram = invert(small, callback=lambda progress: progress.phase == "section")
    assert tomogram.message == "stopped by the callback"


def test_the_checkerboard_comes_back_near_the_surface_only(fitted):
    test = recover_pattern(fitted, 16, 0.15, seed=0)
    depth = fitted.model.depth
    assert test.correlation(depth < 8) > 0.7
    assert 8 <= test.resolved_depth < depth[-1]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"method": "hybird"}, "Did you mean 'hybrid'"),
        ({"grid": (1, 5)}, "at least 2"),
        ({"grid": "9x5"}, "numbers of nodes"),
        ({"grid": (10**6, 10**6)}, "over the limit"),
        ({"grid": (100, 100), "method": "dhc"}, "over the limit"),
        ({"depth": -1}, "positive"),
        ({"smoothing": 0}, "positive"),
        ({"velocity_range": (3000, 400)}, "in order"),
        ({"ensemble": 1}, "at least 2"),
        ({"ensemble": 5, "method": "ga"}, "belongs to the method auto"),
        ({"switch_after": 300}, "belongs to the method hybrid"),
        ({"start": [(5, 400), (2, 900)]}, "from the top down"),
        ({"start": [(5, 400), (9,)]}, "array of numbers"),
        ({"start": (0.4, 3)}, "m/s"),
        ({"start": VelocityGrid([500, 600], [0, 9], np.full((2, 2), 900))}, "of this line"),
    ],
)
def test_bad_options_are_refused(small, options, complaint):
    with pytest.raises(InputError, match=complaint):
        invert(small, **options)


def test_milliseconds_are_not_taken_for_seconds(small):
    with pytest.raises(InputError, match="not milliseconds"):
        invert(with_times(small, 1000 * small.times))


def test_a_handful_of_picks_is_enough_and_fewer_are_refused(small):
    assert invert(small[:6]).rms < 0.001
    with pytest.raises(InputError, match="too few"):
        invert(small[:3])


def test_koenigsee_predicts_picks_left_out(real_data):
    picks = read_picks(real_data / "seismic/koenigsee.sgt")
    fold, residuals = np.random.default_rng(7).permutation(len(picks)) % 5, []
    for unseen in (fold == number for number in range(5)):
        times = invert(picks[~unseen]).predict(picks.sources[unseen], picks.receivers[unseen])
        residuals += list(times - picks.times[unseen])
    assert rms(residuals) < 0.0006


def test_every_field_line_inverts_with_no_options(real_data):
    names = ("*.sgt", "*.vs", "*.in", "chen/*")
    lines = [path for name in names for path in (real_data / "seismic").glob(name)]
    assert len(lines) >= 17
    reasons = [why for path in lines for why in invert(read_picks(path), max_evals=16).reasons]
    # On two lines the nearest picks miss zero time by 3 and 5 ms.
    assert len(reasons) <= 2 and all("at zero offset" in why for why in reasons)

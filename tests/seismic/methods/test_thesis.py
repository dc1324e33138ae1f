"""The staged GA, the hybrid and the methods that run alone."""

import json

import numpy as np
import pytest

from optim.experiments.spec import Settings, verdict
from optim.methods.genetic.real import redraw_genes, swap_genes
from seismic import VelocityGrid, experiments, invert
from seismic.experiments import epistasis, switch_of, thesis_inversion, two_uses
from seismic.methods.staged_ga import regrid, stages
from seismic.synthetic import sections


def test_the_grid_is_refined_in_nested_stages():
    assert stages((5, 9)) == [(2, 3), (3, 5), (5, 9)]
    assert stages((2, 2)) == [(2, 2)]
    coarse = np.random.default_rng(0).uniform(1, 2, (2, 3))
    expected = VelocityGrid([0, 4, 8], [0, 4], coarse).sample(np.arange(9), np.arange(5))
    assert regrid(coarse.ravel(), (2, 3), (5, 9))[0] == pytest.approx(expected.ravel())


def test_operators_mix_and_mutate_at_their_rates():
    rng, zeros = np.random.default_rng(0), np.zeros((2000, 30))
    children = swap_genes(zeros, zeros + 1, 0.8, rng)
    assert children.any(axis=1).mean() == pytest.approx(0.8, abs=0.03)
    assert children.mean() == pytest.approx(0.4, abs=0.02)
    mutants = redraw_genes(zeros, 2, 3, 0.1, rng)
    assert np.mean(mutants != 0) == pytest.approx(0.1, abs=0.01)
    assert np.all((mutants == 0) | ((mutants >= 2) & (mutants <= 3)))


def test_the_climb_goes_on_from_a_stalled_ga():
    truth = VelocityGrid([0, 50, 100], [0, 30], [[500, 800, 400], [2500, 2000, 3000]])
    picks = sections.shoot(truth, sections.even_spread(truth, 4, 12))
    tomogram = invert(picks, method="hybrid", grid=(3, 2), depth=30, max_evals=6000)
    stall = switch_of(tomogram)
    assert stall.nfev < 4000
    assert tomogram.history[-1].fun < stall.fun / 15
    assert sections.velocity_error(tomogram.model, truth) < 0.01


def test_figure_5_8_marks_a_ga_that_was_cut_short(monkeypatch):
    monkeypatch.setattr(experiments, "THESIS_EVALUATIONS", 1500)
    outcome = two_uses(Settings(quick=True))
    [run] = [dict(zip(outcome.header, row, strict=True)) for row in outcome.rows]
    assert (run["ga_nfev"], run["ga_capped"], outcome.capped) == (1000, True, 1)
    assert run["gain"] == run["ga_ms2"] / run["hybrid_ms2"] > 1
    assert outcome.claims[0].holds == (run["gain"] >= 14)


def test_figure_5_7_on_the_thesis_section_and_on_a_file(files):
    assert verdict(epistasis(Settings()).claims) == "reproduced"
    delays = np.array(epistasis(Settings(data=(files / "line.sgt",))).rows)[:, 2]
    assert delays.min() >= 0
    assert delays.max() > 0.1


def test_the_hybrid_switches_on_a_count_and_reports_its_true_misfit():
    tomogram = thesis_inversion(
        sections.thesis_picks(), "hybrid", 0, max_evals=700, switch_after=300
    )
    assert switch_of(tomogram).nfev == 300
    assert tomogram.nfev == 700
    assert tomogram.history[-1].fun == pytest.approx((1000 * tomogram.rms) ** 2)


@pytest.mark.parametrize("method", ["ga", "dhc", "powell", "nelder-mead", "annealing"])
def test_methods_run_alone_and_repeat(small, method):
    first, again = (invert(small, method=method, grid=(3, 3), max_evals=150) for _ in range(2))
    assert first.model.velocity.shape == (3, 3)
    assert first.history[-1].fun < first.history[0].fun
    assert np.array_equal(first.model.velocity, again.model.velocity)


def test_the_hybrid_fits_koenigsee(real_data, dhc):
    line = real_data / "seismic/koenigsee.sgt"
    status, out, _ = dhc("seismic", "invert", line, "--method=hybrid", "--max-evals=3000", "--json")
    assert status == 0
    assert json.loads(out)["rms"] < 0.0015

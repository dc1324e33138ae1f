import numpy as np
import pytest

import optim
from optim.budget import Budget
from optim.engine.objectives import Vectorized
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.methods.genetic.standard import encode
from optim.methods.learning.hcwl import learn_chances
from optim.methods.learning.plan import LearningOptions, Plan, fit_plan
from optim.methods.learning.shclvnd import MU_MOVE, ShclvndOptions, learn_normals


def watched(bounds):
    """An evaluator of the sum of the variables, and the generations that it is shown."""
    generations = []

    def total(columns):
        generations.append(columns.T.copy())
        return columns.sum(axis=0)

    return Evaluator(Vectorized(total), Space(bounds), Budget()), generations


def best_three(points):
    return points[np.argsort(points.sum(axis=1))[:3]]


def test_the_papers_budget_gives_the_papers_settings():
    assert fit_plan(ShclvndOptions(), 500_000, MU_MOVE) == (200, 3, 2500, 0.05)


@pytest.mark.parametrize("evaluations", [1, 50, 1000, 10_000, 10**7])
def test_any_budget_follows_the_advice_of_section_6_3(evaluations):
    population, best, generations, rate = fit_plan(LearningOptions(), evaluations, MU_MOVE)
    assert evaluations <= population * generations < evaluations + population
    assert population >= 3
    assert best == (1 if population <= 5 else 3)
    assert min(1, 10 / generations) <= rate <= 1


def test_a_generation_of_shclvnd_follows_equations_3_to_13():
    evaluator, generations = watched([(-10, 10), (2, 4)])
    options, plan = ShclvndOptions(soft_limits=True), Plan(4000, 3, 2500, 0.05)
    learning = learn_normals(evaluator, np.random.default_rng(0), options, plan)
    before, after = next(learning), next(learning)
    [points] = generations
    assert np.array(before).tolist() == [[0, 3], [10, 1]]
    assert (points.mean(axis=0) - before.mu) / before.sigma == pytest.approx([0, 0], abs=0.06)
    assert points.std(axis=0) == pytest.approx(before.sigma, rel=0.05)
    assert after.mu == pytest.approx(0.95 * before.mu + 0.05 * best_three(points).mean(axis=0))
    assert after.sigma == pytest.approx(0.997241 * before.sigma, rel=1e-6)


@pytest.mark.parametrize(("soft_limits", "reached"), [(True, 11), (False, 10)])
def test_only_soft_limits_reach_the_optimum_of_section_5_beyond_the_bounds(soft_limits, reached):
    result = optim.minimize(
        lambda x: ((x - 11) ** 2).sum(axis=0),
        [(-10, 10)] * 2,
        method="shclvnd",
        options={"soft_limits": soft_limits},
        vectorized=True,
    )
    assert result.x == pytest.approx([reached] * 2, abs=0.01)


def test_soft_limits_are_refused_where_they_would_be_ignored():
    with pytest.raises(optim.InputError, match="integer"):
        optim.minimize(sum, [(0, 9)], method="shclvnd", options={"soft_limits": True}, integer=True)


def test_a_generation_of_hcwl_moves_the_chances_toward_the_best_strings():
    evaluator, generations = watched([(0, 1)] * 2)
    chances = next(learn_chances(evaluator, np.random.default_rng(0), 30, Plan(50, 3, 10, 0.2)))
    strings = [encode(point, 30) for point in best_three(generations[0])]
    assert chances == pytest.approx(0.8 * 0.5 + 0.2 * np.mean(strings, axis=0))


def test_hcwl_ends_on_the_best_string_once_its_chances_have_settled():
    options = {"bits": 4, "generations": 1000, "population": 30, "learning_rate": 0.1}
    result = optim.minimize(
        lambda x: np.abs(x - [3, 12]).sum(), [(0, 15)] * 2, method="hcwl", options=options
    )
    assert result.x == pytest.approx([3, 12])
    assert result.nfev < 5000


@pytest.mark.parametrize("method", ["shclvnd", "hcwl"])
def test_given_generations_end_the_search(method):
    options = {"generations": 7, "population": 11, "learning_rate": 0.1}
    assert optim.minimize(sum, [(0, 1)], method=method, options=options).nfev == 77


@pytest.mark.parametrize("method", ["shclvnd", "hcwl", "iga"])
def test_a_population_too_large_for_memory_is_refused(method):
    with pytest.raises(optim.InputError, match="limit"):
        optim.minimize(sum, [(0, 1)] * 5000, method=method, options={"population": 10_000})


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("shclvnd", {"best": 5, "population": 4}),
        ("shclvnd", {"sigma_fraction": 0}),
        ("hcwl", {"learning_rate": 1.5}),
        ("hcwl", {"bits": 53}),
    ],
)
def test_bad_options_are_refused(method, options):
    with pytest.raises(optim.InputError, match=next(iter(options))):
        optim.minimize(sum, [(0, 1)], method=method, options=options)


def test_binary_coding_reads_the_bits_as_a_plain_number():
    evaluator, generations = watched([(0, 255)])
    learning = learn_chances(evaluator, np.random.default_rng(0), 8, Plan(3, 1, 1, 1.0), "binary")
    best_string = "".join(str(round(chance)) for chance in next(learning))
    assert int(best_string, 2) == pytest.approx(generations[0].min())
    assert generations[0] == pytest.approx(generations[0].round())

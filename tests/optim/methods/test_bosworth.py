import itertools

import numpy as np
import pytest

from optim import InputError, minimize
from optim.budget import Budget
from optim.engine.objectives import InKernel
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.experiments.bosworth.runs import Cap, count_spread, run_to_levels
from optim.functions.bosworth import BOSWORTH
from optim.methods.genetic.bosworth import mutation
from optim.methods.genetic.bosworth.adaptation import Adaptation, credits
from optim.methods.genetic.bosworth.options import BosworthOptions
from optim.methods.genetic.bosworth.strings import Strings, best_with_random, cross, invert
from optim.methods.genetic.bosworth.versions import SinglePopulation, Subpopulations, generations


def evaluator_of(name="index"):
    problem = BOSWORTH[name]
    return Evaluator(InKernel(problem.make(0)), Space(problem.bounds()), Budget())


def first_strings(evaluator):
    return next(generations(evaluator, np.random.default_rng(1), BosworthOptions()))


def breeder(scheme, evaluator, **options):
    return scheme(evaluator, np.random.default_rng(0), BosworthOptions(**options))


@pytest.mark.parametrize(
    ("name", "x", "value"),
    [
        ("spherical-contours", [2] * 40, 160),
        ("index", [1] * 40, 40 * 41 / 2),
        ("index-squared", [1] * 40, 40 * 41 * 81 / 6),
        ("wood", [-3, -1, -3, -1], 19192),  # Colville's start
        ("wood", [1] * 4, 0),
        ("valleys", [-1] * 5 + [0] * 5, 55 + 5),
        ("repeated-peaks", [3.5] * 4, -12),
        ("repeated-peaks", [0.5, 1.5, 2.5, 1.25], -4 * 0.75),
        ("repeated-peaks", [3.5, 3.5, 3.5, 4.5], 0),
    ],
)
def test_functions(name, x, value):
    assert len(x) == BOSWORTH[name].dimension
    assert BOSWORTH[name].make(0)(np.array(x)) == pytest.approx(value)


def test_inversion_about_pivots_2_and_4():
    assert invert(np.array([[1, 2, 3, 4, 5]]), np.array([[1, 3]])).tolist() == [[1, 4, 3, 2, 5]]


def test_crossover_example_of_version_1():
    a, b = [11, 12, 13, 14, 15], [21, 22, 23, 24, 25]
    parents = Strings(np.array([a, b]), np.zeros(2), np.tile(np.arange(5), (2, 1)))
    assert cross(parents, np.array([[1, 3]])).tolist() == [
        [11, 22, 23, 24, 15],
        [21, 12, 13, 14, 25],
    ]


def test_crossover_example_of_version_3():
    """The string b1..b5 with pattern 54321 is the point (b5, ..., b1)."""
    points = np.array([[11, 12, 13, 14, 15], [25, 24, 23, 22, 21]])
    parents = Strings(points, np.array([0.0, 1.0]), np.array([range(5), range(4, -1, -1)]))
    assert cross(parents, np.array([[1, 3]])).tolist() == [
        [11, 24, 23, 22, 15],
        [25, 12, 13, 14, 21],
    ]


@pytest.mark.parametrize(("values", "daughter"), [([0, 1], [1, 1, 0, 0]), ([1, 0], [1, 0, 0, 1])])
def test_the_better_parents_pattern_decides_what_is_exchanged(values, daughter):
    patterns = np.array([[0, 1, 2, 3], [0, 3, 1, 2]])
    parents = Strings(np.array([[0] * 4, [1] * 4]), np.array(values), patterns)
    assert cross(parents, np.array([[0, 1]]))[0].tolist() == daughter


def test_version_1_replaces_the_worst_four_by_the_best_four():
    evaluator = evaluator_of()
    strings = first_strings(evaluator)
    ranked = np.sort(strings.values.reshape(4, 10))
    selected = breeder(Subpopulations, evaluator, version=1).selection(strings)
    assert (selected.values.reshape(4, 10) == ranked[:, [0, 1, 2, 3, 4, 5, 0, 1, 2, 3]]).all()


def test_version_2_always_duplicates_the_best_two():
    rng = np.random.default_rng(0)
    choices = [best_with_random(rng, 10) for _ in range(300)]
    for seventh, eighth, ninth, tenth in choices:
        assert (seventh, ninth) == (0, 2 if eighth == 1 else 1)
        assert len({seventh, eighth, ninth, tenth}) == 4
    assert {choice[1] for choice in choices} == set(range(1, 10))


def test_inversion_copies_the_best_two_subpopulations_under_new_patterns():
    evaluator = evaluator_of()
    strings = first_strings(evaluator)
    leaders = np.sort(strings.values.reshape(4, 10).min(axis=1))[:2]
    after = breeder(Subpopulations, evaluator, version=1).inversion(strings)
    patterns = after.patterns.reshape(4, 10, 40)
    assert after.values.reshape(4, 10).min(axis=1).tolist() == [*leaders, *leaders]
    assert (after.points[:20] == after.points[20:]).all()
    assert (patterns == patterns[:, :1]).all()
    assert [(pattern == np.arange(40)).all() for pattern in patterns[:, 0]] == [1, 1, 0, 0]


def test_version_3_inversion_keeps_six_and_copies_four():
    evaluator = evaluator_of()
    strings = first_strings(evaluator)
    after = breeder(SinglePopulation, evaluator, version=3).inversion(strings)
    assert (after.values == np.sort(strings.values)[[0, 1, 2, 3, 4, 5, 0, 1, 2, 3]]).all()


@pytest.mark.parametrize(("version", "unchanged"), [(3, 10), (4, 5)])
def test_version_4_also_mutates_originals_but_not_the_best(version, unchanged):
    evaluator = evaluator_of()
    strings = first_strings(evaluator)
    after = breeder(SinglePopulation, evaluator, version=version).mutation(strings)
    assert (len(after), np.isin(after.values, strings.values).sum()) == (20, unchanged)
    assert strings.values.min() in after.values


@pytest.mark.parametrize(
    ("kind", "limit", "variance"),
    [
        (mutation.UNIFORM, 2, 1 / 3),
        (mutation.QUADRATIC, 2, 1 / 9),
        (mutation.CUBIC, 2, 1 / 7),
        (mutation.VARIABLE, 5, 1 / 3),
        (mutation.ZERO, 0, 0),
    ],
)
def test_mutation_amounts(kind, limit, variance):
    kinds, rng = np.full(20_000, kind), np.random.default_rng(0)
    changes = mutation.random_changes(kinds, np.array([2.0]), np.array([5.0]), rng)
    assert np.abs(changes.amounts).max() <= limit
    assert changes.amounts.mean() == pytest.approx(0, abs=0.02 * limit)
    assert changes.amounts.var() == pytest.approx(variance * limit**2, rel=0.05)
    assert changes.mean_draw == pytest.approx(0.5 if limit == 2 else np.nan, abs=0.01, nan_ok=True)


def test_mutation_draws_1_to_n_coordinates_with_replacement():
    kinds, rng = np.full(5000, mutation.UNIFORM), np.random.default_rng(0)
    changed = mutation.random_changes(kinds, np.ones(4), np.ones(4), rng).amounts != 0
    assert changed.any(axis=1).all()
    chance = np.mean([1 - 0.75**draws for draws in (1, 2, 3, 4)])
    assert changed.mean(axis=0) == pytest.approx(chance, abs=0.03)


def test_mutations_are_chosen_by_the_probability_vector():
    kinds = mutation.choose_kinds(np.array([0, 3.0, 0, 1.0, 0, 0]), 8000, np.random.default_rng(0))
    assert set(kinds) == {1, 3}
    assert np.mean(kinds == 1) == pytest.approx(0.75, abs=0.02)


def test_credits_are_the_appendix_weights():
    assert credits(np.array([8.0, 4.0, 4.0, 3.0])).tolist() == [0.5 * 1, 0, 0.25 * 2]
    assert credits(np.array([np.inf, np.inf, 0.0, -1.0, 2.0])).tolist() == [0, 1.5, 2, 0]


def adapted(bests, draws, kinds=([1, 2], [1, 2]), **options):
    adaptation = Adaptation(BosworthOptions(history=2, **options))
    for best, draw, used in zip(bests, [*draws, 0.5], [*kinds, [1, 2]], strict=True):
        adaptation.record(best, draw, np.array(used))
    return adaptation


@pytest.mark.parametrize(
    ("bests", "draws", "factor"),
    [
        ([2, 1, 1], [0.6, 0.4], 1.25),  # The larger mutations worked.
        ([2, 2, 1], [0.6, 0.4], 0.75),
        ([2, 1, 1], [0.9, 0.8], 1.5),  # The limits
        ([2, 1, 1], [0.1, 0.2], 0.5),
        ([2, 2, 2], [0.6, 0.4], 0.5),  # No gain at all
    ],
)
def test_step_adaptation(bests, draws, factor):
    assert adapted(bests, draws).step == pytest.approx(0.25 * factor)


def test_a_step_below_its_floor_is_reset():
    assert adapted([2, 2, 2], [0.5, 0.5], last_step=0.2).step == 0.25


def test_weights_move_by_a_tenth_within_their_limits_and_by_their_costs():
    def weights(uniform, cubic, **options):
        mutations = {"uniform": uniform, "cubic": cubic}
        kinds = [1, 1], [2, 2]
        return adapted([2, 1, 1], [0.5, 0.5], kinds, mutations=mutations, **options).weights

    assert weights(1, 1) == pytest.approx([0, 1.1, 0.9, 0, 0, 0])
    assert weights(1, 1, costs={"uniform": 5})[1] == pytest.approx(1.05)
    assert weights(20, 20)[1] == 20
    assert weights(0.1, 0.1)[2] == 0.1
    assert weights(0.5, 0.5, version=2)[2] == 0.5


@pytest.mark.parametrize(
    ("options", "evaluations"),
    [
        ({"version": "fr1"}, 17_616),  # Table 1
        ({"version": 4}, 45),  # Tables 1 and 6
        ({"version": 4, "crossovers": 0}, 15),
        ({"version": 4, "crossovers": 5}, 45),  # The population stops at 40.
    ],
)
def test_evaluations_in_a_generation_are_the_reports(options, evaluations):
    evaluator = evaluator_of("index-squared")
    run = generations(evaluator, np.random.default_rng(0), BosworthOptions(**options))
    next(run), next(run)
    assert evaluator.budget.nfev == 40 + evaluations


@pytest.mark.parametrize("version", [1, 2, 3, 4, "fr1"])
def test_strings_stay_consistent_and_only_version_1_loses_its_best(version):
    evaluator, wood = evaluator_of("wood"), BOSWORTH["wood"].make(0)
    run = generations(evaluator, np.random.default_rng(0), BosworthOptions(version=version))
    losses = 0
    for strings in itertools.islice(run, 25):
        assert strings.values.tolist() == [wood(point) for point in strings.points]
        assert (np.sort(strings.patterns) == np.arange(4)).all()
        assert np.abs(strings.points).max() <= 2
        losses += strings.values.min() > evaluator.best
    assert bool(losses) == (version == 1)


def test_version_4_finds_the_highest_peak():
    peaks = BOSWORTH["repeated-peaks"]
    result = minimize(peaks.make(0), peaks.bounds(), method="bosworth", target=-11.999)
    assert result.x == pytest.approx([3.5] * 4, abs=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {"version": 5},
        {"mutations": {}},
        {"mutations": {"gaussian": 1}},
        {"mutations": {"cubic": "much"}},
        {"mutations": {"zero": 1}, "crossovers": 0},
        {"crossed": 7},
        {"extra_mutants": 10},
        {"save_best": False},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        minimize(sum, [(0, 1)], method="bosworth", options=options)


def test_tables_count_whole_generations_and_mark_levels_not_reached():
    def runs(cap):
        return run_to_levels("index", BosworthOptions(), [1e9, 300, -1], cap, range(3))

    by_generation, by_evaluation = runs(Cap(30, "generations")), runs(Cap(40 + 45 * 30))
    assert (by_evaluation.counts == 40 + 45 * by_generation.counts).all()
    assert by_generation.medians[0] == 0 < by_generation.medians[1] < 30
    assert by_generation.capped == 3
    assert count_spread(np.array([1200, np.inf, 7])) == "1,200 (7 to not reached)"

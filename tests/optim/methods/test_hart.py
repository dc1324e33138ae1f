import math

import numpy as np
import pytest

from optim import InputError, minimize
from optim.budget import Budget
from optim.engine.objectives import OneByOne
from optim.engine.space import Space
from optim.evaluator import Evaluator
from optim.experiments.hart import relative_ranks
from optim.functions.hart import HART
from optim.methods.baselines import ep
from optim.methods.genetic import epsa
from optim.methods.genetic.pool import keep_lowest


def state_of(module, options, dimension=10):
    """In the paper's box, with every point at the origin."""
    evaluator = Evaluator(OneByOne(lambda x: x @ x), Space([(-100, 100)] * dimension), Budget())
    state = module.first_state(evaluator, np.random.default_rng(0), options)
    state.pool.points[:] = 0
    return state


def epsa_state(dimension=10, **options):
    """A record array, so that uncompiled subroutines can name its fields as kernels do."""
    state = state_of(epsa, epsa.EpsaOptions(**options), dimension)
    return state._replace(scalars=state.scalars.view(np.recarray))


def mutations(state, count):
    moves = []
    for _ in range(count):
        state.pool.points[-1] = 0
        epsa.mutate(state, -1)
        moves.append(state.pool.points[-1].copy())
    return np.array(moves)


def test_functions_are_the_textbooks_rescaled():
    x, ranks = np.random.default_rng(0).uniform(-100, 100, 10), np.arange(1, 11)
    g, a, r = x * 600 / 100, x * 30 / 100, x * 5.12 / 100
    ripple = np.exp(np.cos(2 * np.pi * a).mean())
    expected = {
        "griewank": 1 + g @ g / 4000 - np.cos(g / np.sqrt(ranks)).prod(),
        "ackley": 20 + math.e - 20 * np.exp(-0.2 * np.sqrt(a @ a / 10)) - ripple,
        "rastrigin": 100 + (r**2 - 10 * np.cos(2 * np.pi * r)).sum(),
        "quadratic": x @ x,
        "f24": 10 * (ranks + 1) ** 2 @ x**2,
    }
    for name, problem in HART.items():
        assert problem.make(0)(x) == pytest.approx(expected[name], rel=1e-12)
        assert problem.make(0)(np.zeros(10)) == 0


def test_keep_lowest_is_the_front_of_a_stable_sort():
    rng = np.random.default_rng(0)
    for half in (1, 2, 7, 50):
        rows, keys = rng.permutation(2 * half), rng.integers(6, size=2 * half)
        expected = sorted(rows, key=keys.__getitem__)[:half]
        keep_lowest(rows, keys)
        assert rows[:half].tolist() == expected
        assert sorted(rows) == list(range(2 * half))


@pytest.mark.parametrize("dimension", [1, 2, 10])
def test_simplex_offsets_lead_to_the_corners_of_a_regular_simplex(dimension):
    """In two dimensions, a cosine of -1/2 is the 120 degrees of Figure 3b."""
    offsets = np.unique(mutations(epsa_state(dimension), 100), axis=0) / 20
    cosines = np.where(np.eye(dimension + 1), 1, -1 / dimension)
    assert offsets @ offsets.T == pytest.approx(cosines)


def test_standard_offsets_are_the_2n_axis_steps():
    offsets = {tuple(move) for move in mutations(epsa_state(3, offsets="standard"), 60)}
    assert offsets == {tuple(row) for row in np.vstack([20 * np.eye(3), -20 * np.eye(3)])}


def test_binomial_mutation_changes_each_of_ten_axes_one_time_in_ten():
    moves = mutations(epsa_state(offsets="standard", mutation="binomial"), 1000)
    changed = np.count_nonzero(moves, axis=1)
    assert set(moves.ravel()) == {-20, 0, 20}
    assert (changed.mean(), changed.var()) == pytest.approx((1, 0.9), abs=0.12)


def test_binomial_simplex_offsets_never_cancel():
    moves = mutations(epsa_state(2, mutation="binomial", mutation_rate=0.99), 50)
    assert np.linalg.norm(moves, axis=1) == pytest.approx(20)


def test_only_single_offsets_from_the_best_point_count_as_tried():
    state = epsa_state(offsets="standard", mutation="binomial")
    moves = mutations(state, 20)
    alone = moves[np.count_nonzero(moves, axis=1) == 1]
    expected = np.column_stack([(alone > 0).any(axis=0), (alone < 0).any(axis=0)])
    assert state.tried.tolist() == expected.ravel().tolist()

    state = epsa_state()
    state.pool.points[state.pool.rows[0], -1] = 1
    mutations(state, 20)
    assert not state.tried.any()


@pytest.mark.parametrize(
    ("expansion", "improved", "probe", "tried", "step", "still_tried"),
    [
        (True, True, 3, 5, 0.2, 0),
        (True, True, epsa.NO_OFFSET, 5, 0.1, 0),
        (False, True, 3, 11, 0.1, 0),
        (True, False, 3, 11, 0.05, 0),
        (True, False, 3, 10, 0.1, 10),
    ],
)
def test_step_control(expansion, improved, probe, tried, step, still_tried):
    state = epsa_state(expansion=expansion)
    state.tried[:tried], state.probe[state.pool.rows[0]] = True, probe
    epsa.control_step(state, improved)
    assert (state.scalars[0].step, state.tried.sum()) == (step, still_tried)


@pytest.mark.parametrize(
    ("survivors", "children", "kept"),
    [
        ("children", [5, 6, 4], [1, 4, 5]),
        ("children", [5, 6, 0], [0, 5, 6]),
        ("best", [5, 6, 4], [1, 2, 3]),
    ],
)
def test_compose_always_keeps_the_best(survivors, children, kept):
    state = epsa_state(population=3, survivors=survivors)
    state.pool.values[:] = 1, 2, 3, *children
    epsa.compose(state)
    best, *others = state.pool.values[state.pool.rows[:3]]
    assert [best, *sorted(others)] == kept


@pytest.mark.parametrize("crossover", [0.0, 0.8])
def test_a_child_takes_each_coordinate_from_one_of_two_parents(crossover):
    state, crossed = epsa_state(crossover=crossover), 0
    state.pool.points[:] = np.arange(100)[:, np.newaxis]
    for _ in range(200):
        epsa.inherit(state, -1)
        child = state.pool.points[-1]
        assert len(set(child)) <= 2 and child.max() < 50
        assert np.count_nonzero(np.diff(child)) <= 2
        crossed += len(set(child)) == 2
    assert crossed / 200 == pytest.approx(crossover * 108 / 121, abs=0.1)  # 13 cuts cross nothing.


@pytest.mark.parametrize("offsets", ["standard", "simplex"])
@pytest.mark.parametrize("mutation", ["binomial", "multinomial"])
def test_epsa_ends_by_itself_at_a_stationary_point(offsets, mutation):
    options = {"offsets": offsets, "mutation": mutation, "crossover": 0.8, "expansion": True}
    f24 = HART["f24"]
    result = minimize(f24.make(0), f24.bounds(), method="epsa", options=options, max_evals=10**7)
    assert result.message == "finished"
    assert np.abs(result.x).max() < 1e-6


def test_ep_starts_and_floors_its_sigmas_as_section_4_1_says():
    state = state_of(ep, ep.EpOptions())
    assert ep.expected_length(10) == pytest.approx(3.084, abs=1e-3)
    assert 200 * state.sigmas == pytest.approx(6.485, abs=1e-3)
    assert 200 * state.least_sigma == pytest.approx(1e-8 / math.sqrt(10))
    state.sigmas[0] = state.least_sigma
    ep.mutate(state, 0, 1)
    assert state.sigmas[1].min() == state.least_sigma < state.sigmas[1].max()


def test_ep_mutation_is_lines_8_to_11():
    state = state_of(ep, ep.EpOptions(population=1000, first_step=1e-3), dimension=4)
    for child in range(1, 2000):
        ep.mutate(state, 0, child)
    logs = np.log(state.sigmas[1:] / state.sigmas[0])
    tau_squared, shared_tau_squared = 1 / (2 * math.sqrt(4)), 1 / (2 * 4)
    assert np.cov(logs.T) == pytest.approx(shared_tau_squared + tau_squared * np.eye(4), abs=0.04)
    deviates = state.pool.points[1:] / (200 * state.sigmas[1:])
    assert np.cov(deviates.T) == pytest.approx(np.eye(4), abs=0.1)
    assert np.mean(np.abs(deviates) < 1) == pytest.approx(0.6827, abs=0.02)


def test_ep_tournament_keeps_the_best_and_mostly_the_better_half():
    state = state_of(ep, ep.EpOptions())
    state.pool.values[:] = np.arange(100)[::-1]
    ep.compete(state)
    survivors = state.pool.values[state.pool.rows[:50]]
    assert survivors.min() == 0
    assert 38 <= (survivors < 50).sum() < 50


@pytest.mark.parametrize("method", ["epsa", "ep"])
def test_compiled_plain_and_vectorized_runs_are_the_same(method):
    problem = HART["quadratic"]
    bowl, settings = problem.make(0), {"method": method, "max_evals": 3020}
    compiled = minimize(bowl, problem.bounds(3), **settings)
    plain = minimize(lambda x: bowl(x), problem.bounds(3), **settings)
    vectorized = minimize(
        lambda xs: [bowl(x) for x in xs.T], problem.bounds(3), vectorized=True, **settings
    )
    assert compiled.history == plain.history == vectorized.history
    assert compiled.fun < 0.1


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("epsa", {"mutation": "binomial", "mutation_rate": 1}),
        ("epsa", {"crossover": 80}),
        ("epsa", {"first_step": 20}),
        ("ep", {"opponents": 0}),
        ("ep", {"population": 10_000}),
    ],
)
def test_bad_options_and_oversized_populations_are_refused(method, options):
    with pytest.raises(InputError):
        minimize(sum, [(0, 1)] * 2000, method=method, options=options)


def test_ranks_compare_only_runs_that_differ_in_the_factor():
    _, crossover, expansion, offsets, _, trial = np.indices((1, 2, 2, 2, 2, 2))
    ranks = relative_ranks(
        1000.0 * crossover + 100 * offsets - 10 * expansion + trial, ["expansion"]
    )
    assert (3 * ranks).round().tolist() == [[[2, 3] * 8, [0, 1] * 8]]

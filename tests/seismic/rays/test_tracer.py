"""The tracer against exact solutions, Dijkstra's algorithm and finite differences."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from optim import InputError
from seismic import VelocityGrid, terrain, travel_times
from seismic.misfit import rms
from seismic.rays.sweep import cross, sweep
from seismic.rays.tracer import Tracer
from seismic.synthetic import sections


def layered(depth, velocity, length=100.0, ground=None):
    return VelocityGrid([0, length], depth, np.outer(velocity, [1, 1]), ground)


def rough(seed, ground=True):
    rng = np.random.default_rng(seed)
    x, depth = np.append(0, np.cumsum(rng.uniform(4, 16, 9))), np.array([0, 1, 3, 7, 12, 25.0])
    velocity = (500 + 80 * depth[:, None]) * np.exp(rng.normal(0, 0.35, (6, 10)))
    hills = np.column_stack([x, np.cumsum(rng.normal(0, 2, 10))])
    return VelocityGrid(x, depth, velocity, hills if ground else None)


def anywhere(model, count, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(model.x[0], model.x[-1], count)
    depth = rng.uniform(0, model.depth[-1], count) * (rng.random(count) < 0.5)
    return np.column_stack([x, terrain.elevation(model.terrain, x) - depth])


@pytest.mark.parametrize("shift", [0, 37])
def test_strong_gradient_is_within_2_ms_and_converges(shift):
    grid = sections.thesis_section()
    model = grid.with_velocity(np.outer(1500 + 6 * grid.depth, np.ones(9)))
    along = (np.linspace(shift, 8000 - shift, count) for count in (15, 41))
    sources, receivers = sections.spread(model, *along)
    offset = np.abs(sources - receivers)[:, 0]
    grazing = np.sqrt(4500**2 - 1500**2) / 3
    exact = np.arcsinh(np.minimum(offset, grazing) / 500) / 3 + (offset - grazing).clip(0) / 4500
    errors = [rms(travel_times(model, sources, receivers, refine=n) - exact) for n in (1, 2, 4)]
    assert errors[0] < 0.002
    assert errors[1] < errors[0] / 2
    assert errors[2] < errors[1] / 2


def test_uniform_ground_gives_straight_rays_between_any_points():
    model = layered([0, 30], [1000, 1000])
    starts, ends = anywhere(model, 200, 0), anywhere(model, 200, 1)
    straight = np.hypot(*(ends - starts).T) / 1000
    times = travel_times(model, starts, ends)
    assert np.all(times >= straight * (1 - 1e-5))
    assert times == pytest.approx(straight, rel=0.004)


def test_close_sensors_and_coincident_ones_are_exact():
    model = layered([0, 30], [1000, 1000])
    times = travel_times(model, [[10.1, 0]] * 3, [[10.1, 0], [10.2, 0], [10.4, -0.4]])
    assert times == pytest.approx([0, 1e-4, 5e-4], rel=1e-4)


@pytest.mark.parametrize("transition", [1e-2, 1e-6])
def test_head_wave_along_a_sharp_refractor(transition):
    model = layered([0, 6, 6 + transition, 25], [500, 500, 2500, 2500])
    sources, receivers = sections.spread(model, [0.7], np.linspace(2, 100, 40))
    offset = (receivers - sources)[:, 0]
    exact = np.minimum(offset / 500, offset / 2500 + 12 * np.sqrt(500**-2 - 2500**-2))
    assert travel_times(model, sources, receivers) == pytest.approx(exact, rel=0.005)
    times, jacobian = Tracer(model, sources, receivers).linearize(model.velocity)
    assert -jacobian.sum(axis=1) == pytest.approx(times, rel=0.002)


def test_a_slow_layer_delays_the_head_wave_beneath_it():
    depth, slow = [0, 4, 4.001, 4.5, 4.501, 9, 9.001, 20], [800, 800, 200, 200, 800, 800]
    model = layered(depth, [*slow, 4000, 4000])
    delay = 17 * np.sqrt(800**-2 - 4000**-2) + np.sqrt(200**-2 - 4000**-2)
    assert travel_times(model, [[0, 0]], [[100, 0]]) == pytest.approx(delay + 0.025, rel=0.004)


def test_rays_go_under_a_valley_and_through_a_ridge():
    ends = [[0, 0]], [[100, 0]]
    valley = layered([0, 40], [1000, 1000], ground=[[0, 0], [50, -30], [100, 0]])
    ridge = layered([0, 40], [1000, 1000], ground=[[0, 0], [50, 30], [100, 0]])
    assert travel_times(valley, *ends) == pytest.approx(2 * np.hypot(50, 30) / 1000, rel=1e-4)
    assert travel_times(ridge, *ends) == pytest.approx(0.1, rel=0.004)


@pytest.mark.parametrize("slope", [0.4, 1.1])
def test_gradient_under_a_steep_slope(slope):
    model = layered([0, 60], [500, 3500], ground=[[-50, -50 * slope], [150, 150 * slope]])
    sources, receivers = sections.spread(model, [11.0, 88.0], np.linspace(20, 80, 13))
    gradient = 50 * np.hypot(1, slope)
    exact = 2 / gradient * np.arcsinh(gradient * np.hypot(*(sources - receivers).T) / 1000)
    assert travel_times(model, sources, receivers) == pytest.approx(exact, rel=0.012)


def test_the_section_goes_on_under_off_end_shots():
    model = layered([0, 30], [1000, 1000])
    times = travel_times(model, [[-25, 0], [140, -3]], [[50, 0], [100, -3]])
    assert times == pytest.approx([0.075, 0.04], rel=0.004)


@pytest.mark.parametrize("seed", range(3))
def test_sweeps_find_what_dijkstra_does(seed):
    model = rough(seed)
    tracer = Tracer(model, anywhere(model, 5, 0), anywhere(model, 5, 1))
    graph, survey = tracer.graph, tracer.survey
    crossings = cross(graph, survey.links, model.velocity.copy())
    field = sweep(graph, survey, crossings, 0)
    bounds, step, edge = graph.neighbours
    rows, swept = len(bounds), range(survey.blocks.first_column[0], survey.blocks.stop_column[0])
    row = np.repeat(np.arange(rows), bounds[:, 4] - bounds[:, 0])
    column = np.array(swept)[:, None]
    start = column * rows + row
    end, time = start + step, crossings.edges[column * graph.edges + edge]
    inside = (end >= swept.start * rows) & (end < swept.stop * rows)
    size = swept.stop * rows
    ends = start[inside].astype(np.int32), end[inside].astype(np.int32)
    matrix = sparse.csr_array((time[inside], ends), shape=(size, size))
    for lane, sensor in enumerate(survey.blocks.sources):
        links = slice(*survey.first_link[sensor : sensor + 2])
        onward = dijkstra(matrix, indices=survey.linked_node[links])
        exact = (onward + crossings.links[links, None]).min(axis=0)[swept.start * rows :]
        found = field.times[graph.reach * rows :, lane][: len(exact)]
        assert found == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_times_are_reciprocal_and_do_not_depend_on_the_other_rays(seed):
    model = rough(seed)
    starts, ends = anywhere(model, 40, 0), anywhere(model, 40, 1)
    times = travel_times(model, starts, ends)
    assert travel_times(model, ends, starts) == pytest.approx(times, rel=1e-5)
    assert travel_times(model, starts[:3], ends[:3]) == pytest.approx(times[:3], rel=1e-5)
    faster = model.with_velocity(2 * model.velocity)
    assert travel_times(faster, starts, ends) == pytest.approx(times / 2, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_sensitivities_agree_with_finite_differences(seed):
    model = rough(seed)
    tracer = Tracer(model, anywhere(model, 60, 0), anywhere(model, 60, 1))
    velocity = model.velocity.ravel()
    times, jacobian = tracer.linearize(velocity)
    nudges = np.exp(1e-3 * np.eye(len(velocity)))
    finite = [(tracer.times(velocity * up) - tracer.times(velocity / up)) / 2e-3 for up in nudges]
    assert np.array_equal(times, tracer.times(velocity))
    assert rms(jacobian.toarray() - np.transpose(finite)) < 0.02 * rms(finite)


def test_rays_join_their_sensors_and_stay_underground():
    model = rough(0)
    starts, ends = anywhere(model, 30, 0), anywhere(model, 30, 1)
    rays = Tracer(model, starts, ends).rays(model.velocity)
    for ray, *sensors in zip(rays, starts, ends, strict=True):
        assert np.allclose(np.sort(ray[[0, -1]], axis=0), np.sort(sensors, axis=0))
        assert terrain.burial(model.terrain, ray).min() > -1e-9


@pytest.mark.parametrize(
    ("sources", "receivers", "complaint"),
    [
        ([[0, 5]], [[9, 0]], "above the ground"),
        ([[0, -31]], [[9, 0]], "below the model"),
        ([[0, np.nan]], [[9, 0]], "nan"),
        ([[0, 0]] * 2, [[9, 0]], "2 sources but 1 receivers"),
        ([[0, 0, 0]], [[9, 0, 0]], "x and elevation"),
        ([[0, 0]], [[9e8, 0]], "over the limit"),
    ],
)
def test_bad_sensors_are_refused(sources, receivers, complaint):
    with pytest.raises(InputError, match=complaint):
        travel_times(layered([0, 30], [1000, 1000]), sources, receivers)


@pytest.mark.parametrize(
    ("x", "depth", "velocity", "complaint"),
    [
        ([0, 1], [0, 1], [[1, 1], [1, 0]], "positive"),
        ([1, 0], [0, 1], np.ones((2, 2)), "increasing"),
        ([0, 1], [-1, 0], np.ones((2, 2)), "measured down"),
        ([0, 1, 2], [0, 1], np.ones((3, 2)), "a row for each depth"),
        (np.arange(600), np.arange(600), None, "over the limit"),
    ],
)
def test_bad_models_are_refused(x, depth, velocity, complaint):
    with pytest.raises(InputError, match=complaint):
        VelocityGrid(x, depth, velocity)

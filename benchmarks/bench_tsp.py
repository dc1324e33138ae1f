"""Tours on TSPLIB's instances and on random cities, beside fast-tsp and elkai (LKH).

Cities are shuffled, and no solver is told the optimum. Gaps are per cent above it.
"""

import csv
import functools
import math
import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import tsp
from benchmarks.harness import cpu_clock, cpu_timed, data_folder, print_table, run_parts, version
from optim.arrays import Ints
from tsp.distances.metric import distances
from tsp.formats.tours import read_tour
from tsp.problem import random_cities

SEEDS = (0, 1, 2)
LARGE = ("rl11849", "usa13509", "d18512")
# The published value is the length of a path, without the fixed edge.
UNCOUNTED_EDGES = {"linhp318": 3869}
FAST_TSP_LONGEST_LEG = 65_535
ELKAI_MOST_CITIES = 1100  # It has no time limit, and is very slow on larger clustered instances.


@functools.cache
def optima() -> dict[str, int]:
    with (data_folder() / "tsp" / "optima.csv").open() as file:
        published = {row["name"]: int(row["optimum"]) for row in csv.DictReader(file)}
    return {name: length + UNCOUNTED_EDGES.get(name, 0) for name, length in published.items()}


def instance_file(name: str) -> Path:
    return next((data_folder() / "tsp").glob(f"{name}.*tsp"))


@functools.cache
def shuffled(name: str) -> tsp.Problem:
    problem = tsp.read(instance_file(name))
    order = np.random.default_rng(0).permutation(len(problem))
    edges = np.argsort(order)[problem.fixed_edges]
    if problem.matrix is not None:
        return tsp.Problem.from_matrix(problem.matrix[np.ix_(order, order)], fixed_edges=edges)
    assert problem.points is not None
    return tsp.Problem.from_points(problem.points[order], metric=problem.metric, fixed_edges=edges)


def names_between(fewest: int, most: int) -> list[str]:
    names = [name for name in optima() if fewest <= len(shuffled(name)) <= most]
    return sorted(names, key=lambda name: len(shuffled(name)))


def gap(name: str, order: Any) -> float:
    return 100 * (shuffled(name).length(order) / optima()[name] - 1)


def whole_matrix(problem: tsp.Problem) -> Ints:
    cities = np.arange(len(problem))
    matrix = distances(problem.compiled, cities[:, None], cities).astype(np.int64)
    np.fill_diagonal(matrix, 0)
    return matrix


@functools.cache
def load_kernels() -> None:
    tsp.solve(random_cities(50, 0), bound=True)


def timed_solve(problem: tsp.Problem, **settings: Any) -> tuple[tsp.Tour, float]:
    load_kernels()
    with cpu_clock():
        return cpu_timed(tsp.solve, problem, **settings)


def published_tours() -> None:
    def scores_its_optimum(path: Path) -> bool:
        name = path.name.removesuffix(".opt.tour")
        problem = tsp.read(instance_file(name))
        return problem.length(read_tour(path, problem)) == optima()[name]

    scores = [scores_its_optimum(path) for path in (data_folder() / "tsp").glob("*.opt.tour")]
    print_table(["published tours", "that score their optimum"], [[len(scores), sum(scores)]])


def ten_seconds() -> None:
    small: list[float] = []

    def rows() -> Iterator[list[Any]]:
        for name in names_between(1, 10_000):
            runs = [timed_solve(shuffled(name), max_time=10, seed=seed) for seed in SEEDS]
            gaps = [gap(name, tour.order) for tour, _ in runs]
            small.extend(gaps if len(shuffled(name)) <= 2500 else [])
            longest = max(seconds for _, seconds in runs)
            yield [name, f"{np.mean(gaps):.3f}", f"{max(gaps):.3f}", f"{longest:.2f}"]

    print_table(["instance", "mean gap", "worst gap", "longest run (s)"], rows())
    print(f"\nUp to 2,500 cities: mean {np.mean(small):.4f}, worst {max(small):.4f}")


def sixty_seconds() -> None:
    def row(name: str) -> list[Any]:
        tour, seconds = timed_solve(shuffled(name), max_time=60)
        return [name, f"{gap(name, tour.order):.3f}", f"{seconds:.1f}"]

    print_table(["instance", "gap", "time (s)"], map(row, LARGE))


def _random_run(count: int, max_time: float) -> list[Any]:
    process, peak = psutil.Process(), 0

    def watch_memory(_: object) -> None:
        nonlocal peak
        peak = max(peak, process.memory_info().rss)

    tour, seconds = timed_solve(random_cities(count, 0), max_time=max_time, callback=watch_memory)
    excess = 100 * (tour.length / (0.7124 * math.sqrt(count)) - 1)
    return [f"{count:,}", max_time, tour.method, f"{excess:.2f}", f"{seconds:.2f}", peak // 10**6]


def random_square() -> None:
    """In a process of its own, so that the memory is the solver's."""
    load_kernels()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        rows = process.map(_random_run, [100_000] * 3, [1, 5, 60])
        header = ["cities", "max_time", "method", "% above 0.7124 sqrt(n)", "time (s)", "peak MB"]
        print_table(header, rows)


def without_a_budget() -> None:
    def row(name: str) -> list[Any]:
        tour, seconds = timed_solve(shuffled(name), bound=True)
        assert tour.bound is not None
        below = 100 * (1 - tour.bound / optima()[name])
        return [name, f"{gap(name, tour.order):.3f}", f"{below:.2f}", f"{seconds:.1f}"]

    header = ["instance", "gap", "bound, % below the optimum", "time with the bound (s)"]
    print_table(header, map(row, ["kro124p", "pcb442", "pr1002", "fl1577", "pr2392", "fnl4461"]))


def beside_fast_tsp() -> None:
    """fast-tsp keeps its limit by the wall clock, so this part needs an idle core."""
    import fast_tsp

    def rows() -> Iterator[list[Any]]:
        for name in names_between(100, 6000):
            problem = shuffled(name)
            matrix = whole_matrix(problem)
            if problem.directed or len(problem.fixed_edges) or matrix.max() > FAST_TSP_LONGEST_LEG:
                continue
            cells, legs = [name], matrix.tolist()
            for seconds in (1, 10) if len(problem) > 400 else (1,):
                started = time.perf_counter()
                theirs = fast_tsp.find_tour(legs, seconds)
                took = time.perf_counter() - started
                ours = tsp.solve(problem, max_time=seconds).order
                cells += [f"{gap(name, ours):.3f}", f"{gap(name, theirs):.3f} ({took:.1f} s)"]
            yield [*cells, "", ""][:5]

    load_kernels()
    print(f"\n{version('fast-tsp')}")
    print_table(["instance", "dhc, 1 s", "fast-tsp, 1 s", "dhc, 10 s", "fast-tsp, 10 s"], rows())


def beside_elkai() -> None:
    """elkai has no time limit, so dhc gets the time that one run of it took, up to 10 s."""
    import elkai

    def row(name: str) -> list[Any]:
        problem = shuffled(name)
        solver = elkai.DistanceMatrix(whole_matrix(problem).tolist())
        cycle, seconds = cpu_timed(solver.solve_tsp, runs=1)
        tour, taken = timed_solve(problem, max_time=min(seconds, 10))
        theirs, ours = gap(name, cycle[:-1]), gap(name, tour.order)
        return [name, f"{theirs:.3f}", f"{seconds:.2f}", f"{ours:.3f}", f"{taken:.2f}"]

    names = [n for n in names_between(70, ELKAI_MOST_CITIES) if not len(shuffled(n).fixed_edges)]
    print(f"\n{version('elkai')}")
    print_table(["instance", "elkai gap", "time (s)", "dhc gap", "time (s)"], map(row, names))


PARTS: dict[str, Callable[[], None]] = {
    "published": published_tours,
    "ten-seconds": ten_seconds,
    "sixty-seconds": sixty_seconds,
    "random": random_square,
    "default": without_a_budget,
    "fast-tsp": beside_fast_tsp,
    "elkai": beside_elkai,
}

if __name__ == "__main__":
    run_parts(PARTS)

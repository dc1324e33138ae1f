"""tsp

Instances and optima are TSPLIB95's (G. Reinelt, ORSA Journal on Computing 3(4), 1991), from
github.com/pdrozdowski/TSPLib.Net and github.com/mastqe/tsplib, in `$DHC_DATA/tsp/`. In `applied/`,
`proofs/` adds two of Andre Rohe's VLSI instances and Hougardy and Zhong's Tnm52, built to defeat
proofs. `roads/` has Thi Thuy Ngan Duong's Korean matrices (github.com/ngandng/TSP-D-lib-Korea, from
OpenStreetMap) and Berlin's streets (Transportation Networks for Research Core Team). `strokes/` has
the test drawings of vpype (Antoine Beyeler and contributors). Cities are shuffled. Gaps are
per cent above the optimum, and times CPU seconds with kernels loaded.
"""

import csv
import functools
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import tsp
from benchmarks.harness import (
    Part,
    cpu_clock,
    cpu_timed,
    data_folder,
    print_holds,
    print_table,
    run_parts,
    version,
)
from optim.arrays import Floats
from tsp.distances.metric import distances
from tsp.problem import random_cities

SECONDS, PROOF_SECONDS, LONG_SECONDS = 10, 25, 20
TIMED = ("kro124p", "gr666", "pr1002", "pr2392", "fnl4461", "usa13509")
BOUNDED = ("fl417", "pcb442", "fl1577", "fnl4461")
DRAWINGS = ("bars", "voronoi", "halftone", "lines7k")
SMALL_PROBLEMS, MOST_PROOF_CITIES, FEW_CITIES = 100, 700, 270
# The published value is the length of a path, without the fixed edge.
UNCOUNTED_EDGES = {"linhp318": 3869}
FAST_TSP_MOST_CITIES = 6000
ELKAI_MOST_CITIES = 1100  # It has no time limit, and is very slow on larger instances.


@functools.cache
def optima() -> dict[str, int]:
    published = {}
    for path in sorted((data_folder() / "tsp").rglob("optima.csv")):
        with path.open() as file:
            published |= {row["name"]: int(row["optimum"]) for row in csv.DictReader(file)}
    return {name: length + UNCOUNTED_EDGES.get(name, 0) for name, length in published.items()}


def applied(name: str) -> Path:
    return data_folder() / "tsp" / "applied" / name


@functools.cache
def shuffled(name: str) -> tsp.Problem:
    problem = tsp.read(next((data_folder() / "tsp").rglob(f"{name}.*tsp")))
    order = np.random.default_rng(0).permutation(len(problem))
    edges = np.argsort(order)[problem.fixed_edges]
    if problem.matrix is not None:
        return tsp.Problem.from_matrix(problem.matrix[np.ix_(order, order)], fixed_edges=edges)
    assert problem.points is not None
    return tsp.Problem.from_points(problem.points[order], metric=problem.metric, fixed_edges=edges)


def gap(name: str, order: Any) -> str:
    return f"{100 * (shuffled(name).length(order) / optima()[name] - 1):.3f}"


def whole_matrix(problem: tsp.Problem) -> list[list[int]]:
    cities = np.arange(len(problem))
    matrix = problem.matrix
    if matrix is None:
        matrix = distances(problem.compiled, cities[:, None], cities) * (cities[:, None] != cities)
    return matrix.astype(np.int64).tolist()


@functools.cache
def load_kernels() -> None:
    tsp.solve(random_cities(150, 1), method="exact")


def timed_solve(problem: tsp.Problem, **settings: Any) -> tuple[tsp.Tour, float]:
    load_kernels()
    with cpu_clock():
        return cpu_timed(tsp.solve, problem, **settings)


def timed_elkai(problem: tsp.Problem, runs: int = 1) -> tuple[list[int], float]:
    import elkai

    cycle, seconds = cpu_timed(elkai.DistanceMatrix(whole_matrix(problem)).solve_tsp, runs=runs)
    return cycle[:-1], seconds


def tours() -> None:
    """Tours at equal time

    elkai (LKH) has no time limit, so dhc also gets the time of one run of it. fast-tsp goes by the
    wall clock. Empty cells are beyond a peer.
    """
    import fast_tsp

    def row(name: str) -> list[str]:
        problem = shuffled(name)
        cells = [name, gap(name, timed_solve(problem, max_time=SECONDS)[0].order), "", "", ""]
        if not problem.directed and len(problem) <= FAST_TSP_MOST_CITIES:
            cells[2] = gap(name, fast_tsp.find_tour(whole_matrix(problem), SECONDS))
        if len(problem) <= ELKAI_MOST_CITIES:
            order, seconds = timed_elkai(problem)
            cells[3] = f"{gap(name, order)} ({seconds:.1f} s)"
            cells[4] = gap(name, timed_solve(problem, max_time=seconds)[0].order)
        return cells

    timed = [f"dhc, {SECONDS} s", f"{version('fast-tsp')}, {SECONDS} s"]
    print_table(["instance", *timed, version("elkai"), "dhc, in elkai's time"], map(row, TIMED))


def small_problems() -> None:
    """Fifty random cities

    Means over 100 problems.
    """
    points = [1e6 * np.random.default_rng(1000 + k).random((50, 2)) for k in range(SMALL_PROBLEMS)]
    problems = [tsp.Problem.from_points(xy, metric="EUC_2D") for xy in points]

    def ours(problem: tsp.Problem, method: str) -> tuple[Any, float]:
        tour, seconds = timed_solve(problem, method=method)
        return tour.order, seconds

    solvers = {
        "dhc": functools.partial(ours, method="auto"),
        "dhc, hybrid": functools.partial(ours, method="hybrid"),
        "elkai, one run": timed_elkai,
    }
    shortest = [tsp.solve(problem, method="exact").length for problem in problems]

    def row(name: str) -> list[Any]:
        orders, seconds = zip(*map(solvers[name], problems), strict=True)
        lengths = [problem.length(order) for problem, order in zip(problems, orders, strict=True)]
        return [name, 1000 * float(np.mean(seconds)), int(np.equal(lengths, shortest).sum())]

    print_table(["solver", "time (ms)", "optimal"], map(row, solvers))


def proofs() -> None:
    """Proofs and bounds

    `exact` gets 25 s, search included, on every instance of up to 700 cities. `--bound` follows a
    short search.
    """
    names = [name for name in optima() if len(shuffled(name)) <= MOST_PROOF_CITIES]
    names.sort(key=lambda name: len(shuffled(name)))
    problems = {name: shuffled(name) for name in names}
    for name in ("seoul101", "ulsan251"):
        problems[name] = tsp.read(applied(f"roads/{name}_pairs.csv"), weight="time")
    runs = {
        name: timed_solve(problem, method="exact", max_time=PROOF_SECONDS)
        for name, problem in problems.items()
    }
    proved = {name: seconds for name, (tour, seconds) in runs.items() if tour.gap == 0}
    few = {
        name: proved[name] for name in names if name in proved and len(shuffled(name)) <= FEW_CITIES
    }
    slowest = max(few, key=few.__getitem__)
    others = ", ".join(f"{name} {proved[name]:.1f}" for name in proved if name not in few)
    gaps = ", ".join(f"{name} {100 * runs[name][0].gap:.2f}" for name in runs if name not in proved)
    bounds = {name: timed_solve(shuffled(name), max_evals=100_000, bound=True) for name in BOUNDED}
    below = ", ".join(
        f"{name} {100 * (1 - tour.bound / optima()[name]):.2f} ({seconds:.1f} s)"
        for name, (tour, seconds) in bounds.items()
    )
    median = np.median(list(few.values()))
    rows = [
        [
            f"proved, up to {FEW_CITIES} cities (s)",
            f"{len(few)} instances: median {median:.1f}, at most {few[slowest]:.1f} ({slowest})",
        ],
        ["proved, larger ones and roads (s)", others],
        ["open (% above the bound)", gaps or "none"],
        ["`--bound` (% below the optimum)", below],
    ]
    print_table(["outcome", "instances"], rows)
    published = "published optima"
    claims = [runs[name][0].length == optima()[name] for name in names if name in proved]
    print_holds("tsp", "the tour is proved optimal", sum(claims), len(claims), published)
    tours = [(name, runs[name][0]) for name in names] + [(n, run[0]) for n, run in bounds.items()]
    claims = [tour.bound <= optima()[name] for name, tour in tours]
    print_holds("tsp", "no tour is shorter than the bound", sum(claims), len(claims), published)


def _berlin() -> tuple[tsp.Problem, float, float, int]:
    load_kernels()
    started = time.process_time()
    stops = applied("roads/berlin_stops200.txt")
    problem = tsp.read(applied("roads/berlin_streets.csv"), stops=stops)
    length, seconds = tsp.solve(problem).length, time.process_time() - started
    # Linux's peak for this program; getrusage would include the parent's.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return problem, length, seconds, int(peak) // 1000


def roads() -> None:
    """200 stops among Berlin's 12,116 junctions

    dhc's time includes reading, distances and the walk; elkai is handed the matrix.
    """
    load_kernels()
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        problem, *ours = process.submit(_berlin).result()
    order, seconds = timed_elkai(problem)
    rows = [["dhc", *ours], ["elkai", problem.length(order), seconds, ""]]
    print_table(["solver", "length", "time (s)", "peak MB"], rows)


def _vpype_travel(ends: Floats) -> float:
    import vpype
    import vpype_cli

    lines = vpype.LineCollection(list(ends[:, ::2] + 1j * ends[:, 1::2]))
    document = vpype_cli.execute("linesort --two-opt", vpype.Document(lines))
    return float(document.layers[1].pen_up_length()[0])


def _drawings() -> Iterator[tuple[str, Floats]]:
    for name in DRAWINGS:
        yield name, np.loadtxt(applied(f"strokes/{name}.csv"), delimiter=",", skiprows=1)
    heights = np.random.default_rng(0).permutation(2000) / 2
    yield "parallel lines", np.column_stack([0 * heights, heights, 0 * heights + 200, heights])


def strokes() -> None:
    """Pen-up travel

    Open paths, beside `linesort --two-opt`. The optimum on the parallel lines is 999.5.
    """

    def row(name: str, ends: Floats) -> list[str]:
        problem = tsp.Problem.from_strokes(ends[:, :2], ends[:, 2:])
        tour, seconds = timed_solve(problem, closed=False)
        longer = timed_solve(
            problem, closed=False, max_time=min(LONG_SECONDS, 10 * seconds), seed=1
        )
        theirs, their_seconds = cpu_timed(_vpype_travel, ends)
        return [
            f"{name} ({len(ends):,})",
            f"{tour.length:,.1f} ({seconds:.1f} s)",
            f"{theirs:,.1f} ({their_seconds:.1f} s)",
            f"{longer[0].length:,.1f} ({longer[1]:.0f} s)",
        ]

    header = ["drawing (strokes)", "dhc", version("vpype"), "dhc, given longer"]
    print_table(header, (row(*drawing) for drawing in _drawings()))


PARTS = [
    Part(tours, "In part: the search's constants were chosen on pr2392, fnl4461 and usa13509"),
    Part(small_problems, "No: the search was sized on other random cities"),
    Part(proofs, "In part: most were run while the cuts were written"),
    Part(roads, "No"),
    Part(strokes, "In part: lines7k set the size of the population"),
]

if __name__ == "__main__":
    run_parts(__doc__, PARTS)

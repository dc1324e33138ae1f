"""optim: workers, faulty programs and the thesis's method

The bbob functions are those of the COCO platform (Hansen and others).
"""

import contextlib
import heapq
import itertools
import math
import tempfile
from pathlib import Path

import cma
import cocoex
import numpy as np
from scipy import optimize

import optim
from benchmarks.harness import Part, cpu_timed, print_holds, print_table, run_parts, version
from optim.experiments.spec import spread
from optim.functions.dejong import DE_JONG
from optim.shell.problems import ProblemFlags, read_problem

INSTANCES = range(81, 86)
FAULTY_SEEDS = range(5)
_MOST_EVALUATIONS = 10_000


class _Ended(BaseException):
    pass


class _Batches:
    """A bbob function that notes the size of each batch, and ends the run at its target."""

    def __init__(self, function, dimension, instance, target):
        self._function = cocoex.BareProblem("bbob", function, dimension, instance)
        self._target, self.gap, self._sizes, self._spent = target, math.inf, [], 0
        self.seed = 1000 * function + instance
        self.box = [(-5, 5)] * dimension

    def __call__(self, points):
        values = [self._function(x) for x in points]
        self._sizes.append(len(values))
        self._spent += len(values)
        self.gap = min(self.gap, min(values) - self._function.best_value())
        if self.gap <= self._target or self._spent >= _MOST_EVALUATIONS:
            raise _Ended
        return values

    def time(self, workers, sigma):
        """Each point goes to the first free worker, and a batch lasts until all have ended."""
        if self.gap > self._target:
            return math.inf
        rng, total = np.random.default_rng(self.seed), 0.0
        for size in self._sizes:
            free = [0.0] * workers
            for duration in rng.lognormal(-(sigma**2) / 2, sigma, size):
                heapq.heapreplace(free, free[0] + duration)
            total += max(free)
        return total


def _auto(problem, workers):
    search = optim.AskTell(
        problem.box, max_evals=_MOST_EVALUATIONS, seed=problem.seed, workers=workers
    )
    while not search.done:
        search.tell(problem(search.ask()))


def _pycma(problem, workers):
    rng = np.random.default_rng(problem.seed)
    size = max(workers, 4 + int(3 * math.log(len(problem.box))))
    for restart in itertools.count():
        options = {"popsize": size * 2**restart, "seed": problem.seed + restart, "verbose": -9}
        search = cma.CMAEvolutionStrategy(rng.uniform(-4, 4, len(problem.box)), 2.0, options)
        while not search.stop():
            points = search.ask()
            search.tell(points, problem(points))


def _lbfgsb(problem, _):
    def with_gradient(x):
        values = np.array(problem(np.vstack([x, x + 1e-8 * np.eye(len(x))])))
        return values[0], (values[1:] - values[0]) / 1e-8

    rng = np.random.default_rng(problem.seed)
    settings = {"jac": True, "bounds": problem.box, "options": {"ftol": 1e-15, "gtol": 1e-10}}
    while True:
        start = rng.uniform(-4, 4, len(problem.box))
        optimize.minimize(with_gradient, start, method="L-BFGS-B", **settings)


def _solved_by(solver, functions, dimension, target, *settings):
    problems = [_Batches(f, dimension, i, target) for f in functions for i in INSTANCES]
    for problem in problems:
        with contextlib.suppress(_Ended):
            solver(problem, *settings)
    return problems


def time_to_target():
    """Workers: time to a target

    bbob's f1-14 in 8 variables, instances 81-85, to within 1e-6 in at most 10,000 evaluations. The
    clock is simulated: an evaluation takes one unit, or a log-normal time of that mean (sigma 1).
    Speed-ups are medians against `auto` on one worker, over the problems that it solves; a miss
    counts as 0. The peers restart, and evaluate each population or gradient at once.
    """

    def times(solver, workers):
        problems = _solved_by(solver, range(1, 15), 8, 1e-6, workers)
        return np.array([[each.time(workers, sigma) for sigma in (0, 1)] for each in problems])

    def row(name, solver, workers):
        own = alone if workers == 1 else times(solver, workers)
        solved = np.isfinite(alone[:, 0])
        gains = np.median(alone[solved] / own[solved], axis=0).tolist()
        return name, workers, f"{np.isfinite(own[:, 0]).sum()} of {len(own)}", *gains

    alone = times(_auto, 1)
    cases = [("auto", _auto, workers) for workers in (1, 8, 32)]
    cases += [(version("cma"), _pycma, 8), (f"{version('scipy')} L-BFGS-B", _lbfgsb, 8)]
    header = ("Solver", "Workers", "Solved", "Speed-up, even times", "Uneven times")
    print_table(header, (row(*case) for case in cases))


_COMPUTE = "v=$(awk -v a=$1 -v b=$2 'BEGIN { printf \"%.12g\", 1 + (a - 1)^2 + (a + b)^2 }')"
_FAULTS = {
    "none": "echo $v",
    "one run in ten crashes": "echo >> $0.runs; [ $(($(wc -l < $0.runs) % 10)) != 3 ] && echo $v",
    "a unit after the value": "echo cost = $v kg/m^3",
    "a timing after the value": "echo cost = $v; echo took $$ us",
    "a count after the value": "echo cost = $v; echo in ${#v} steps",
    "another result after the value": "echo cost = $v; echo width = $1",
    "a file shared by the runs": "echo $v > out; sleep 0.002; cat out",
    "an outage": "echo >> $0.runs; [ $(wc -l < $0.runs) -le 8 ] && echo $v",
}


def _faulty_run(fault, seed, is_cured):
    """Whether the run is trusted, and whether its answer is the true minimum."""
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        Path("sim.sh").write_text(f"{_COMPUTE}\n{fault}\n")
        Path("case").mkdir()
        flags = ProblemFlags(
            command="sh sim.sh {x0} {x1}",
            bounds="-3:3,-3:3",
            value=("cost =",) if is_cured and "cost =" in fault else (),
            template=Path("case") if is_cured else None,
        )
        problem = read_problem(None, flags, Path("run"))
        result = problem.solve(seed=seed, workers=4, max_evals=80, max_time=None)
    a, b = result.x
    is_right = max(abs(result.fun - 1), (a - 1) ** 2 + (a + b) ** 2) < 1e-3
    return result.success and not result.doubts, is_right


def faulty_programs():
    """Faulty programs

    A shell script computes a bowl with a known minimum: 80 evaluations, four workers, five seeds.
    Each cell counts the runs that are right to 1e-3 without a doubt, doubted, and wrong without
    a doubt.
    """
    everything = []

    def cell(fault, is_cured):
        runs = [_faulty_run(fault, seed, is_cured) for seed in FAULTY_SEEDS]
        everything.extend(runs)
        right, wrong = runs.count((True, True)), runs.count((True, False))
        return f"{right}, {len(runs) - right - wrong}, {wrong}"

    rows = ((name, cell(fault, False), cell(fault, True)) for name, fault in _FAULTS.items())
    print_table(("Fault", "No flags", "`--value`, `--template`"), rows)
    trusted = [is_right for is_trusted, is_right in everything if is_trusted]
    claim, truth = "`success` with no doubt, on faulty programs", "the formula's known minimum"
    print_holds("optim", claim, sum(trusted), len(trusted), truth)


def de_jong():
    """The thesis's method

    `dhc` on De Jong's functions without noise, ten seeds each: medians and ranges, and the CPU
    time of long runs on the compiled function, restarts included.
    """

    def row(name, benchmark):
        objective, target = benchmark.true_value or benchmark.make(0), benchmark.minimum + 1e-5
        call = {"fun": objective, "bounds": benchmark.bounds(), "method": "dhc"}
        results = [optim.minimize(**call, target=target, seed=seed) for seed in range(10)]
        solved = sum(result.success for result in results)
        long, seconds = cpu_timed(optim.minimize, **call, max_evals=1_000_000)
        counts = spread([result.nfev for result in results])
        return name, benchmark.dimension, solved, counts, 1e6 * seconds / long.nfev

    header = ("Function", "Variables", "Solved", "Evaluations to 1e-5", "µs an evaluation")
    print_table(header, (row(*item) for item in DE_JONG.items()))


if __name__ == "__main__":
    run_parts(
        __doc__,
        [
            Part(time_to_target, "No"),
            Part(faulty_programs, "Yes, the doubts were designed for faults of these kinds"),
            Part(de_jong, "Yes"),
        ],
    )

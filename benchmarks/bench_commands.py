"""The commands

Each runs in a new process, on a file in `data/`: `decay.py`, `face.ply`, `aspirin.xyz`,
`line.sgt` (`invert`) and `capitals.csv`.
"""

import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import Part, print_table, run_parts

_DHC = [sys.executable, "-c", "from optim.shell.main import main; main()"]
_EXAMPLES = {
    "optim": "minimize data/optim/decay.py:misfit --bounds=0:10,1e-3:10:log",
    "registration": "align data/registration/face.ply data/registration/head.nii.gz",
    "molecules": "search data/molecules/aspirin.xyz",
    "seismic": "invert data/seismic/line.sgt",
    "tsp": "solve data/tsp/capitals.csv",
}
_LONG_SEARCHES = {
    "optim": "minimize rosenbrock --dimension 50",
    "registration": "align data/registration/face.ply data/registration/head.ply --method dhc",
    "molecules": "search C1CCCCCCCCCCCCCCCCCCCCCCCC1",
    "seismic": "invert data/seismic/line.sgt --method hybrid",
    "tsp": "random 100000",
}
_ONE_KERNEL = """
import numba, numpy

@numba.njit(cache=True)
def total(x):
    return x.sum()

total(numpy.ones(3))
"""


def _cpu_seconds(command, env):
    def spent():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    before = spent()
    subprocess.run(command, check=True, capture_output=True, env=env)
    return spent() - before


def start_up():
    """Start-up

    CPU seconds, search included, the least of three runs. In brackets is the ratio to a script
    that only loads one cached numba function. Compiling is the first run less a later one.
    """
    with tempfile.TemporaryDirectory() as scratch:
        env = os.environ | {"DHC_CACHE_DIR": f"{scratch}/kernels"}
        env.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
        script = Path(scratch, "one_kernel.py")
        script.write_text(_ONE_KERNEL)

        def row(package, words):
            full = [*_DHC, package, *words.split(), "--out", f"{scratch}/run", "--overwrite"]
            first = _cpu_seconds(full, env)
            commands = [sys.executable, script], [*full, "--no-report"], full
            rounds = [[_cpu_seconds(command, env) for command in commands] for _ in range(3)]
            floor, *times = map(min, zip(*rounds, strict=True))
            cells = (f"{seconds:.2f} ({seconds / floor:.2f})" for seconds in times)
            return f"`{package}`", *cells, round(first - times[1])

        header = ("Package", "`--no-report`", "With the report", "Compiling")
        print_table(header, (row(*example) for example in _EXAMPLES.items()))


def ctrl_c():
    """Ctrl-C

    Seconds from the signal, four seconds into a long search, until `result.json` is on disk.
    """

    def seconds(package, words):
        with tempfile.TemporaryDirectory() as scratch:
            command = [*_DHC, package, *words.split(), "--quiet", "--no-report", "--out"]
            quiet = {"stderr": subprocess.DEVNULL}
            subprocess.run([*command, f"{scratch}/warm", "--max-time", "1"], **quiet)
            process = subprocess.Popen([*command, f"{scratch}/run", "--max-time", "100"], **quiet)
            time.sleep(4)
            process.send_signal(signal.SIGINT)
            sent, result = time.perf_counter(), Path(scratch, "run/result.json")
            while not result.exists() and process.poll() is None:
                time.sleep(0.01)
            saved = time.perf_counter() - sent if result.exists() else "not saved"
            process.wait()
            return saved

    header = [f"`{package}`" for package in _LONG_SEARCHES]
    print_table(header, [[seconds(*search) for search in _LONG_SEARCHES.items()]])


if __name__ == "__main__":
    run_parts(__doc__, [Part(start_up, "Yes, the examples"), Part(ctrl_c, "No")])

"""Memory over a long library, and speed on two workers."""

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.bench_molecules.searches import CYCLOHEPTADECANE, panel_rows
from benchmarks.harness import print_table
from molecules import search
from optim.engine.workers import open_workers

_PIECES = ["C", "CO", "C(C)", "CN(C)", "C(=O)N", "c1ccc(cc1)"]


def memory() -> None:
    def row(count: int) -> list[object]:
        chains = itertools.islice(itertools.product(_PIECES, repeat=4), count)
        with tempfile.TemporaryDirectory() as folder:
            library = Path(folder, "library.smi")
            library.write_text("".join(f"C{''.join(chain)}C\n" for chain in chains))
            command = [
                "search",
                library,
                "--max-evals",
                "1000",
                "--quiet",
                "--out",
                f"{folder}/out",
            ]
            return [count, round(_peak_bytes([sys.executable, "-m", "molecules", *command]) / 1e6)]

    search("OCC1CCCCC1", max_evals=5_000)
    print_table(["Molecules", "Peak memory (MB)"], map(row, (100, 1_000)))


def _peak_bytes(command: list[object]) -> int:
    process, peak = psutil.Popen(list(map(str, command))), 0
    while process.poll() is None:
        peak = max(peak, process.memory_info().rss)
        time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return peak


def workers() -> None:
    """This needs two idle cores. The time includes neither compiling nor starting the workers."""
    atorvastatin = next(row["smiles"] for row in panel_rows() if row["name"] == "atorvastatin")
    cases = {"cycloheptadecane": CYCLOHEPTADECANE, "atorvastatin": atorvastatin}

    def seconds(smiles: str, count: int) -> float:
        with open_workers(count) as pool:
            search(smiles, max_evals=30_000, workers=pool)
            started = time.perf_counter()
            search(smiles, max_evals=400_000, workers=pool)
            return time.perf_counter() - started

    def row(name: str, smiles: str) -> list[object]:
        one, two = seconds(smiles, 1), seconds(smiles, 2)
        return [name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]

    header = ["400,000 evaluations of", "One worker (s)", "Two workers (s)", "Speed-up"]
    print_table(header, (row(*case) for case in cases.items()))

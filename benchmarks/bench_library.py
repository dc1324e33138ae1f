"""molecules: a screening library

The first 1,000 WEHI screening compounds in RDKit's wheel (`Data/Pains/test_data/wehi_mols.csv`).
"""

import csv
import filecmp
import itertools
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil
from rdkit import RDConfig

from benchmarks.harness import Part, print_table, run_parts
from molecules.library.jobs import FILES
from molecules.library.journal import JOURNAL

COMPOUNDS = 1_000


class Watched(NamedTuple):
    seconds: float
    memory: list[tuple[int, int]]  # molecules finished, and the bytes of all processes


def library() -> None:
    """The whole command

    `dhc molecules search --preset fast --stereo all --no-report`, by the wall clock, start-up
    included. The run on two workers is killed halfway and resumed, so it starts up twice.
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        _write_compounds(folder / "warm.smi", 20)
        _write_compounds(folder / "wehi.smi", COMPOUNDS)
        _run(folder / "warm.smi", folder / "warm", 1)
        one = _run(folder / "wehi.smi", folder / "one", 1)
        killed = _run(folder / "wehi.smi", folder / "two", 2, kill_after=COMPOUNDS // 2)
        resumed = _run(folder / "wehi.smi", folder / "two", 2)
        two = Watched(killed.seconds + resumed.seconds, killed.memory + resumed.memory)
        _, differing, unread = filecmp.cmpfiles(
            folder / "one", folder / "two", [*FILES, JOURNAL], shallow=False
        )
        result = json.loads((folder / "one" / "result.json").read_text(encoding="utf-8"))
    header = ["Workers", "Molecules a second", "Peak memory in the first fifth (MB)", "After it"]
    print_table(header, [_row(1, one), _row(2, two)])
    files = f"DIFFER ({', '.join(differing + unread)})" if differing or unread else "are the same"
    print(
        f"\n{result['isomers']:,} isomers and {result['conformers']:,} conformers; "
        f"{result['failed']} molecules failed and {result['doubtful']} had a warning. "
        f"The files of the two runs {files}."
    )
    for failure in result["failures"]:
        print(f"{failure['name']}: {failure['reason'].partition('. ')[0]}.")


def wehi_compounds(count: int) -> list[list[str]]:
    with Path(RDConfig.RDDataDir, "Pains", "test_data", "wehi_mols.csv").open() as file:
        return list(itertools.islice(csv.reader(file), count))


def _write_compounds(path: Path, count: int) -> None:
    path.write_text("".join(f"{smiles} {name}\n" for smiles, name in wehi_compounds(count)))


def _run(source: Path, out: Path, workers: int, kill_after: int | None = None) -> Watched:
    flags = f"--preset fast --stereo all --no-report --quiet --resume --workers {workers}"
    command = [sys.executable, "-m", "molecules", "search", str(source), "--out", str(out)]
    started, memory = time.perf_counter(), []
    process = psutil.Popen([*command, *flags.split()], stderr=subprocess.DEVNULL)
    while process.poll() is None:
        finished = (out / JOURNAL).read_bytes().count(b"\n") - 1 if (out / JOURNAL).exists() else 0
        if kill_after is not None and finished >= kill_after:
            process.kill()
            process.wait()
            return Watched(time.perf_counter() - started, memory)
        try:
            family = [process, *process.children(recursive=True)]
            memory.append((finished, sum(member.memory_info().rss for member in family)))
        except psutil.NoSuchProcess:
            continue
        time.sleep(0.25)
    if process.returncode not in (0, 3):
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Watched(time.perf_counter() - started, memory)


def _row(workers: int, run: Watched) -> list[object]:
    early = max(size for finished, size in run.memory if finished < COMPOUNDS / 5)
    late = max(size for finished, size in run.memory if finished >= COMPOUNDS / 5)
    return [workers, COMPOUNDS / run.seconds, round(early / 1e6), round(late / 1e6)]


if __name__ == "__main__":
    run_parts(__doc__, [Part(library, "No")])

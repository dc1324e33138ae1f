"""Run every benchmark and write docs/benchmarks.md. Each one's output is also kept in dhc-runs/."""

import datetime
import json
import os
import platform
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from benchmarks.harness import HOLDS, data_folder, table_lines, version

ROOT = Path(__file__).parents[1]
OUTPUTS = ROOT / "dhc-runs" / "benchmarks"

# In the page's order.
NAMES = (
    "bbob",
    "optim",
    "simulators",
    "registration",
    "molecules",
    "library",
    "seismic",
    "picking",
    "tsp",
    "commands",
)
# These time the wall clock or use both cores, so nothing runs beside them.
ALONE = ("commands", "optim", "library")
# The rest, longest first, so that both cores end together.
PAIRED = ("seismic", "bbob", "molecules", "tsp", "simulators", "registration", "picking")

INTRODUCTION = """\
# Benchmarks

```text
DHC_DATA=/path/to/data make bench            # writes this page
python -m benchmarks.bench_NAME [PART...]    # prints one section, or parts of it
```

One run on {date} measured everything here, ours and the peers, in {minutes:.0f} minutes. Times are
CPU seconds on one thread unless a part says otherwise. Two sections ran at a time, but for those
that time the wall clock. The machine: {machine}.

The public data is not part of this project, since some of its licences forbid that. Each section
says where its files come from. Put them in a folder for each package under `DHC_DATA`. Each part
gives its name, and whether its data was used for tuning.

## How often a verdict holds
"""


def _run(name: str) -> bool:
    started = time.perf_counter()
    with (OUTPUTS / f"{name}.md").open("w") as out, (OUTPUTS / f"{name}.log").open("w") as log:
        command = [sys.executable, "-m", f"benchmarks.bench_{name}"]
        env = os.environ | {"PYTHONUTF8": "1"}
        status = subprocess.run(command, cwd=ROOT, env=env, stdout=out, stderr=log).returncode
    ending = f"failed, see {log.name}" if status else "done"
    print(f"{name}: {ending} ({time.perf_counter() - started:.0f} s)", flush=True)
    return status == 0


def _machine() -> str:
    about = Path("/proc/cpuinfo").read_text().splitlines() if sys.platform == "linux" else []
    models = (line.partition(":")[2].strip() for line in about if line.startswith("model name"))
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{psutil.cpu_count()} cores ({next(models, platform.processor())}), {memory:.0f} GB, "
        f"{platform.system()}, Python {platform.python_version()}, "
        + ", ".join(map(version, ("numpy", "scipy", "numba")))
    )


def page(sections: list[str], minutes: float) -> str:
    lines = [line for section in sections for line in [*section.splitlines(), ""]]
    claims = [json.loads(line.removeprefix(HOLDS)) for line in lines if line.startswith(HOLDS)]
    rows = [
        (f"`{package}`", claim, f"{held:,} of {total:,}" + _share(held, total), truth)
        for package, claim, held, total, truth in claims
    ]
    return "\n".join(
        [
            INTRODUCTION.format(
                date=datetime.date.today(), minutes=minutes, machine=_machine()
            ).rstrip(),
            *table_lines(("Package", "What it says", "Held", "Against"), rows),
            "",
            *(line for line in lines if not line.startswith(HOLDS)),
        ]
    )


def _share(held: int, total: int) -> str:
    return f" ({100 * held // total}%)" if held < total else ""


def main() -> None:
    data_folder()
    OUTPUTS.mkdir(parents=True, exist_ok=True)
    started = time.perf_counter()
    passed = [_run(name) for name in ALONE]
    with ThreadPoolExecutor(2) as pair:
        passed += pair.map(_run, PAIRED)
    if not all(passed):
        sys.exit("A benchmark failed, so docs/benchmarks.md is unchanged.")
    sections = [(OUTPUTS / f"{name}.md").read_text(encoding="utf-8") for name in NAMES]
    minutes = (time.perf_counter() - started) / 60
    (ROOT / "docs" / "benchmarks.md").write_text(page(sections, minutes), encoding="utf-8")


if __name__ == "__main__":
    main()

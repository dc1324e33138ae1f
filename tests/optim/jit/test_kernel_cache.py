import os
import subprocess
import sys

import pytest

CALLER = """
from optim.jit import kernel
from toy.callee import amount

@kernel
def total(x):
    return x + amount()
"""
CALLEE = "from optim.jit import kernel\n\n@kernel\ndef amount():\n    return {}\n"
PROBE = "from toy.caller import total; print(total(1), sum(total.stats.cache_hits.values()))"


@pytest.fixture
def toy(tmp_path):
    """Starts a process that prints the kernel's answer and whether it came from the cache."""
    (tmp_path / "toy").mkdir()
    (tmp_path / "toy/caller.py").write_text(CALLER)
    (tmp_path / "toy/callee.py").write_text(CALLEE.format(10))

    def start(cache="cache"):
        env = os.environ | {"DHC_CACHE_DIR": str(tmp_path / cache)}
        command = [sys.executable, "-B", "-c", PROBE]
        return subprocess.Popen(command, cwd=tmp_path, env=env, stdout=subprocess.PIPE, text=True)

    return start


def said(process):
    return process.communicate()[0].strip()


def test_the_cache_survives_a_race_damage_and_an_edit_in_another_file(toy, tmp_path):
    assert {said(process)[:2] for process in [toy(), toy()]} == {"11"}
    assert said(toy()) == "11 1"
    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-200] + bytes(200))
    assert said(toy()) == "11 0"
    (tmp_path / "toy/callee.py").write_text(CALLEE.format(20))
    assert said(toy()) == "21 0"
    assert {path.name for path in (tmp_path / "toy").iterdir()} == {"caller.py", "callee.py"}


def test_a_cache_that_cannot_be_written_only_costs_time(toy):
    assert said(toy(cache="toy/caller.py/cache")) == "11 0"

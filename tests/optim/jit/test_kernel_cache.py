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

    def start(cache="cache", probe=PROBE):
        env = os.environ | {"DHC_CACHE_DIR": str(tmp_path / cache)}
        command = [sys.executable, "-B", "-c", probe]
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


def test_loading_a_stored_kernel_does_not_count_against_max_time(toy, tmp_path):
    said(toy())
    timed = (
        "import time; from optim.clock import clock; from toy.caller import total; "
        "ours, real = clock.now(), time.perf_counter(); total(1); "
        "print(total.stats.cache_hits.total(), (clock.now() - ours) / (time.perf_counter() - real))"
    )
    hits, share_counted = said(toy(probe=timed)).split()
    assert hits == "1" and float(share_counted) < 0.5


# A numba whose compiler can no longer be subclassed.
CHANGED_NUMBA = "from numba.core.compiler import Compiler; Compiler.__init_subclass__ = None; "


def test_without_numbas_internals_the_cache_still_follows_other_files(toy, tmp_path):
    probe = f"{CHANGED_NUMBA} import optim.jit; print(optim.jit.USES_INTERNALS, end=' '); {PROBE}"
    assert said(toy(probe=probe)) == "False 11 0"
    assert said(toy(probe=probe)) == "False 11 1"
    (tmp_path / "toy/callee.py").write_text(CALLEE.format(20))
    assert said(toy(probe=probe)) == "False 21 0"


def test_without_numbas_internals_a_search_gives_the_same_answer(toy):
    search = (
        "import optim, optim.jit; from optim.functions.dejong import DE_JONG; "
        "f = DE_JONG['rosenbrock']; "
        "r = optim.minimize(f.make(0), f.bounds(), method='dhc', max_evals=300); "
        "print(optim.jit.USES_INTERNALS, r.x.tolist(), r.fun, r.nfev)"
    )
    own, public = toy("own", search), toy("public", CHANGED_NUMBA + search)
    own, public = said(own).split(" ", 1), said(public).split(" ", 1)
    assert (own[0], public[0]) == ("True", "False") and own[1] == public[1]

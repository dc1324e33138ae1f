"""A real Dask scheduler and workers, on loopback."""

import json
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from tests.processes import eventually, line_count

distributed = pytest.importorskip("distributed")

MODEL = """
import os, signal
def cost(x):
    if x[0] > 1 and os.path.exists({fuse!r}):
        os.remove({fuse!r})
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return (x[0] - 1.5) ** 2 + abs(x[1])
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        note = folder / "scheduler.json"
        self._start(
            "scheduler",
            "--port",
            "0",
            "--dashboard-address",
            "127.0.0.1:0",
            "--scheduler-file",
            note,
        )
        assert eventually(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
        self.address = json.loads(note.read_text())["address"]

    def with_two_workers(self):
        while len(self.workers) < 2:
            self._start("worker", self.address, "--nthreads", "1", "--no-nanny")
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

    @property
    def workers(self):
        return [process for process in self.processes[1:] if process.poll() is None]

    def _start(self, *arguments):
        command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(
            subprocess.Popen([*command, "--no-dashboard"], cwd=self.folder, **quiet)
        )


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    running = Cluster(tmp_path_factory.mktemp("cluster"))
    yield running
    for process in running.processes:
        process.kill()
        process.wait()


def test_minimize_survives_a_killed_worker(cluster, dhc, tmp_path):
    cluster.with_two_workers()
    fuse = tmp_path / "fuse"
    fuse.touch()
    Path("model.py").write_text(MODEL.format(fuse=str(fuse)))
    command = (
        "optim",
        "minimize",
        "model.py:cost",
        "--bounds=-2:2,-2:2",
        "--max-evals",
        120,
        "--json",
    )
    status, out, _ = dhc(*command, "--scheduler", cluster.address)
    assert status == 0 and not fuse.exists() and len(cluster.workers) == 1
    on_cluster, local = json.loads(out), json.loads(dhc(*command, "--workers", 2)[1])
    assert (on_cluster["x"], on_cluster["nfev"]) == (local["x"], 120)


def test_a_library_survives_a_killed_worker(cluster, dhc):
    cluster.with_two_workers()
    smiles = [f"{'C' * length}{end}" for length in (3, 4, 5, 6) for end in ("O", "N", "F", "Cl")]
    Path("library.smi").write_text("".join(f"{text} {text}\n" for text in smiles))
    finished_at_kill = []

    def kill_midway():
        eventually(lambda: line_count(Path("cluster/library.jsonl")) >= 4)
        cluster.workers[0].kill()
        finished_at_kill.append(line_count(Path("cluster/library.jsonl")))

    killer = threading.Thread(target=kill_midway)
    killer.start()
    status, *_ = dhc(
        "molecules", "search", "library.smi", "--scheduler", cluster.address, "--out", "cluster"
    )
    killer.join()
    assert status == 0 and finished_at_kill[0] < len(smiles)
    dhc("molecules", "search", "library.smi", "--out", "alone")
    assert Path("cluster/conformers.sdf").read_text() == Path("alone/conformers.sdf").read_text()


def test_an_unreachable_scheduler_is_a_clear_error(dhc, monkeypatch):
    monkeypatch.setattr("optim.engine.workers._CONNECT_SECONDS", 1)
    with socket.socket() as deaf:  # Ours, and never listening.
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        status, _, err = dhc("optim", "minimize", "sphere", "--scheduler", address)
    assert status == 2 and address in err and "dask scheduler" in err

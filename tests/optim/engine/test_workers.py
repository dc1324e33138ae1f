import itertools
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import rosen

import optim
from optim.engine.workers import local_count, open_workers
from optim.functions.dejong import DE_JONG

BOX = [(-5, 5)] * 2


def himmelblau(x):
    return (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2


@pytest.fixture(scope="module")
def processes():
    with open_workers(2) as workers:
        yield workers


def test_closures_run_in_other_processes_and_come_back_in_order(processes):
    table = np.arange(100_000)  # large enough to be sent only where it is missing
    answers = list(processes.in_order(lambda item: (os.getpid(), table[item]), range(20)))
    assert [value for _, value in answers] == list(range(20))
    assert os.getpid() not in {pid for pid, _ in answers}


def test_a_worker_that_lacks_a_large_function_is_sent_it(processes):
    table = np.arange(100_000)
    doubles = processes.bind(lambda item: 2 * table[item])
    for _ in range(2):
        assert dict(doubles(range(8))) == {item: 2 * item for item in range(8)}
        assert list(processes.in_order(abs, range(-8, 0))) == list(range(8, 0, -1))


def test_items_are_drawn_a_fixed_distance_ahead():
    drawn = []
    with ThreadPoolExecutor(2) as threads, open_workers(threads) as workers:
        items = (drawn.append(item) or item for item in range(10))
        ahead = [len(drawn) - answer for answer in workers.in_order(int, items, ahead=3)]
    assert ahead == [3] * 8 + [2, 1]


@pytest.mark.parametrize("method", ["auto", "dhc", "ga", "hybrid", "powell"])
def test_a_seed_and_a_number_of_workers_give_one_answer(method, processes):
    jitter, calls = np.random.default_rng(), []

    def uneven(x):
        calls.append(x)
        time.sleep(jitter.random() * 1e-3)
        return himmelblau(x)

    with ThreadPoolExecutor(2) as threads:
        threaded = optim.minimize(uneven, BOX, method=method, max_evals=201, workers=threads)
    spawned = optim.minimize(
        lambda x: (x[0] ** 2 + x[1] - 11) ** 2 + (x[0] + x[1] ** 2 - 7) ** 2,
        BOX,
        method=method,
        max_evals=201,
        workers=processes,
    )
    assert threaded.history == spawned.history and threaded.nfev == len(calls) <= 201


def test_parallel_climbers_evaluate_at_once_and_share_their_minima():
    together, calls = threading.Barrier(2, timeout=30), itertools.count()

    def paired(x):
        if next(calls) < 20:
            together.wait()
        return himmelblau(x)

    with ThreadPoolExecutor(2) as threads:
        result = optim.minimize(paired, BOX, method="dhc", max_evals=3000, workers=threads)
    assert len(result.minima) == 4 and result.minima[-1].fun < 1e-6


def test_whole_climbs_of_a_compiled_objective_go_to_the_workers(processes):
    holes = DE_JONG["foxholes"]
    first, second = (
        optim.minimize(
            holes.make(0), holes.bounds(), method="dhc", max_evals=9001, workers=processes
        )
        for _ in range(2)
    )
    assert first.history == second.history and first.nfev == 9001
    assert first.fun == holes.make(0)(first.x) == pytest.approx(holes.minimum)


def test_an_exception_on_a_worker_propagates(processes):
    with pytest.raises(ZeroDivisionError):
        optim.minimize(lambda x: 1 // 0, BOX, method="dhc", workers=processes)


def test_an_objective_that_cannot_be_sent_says_what_to_do(processes):
    lock = threading.Lock()
    with pytest.raises(optim.InputError, match="ThreadPoolExecutor"):
        optim.minimize(lambda x: lock.locked(), BOX, workers=processes)


def test_only_the_item_that_kills_its_worker_fails(processes):
    answers = processes.bind(lambda item: os._exit(1) if item == 2 else item, if_fatal=str)
    assert dict(answers(range(6))) == {0: 0, 1: 1, 2: "2", 3: 3, 4: 4, 5: 5}


def test_a_point_that_kills_a_dask_worker_is_a_failed_point():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(
            host="127.0.0.1", scheduler_kwargs={"allowed_failures": 0}, silence_logs=50, **settings
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        result = optim.minimize(
            lambda x: os._exit(1) if x[0] == 0.75 else x[0],
            [(0, 1)],
            [0.75],
            max_evals=9,
            workers=client,
        )
    assert result.failures == 1 and result.success and result.fun < 0.75


def test_the_users_thread_settings_are_kept(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    monkeypatch.setenv("MKL_NUM_THREADS", "2")
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    names = ["OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"]
    with open_workers(2) as workers:
        assert list(workers.in_order(os.getenv, names)) == ["3", "2", "3"]


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs an affinity")
def test_minus_one_counts_the_cores_that_may_be_used():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert local_count(-1) == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_workers_serve_one_search():
    call = {"bounds": [(-2, 2)] * 8, "x0": [-1, 1] * 4, "target": 1e-6, "max_evals": 5000}
    alone = optim.minimize(rosen, **call)
    search, rounds = optim.AskTell(workers=8, **call), 0
    while not search.done:
        search.tell([rosen(x) for x in search.ask()])
        rounds += 1
    assert alone.success and search.result().success and rounds < alone.nfev / 2.5

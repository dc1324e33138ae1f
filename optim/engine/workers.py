"""Independent work in this process, on local cores, on any executor or on a Dask cluster."""

import concurrent.futures as futures
import contextlib
import functools
import itertools
import math
import os
import pickle
import signal
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias, TypeVar

from optim.budget import Budget, Stopped, check_count
from optim.errors import InputError, check_limit, import_extra

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MAX_WORKERS = 1024
_CONNECT_SECONDS = 8
_SMALL_PARCEL = 100_000  # bytes; a larger function is sent only to workers that lack it
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_HUNG = 3.0  # times the longest wait for an answer so far
_LEAST_GRACE = 1.0  # seconds


class Patience:
    """How long to wait for evaluations that are still running when the time is up."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._longest: float | None = None
        self.awaits_first = True  # without limit, as workers take a while to start
        self.hung: float | None = None  # seconds after which an evaluation was given up

    def wait(self, running: Iterable[futures.Future[Any]]) -> set[futures.Future[Any]]:
        """Those that end first. Raises `Stopped` if none does."""
        limit = max(self._budget.remaining_time, _HUNG * (self._longest or 0.0), _LEAST_GRACE)
        is_endless = limit == math.inf or (self._longest is None and self.awaits_first)
        started = time.perf_counter()
        timeout = None if is_endless else min(limit, threading.TIMEOUT_MAX)
        done, _ = futures.wait(running, timeout, futures.FIRST_COMPLETED)
        waited = time.perf_counter() - started
        if not done:
            self.hung = waited
            raise Stopped
        self._longest = max(self._longest or 0.0, waited)
        return done


class Workers:
    """Calls a function on items. The function may be a closure or hold large arrays: each worker
    gets its own copy, once. Items are drawn lazily, so they may depend on earlier answers.
    """

    def __init__(self, executor: futures.Executor | None = None, count: int = 1) -> None:
        self.executor = executor
        self.count = count

    def in_order(
        self, function: Callable[[Item], Answer], items: Iterable[Item], ahead: int | None = None
    ) -> Iterator[Answer]:
        """Answers in the items' order. Item k is drawn just after answer k - `ahead` was used,
        whatever the timing, so a search that feeds on the answers repeats exactly.
        """
        if self.executor is None:
            yield from map(function, items)
            return
        parcel = _Parcel(function, self.executor, self.count)
        items = iter(items)
        running: deque[futures.Future[Any]] = deque()
        with self._cancelling(running):
            running.extend(map(parcel.submit, itertools.islice(items, ahead or 2 * self.count)))
            while running:
                answer = running[0].result()
                running.popleft()
                yield answer
                running.extend(map(parcel.submit, itertools.islice(items, 1)))

    def as_completed(
        self, function: Callable[[Item], Answer], items: Iterable[Item]
    ) -> Iterator[tuple[int, Answer]]:
        """(index of the item, answer), each as soon as it is ready."""
        return self.bind(function)(items)

    def bind(
        self,
        function: Callable[[Item], Answer],
        *,
        thread_safe: bool = False,
        if_fatal: Callable[[Item], Answer] | None = None,
        patience: Patience | None = None,
    ) -> Callable[[Iterable[Item]], Iterator[tuple[int, Answer]]]:
        """`as_completed` for a function that meets many batches of items.

        `if_fatal` answers for an item that kills its worker, where workers can be replaced.
        """
        if self.executor is None:
            return lambda items: enumerate(map(function, items))
        submit: Callable[[Any], futures.Future[Any]]
        if thread_safe and isinstance(self.executor, futures.ThreadPoolExecutor):
            send: Callable[..., futures.Future[Any]] = self.executor.submit
            submit = functools.partial(send, function)
        else:
            submit = _Parcel(function, self.executor, self.count).submit
        return functools.partial(self._race, submit, if_fatal, patience or Patience(Budget()))

    def _race(
        self,
        submit: Callable[[Any], futures.Future[Any]],
        if_fatal: Callable[[Any], Any] | None,
        patience: Patience,
        items: Iterable[Any],
    ) -> Iterator[tuple[int, Any]]:
        """A dying worker takes other items with it, so each of them is tried again alone."""
        numbered = enumerate(items)
        running: dict[futures.Future[Any], tuple[int, Any]] = {}
        suspects: deque[tuple[int, Any]] = deque()
        is_alone = False
        with self._cancelling(running):
            while True:
                if not suspects:
                    for pair in itertools.islice(numbered, 2 * self.count - len(running)):
                        running[submit(pair[1])], is_alone = pair, not running
                elif not running:
                    pair = suspects.popleft()
                    running[submit(pair[1])], is_alone = pair, True
                if not running:
                    return
                for future in sorted(patience.wait(running), key=lambda each: running[each][0]):
                    index, item = running.pop(future)
                    if if_fatal is None or not self._lost_its_worker(future):
                        yield index, future.result()
                    elif is_alone:
                        yield index, if_fatal(item)
                    else:
                        suspects.append((index, item))

    def _lost_its_worker(self, future: futures.Future[Any]) -> bool:
        """Only if there will be another: the caller's own pool stays broken."""
        kind = type(future.exception()).__name__  # By name, as Dask may not be installed.
        is_local = isinstance(self.executor, _LocalProcesses)
        return kind == ("TerminatedWorkerError" if is_local else "KilledWorker")

    @contextlib.contextmanager
    def _cancelling(self, running: Iterable[futures.Future[Any]]) -> Iterator[None]:
        try:
            yield
        finally:
            for future in running:
                future.cancel()


WorkersLike: TypeAlias = Any  # a count, an executor, a Dask client or `Workers`


@contextlib.contextmanager
def open_workers(workers: WorkersLike = 1) -> Iterator[Workers]:
    """`workers` is a number of local processes (-1: one a core), an executor or a Dask client.

    Only processes that start here end here.
    """
    if isinstance(workers, Workers):
        yield workers
    elif hasattr(workers, "get_executor"):
        threads = sum(workers.nthreads().values())
        if not threads:
            raise InputError("the Dask cluster has no workers. Start some: dask worker ADDRESS")
        yield Workers(workers.get_executor(pure=False), threads)
    elif hasattr(workers, "submit"):
        yield Workers(workers, getattr(workers, "_max_workers", None) or usable_cores())
    else:
        count = local_count(workers)
        with contextlib.nullcontext() if count == 1 else _LocalProcesses(count) as executor:
            yield Workers(executor, count)


def usable_cores() -> int:
    """Those that this process may use, by its affinity and by its container's quota."""
    import loky

    return loky.cpu_count()


def local_count(workers: int) -> int:
    count = usable_cores() if workers == -1 else check_count("workers", workers)
    check_limit(count, MAX_WORKERS, "local workers", "Use one a core, or a Dask cluster.")
    return count


@contextlib.contextmanager
def dask_client(address: str) -> Iterator[Any]:
    distributed = import_extra("distributed", "cluster", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, AssertionError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}. Start one with `dask scheduler` and give "
            "the address that it prints, such as tcp://127.0.0.1:8786."
        ) from error
    with client:
        with contextlib.suppress(TimeoutError):  # `open_workers` reports an empty cluster.
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        yield client


class _LocalProcesses(futures.Executor):
    """A pool that starts afresh when one of its processes has died."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._renewing = threading.Lock()
        self._pool = self._start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> futures.Future[Any]:
        with self._renewing:
            try:
                return self._pool.submit(fn, *args, **kwargs)
            except futures.BrokenExecutor:
                self._pool.shutdown(kill_workers=True)
                self._pool = self._start()
                return self._pool.submit(fn, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(kill_workers=True)

    def _start(self) -> Any:
        import loky  # Spawns, and unlike multiprocessing does not run the user's script again.

        # One thread each, unless the user has chosen: the libraries fall back on OpenMP's setting.
        threads = os.environ.get("OMP_NUM_THREADS", "1")
        settings = {name: os.environ.get(name, threads) for name in _THREAD_SETTINGS}
        return loky.ProcessPoolExecutor(
            self._count, initializer=_serve, initargs=(os.getpid(),), env=settings
        )


def _serve(parent: int) -> None:
    """Leave Ctrl-C and a closed terminal to the parent, and end with it even if it is killed."""
    import psutil

    def follow(process: Any) -> None:
        with contextlib.suppress(psutil.Error):
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    threading.Thread(target=follow, args=(psutil.Process(parent),), daemon=True).start()


class _NotHere:
    """A worker's answer when it has not been sent the function."""


_unpacked = threading.local()


def _call_parcel(key: str, packed: bytes | None, item: Any) -> Any:
    if getattr(_unpacked, "key", None) != key:
        if packed is None:
            return _NotHere()
        _unpacked.function, _unpacked.key = pickle.loads(packed), key
    return _unpacked.function(item)


class _Parcel:
    """A function on its way to the workers."""

    def __init__(
        self, function: Callable[..., Any], executor: futures.Executor, count: int
    ) -> None:
        import cloudpickle

        try:
            self._packed = cloudpickle.dumps(function)
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"the function cannot be sent to other processes ({error}). Use workers=1, or a "
                "concurrent.futures.ThreadPoolExecutor."
            ) from error
        self._key = uuid.uuid4().hex
        self._executor = executor
        self._first_deliveries = 2 * count

    def submit(self, item: Any) -> futures.Future[Any]:
        self._first_deliveries -= 1
        if len(self._packed) <= _SMALL_PARCEL or self._first_deliveries >= 0:
            return self._send(item, self._packed)
        answer: futures.Future[Any] = futures.Future()

        def settle(attempt: futures.Future[Any]) -> None:
            with contextlib.suppress(futures.InvalidStateError):  # `answer` was cancelled.
                try:
                    value = attempt.result()
                    if isinstance(value, _NotHere):
                        # Not from the executor's own thread, which may hold its locks.
                        threading.Thread(target=resend, daemon=True).start()
                    else:
                        answer.set_result(value)
                except BaseException as error:
                    answer.set_exception(error)

        def resend() -> None:
            with contextlib.suppress(RuntimeError):  # The executor has shut down.
                self._send(item, self._packed).add_done_callback(settle)

        self._send(item, None).add_done_callback(settle)
        return answer

    def _send(self, item: Any, packed: bytes | None) -> futures.Future[Any]:
        return self._executor.submit(_call_parcel, self._key, packed, item)

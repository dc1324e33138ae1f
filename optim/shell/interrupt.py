"""Ctrl-C in a command: searches wind down and are saved; a second Ctrl-C stops at once."""

import _thread
import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from optim.budget import Watcher, watcher

_GRACE_SECONDS = 0.8


class _Handler:
    def __init__(self, watching: Watcher) -> None:
        self.ended = threading.Event()
        self._watching = watching
        self._nudged = False
        self._terminals = [descriptor for descriptor in (1, 2) if os.isatty(descriptor)]

    def __call__(self, *_: object) -> None:
        watching = self._watching
        if self._nudged:
            self._nudged = False
            if watching.running:
                raise KeyboardInterrupt
        elif watching.interrupted or not watching.has_searched:
            watching.interrupted = True
            raise KeyboardInterrupt
        else:
            watching.interrupted = True
            threading.Thread(target=self._nudge, daemon=True).start()

    def hang_up(self, *_: object) -> None:
        """A closed terminal sends this more than once, and then fails every write."""
        for descriptor in self._terminals:
            if not os.isatty(descriptor):
                with Path(os.devnull).open("wb") as nowhere:
                    os.dup2(nowhere.fileno(), descriptor)
        if not self._watching.interrupted:
            self()

    def _nudge(self) -> None:
        """Break into a search stuck in a slow objective, a compiler or a wait for workers."""
        while not self.ended.wait(_GRACE_SECONDS):
            if self._watching.running:
                self._nudged = True
                if hasattr(signal, "pthread_kill"):  # Only a real signal ends a blocking call.
                    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
                else:
                    _thread.interrupt_main()


@contextlib.contextmanager
def watching_for_interrupts() -> Iterator[Watcher]:
    """SIGTERM, with which clusters end jobs, counts as Ctrl-C. So does SIGHUP, but for nohup."""
    watching = Watcher()
    handler = _Handler(watching)
    with contextlib.ExitStack() as stack:
        stack.callback(watcher.reset, watcher.set(watching))
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, handler))
            if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:
                signal.signal(signal.SIGHUP, handler.hang_up)
                stack.callback(signal.signal, signal.SIGHUP, signal.SIG_DFL)
        stack.callback(handler.ended.set)
        yield watching

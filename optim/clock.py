"""The clock behind `max_time`. It stands still while kernels compile or load."""

import contextlib
import time
from collections.abc import Iterator


class Clock:
    def __init__(self) -> None:
        self.compilations = 0
        self.paused_seconds = 0.0
        self._depth = 0
        self._paused_at = 0.0

    def now(self) -> float:
        return (self._paused_at if self._depth else time.perf_counter()) - self.paused_seconds

    def pause(self) -> None:
        if not self._depth:
            self._paused_at = time.perf_counter()
        self._depth += 1

    def resume(self) -> None:
        self._depth -= 1
        if not self._depth:
            self.paused_seconds += time.perf_counter() - self._paused_at

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


clock = Clock()

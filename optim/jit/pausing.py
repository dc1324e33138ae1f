"""While numba compiles, stop the clock and collect garbage less often."""

import gc
from typing import Any

from numba.core import event

from optim.clock import clock


class _WhileCompiling(event.Listener):
    def __init__(self) -> None:
        self._depth = 0

    def on_start(self, _: Any) -> None:
        if not self._depth:
            self._thresholds = gc.get_threshold()
            if self._thresholds[0]:  # The compiler makes millions of objects.
                gc.set_threshold(200_000, 10, 100)
        self._depth += 1
        clock.compilations += 1
        clock.pause()

    def on_end(self, _: Any) -> None:
        clock.resume()
        self._depth -= 1
        if not self._depth:
            gc.set_threshold(*self._thresholds)


def pause_while_compiling() -> None:
    event.register("numba:compile", _WhileCompiling())

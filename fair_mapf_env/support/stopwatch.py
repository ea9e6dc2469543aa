"""The time that a thread loses to kernels that are not ready, which time limits leave out."""

import threading
import time
from typing import Any

from numba.core import event


class _Stopwatch(threading.local, event.Listener):
    """Runs while this thread compiles or loads a kernel, or waits for another that does."""

    seconds = 0.0
    _depth = 0
    _began = 0.0

    def on_start(self, happening: Any) -> None:
        if self._depth == 0:
            self._began = time.perf_counter()
        self._depth += 1

    def on_end(self, happening: Any) -> None:
        if self._depth == 1:
            self.seconds += time.perf_counter() - self._began
        # Another thread may have been compiling already when this module was imported.
        self._depth = max(0, self._depth - 1)


_stopwatch = _Stopwatch()
event.register("numba:compiler_lock", _stopwatch)


def compile_seconds() -> float:
    """How long this thread has spent compiling, loading or interpreting kernels."""
    return _stopwatch.seconds


def discount(seconds: float) -> None:
    """Add to this thread's `compile_seconds`."""
    _stopwatch.seconds += seconds

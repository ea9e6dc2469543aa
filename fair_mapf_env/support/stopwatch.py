"""The time that a thread loses to kernels that are not ready, which time limits leave out."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Stopwatch(threading.local):
    seconds = 0.0


_stopwatch = _Stopwatch()


def compile_seconds() -> float:
    """How long this thread has spent compiling, loading or interpreting kernels."""
    return _stopwatch.seconds


@contextmanager
def discounted() -> Iterator[None]:
    """Add the block's time to this thread's `compile_seconds`, once even if blocks are nested."""
    before, began = _stopwatch.seconds, time.perf_counter()
    try:
        yield
    finally:
        _stopwatch.seconds = before + time.perf_counter() - began

"""A worker's sense of time: it times policies, and tells its parent when to give up on it."""

import math
import time
from collections.abc import Callable
from typing import Any

from numba.core import event

SETUP_SECONDS = 600.0
"""For what is not a policy's thinking: imports, compiling, and playing a finished plan."""
_GRACE_SECONDS = 3.0
_GRACE_FOR_ANOTHER_SEARCH = 0.25
_RENEW_SECONDS = 0.25


class Watch(event.Listener):
    """A clock that stands still while Numba compiles a kernel or loads one from its cache.

    `promise(seconds)` tells the parent to expect another word within that time.
    """

    def __init__(self, promise: Callable[[float], None]) -> None:
        self._promise = promise
        self._depth, self._paused_at, self._paused = 0, 0.0, 0.0
        self._due = math.inf

    def now(self) -> float:
        return time.perf_counter() - self._paused

    def allow(self, seconds: float) -> None:
        """Have the parent kill this worker unless it calls again within about `seconds`."""
        due = self.now() + seconds
        # A policy is called at every step, which is far more often than the parent need hear.
        if abs(due - self._due) > _RENEW_SECONDS:
            self._due = due
            self._promise(seconds)

    def on_start(self, happening: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._paused_at = time.perf_counter()
            self._promise(SETUP_SECONDS)

    def on_end(self, happening: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._paused += time.perf_counter() - self._paused_at
            self._promise(self._due - self.now())


class Budget:
    """The time that one policy may spend in one episode, over all its calls."""

    def __init__(self, watch: Watch, seconds: float) -> None:
        self._watch = watch
        self.spent = 0.0
        # An anytime planner that is given the same limit returns a little after it.
        self._most = 1.1 * seconds

    @property
    def is_exceeded(self) -> bool:
        return self.spent > self._most

    def call(self, function: Callable[[], Any], searches: int = 1) -> Any:
        """Charge for `function()`. If it runs far past the limit, the worker is killed.

        Each of its `searches` may run a little past its own share of the limit.
        """
        grace = _GRACE_SECONDS + _GRACE_FOR_ANOTHER_SEARCH * (searches - 1)
        self._watch.allow(max(0.0, self._most - self.spent) + grace)
        began = self._watch.now()
        try:
            return function()
        finally:
            self.spent += self._watch.now() - began

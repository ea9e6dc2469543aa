"""The time limit of a search."""

import math
import time
from numbers import Real

from fair_mapf_env.errors import non_negative
from fair_mapf_env.support.jit import compile_seconds


class OutOfTime(Exception):
    """Unwinds a search whose time is up. It never reaches the user."""


class OutOfRoom(Exception):
    """Unwinds an exact search before one step of it takes gigabytes. More time would not help."""


WORK_IN_PYTHON = 2000
"""What a pass through a Python loop between two kernel calls counts as, in steps of a kernel."""


def _now() -> float:
    return time.perf_counter() - compile_seconds()


class Clock:
    """Counts down `seconds`, not counting time spent compiling kernels.

    Searches call `check` between kernel calls, and give each call a budget of work that keeps it
    to a fraction of a second. That is also what lets Ctrl-C through.
    """

    def __init__(self, seconds: float = math.inf) -> None:
        self._began = _now()
        self._ends = self._began + seconds

    @property
    def elapsed(self) -> float:
        return _now() - self._began

    @property
    def remaining(self) -> float:
        return max(0.0, self._ends - _now())

    def end_at(self, elapsed: float) -> None:
        """Move the end to that many seconds after the start."""
        self._ends = self._began + elapsed

    def check(self, work: int = WORK_IN_PYTHON) -> None:
        """Raise `OutOfTime` if the time is up. `work` is what was done since the last check."""
        if _now() >= self._ends:
            raise OutOfTime


class WorkBudget(Clock):
    """Counts work instead of seconds, so that a search stops at the same point on any machine."""

    def __init__(self, work: int) -> None:
        super().__init__()
        self._left = work

    def check(self, work: int = WORK_IN_PYTHON) -> None:
        self._left -= work
        if self._left < 0:
            raise OutOfTime


def checked_limit(time_limit: float | None) -> float:
    """A user's time limit in seconds. None, like infinity, means no limit."""
    if time_limit is None or (isinstance(time_limit, Real) and time_limit == math.inf):
        return math.inf
    return non_negative(time_limit, "time_limit")

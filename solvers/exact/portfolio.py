"""Finding out which of two searches suits an instance, by letting them take turns.

Fair-ICTS proves most instances at once, but a few agents that are boxed in can stall it where
Fair-CBS needs a second. So Fair-ICTS leads, and after a head start it waits now and then while
Fair-CBS goes on from where it stood. Turns are counted in work, not in seconds, so the same search
wins on any machine.

Here the leader would need ten times the rival's work, and is stopped long before:

>>> def search(checks):
...     return lambda clock: [clock.check(_TURN) for _ in range(checks)]
>>> race(search(100), search(10), lambda: 1.0, Clock())
1
"""

from collections.abc import Callable
from contextlib import suppress

from greenlet import greenlet

from solvers.model.clock import WORK_IN_PYTHON, Clock, OutOfRoom

_TURN = 2**21
"""The leader's work between two of the rival's turns: about a twentieth of a second."""

_EVEN_AT, _MOST_SHARE = 8, 3


def share_for(n_entangled: int) -> float:
    """Fair-CBS's work for each unit of Fair-ICTS's, if that many agents are in each other's way.

    >>> [round(share_for(count), 2) for count in (4, 8, 80)]
    [3, 1.0, 0.01]
    """
    return min((_EVEN_AT / n_entangled) ** 2, _MOST_SHARE)


class _Overtaken(Exception):
    """Unwinds the leader once the rival is done."""


class _Turn(Clock):
    """Keeps the time of `clock`, and calls `on_end` whenever the work that is `left` is done."""

    def __init__(self, clock: Clock, left: float, on_end: Callable[[], object]) -> None:
        super().__init__(clock.remaining)
        self.left, self._clock, self._on_end = left, clock, on_end

    def check(self, work: int = WORK_IN_PYTHON) -> None:
        self._clock.check(work)
        self.left -= work
        if self.left < 0:
            self._on_end()


def race(
    leader: Callable[[Clock], object],
    rival: Callable[[Clock], object],
    share: Callable[[], float],
    clock: Clock,
) -> int:
    """Run two searches in turns until one returns. Returns 0 for the leader, 1 for the rival.

    The rival does `share()` times the leader's work, and drops out if it runs out of room. The
    loser is unwound by an exception, as when time is up.
    """

    def run_rival() -> None:
        with suppress(OutOfRoom):
            rival(rivals_turn)
            raise _Overtaken

    def change_over() -> None:
        rivals_turn.left += share() * (_TURN - leaders_turn.left)
        leaders_turn.left = _TURN
        # A rival with a tiny share need not even be set up for an instance that takes a second.
        if rivals_turn.left >= _TURN / 2 and not coroutine.dead:
            coroutine.switch()

    coroutine = greenlet(run_rival)
    leaders_turn = _Turn(clock, _TURN, change_over)
    rivals_turn = _Turn(clock, 0, greenlet.getcurrent().switch)
    try:
        leader(leaders_turn)
    except _Overtaken:
        return 1
    finally:
        if coroutine:
            coroutine.throw()
    return 0

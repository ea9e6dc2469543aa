"""How much effort the next hitting set gets.

Only the last hitting set need be proved best, but the best ones lead to the most useful nogoods. So
a full search is made whenever the router has done enough work to pay for one. In between, the last
vector is only patched, and whatever nogoods it still yields rule out that vector too.
"""

_LEAST_FULL = 2**14
_PATCH = 2**10
_ROUTING_FOR_EFFORT = 2
_OVERDUE = 2**25


class Pacing:
    """The pace of one search, which began when the router had done `work`.

    Attributes:
        is_full: Whether the last `effort` was that of a full search.
    """

    def __init__(self, work: int) -> None:
        self._began = self._paid_until = work
        self._full = float(_LEAST_FULL)
        self.is_full = False

    def effort(self, work: int, has_plan: bool, is_stuck: bool) -> int:
        """A search `is_stuck` if the last vector has nothing more to teach.

        Long without a plan, it only gives way, so that there is one should time run out.
        """
        if not has_plan and work - self._began > _OVERDUE:
            self.is_full = False
            return 0
        is_paid = work - self._paid_until >= _ROUTING_FOR_EFFORT * self._full
        self.is_full = is_paid or is_stuck or self._full <= _LEAST_FULL
        if self.is_full:
            self._paid_until = work
        return int(self._full) if self.is_full else _PATCH

    def note(self, is_best: bool, gains: bool) -> None:
        """Whether that hitting set was proved best, and whether it could beat the plan held."""
        if self.is_full:
            self._full *= 0.9 if is_best else 1.5 if gains else 4
            self._full = max(self._full, _LEAST_FULL)

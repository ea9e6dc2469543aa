"""When to search for the next hitting set, and with how much effort.

Only the last hitting set need be proved best, but good ones lead to the most useful nogoods. So the
work is shared: a new search is made once routing has taken twice the work that the search may take.
Until then, a vector that fails is only *patched*: the cheapest agent of its nogood is delayed.
"""

_LEAST_EFFORT = 2**14
_DEAR = 2**20
_ROUTING_FOR_EFFORT = 2
_OVERDUE = 2**25


class Pacing:
    """The pace of one search, which began when the router had done `work`.

    Attributes:
        effort: What the next search may take, and is expected to.
    """

    def __init__(self, work: int) -> None:
        self._began = self._paid_until = work
        self.effort = _LEAST_EFFORT

    @property
    def is_dear(self) -> bool:
        """Whether hitting sets have become so hard that one search tree should be kept."""
        return self.effort > _DEAR

    def wants_patch(self, work: int, has_plan: bool) -> bool:
        """Whether to patch the last vector, instead of searching for the best hitting set.

        After long work without a plan the answer is always yes, since patches soon lead to one.
        """
        if not has_plan and work - self._began > _OVERDUE:
            return True
        is_paid = work - self._paid_until >= _ROUTING_FOR_EFFORT * self.effort
        return self.effort > _LEAST_EFFORT and not is_paid

    def next_effort(self, is_best: bool, gains: bool) -> int:
        """The budget of the next search for a hitting set.

        It shrinks a little if the last one `is_best`, and otherwise grows. It grows fast if the
        last one `gains` nothing on the plan held, because there is then no vector to route.
        """
        return int(self.effort * (0.9 if is_best else 1.5 if gains else 4))

    def note_search(self, work: int, effort: int) -> None:
        """Note a search made after the router's `work`, and the `effort` due to the next."""
        self._paid_until, self.effort = work, max(effort, _LEAST_EFFORT)

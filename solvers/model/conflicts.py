"""What a conflict is, for searches that move several agents in one step."""

from fair_mapf_env.support.jit import inlined


@inlined
def collide(source: int, to: int, other_source: int, other_to: int) -> bool:
    """Whether two moves of one step end on one vertex, or swap. Below 0 is off the map.

    A move from 1 to 2 collides with one from 3 to 2, and with one from 2 to 1. It may follow one
    from 2 to 3.
    """
    return to >= 0 and (to == other_to or (to == other_source and source == other_to >= 0))

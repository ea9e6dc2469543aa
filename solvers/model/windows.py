"""The arrival windows that a floor on welfare, and an envy limit above it, give the agents.

A *floor* is a level that no agent's welfare may be below. Welfare falls with time, so a floor gives
each agent a last arrival time. An envy limit puts a ceiling epsilon above the floor, which gives
each a first one. The invariant: a plan keeps the windows of a floor exactly if all its welfares lie
from that floor to its ceiling.

Two agents on separate rows need 2 steps each, at a cost of 0.1 a step, and have values 1 and 0.5.
Under a floor of 0.3, the first may take up to 7 steps and the second must hurry. With an envy limit
of 0.1 the first must also take at least 6, to come down to 0.4:

>>> import fair_mapf_env as fm
>>> agents = [fm.Agent((0, 0), (2, 0), 1.0, 0.1), fm.Agent((0, 1), (2, 1), 0.5, 0.1)]
>>> instance = fm.Instance(fm.Grid.from_rows(["...", "..."]), agents)
>>> for epsilon in (None, 0.1):
...     query = Query.of(instance, "max_min", epsilon)
...     _, windows = highest_windows(query, Floor(0.3, size=0.5), Clock())
...     print(windows.earliest, windows.latest)
[2 2] [7 2]
[6 2] [7 2]

A window is empty if the agent's welfare is below the floor at its first chance, or steps over the
band between floor and ceiling. The floor must then fall to that welfare, which moves the others.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.tolerance import envy_limit, margin, net
from fair_mapf_env.support.jit import kernel, leaf
from solvers.model.clock import Clock, OutOfTime
from solvers.model.query import Query
from solvers.model.routes import OUT

NO_SHAPES = np.zeros((0, 4), np.int64)
"""A *shape* is some agents' windows that fail however they are shifted in time. It has a row (is
the last of its shape, agent, earliest, latest) for each."""
_IS_LAST, _AGENT, _EARLIEST, _LATEST = range(4)

_WORK_AT_ONCE = 2**22
_FIRST_ROUNDS = 256


class Floor(NamedTuple):
    """A level of welfare, and the value that it was computed from, which says what ties it."""

    level: float
    size: float


class Windows(NamedTuple):
    """Agent i arrives from `earliest[i]` to `latest[i]`, or is left out if `optional[i]`."""

    earliest: np.ndarray
    latest: np.ndarray
    optional: np.ndarray

    @property
    def first(self) -> np.ndarray:
        """The least steps that the windows allow."""
        return np.where(self.earliest > self.latest, OUT, self.earliest)

    @property
    def caps(self) -> np.ndarray:
        """The most steps that they allow."""
        return np.where(self.optional, OUT, self.latest)


class _Band(NamedTuple):
    """What sets the windows: the fields of a `Query`, the `spread` from floor to ceiling, and the
    `shapes` to avoid. The windows of agents that are not `counted` are ignored."""

    values: np.ndarray
    costs: np.ndarray
    origins: np.ndarray
    limits: np.ndarray
    optional: np.ndarray
    counted: np.ndarray
    spread: float
    shapes: np.ndarray


def widest_windows(query: Query) -> Windows | None:
    """The windows under no floor; None if an agent that must be served cannot be in time."""
    windows = Windows(query.motion.soonest, query.latest, query.optional)
    return None if np.count_nonzero(~query.optional[windows.earliest > windows.latest]) else windows


def soonest_windows(query: Query) -> Windows | None:
    """Windows that open no later than those of any floor; None unless they are found at once."""
    if query.epsilon is None:
        return widest_windows(query)
    try:
        found = highest_windows(query, top_floor(query), Clock(0.0))
    except OutOfTime:
        return None
    return None if found is None else found[1]


def floor_of(query: Query, steps: np.ndarray) -> Floor:
    """The least welfare at `steps` [n]."""
    welfare = query.welfare(steps)
    poorest = welfare.argmin()
    return Floor(welfare.item(poorest), query.values.item(poorest))


def top_floor(query: Query) -> Floor:
    """The least welfare if nobody is delayed."""
    return floor_of(query, query.motion.soonest)


def highest_windows(
    query: Query, top: Floor, clock: Clock, shapes: np.ndarray = NO_SHAPES
) -> tuple[Floor, Windows] | None:
    """The highest floor, up to `top`, with no empty window and none of `shapes`; or None."""
    spread = np.inf if query.epsilon is None else envy_limit(query.epsilon)
    scores = query.values, query.costs, query.origins
    band = _Band(
        *scores, query.latest, query.optional, np.ones_like(query.optional), spread, shapes
    )
    times = query.motion.soonest.copy(), query.latest.copy()
    settled, floor, size = _lower_floor(band, top.level, top.size, _FIRST_ROUNDS, *times)
    if not settled and (floor == -np.inf or _repeats_for_ever(band, clock)):
        return None
    while not settled and floor > -np.inf:
        clock.check()
        rounds = 1 + _WORK_AT_ONCE // (len(query.values) + len(shapes))
        settled, floor, size = _lower_floor(band, floor, size, rounds, *times)
    return (Floor(floor, size), Windows(*times, query.optional & (floor <= 0))) if settled else None


def _repeats_for_ever(band: _Band, clock: Clock) -> bool:
    """Whether some agents of equal cost fail at every floor, which spares walking to the horizon.

    When the floor falls by that cost, all their windows move one step later. So if they fail at
    each of the few floors in one such period, with no first or last time, they always do.
    """
    count = len(band.costs)
    costs, members = np.unique(band.costs, return_counts=True)
    for cost in costs[(members > 1) & (costs > 0)]:
        clock.check()
        alike = band._replace(counted=band.costs == cost, limits=np.full(count, OUT))
        times, first = (np.full(count, -OUT), np.full(count, OUT)), alike.counted.argmax()
        value, rounds = band.values.item(first), int(alike.counted.sum()) + 2
        if not _lower_floor(alike, value, value, rounds, *times)[0]:
            return True
    return False


@leaf
def _welfare(band: _Band, agent: int, time: int) -> float:
    welfare: float = net(band.values[agent], band.costs[agent], time - band.origins[agent])
    return welfare


@leaf
def _last_time_at(band: _Band, agent: int, level: float) -> int:
    """The last arrival time, up to the agent's limit, with a welfare of at least `level`."""
    surplus, cost = band.values[agent] - level, band.costs[agent]
    steps = surplus / cost if cost > 0 else OUT if surplus >= 0 else -OUT
    time: int = band.origins[agent] + int(np.floor(min(max(steps, -OUT), OUT)))
    return min(time, band.limits[agent])


@leaf
def _first_time_at(band: _Band, agent: int, level: float) -> int:
    """The first arrival time with a welfare of at most `level`, or one past the agent's limit."""
    surplus, cost = band.values[agent] - level, band.costs[agent]
    if cost == 0 and surplus <= 0:
        return -OUT
    steps = surplus / cost if cost > 0 else OUT
    time: int = band.origins[agent] + int(np.ceil(min(max(steps, -OUT), OUT)))
    return min(time, band.limits[agent] + 1)


@leaf
def _widen_shapes(band: _Band, earliest: np.ndarray, latest: np.ndarray) -> tuple[float, float]:
    """The floor that the windows need to escape the shapes that they are in, and its size.

    That is inf if they are in none. Only a later `latest` can escape, as no window opens sooner.
    """
    needed, needed_size, escape, escape_size = np.inf, 0.0, -np.inf, 0.0
    least_shift, most_shift, counted = -OUT, OUT, True
    for row in range(len(band.shapes)):
        agent = band.shapes[row, _AGENT]
        counted &= band.counted[agent]
        most_shift = min(most_shift, earliest[agent] - band.shapes[row, _EARLIEST])
        least_shift = max(least_shift, latest[agent] - band.shapes[row, _LATEST])
        later = _welfare(band, agent, latest[agent] + 1)
        if latest[agent] < band.limits[agent] and later > escape:
            escape, escape_size = later, band.values[agent]
        if band.shapes[row, _IS_LAST]:
            if counted and least_shift <= most_shift and escape < needed:
                needed, needed_size = escape, escape_size
            least_shift, most_shift, counted, escape = -OUT, OUT, True, -np.inf
    return needed, needed_size


@kernel
def _lower_floor(
    band: _Band, floor: float, size: float, rounds: int, earliest: np.ndarray, latest: np.ndarray
) -> tuple[bool, float, float]:
    """Lower the floor, at most `rounds` times, until the windows [n] that it fills in may be kept.

    Returns whether it got there; the floor, which is -inf if it never can; and the floor's size.
    """
    for _ in range(rounds):
        lower, lower_size = np.inf, 0.0
        for agent in range(len(earliest)):
            value, limit = band.values[agent], band.limits[agent]
            if not band.counted[agent] or (band.optional[agent] and floor <= 0):
                latest[agent] = limit
                continue
            latest[agent] = _last_time_at(band, agent, floor - margin(floor, value + size))
            if band.spread < np.inf:
                ceiling = floor + band.spread + margin(floor, band.spread + value + size)
                earliest[agent] = max(earliest[agent], _first_time_at(band, agent, ceiling))
            if earliest[agent] > latest[agent]:
                needed = _welfare(band, agent, earliest[agent])
                if earliest[agent] > limit:
                    needed = 0.0 if band.optional[agent] else -np.inf
                if needed < lower:
                    lower, lower_size = needed, value
        if lower == np.inf:
            lower, lower_size = _widen_shapes(band, earliest, latest)
        if lower == np.inf:
            return True, floor, size
        floor, size = lower, lower_size
        if floor == -np.inf:
            break
    return False, floor, size

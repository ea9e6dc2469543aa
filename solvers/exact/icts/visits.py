"""The routes that Fair-ICTS holds now, indexed by vertex and time. They may conflict.

They are hashed visits, not `RouteRows`, since the search asks at every step who is on a vertex.
"""

from typing import NamedTuple

import numpy as np

from fair_mapf_env.problem.visits import NOWHERE
from fair_mapf_env.support.jit import inlined, kernel, leaf
from solvers.exact.icts.trips import slot

RESERVED = -1
"""The owner of a visit by reserved traffic."""


class HeldRoutes(NamedTuple):
    """A visit is an `owner` on a `vertex` at a `time`, from where it goes `onward`.

    Agent i's route is the `size[i]` visits from `first[i]` on, and it has room up to
    `first[i + 1]`. Reserved traffic comes last. `heads` and `link` chain the visits that share a
    `slot`; visit 0 ends a chain. The route of an agent that parks goes on up to its deadline.
    """

    first: np.ndarray
    size: np.ndarray
    owner: np.ndarray
    vertex: np.ndarray
    time: np.ndarray
    onward: np.ndarray
    link: np.ndarray
    heads: np.ndarray


@kernel
def enter(visits: HeldRoutes, first: int, end: int) -> None:
    """Index a range of visits, whose other fields are filled in."""
    for visit in range(first, end):
        place = slot(visits.heads, visits.vertex[visit], visits.time[visit])
        visits.link[visit], visits.heads[place] = visits.heads[place], visit


@leaf
def lift(visits: HeldRoutes, agent: int) -> None:
    """Take an agent's route out of the index. Its visits are left as they are."""
    for visit in range(visits.first[agent], visits.first[agent] + visits.size[agent]):
        place = slot(visits.heads, visits.vertex[visit], visits.time[visit])
        before = visits.heads[place]
        if before == visit:
            visits.heads[place] = visits.link[visit]
        else:
            while visits.link[before] != visit:
                before = visits.link[before]
            visits.link[before] = visits.link[visit]
    visits.size[agent] = 0


@leaf
def lay(visits: HeldRoutes, agent: int, entry: int, size: int) -> None:
    """Put in the route whose vertices have been written in the agent's room."""
    first = visits.first[agent]
    for step in range(size):
        visit = first + step
        visits.owner[visit], visits.time[visit] = agent, entry + step
        visits.onward[visit] = visits.vertex[visit + 1] if step + 1 < size else NOWHERE
        place = slot(visits.heads, visits.vertex[visit], entry + step)
        visits.link[visit], visits.heads[place] = visits.heads[place], visit
    visits.size[agent] = size


@inlined
def _from(visits: HeldRoutes, visit: int, vertex: int, time: int) -> int:
    while visit and (visits.vertex[visit] != vertex or visits.time[visit] != time):
        visit = visits.link[visit]
    return visit


@inlined
def first_visit(visits: HeldRoutes, vertex: int, time: int) -> int:
    """A visit to `vertex` at `time`, or 0."""
    return _from(visits, visits.heads[slot(visits.heads, vertex, time)], vertex, time)


@inlined
def next_visit(visits: HeldRoutes, visit: int) -> int:
    """The next visit to the same vertex at the same time, or 0."""
    return _from(visits, visits.link[visit], visits.vertex[visit], visits.time[visit])


@inlined
def vertex_at(visits: HeldRoutes, agent: int, time: int) -> int:
    first = visits.first[agent]
    step = time - visits.time[first]
    return visits.vertex[first + step] if 0 <= step < visits.size[agent] else NOWHERE

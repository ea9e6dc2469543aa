"""Rectangle conflicts on a grid, after Li et al. (2019), as one clause over four barriers.

Two agents move right and down, never waiting, and meet. One crosses a rectangle from its left side
to its right, and the other from its top to its bottom:

      B B B          A touches both columns marked A, and B both rows marked B, each at the
    A . . . A        time that it would be there without waiting. Then their routes cross on a
    A . . . A        vertex, and they are on it together.
      B B B

A barrier is such a side, with those times. It has a variable, which is true if the agent touches
it, and not all four are true. Without that, a search would try every pair of routes inside.
"""

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.exact.icts.facts import BARRIERS, find, variable_of, variable_on
from solvers.exact.icts.state import State
from solvers.exact.icts.trips import Trips
from solvers.exact.icts.visits import HeldRoutes
from solvers.exact.sat.formula import FOR_EVER, add_clause

_LEAST_AREA = 8
"""In a smaller rectangle, trying the routes is quicker."""


@leaf
def _run_end(trips: Trips, visits: HeldRoutes, visit: int, way: int, east: int, south: int) -> int:
    """The last visit, going `way` (1 or -1) in time, of a run of steps `east` and `south`."""
    first = visits.first[visits.owner[visit]]
    while first <= visit + way < first + visits.size[visits.owner[visit]]:
        here, there = visits.vertex[visit], visits.vertex[visit + way]
        progress = east * (trips.xy[there, 0] - trips.xy[here, 0])
        if progress + south * (trips.xy[there, 1] - trips.xy[here, 1]) != way:
            break
        visit += way
    return visit


@leaf
def _run(trips: Trips, visits: HeldRoutes, visit: int, east: int, south: int) -> tuple[int, int]:
    """The first and last visit of the run through `visit`."""
    return _run_end(trips, visits, visit, -1, east, south), _run_end(
        trips, visits, visit, 1, east, south
    )


@leaf
def _barrier(
    state: State,
    visit: int,
    heading: tuple[int, int],
    first: tuple[int, int],
    last: tuple[int, int],
) -> int:
    """The variable of the barrier between two cells, for an agent in step with `visit`."""
    trips, visits, facts, formula, _ = state
    (east, south), agent, met = heading, visits.owner[visit], visits.vertex[visit]
    time = visits.time[visit] + east * (first[0] - trips.xy[met, 0])
    time += south * (first[1] - trips.xy[met, 1])
    width = trips.cells.shape[1]
    what = BARRIERS - (first[1] * width + first[0]) * trips.cells.size - last[1] * width - last[0]
    barrier = find(facts, agent, what, time)
    if barrier:
        return barrier
    barrier = variable_of(facts, formula, agent, what, time)
    for step in range(abs(last[0] - first[0]) + abs(last[1] - first[1]) + 1):
        x = first[0] + east * step * (last[0] != first[0])
        y = first[1] + south * step * (last[1] != first[1])
        if trips.cells[y, x] >= 0:
            on = variable_on(facts, formula, agent, trips.cells[y, x], time + step)
            formula.draft[0], formula.draft[1] = 2 * barrier, 2 * on + 1
            add_clause(formula, 2, FOR_EVER)
    return barrier


@leaf
def _crosses(
    trips: Trips,
    visits: HeldRoutes,
    run: tuple[int, int],
    axis: int,
    one: tuple[int, int],
    other: tuple[int, int],
) -> bool:
    """Whether a run touches both ends, along `axis`, of the rectangle with these corners."""
    least, most = min(one[1 - axis], other[1 - axis]), max(one[1 - axis], other[1 - axis])
    enters = leaves = False
    for visit in range(run[0], run[1] + 1):
        vertex = visits.vertex[visit]
        if least <= trips.xy[vertex, 1 - axis] <= most:
            enters |= trips.xy[vertex, axis] == one[axis]
            leaves |= trips.xy[vertex, axis] == other[axis]
    return enters and leaves


@leaf
def _corner(trips: Trips, one: int, other: int, east: int, south: int) -> tuple[int, int]:
    """The (x, y) of two vertices that lies furthest `east` and `south`, each 1 or -1."""
    xy = trips.xy
    x = east * max(east * xy[one, 0], east * xy[other, 0])
    return x, south * max(south * xy[one, 1], south * xy[other, 1])


@leaf
def find_barriers(
    state: State,
    one: int,
    other: int,
    barriers: np.ndarray,
) -> bool:
    """Whether two visits to one vertex are a rectangle conflict. If so, fill in `barriers` [4]."""
    trips, visits, vertex = state.trips, state.visits, state.visits.vertex
    if trips.cells.size == 0:
        return False
    for case in range(8):
        east, south = 1 - 2 * (case & 1), 1 - (case & 2)
        across, down = (one, other) if case < 4 else (other, one)
        across_run = _run(trips, visits, across, east, south)
        down_run = _run(trips, visits, down, east, south)
        left, top = near = _corner(trips, vertex[across_run[0]], vertex[down_run[0]], east, south)
        right, bottom = far = _corner(
            trips, vertex[across_run[1]], vertex[down_run[1]], -east, -south
        )
        if (
            (abs(right - left) + 1) * (abs(bottom - top) + 1) >= _LEAST_AREA
            and _crosses(trips, visits, across_run, 0, near, far)
            and _crosses(trips, visits, down_run, 1, near, far)
        ):
            for side in range(4):
                x, y = right if side == 1 else left, bottom if side == 3 else top
                last = (x, bottom) if side < 2 else (right, y)
                visit = across if side < 2 else down
                barriers[side] = _barrier(state, visit, (east, south), (x, y), last)
            return True
    return False

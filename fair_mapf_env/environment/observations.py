"""What agents observe: a window of walls, agents and the way to the goal, then their own facts."""

import numpy as np
from gymnasium.spaces import Box

from fair_mapf_env.environment.canvas import Canvas, canvas_of, places_of
from fair_mapf_env.environment.movement import first_visit
from fair_mapf_env.environment.rulebook import Rulebook, rules_in_kernel
from fair_mapf_env.environment.simd import SIMD_WIDTH, mark_below
from fair_mapf_env.environment.state import (
    ARRIVED,
    ARRIVING,
    LEAVING,
    NOBODY,
    ON_MAP,
    UNRELEASED,
    VERTEX,
    FleetState,
    StepRules,
)
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import MOVES, Grid
from fair_mapf_env.support.jit import bare_kernel, leaf

OWN_FACTS = ("in_garage", "blocked", "goal_dx", "goal_dy", "distance", "time", "value", "step_cost")
STATE_PER_AGENT = 8
_N_OWN_FACTS = len(OWN_FACTS)


def observation_box(graph: Graph, n_actions: int, radius: int) -> Box:
    """The space of one agent's observations."""
    window = (2 * radius + 1) ** 2 if isinstance(graph, Grid) else n_actions
    low = np.zeros(3 * window + len(OWN_FACTS), np.float32)
    low[[3 * window + OWN_FACTS.index(name) for name in ("goal_dx", "goal_dy")]] = -1
    return Box(low, np.ones_like(low))


def global_state(graph: Graph, fleet: FleetState) -> np.ndarray:
    """All of episode 0, with zeros for the agents that are not released yet."""
    phase, places, scale = fleet.phase[0], places_of(graph), np.sqrt(graph.n_vertices)
    amounts = np.stack((fleet.value[0], fleet.cost[0] * scale), axis=1)
    columns = (phase < ARRIVED, phase == ON_MAP, places[fleet.position[0]], places[fleet.goal[0]])
    agents = np.column_stack((*columns, amounts / (amounts + 1)))
    agents[phase == UNRELEASED] = 0
    elapsed = fleet.time[0] + 1
    return np.append(agents, elapsed / (elapsed + scale)).astype(np.float32)


@leaf
def _mark_occupied(canvas: Canvas, rules: StepRules, fleet: FleetState, e: int, mark: int) -> None:
    """Write `mark` to `canvas.is_vacant` wherever an agent or reserved traffic stands."""
    for vertex in fleet.position[e]:
        if fleet.occupant[e, vertex] != NOBODY:
            canvas.is_vacant[e, canvas.cell[vertex]] = mark
    times, now = rules.reserved.time, fleet.time[e]
    for visit in range(first_visit(times, now), first_visit(times, now + 1)):
        if rules.reserved.goes_on[visit]:
            canvas.is_vacant[e, canvas.cell[rules.reserved.vertex[visit]]] = mark


@leaf
def _square_layer(
    out: np.ndarray,
    layer: int,
    numbers: np.ndarray,
    bound: int,
    here: int,
    stride: int,
    radius: int,
) -> None:
    """Write to a `layer` of `out` which `numbers` [C] around the cell `here` are below `bound`.

    A row's last entries spill into what follows it, which must be written later. So it goes from
    right to left and from top to bottom, and the own facts, SIMD_WIDTH in number, come last.
    """
    width, corner = 2 * radius + 1, here - radius * stride - radius
    for x in range((width - 1) // SIMD_WIDTH * SIMD_WIDTH, -1, -SIMD_WIDTH):
        for y in range(width):
            at = (layer * width + y) * width + x
            mark_below(out, at, numbers, corner + y * stride + x, bound)


@leaf
def _look_around(
    canvas: Canvas,
    moves: np.ndarray,
    fleet: FleetState,
    e: int,
    agents: np.ndarray,
    out: np.ndarray,
) -> None:
    """Write the three layers of each window to the front of the agents' rows of `out` [k, size]."""
    stride, radius, window = canvas.stride, canvas.radius, (out.shape[1] - _N_OWN_FACTS) // 3
    position, rows, is_vacant = fleet.position[e], canvas.rows[e], canvas.is_vacant[e]
    centre = window // 2 if stride else 0
    for row, agent in enumerate(agents):
        if not fleet.present[e, agent]:
            continue
        vertex, seen = position[agent], out[row]
        here, table = canvas.cell[vertex], canvas.tables[rows[agent]]
        if stride:
            _square_layer(seen, 0, canvas.is_open, 1, here, stride, radius)
            _square_layer(seen, 1, is_vacant, 1, here, stride, radius)
            _square_layer(seen, 2, table, table[here], here, stride, radius)
        else:
            for action, there in enumerate(moves[vertex]):
                seen[action] = canvas.is_open[there] == 0
                seen[window + action] = is_vacant[there] == 0
                seen[2 * window + action] = table[there] < table[here]
        if fleet.occupant[e, vertex] == agent:
            seen[window + centre] = 0


@leaf
def _heed_arrows(
    canvas: Canvas,
    moves: np.ndarray,
    fleet: FleetState,
    e: int,
    agents: np.ndarray,
    out: np.ndarray,
) -> None:
    """Take out of the way to the goal the moves that an arrow forbids, and all of it in a trap.

    The cell behind an agent can be nearer to its goal, and yet take a round trip to reach.
    """
    width, wall = 2 * canvas.radius + 1, len(moves)
    first = 2 * width * width
    for row, agent in enumerate(agents):
        if not fleet.present[e, agent] or width == 1:
            continue
        vertex = fleet.position[e, agent]
        if canvas.tables[canvas.rows[e, agent], canvas.cell[vertex]] == wall:
            for place in range(first, first + width * width):
                out[row, place] = 0
        for heading in range(len(MOVES)):
            dx, dy = MOVES[heading]
            if moves[vertex, 1 + heading] == wall:
                out[row, first + (canvas.radius + dy) * width + canvas.radius + dx] = 0


@leaf
def _describe_selves(
    canvas: Canvas, fleet: FleetState, e: int, agents: np.ndarray, out: np.ndarray
) -> None:
    """Write the `OWN_FACTS` to the end of each row. Amounts are squashed, so any is in bounds."""
    elapsed, places, scale = fleet.time[e] + 1, canvas.places, canvas.scale
    position, goal, phase = fleet.position[e], fleet.goal[e], fleet.phase[e]
    for row, agent in enumerate(agents):
        here, facts = position[agent], out[row, out.shape[1] - _N_OWN_FACTS :]
        distance = canvas.tables[canvas.rows[e, agent], canvas.cell[here]]
        value, cost = fleet.value[e, agent], fleet.cost[e, agent] * scale
        facts[0] = not (ARRIVING <= phase[agent] <= ARRIVED or fleet.occupant[e, here] == agent)
        facts[1] = fleet.reason[e, agent] >= VERTEX
        facts[2] = places[goal[agent], 0] - places[here, 0]
        facts[3] = places[goal[agent], 1] - places[here, 1]
        facts[4] = distance / (distance + scale)
        facts[5] = elapsed / (elapsed + scale)
        facts[6] = value / (value + 1)
        facts[7] = cost / (cost + 1)


@bare_kernel
def observe(
    canvases: tuple,
    book: tuple,
    state: tuple,
    agents: np.ndarray,
    observations: np.ndarray,
    masks: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Fill `observations` [E, k, size] and `masks` [E, k, actions] for `agents` [k].

    It covers the episodes from `first` up to `last` of `state`, a `FleetState`, with their
    `canvases` and `Rulebook`. An agent that is not `present` observes zeros, and one that is not
    live may only wait.
    """
    fleet = FleetState(*state)
    for e in range(first, last):
        canvas, rules = canvas_of(Canvas(*canvases), e), rules_in_kernel(Rulebook(*book), e)
        moves = rules.moves
        _mark_occupied(canvas, rules, fleet, e, 0)
        _look_around(canvas, moves, fleet, e, agents, observations[e])
        if canvas.has_arrows:
            _heed_arrows(canvas, moves, fleet, e, agents, observations[e])
        _describe_selves(canvas, fleet, e, agents, observations[e])
        _mark_occupied(canvas, rules, fleet, e, 1)
        for row, agent in enumerate(agents):
            phase, mask, targets = (
                fleet.phase[e, agent],
                masks[e, row],
                moves[fleet.position[e, agent]],
            )
            for action in range(len(mask)):
                mask[action] = (
                    targets[action] != len(moves) if phase == ON_MAP else phase <= LEAVING
                )
            mask[0] = 1
            if not fleet.present[e, agent]:
                seen = observations[e, row]
                for place in range(len(seen)):
                    seen[place] = 0

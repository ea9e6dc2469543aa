"""What agents observe: a window of walls, agents and the way to the goal, then their own facts."""

import numpy as np
from gymnasium.spaces import Box

from fair_mapf_env.environment.lanes import LANES, mark_below
from fair_mapf_env.environment.movement import first_visit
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
from fair_mapf_env.environment.windows import Canvas, places_of
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.support.jit import kernel, leaf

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

    A row's last lanes spill into what follows it. So rows and layers are written in order, and
    the own facts, which are no fewer than the lanes, last.
    """
    width, corner = 2 * radius + 1, here - radius * stride - radius
    for y in range(width):
        for x in range(0, width, LANES):
            at = (layer * width + y) * width + x
            mark_below(out, at, numbers, corner + y * stride + x, bound)


@leaf
def _look_around(
    canvas: Canvas, moves: np.ndarray, fleet: FleetState, e: int, agent: int, out: np.ndarray
) -> None:
    """Write the three layers of an agent's window to the front of `out`."""
    vertex, window = fleet.position[e, agent], (len(out) - _N_OWN_FACTS) // 3
    here, stride, radius = canvas.cell[vertex], canvas.stride, canvas.radius
    table, is_vacant = canvas.tables[canvas.rows[e, agent]], canvas.is_vacant[e]
    if stride:
        _square_layer(out, 0, canvas.is_open, 1, here, stride, radius)
        _square_layer(out, 1, is_vacant, 1, here, stride, radius)
        _square_layer(out, 2, table, table[here], here, stride, radius)
    else:
        for action in range(window):
            there = moves[vertex, action]
            out[action] = canvas.is_open[there] == 0
            out[window + action] = is_vacant[there] == 0
            out[2 * window + action] = table[there] < table[here]
    if fleet.occupant[e, vertex] == agent:
        centre = window // 2 if stride else 0
        out[window + centre] = 0


@leaf
def _describe_self(canvas: Canvas, fleet: FleetState, e: int, agent: int, out: np.ndarray) -> None:
    """Write an agent's `OWN_FACTS` to `out`. Amounts are squashed, so that any is in bounds."""
    here, goal, phase = fleet.position[e, agent], fleet.goal[e, agent], fleet.phase[e, agent]
    distance, elapsed = canvas.tables[canvas.rows[e, agent], canvas.cell[here]], fleet.time[e] + 1
    value, cost = fleet.value[e, agent], fleet.cost[e, agent] * canvas.scale
    out[0] = not (ARRIVING <= phase <= ARRIVED or fleet.occupant[e, here] == agent)
    out[1] = fleet.reason[e, agent] >= VERTEX
    out[2] = canvas.places[goal, 0] - canvas.places[here, 0]
    out[3] = canvas.places[goal, 1] - canvas.places[here, 1]
    out[4] = distance / (distance + canvas.scale)
    out[5] = elapsed / (elapsed + canvas.scale)
    out[6] = value / (value + 1)
    out[7] = cost / (cost + 1)


@kernel
def observe(
    canvas: Canvas,
    rules: StepRules,
    fleet: FleetState,
    agents: np.ndarray,
    observations: np.ndarray,
    masks: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Fill `observations` [E, k, size] and `masks` [E, k, actions] for `agents` [k].

    It covers the episodes from `first` up to `last`. An agent that is not `present` observes
    zeros, and one that is not live may only wait.
    """
    moves = rules.moves
    for e in range(first, last):
        _mark_occupied(canvas, rules, fleet, e, 0)
        for row in range(len(agents)):
            agent = agents[row]
            out, phase = observations[e, row], fleet.phase[e, agent]
            if fleet.present[e, agent]:
                _look_around(canvas, moves, fleet, e, agent, out)
                _describe_self(canvas, fleet, e, agent, out[len(out) - _N_OWN_FACTS :])
            else:
                for place in range(len(out)):
                    out[place] = 0
            masks[e, row, 0] = 1
            for action in range(1, masks.shape[2]):
                is_open = moves[fleet.position[e, agent], action] != len(moves)
                masks[e, row, action] = is_open if phase == ON_MAP else phase <= LEAVING
        _mark_occupied(canvas, rules, fleet, e, 1)

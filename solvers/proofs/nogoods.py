"""Checking one nogood: a SAT formula that any routes which break it would satisfy.

A variable says that an agent is on a vertex at a time. Each such *node* needs one before it and one
after it, no two agents share a node, and no two swap. If that cannot be, the nogood holds.

Two things keep the formula small, and both only drop clauses, so a refutation stays sound. Times at
which no two agents could meet are left out. And an agent that may arrive at any time, which could
be almost anywhere, is followed only for a few steps at first, and for twice as many each time that
this was not enough.
"""

import math
from collections import Counter, defaultdict
from itertools import combinations, count, pairwise

from pysat.solvers import Solver

from solvers.proofs.proof import StatedNogood
from solvers.proofs.site import Site, Undecided

GARAGE, GONE = -1, -2

_FIRST_STEPS = 8
_MOST_NODES = 3_000_000
_CONFLICTS_AT_ONCE = 10_000

Layers = list[dict[int, list[int]]]
"""For each time from the first, the places where an agent can be, each with those it can go to."""


def holds(site: Site, nogood: StatedNogood) -> bool:
    """Whether the agents of `nogood` cannot each be in time. Raises `Undecided`."""
    instance = site.instance
    due = {agent: later - 1 for agent, later in nogood if later is not None}
    if any(time < site.soonest(agent) for agent, time in due.items()):
        return True
    # Alone, an agent in the garage can wait until all the rest have gone.
    free = [] if instance.has_garage else [agent for agent, later in nogood if later is None]
    if not due:
        if len(free) > 1:
            raise Undecided("it gives no agent a time")
        return False
    first, last = min(instance.releases.item(agent) for agent in due), max(due.values())
    if last - first > _MOST_NODES // len(nogood):
        raise Undecided("its times are too far apart to encode")
    parked = {instance.goals.item(agent): time for agent, time in due.items() if instance.parks}
    routes = [_layers(site, agent, due[agent], first, last, parked) for agent in due]
    routes += [_layers(site, agent, None, first, last, parked) for agent in free]
    if not all(layers[0] for layers in routes):
        return True
    steps = _FIRST_STEPS
    while _can_route(site, routes[: len(due)] + [each[:steps] for each in routes[len(due) :]]):
        if len(free) > 1 and steps > last - first:
            raise Undecided("the agents that have no time may yet shut each other out")
        if not free or steps > last - first:
            return False
        steps *= 2
    return True


def _layers(
    site: Site, agent: int, due: int | None, first: int, last: int, parked: dict[int, int]
) -> Layers:
    """All routes of `agent` from time `first` to `last` by which it can arrive by `due`, or ever.

    They keep clear of the reserved traffic, and of the goals on which others have `parked`.
    """
    instance = site.instance
    start, goal, release = (
        x.item(agent) for x in (instance.starts, instance.goals, instance.releases)
    )
    walls = {vertex: time for vertex, time in parked.items() if vertex != goal}
    to_goal = site.distances_to(goal).tolist()
    deadline = math.inf if due is None else due

    def may_be(place: int, time: int) -> bool:
        if place == GARAGE:
            return time + 1 + to_goal[start] <= deadline
        if place == GONE:
            return True
        is_free = (place, time) not in site.taken and time < walls.get(place, math.inf)
        return is_free and time >= release and to_goal[place] <= max(0, deadline - time)

    def onward(place: int, time: int) -> list[int]:
        if place == GARAGE:
            return [GARAGE, start]
        if place == GONE or (place == goal and not instance.parks):
            return [GONE]
        return [to for to in site.moves[place] if (place, to, time) not in site.crossed]

    places = {p for p in (start, *[GARAGE] * instance.has_garage) if may_be(p, first)}
    layers: Layers = []
    size = 0
    for time in range(first, last):
        site.seconds_left()
        layers.append({place: onward(place, time) for place in places})
        places = {to for to in set().union(*layers[-1].values()) if may_be(to, time + 1)}
        if (size := size + len(places)) > _MOST_NODES:
            raise Undecided(f"agent {agent} has too many routes to encode")
    if due is None:
        # Once the others are done, it must still have a way round those that have parked.
        way_round = site.distances_to(goal, frozenset(walls))
        places = {place for place in places if place < 0 or way_round[place] < math.inf}
    layers.append({place: [] for place in places})
    for time in range(len(layers) - 2, -1, -1):
        after = layers[time + 1]
        kept = ((place, [to for to in near if to in after]) for place, near in layers[time].items())
        layers[time] = {place: near for place, near in kept if near}
    return layers


def _can_route(site: Site, routes: list[Layers]) -> bool:
    """Whether there is a route in each of `routes`, such that no two conflict."""
    # A swap shows as two agents that can be on one vertex at times that follow each other.
    meets = []
    for time in range(max(map(len, routes))):
        seen = Counter(v for layers in routes for v in set().union(*layers[time : time + 2]))
        meets += [time] * any(vertex >= 0 and agents > 1 for vertex, agents in seen.items())
    if not meets:
        return True
    numbers = count(1)
    nodes = [
        [{place: next(numbers) for place in layer} for layer in layers[meets[0] : meets[-1] + 2]]
        for layers in routes
    ]
    with Solver(name="cadical153") as sat:
        holders, movers = defaultdict(list), defaultdict(list)
        for agent, (layers, own) in enumerate(zip(routes, nodes, strict=True)):
            for time, layer in enumerate(own):
                site.seconds_left()
                sat.add_clause(list(layer.values()))
                for place, node in layer.items():
                    holders[place, time].append(node)
            for time, (now, after) in enumerate(pairwise(own)):
                site.seconds_left()
                before = defaultdict(list)
                for place, near in layers[meets[0] + time].items():
                    sat.add_clause([-now[place], *(after[to] for to in near)])
                    for to in near:
                        before[to].append(now[place])
                        if to != place and min(to, place) >= 0:
                            movers[place, to, time].append((agent, now[place], after[to]))
                for to, sources in before.items():
                    sat.add_clause([-after[to], *sources])
        for (place, _), here in holders.items():
            if place >= 0:
                sat.append_formula([-one, -other] for one, other in combinations(here, 2))
        for (place, to, time), going in movers.items():
            for other, *coming in movers.get((to, place, time), ()) if place < to else ():
                swaps = ((*move, *coming) for agent, *move in going if agent != other)
                sat.append_formula([-node for node in swap] for swap in swaps)
        while True:
            site.seconds_left()
            sat.conf_budget(_CONFLICTS_AT_ONCE)
            if (answer := sat.solve_limited()) is not None:
                return bool(answer)

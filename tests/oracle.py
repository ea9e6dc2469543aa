"""Exhaustive search over joint moves, for a few agents on a few vertices. Uses no planner code.

Amounts are exact fractions: the decimals that were typed.
"""

import math
from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import combinations, pairwise, product

from hypothesis import settings
from hypothesis import strategies as st

import fair_mapf_env as fm

OUTSIDE, DONE = object(), object()
OBJECTIVES = ("welfare", "max_min", "leximin", "proportional")
TIME_OBJECTIVES = ("sum_of_costs", "makespan", "max_delay", "leximin_delay")
RULES = ("garage", "vanish", "classic")
SLACK = Fraction(1, 10**9)


def all_steps(instance, standing=()):
    """Every step vector that some plan has within the horizon; None is an agent left out.

    The agents numbered in `standing` have no garage: they are on their starts at their releases.
    """
    agents, parks = instance.agents, instance.rules == "classic"
    if instance.rules != "garage":
        standing = range(len(agents))

    def moves(number, place, released):
        agent = agents[number]
        if place is OUTSIDE:
            return ([agent.start] + [OUTSIDE] * (number not in standing)) if released else [OUTSIDE]
        if place is DONE or (place == agent.goal and not parks):
            return [DONE]
        return [place, *instance.graph.neighbors(place)]

    @cache
    def successors(places, released, traffic):
        found = []
        for after in product(*map(moves, range(len(agents)), places, released)):
            steps = list(zip(places, after, strict=True))
            if not any(conflict(*pair) for pair in combinations([*steps, *traffic], 2)):
                # An arrival time is set by a step onto the goal, and void if the agent leaves it.
                ends = zip(steps, (agent.goal for agent in agents), strict=True)
                changes = [
                    (i, b == g) for i, ((a, b), g) in enumerate(ends) if (a == g) != (b == g)
                ]
                found.append((after, [(i, onto) for i, onto in changes if onto or parks]))
        return found

    reached = {(OUTSIDE,) * len(agents): {(None,) * len(agents)}}
    for time in range(instance.horizon + 1):
        released = tuple(time >= agent.release for agent in agents)
        there = [path for path in instance.reserved if path.at(time) is not None]
        traffic = tuple((path.at(time - 1), path.at(time)) for path in there)
        following = defaultdict(set)
        for places, vectors in reached.items():
            for after, changes in successors(places, released, traffic):
                following[after] |= _changed(vectors, changes, time) if changes else vectors
        reached = following

    def is_allowed(number, steps):
        # Whoever is still on the map could have stayed in the garage, if it has one.
        deadline = agents[number].deadline
        return number not in standing if steps is None else deadline is None or steps <= deadline

    vectors = set().union(*reached.values())
    return {v for v in vectors if all(map(is_allowed, range(len(agents)), v))}


def conflict(one, other):
    """Whether two moves, each (from, to), meet or swap."""
    if any(place is OUTSIDE or place is DONE for place in (one[1], other[1])):
        return False
    return one[1] == other[1] or one == other[::-1]


def _changed(vectors, changes, time):
    columns = list(zip(*vectors, strict=True))
    for number, arrives in changes:
        columns[number] = [time if arrives else None] * len(vectors)
    return set(zip(*columns, strict=True))


@cache
def typed(amount):
    """The decimal that a float stands for."""
    return Fraction(f"{amount:.15g}")


@cache
def _welfare(value, cost, steps):
    return typed(value) - typed(cost) * steps


def exact_welfare(instance, steps):
    return [
        Fraction(0) if k is None else _welfare(agent.value, agent.step_cost, k - agent.release)
        for agent, k in zip(instance.agents, steps, strict=True)
    ]


def admitted_steps(instance, vectors, epsilon=None, opt_out=False):
    """Those of `vectors` that the options admit."""

    def is_admitted(steps):
        if not opt_out and None in steps:
            return False
        welfare = exact_welfare(instance, steps)
        if epsilon is not None:
            return max(welfare) - min(welfare) <= typed(epsilon) * (1 + SLACK)
        return not opt_out or all(k is None or w > 0 for k, w in zip(steps, welfare, strict=True))

    return {steps for steps in vectors if is_admitted(steps)}


def rank(instance, objective, steps):
    """A tuple that the objective maximises. For the objectives in time, it begins with -value."""
    if objective in TIME_OBJECTIVES:
        pairs = zip(instance.agents, steps, strict=True)
        early = [a.release + _distance(instance.graph, a.start, a.goal) - k for a, k in pairs]
        total = sum(agent.release for agent in instance.agents) - sum(steps)
        return {
            "sum_of_costs": (total,),
            "makespan": (-max(steps), total),
            "max_delay": (min(early), total),
            "leximin_delay": tuple(sorted(early)),
        }[objective]
    welfare = exact_welfare(instance, steps)
    if objective == "leximin":
        return tuple(sorted(welfare))
    if objective == "proportional":
        positive = [w for w in welfare if w > 0]
        return len(positive), math.prod(positive), sum(welfare)
    return {"welfare": (sum(welfare),), "max_min": (min(welfare), sum(welfare))}[objective]


@cache
def _distance(graph, start, goal):
    near, steps = {start}, 0
    while goal not in near:
        near, steps = near.union(*map(graph.neighbors, near)), steps + 1
    return steps


@cache
def _within_reach(graph, start):
    near = {start}
    while (wider := near.union(*map(graph.neighbors, near))) != near:
        near = wider
    return near


def _is_possible(graph, start, goal):
    return goal in _within_reach(graph, start)


def undominated(vectors):
    """The vectors that serve everybody, and in which nobody can gain unless another loses."""
    kept = []
    for steps in sorted((v for v in vectors if None not in v), key=sum):
        if not any(all(a <= b for a, b in zip(other, steps, strict=True)) for other in kept):
            kept.append(steps)
    return set(kept)


def is_max_min(welfare, rivals):
    return all(min(other) <= min(welfare) for other in rivals)


def is_proportional(welfare, rivals):
    return min(welfare) > 0 and all(
        sum((v - w) / w for v, w in zip(other, welfare, strict=True)) <= SLACK for other in rivals
    )


def seeded(examples):
    return settings(max_examples=examples, deadline=None, derandomize=True, database=None)


GRIDS = (
    ["@.@", "...", "@.@"],
    ["....."],
    ["....", "@.@@"],
    ["..", ".."],
    ["...", "..."],
    ["...", ".@.", "..."],
    ["...", "...", "..."],
)
ONE_WAY_GRIDS = (
    [".>.", "^@v", ".<."],
    [">>v", "^.."],
    ["...", ".>.", "..."],
    [".>>.", "...."],
    ["..>..", "@.@.@"],
    [".>.", "^@.", "..."],
    ["@v@", ".>.", "@.@"],
)


@st.composite
def graphs(draw):
    """A small grid, or a random tree with a few more edges. Two in five have one-way edges."""
    kind = draw(st.sampled_from(["grid", "grid", "tree", "lanes", "roads"]))
    if kind in ("grid", "lanes"):
        return fm.Grid.from_rows(draw(st.sampled_from(GRIDS if kind == "grid" else ONE_WAY_GRIDS)))
    labels = "abcdef"[: draw(st.integers(2, 6))]
    edges = [(labels[i], labels[draw(st.integers(0, i - 1))]) for i in range(1, len(labels))]
    extra = draw(st.lists(st.sampled_from(list(combinations(labels, 2))), max_size=3))
    if kind == "tree":
        return fm.Graph.from_edges(edges + extra)
    # A ring, so that a wrong turn costs a long way round; sometimes with a gap, which makes traps.
    ring = list(pairwise(labels + labels[0] * draw(st.sampled_from([1, 1, 0]))))
    if len(labels) in (3, 4):
        ring[0] = (*ring[0], draw(st.integers(1, 2)))
    chords = [pair for pair in extra if set(pair) != set(ring[0][:2])]
    return fm.Graph.from_edges(chords[:1], one_way=ring + [pair[::-1] for pair in chords[1:]])


@st.composite
def instances(draw, most_agents=3, rules="garage", timed=False):
    """Tiny instances, half of them in round numbers so that ties and zeros are common.

    With `timed` they have deadlines, and under the garage rules releases and reserved paths.
    """
    graph = draw(graphs())
    vertices = st.sampled_from(graph.vertices)
    if draw(st.booleans()):
        values = st.sampled_from([1.0, 1.0, 0.5, 0.6, 0.9, 0.0])
        costs = st.sampled_from([0.1, 0.1, 0.2, 0.3, 0.05, 0.25, 0.0])
    else:
        values = st.integers(1, 1000).map(lambda n: n / 1000)
        costs = st.integers(1, 2000).map(lambda n: n / 10000)
    count = draw(st.sampled_from([most_agents, most_agents, most_agents, 2, 1]))
    count = count if rules == "garage" else min(count, graph.n_vertices)
    starts, goals = (
        draw(st.permutations(graph.vertices) if apart else st.tuples(*[vertices] * count))
        for apart in (rules != "garage", rules == "classic")
    )
    trips = [(starts[i], goals[i]) for i in range(count)]
    if not all(_is_possible(graph, *trip) for trip in trips):
        # Turn a trip round if that makes it possible, and keep those whose ends stay apart.
        order = partial(sorted, key=lambda vertex: -len(_within_reach(graph, vertex)))
        trips = [order(trip) for trip in trips]
        trips = [trip for trip in trips if _is_possible(graph, *trip)]
        trips = list({trip[1]: trip for trip in dict(trips).items()}.values())
        trips = trips or [(starts[0], starts[0])]
    agents = [fm.Agent(*trip, draw(values), draw(costs)) for trip in trips]
    reserved = []
    if timed:
        releases = st.sampled_from([0, 0, 1, 3] if rules == "garage" else [0])
        deadlines = st.sampled_from([None, None, None, 3, 5, 6])
        agents = [replace(a, release=draw(releases), deadline=draw(deadlines)) for a in agents]
    if timed and rules == "garage":
        walk = [draw(vertices)]
        for _ in range(draw(st.integers(0, 4))):
            walk.append(draw(st.sampled_from([walk[-1], *graph.neighbors(walk[-1])])))
        reserved = [fm.Path(draw(st.integers(0, 3)), walk)]
    return fm.Instance(graph, agents, draw(st.sampled_from([9, 9, 7, 4, 2])), rules, reserved)

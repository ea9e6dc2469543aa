"""Exhaustive search over joint moves, for a few agents on a few vertices. Uses no planner code."""

import math
from collections import defaultdict
from functools import cache
from itertools import combinations, product

from hypothesis import settings
from hypothesis import strategies as st

import fair_mapf_env as fm

GARAGE, GONE = object(), object()
OBJECTIVES = ("welfare", "max_min", "leximin", "proportional")


def all_steps(instance):
    """Every step vector that some plan has within the horizon; None is an agent left out."""
    agents = instance.agents

    def moves(agent, place):
        if place is GARAGE:
            return (GARAGE, agent.start)
        if place is GONE or place == agent.goal:
            return (GONE,)
        return (place, *instance.graph.neighbors(place))

    def conflict(one, other):
        if any(place is GARAGE or place is GONE for place in (one[1], other[1])):
            return False
        return one[1] == other[1] or one == other[::-1]

    @cache
    def successors(places):
        return [
            (after, [place == agent.goal for agent, place in zip(agents, after, strict=True)])
            for after in product(*map(moves, agents, places))
            if not any(conflict(*pair) for pair in combinations(zip(places, after, strict=True), 2))
        ]

    reached = {(GARAGE,) * len(agents): {(None,) * len(agents)}}
    for time in range(instance.horizon + 1):
        following = defaultdict(set)
        for places, vectors in reached.items():
            for after, arrives in successors(places):
                following[after] |= (
                    {
                        tuple(time if a else k for a, k in zip(arrives, v, strict=True))
                        for v in vectors
                    }
                    if any(arrives)
                    else vectors
                )
        reached = following
    # Whoever is still on the map could have stayed in the garage.
    return set().union(*reached.values())


def welfare_of(instance, steps):
    pairs = zip(instance.agents, steps, strict=True)
    return [0.0 if k is None else agent.value - agent.step_cost * k for agent, k in pairs]


def admitted(instance, vectors, epsilon=None, opt_out=False):
    """The welfare of each of `vectors` that the options admit."""
    found = []
    for steps in vectors:
        welfare = welfare_of(instance, steps)
        if opt_out:
            allowed = all(k is None or w > 0 for k, w in zip(steps, welfare, strict=True))
        else:
            allowed = None not in steps
        if allowed and (epsilon is None or max(welfare) - min(welfare) <= epsilon + 1e-9):
            found.append(welfare)
    return found


def score(objective, welfare):
    """A tuple to maximise, rounded so that ties are ties."""
    positive = [w for w in welfare if w > 0]
    figures = {
        "welfare": [sum(welfare)],
        "max_min": [min(welfare), sum(welfare)],
        "leximin": sorted(welfare),
        "proportional": [len(positive), sum(map(math.log, positive)), sum(welfare)],
    }[objective]
    return tuple(round(figure, 10) for figure in figures)


def is_max_min(welfare, rivals):
    return all(min(other) <= min(welfare) + 1e-9 for other in rivals)


def is_proportional(welfare, rivals):
    return min(welfare) > 0 and all(
        sum((v - w) / w for v, w in zip(other, welfare, strict=True)) <= 1e-9 for other in rivals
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


@st.composite
def graphs(draw):
    """A small grid, or a random tree with a few more edges."""
    if draw(st.booleans()):
        return fm.Grid.from_rows(draw(st.sampled_from(GRIDS)))
    labels = "abcdef"[: draw(st.integers(2, 6))]
    edges = [(labels[i], labels[draw(st.integers(0, i - 1))]) for i in range(1, len(labels))]
    extra = draw(st.lists(st.sampled_from(list(combinations(labels, 2))), max_size=3))
    return fm.Graph.from_edges(edges + extra)


@st.composite
def instances(draw, most_agents=3):
    """Tiny instances, half of them in round numbers so that ties and zeros are common."""
    graph = draw(graphs())
    vertices = st.sampled_from(graph.vertices)
    if draw(st.booleans()):
        values = st.sampled_from([1.0, 1.0, 0.5, 0.6, 0.0])
        costs = st.sampled_from([0.1, 0.1, 0.2, 0.05, 0.25, 0.0])
    else:
        values = st.integers(1, 1000).map(lambda n: n / 1000)
        costs = st.integers(1, 2000).map(lambda n: n / 10007)
    count = draw(st.sampled_from([most_agents, most_agents, most_agents, 2, 1]))
    agents = [fm.Agent(*map(draw, (vertices, vertices, values, costs))) for _ in range(count)]
    return fm.Instance(graph, agents, horizon=draw(st.sampled_from([9, 9, 7, 4, 2])))

"""Instances and rules that the mechanism's tests share."""

import random
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import fair_mapf_env as fm
from mechanism import Mechanism, PaymentRule
from tests import oracle

CROSSING = fm.Grid.from_rows(["@.@", "...", "@.@"])
GRAPHS = [fm.Grid.from_rows(rows) for rows in oracle.GRIDS[:5]] + [
    fm.Graph.from_edges(["ab", "bc", "ca", "cd", "de"]),
    fm.Graph.from_edges(["ab", "ac", "ad", "ae"]),
]
ONE_WAY_GRAPHS = [
    fm.Grid.from_rows([">>v", "^.."]),
    fm.Grid.from_rows(["...", "@.v", "@@v"]),
    fm.Graph.from_edges(["ad"], one_way=["ab", ("b", "c", 2), "ca", ("c", "trap")]),
]


def ends(graph):
    """The vertices that are in no trap."""
    return graph.labels((graph.components == graph.components[0]).nonzero()[0])


def crossing(costs=(0.15, 0.1), values=(1.0, 1.0), horizon=10_000_000):
    trips = (((0, 1), (2, 1)), ((1, 0), (1, 2)))
    agents = [fm.Agent(*pair, u, c) for pair, u, c in zip(trips, values, costs, strict=True)]
    return fm.Instance(CROSSING, agents, horizon)


class Searching(Mechanism):
    """Asks the planner about every bid, as `Mechanism` does for many agents."""

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self.seller._is_prepared = True


def _settings():
    plain = crossing()
    late = plain.replace(agents=[replace(agent, release=3) for agent in plain.agents])
    return {
        "classic": plain.replace(rules="classic"),
        "vanish": plain.replace(rules="vanish"),
        "releases": late,
        "deadlines": late.with_delay_limit(1),
        "reserved": late.replace(reserved=[fm.Path(4, [(1, 1)])]),
    }


SETTINGS = _settings()


class FirstPrice:
    """A user's own rule: the plan of `none`, with each agent paying half its bid for each step."""

    def __init__(self, instance):
        self.instance, self.free = instance, Mechanism(instance, "none")

    def run(self, bids):
        plan = self.free.run(bids).plan
        payments = [bid * steps / 2 for bid, steps in zip(bids, plan.steps, strict=True)]
        return SimpleNamespace(plan=plan, payments=payments)


class HalfPrice(PaymentRule):
    """`FirstPrice`, as a payment on our allocation."""

    def payment(self, agent):
        return agent.bid * agent.steps / 2


def draw(seed, most_agents=4, horizon=10_000_000):
    """Every other instance is in round numbers, so that ties and zeros are common."""
    rng = random.Random(seed)
    graph, agents = rng.choice(GRAPHS), []
    for _ in range(rng.randint(2, most_agents)):
        value, cost = rng.uniform(0.3, 1), rng.uniform(0, 0.25)
        if seed % 2:
            value, cost = rng.choice([1, 1, 1, 0.6, 0]), rng.choice([0.1, 0.1, 0.2, 0.25, 0.5, 0])
        agents.append(fm.Agent(*rng.choices(graph.vertices, k=2), value, cost))
    return fm.Instance(graph, agents, horizon)


@cache
def contested(count):
    """Instances in which not everybody can take a shortest path."""
    found, seed = [], 0
    while len(found) < count:
        instance, seed = draw(seed), seed + 1
        if Mechanism(instance, "none").run().steps != tuple(instance.distances):
            found.append(instance)
    return found


def typed_instance(seed, rules="garage", timed=False, graphs=GRAPHS):
    """Round numbers, so that plans tie, costs are 0 and welfares are 0 as typed."""
    rng = random.Random(seed)
    graph, count = rng.choice(graphs), rng.choice([2, 3, 3])
    draw = rng.sample if rules != "garage" else lambda vertices, k: rng.choices(vertices, k=k)
    agents = [
        fm.Agent(
            start,
            goal,
            rng.choice([0.9, 0.9, 0.6, 1.2, 0.3, 0.75, 0.07, 0]),
            rng.choice([0.1, 0.1, 0.3, 0.2, 0.15, 0.05, 0.01, 0]),
            rng.choice([0, 1, 2]) * timed,
            rng.choice([None, None, 4, 6]) if timed else None,
        )
        for start, goal in zip(draw(ends(graph), count), draw(ends(graph), count), strict=True)
    ]
    vertex = rng.choice(ends(graph))
    reserved = [fm.Path(rng.randrange(3), [vertex, rng.choice(graph.neighbors(vertex))])] * timed
    return fm.Instance(graph, agents, rng.choice([8, 8, 4]), rules, reserved)

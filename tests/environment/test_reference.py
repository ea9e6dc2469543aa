"""Whole episodes of random play, held against the rules in plain words."""

import random
from itertools import combinations

import pytest

import fair_mapf_env as fm
from tests.environment.helpers import WAIT, started, step, tiny_instance


def target(graph, here, action):
    if not isinstance(graph, fm.Grid):
        return (here, *graph.neighbors(here), *[here] * 9)[action]
    dx, dy = [(0, 0), (0, -1), (0, 1), (-1, 0), (1, 0)][action]
    return there if (there := (here[0] + dx, here[1] + dy)) in graph.neighbors(here) else here


class Reference:
    """`places` maps each live agent to its vertex, or to None in the garage."""

    def __init__(self, instance):
        self.instance, self.agents = instance, instance.agents
        self.time = -1 if instance.has_garage else 0
        self.places = {} if instance.has_garage else {i: a.start for i, a in enumerate(self.agents)}
        self.since = dict.fromkeys(self.places, 0)
        self.returns = {}
        self.admit()

    def admit(self):
        later = [a.release - 1 for i, a in enumerate(self.agents) if i not in self.since]
        if later and not self.places:
            self.time = min(later)
        for i, agent in enumerate(self.agents):
            if i not in self.since and agent.release - 1 == self.time:
                self.places[i] = self.since[i] = None

    def arrive(self):
        home = [i for i, vertex in self.places.items() if vertex == self.agents[i].goal]
        for i in home if len(home) == len(self.places) or not self.instance.parks else ():
            agent = self.agents[i]
            self.returns[i] = agent.value - agent.step_cost * (self.since[i] - agent.release)
            del self.places[i]

    def step(self, actions):
        """Returns who was blocked."""
        self.arrive()
        self.time += 1
        late = {i for i in self.places if self.time > self.instance.deadlines[i]}
        before, wants = dict(self.places), dict(self.places)
        for i, here in self.places.items():
            if actions[i] != WAIT and (i not in late or here == self.agents[i].goal):
                start = self.agents[i].start
                wants[i] = start if here is None else target(self.instance.graph, here, actions[i])
        for path in self.instance.reserved:
            before[path], wants[path] = path.at(self.time - 1), path.at(self.time)
        blocked = set()
        while clashing := {
            i
            for a, b in combinations(wants, 2)
            if None not in (wants[a], wants[b])
            and (wants[a] == wants[b] or (wants[a], wants[b]) == (before[b], before[a]))
            for i in (a, b)
            if i in self.places and wants[i] != before[i]
        }:
            blocked |= clashing
            wants.update({i: before[i] for i in clashing})
        traffic = {wants[path] for path in self.instance.reserved} - {None}
        for i in list(self.places):
            agent, deadline = self.agents[i], self.instance.deadlines[i]
            if wants[i] in traffic:
                blocked.add(i)
                wants[i] = None
            if wants[i] != before[i]:
                self.places[i], self.since[i] = wants[i], self.time
            if wants[i] != agent.goal and self.time >= deadline:
                self.returns[i] = -agent.step_cost * max(0, deadline - agent.release)
                del self.places[i]
        self.arrive()
        self.admit()
        return blocked


def by_number(entries):
    return {int(name.removeprefix("agent_")): entry for name, entry in entries.items()}


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
def test_episodes_match_the_reference_and_permuting_the_agents_permutes_them(rules):
    met = set()
    for seed in range(120):
        instance, rng = tiny_instance(seed, rules, most=2 + seed % 5), random.Random(seed)
        order = rng.sample(range(instance.n_agents), instance.n_agents)
        env = started(instance)
        other = started(instance.replace(agents=[instance.agents[i] for i in order]))
        reference, returns = Reference(instance), [0.0] * instance.n_agents
        for _ in range(20):
            assert (by_number(env.positions), env.time) == (reference.places, reference.time)
            if not env.agents:
                break
            actions = [rng.randrange(5) for _ in order]
            ours, theirs = step(env, *actions), step(other, *(actions[i] for i in order))
            seen, rewards, terminations, _, infos = map(by_number, ours)
            assert {i for i in infos if infos[i]["blocked"]} == reference.step(actions)
            assert {order[i] for i in by_number(theirs[0])} == set(seen)
            for i in seen:
                returns[i] += rewards[i]
                assert terminations[i] == (i in reference.returns)
                assert not terminations[i] or returns[i] == reference.returns[i]
                assert infos[i].get("welfare", returns[i]) == returns[i]
                twin = f"agent_{order.index(i)}"
                assert (seen[i] == theirs[0][twin]).all() and rewards[i] == theirs[1][twin]
                assert infos[i]["reason"] == theirs[4][twin]["reason"]
                met |= {infos[i]["reason"], *infos[i].keys() & {"welfare"}}
    assert met >= {"vertex", "swap", "occupied", "welfare"}
    assert ("bumped" in met) == (rules == "garage")

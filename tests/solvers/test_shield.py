"""PIBT as a shield: it keeps what a policy prefers wherever it can, and nobody ever collides."""

import numpy as np
import pytest

import fair_mapf_env as fm
from solvers import PibtPolicy, PlannerPolicy

WAIT, UP, DOWN, LEFT, RIGHT = range(5)
RULES = ["garage", "vanish", "classic"]


def liking(*actions):
    preferences = np.full(5, -np.inf)
    preferences[list(actions)] = -np.arange(len(actions))
    return preferences


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("map", ["gen-random-6-6-20", "gen-rooms-11-11"])
def test_random_preferences_never_lead_into_an_agent_or_a_wall(map, rules):
    env = fm.parallel_env(map, n_agents=20, rules=rules, max_cycles=40)
    pibt, rng, moves = PibtPolicy(env), np.random.default_rng(0), 0
    for seed in range(2):
        env.reset(seed=seed)
        while env.agents:
            actions = pibt.shield({agent: rng.random(5) for agent in env.agents})
            *_, infos = env.step(actions)
            assert {info["reason"] for info in infos.values()} == {None}
            moves += np.count_nonzero(list(actions.values()))
    assert moves > 200


@pytest.mark.parametrize("rules", RULES)
def test_actions_without_conflicts_pass_unchanged(rules):
    env = fm.parallel_env("gen-random-6-6-20", n_agents=8, rules=rules)
    pibt, planner = PibtPolicy(env), PlannerPolicy(env, solver="fair-lns", iterations=20)

    def shielded(observations):
        planned = planner(observations)
        actions = pibt.shield({agent: liking(action) for agent, action in planned.items()})
        assert actions == planned
        return actions

    assert fm.run_episode(env, shielded, seed=0).steps == planner.result.plan.steps


@pytest.mark.parametrize("second", [WAIT, UP, DOWN])
def test_the_loser_of_a_vertex_takes_its_own_second_choice(second):
    agents = [fm.Agent((0, 1), (2, 0), 1, 0.01), fm.Agent((2, 1), (1, 1), 1, 0.01)]
    instance = fm.Instance(fm.Grid.from_rows(["..."] * 3), agents, rules="vanish")
    env = fm.parallel_env(instance=instance)
    env.reset(seed=0)
    preferences = {"agent_0": liking(RIGHT), "agent_1": liking(LEFT, RIGHT, second)}
    assert PibtPolicy(env).shield(preferences) == {"agent_0": RIGHT, "agent_1": second}


@pytest.mark.parametrize("wrong", [None, 3, [1, 2], "up", [np.nan] * 5])
def test_bad_preferences_are_refused_with_the_agents_name(wrong):
    env = fm.parallel_env(n_agents=2)
    env.reset(seed=0)
    with pytest.raises(fm.InputError, match="agent_1: expected 5 numbers"):
        PibtPolicy(env).shield({"agent_0": liking(UP), "agent_1": wrong})
    with pytest.raises(fm.InputError, match="must be a dict"):
        PibtPolicy(env).shield(np.zeros((2, 5)))


@pytest.mark.parametrize("first", ["agent_0", "agent_1"])
def test_the_highest_priority_wins_a_vertex(first):
    agents = [fm.Agent((0, 0), (2, 0), 1, 0.01), fm.Agent((2, 0), (1, 0), 1, 0.01)]
    env = fm.parallel_env(instance=fm.Instance(fm.Grid.from_rows(["..."]), agents, rules="vanish"))
    env.reset(seed=0)
    pibt, preferences = PibtPolicy(env), {"agent_0": liking(RIGHT), "agent_1": liking(LEFT)}
    actions = pibt.shield(preferences, {agent: agent == first for agent in env.agents})
    assert [agent for agent, action in actions.items() if action != WAIT] == [first]
    with pytest.raises(fm.InputError, match=r"priorities of agent_.: expected a number"):
        pibt.shield(preferences, {first: 1})

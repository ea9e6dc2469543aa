from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fair_mapf_env as fm
from tests.environment.helpers import (
    DOWN,
    LEFT,
    RIGHT,
    UP,
    WAIT,
    instance_of,
    random_steps,
    reasons,
    started,
    step,
)

ROW = ["......"]
QUEUE = instance_of(ROW, *(((x, 0), (5, 0)) for x in range(3)))


def test_a_queue_moves_as_one():
    env = started(QUEUE)
    step(env, UP, DOWN, LEFT)
    assert reasons(step(env, RIGHT, RIGHT, RIGHT)[4]) == [None] * 3
    assert list(env.positions.values()) == [(1, 0), (2, 0), (3, 0)]


def test_a_queue_stops_behind_a_move_into_a_wall():
    env = started(QUEUE)
    step(env, UP, UP, UP)
    infos = step(env, RIGHT, RIGHT, UP)[4]
    assert reasons(infos) == ["occupied", "occupied", "wall"]
    assert [info["blocked"] for info in infos.values()] == [True, True, False]
    assert list(env.positions.values()) == [(0, 0), (1, 0), (2, 0)]


def test_a_rotation_is_legal():
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    env = started(instance_of(["...", "..."], *((corner, (2, 1)) for corner in corners)))
    step(env, UP, UP, UP, UP)
    step(env, RIGHT, DOWN, LEFT, UP)
    assert list(env.positions.values()) == [*corners[1:], corners[0]]


def test_a_swap_and_a_shared_target_are_cancelled_for_all():
    env = started(QUEUE)
    step(env, UP, UP, UP)
    assert reasons(step(env, RIGHT, LEFT, WAIT)[4]) == ["swap", "swap", None]
    assert reasons(step(env, RIGHT, WAIT, LEFT)[4]) == ["vertex", None, "vertex"]


def test_a_goal_is_held_for_one_step_and_may_be_the_start():
    env = started(instance_of(ROW, ((0, 0), (0, 0)), ((0, 0), (0, 0))))
    assert reasons(step(env, UP, UP)[4]) == ["vertex", "vertex"]
    _, rewards, terminations, _, infos = step(env, UP, WAIT)
    assert (rewards["agent_0"], infos["agent_0"]["steps"]) == (0.875, 1)
    assert terminations == {"agent_0": True, "agent_1": False}
    assert env.step({"agent_1": UP})[4]["agent_1"]["welfare"] == 0.75


@pytest.mark.parametrize("seed", range(5))
def test_a_return_is_the_welfare(seed):
    env = fm.parallel_env(delay_probability=0.1)
    env.reset(seed=seed)
    history = random_steps(env, seed, most=10_000)
    assert not env.agents
    for name, agent in zip(env.possible_agents, env.instance.agents, strict=True):
        mine = [
            (rewards[name], infos[name]) for _, rewards, _, _, infos in history if name in rewards
        ]
        welfare = agent.value - agent.step_cost * (len(mine) - 1)
        assert sum(reward for reward, _ in mine) == pytest.approx(welfare, rel=1e-12)
        assert (mine[-1][1]["steps"], mine[-1][1]["welfare"]) == (len(mine) - 1, welfare)


@pytest.mark.parametrize(("horizon", "arrives"), [(2, True), (1, False)])
def test_nobody_arrives_after_the_horizon(horizon, arrives):
    env = started(instance_of(ROW, ((0, 0), (2, 0)), horizon=horizon))
    while env.agents:
        _, _, terminations, truncations, infos = step(env, RIGHT)
    assert (env.time, terminations["agent_0"], truncations["agent_0"]) == (horizon, True, False)
    assert ("steps" in infos["agent_0"]) == arrives


def test_arriving_on_the_last_cycle_is_not_a_truncation():
    env = started(instance_of(ROW, ((0, 0), (1, 0)), ((2, 0), (5, 0))), max_cycles=2)
    step(env, UP, UP)
    _, _, terminations, truncations, _ = step(env, RIGHT, RIGHT)
    assert (list(terminations.values()), list(truncations.values())) == (
        [True, False],
        [False, True],
    )


def test_delays_hold_up_their_share_of_moves():
    env = fm.parallel_env("empty-32-32", 40, delay_probability=0.25)
    env.reset(seed=0)
    found = [
        reason for _ in range(100) for reason in reasons(env.step(dict.fromkeys(env.agents, UP))[4])
    ]
    assert found.count("delay") / (len(found) - found.count("wall")) == pytest.approx(
        0.25, abs=0.03
    )


def reference_step(instance, places, actions):
    """The rules in plain words. `places` maps each live agent to its vertex, or None."""
    graph, wants = instance.graph, {}
    for agent, here in places.items():
        if here is None or actions[agent] == WAIT:
            wants[agent] = here if actions[agent] == WAIT else instance.agents[agent].start
        elif isinstance(graph, fm.Grid):
            dx, dy = [(0, -1), (0, 1), (-1, 0), (1, 0)][actions[agent] - 1]
            there = (here[0] + dx, here[1] + dy)
            wants[agent] = there if there in graph else here
        else:
            wants[agent] = (*graph.neighbors(here), *[here] * 9)[actions[agent] - 1]
    blocked = set()
    while clashing := {
        agent
        for a, b in combinations(places, 2)
        if None not in (wants[a], wants[b])
        and (wants[a] == wants[b] or (wants[a], wants[b]) == (places[b], places[a]))
        for agent in (a, b)
        if wants[agent] != places[agent]
    }:
        blocked |= clashing
        wants.update({agent: places[agent] for agent in clashing})
    return {a: v for a, v in wants.items() if v != instance.agents[a].goal}, blocked


GRAPHS = [
    fm.Grid.from_rows(["...", "..."]),
    fm.Grid.from_rows(["...", ".@.", "..."]),
    fm.Graph.from_edges(["ab", "bc", "ca", "cd", "ce", "de", "ef"]),
]


@st.composite
def games(draw):
    graph = draw(st.sampled_from(GRAPHS))
    vertex = st.sampled_from(graph.vertices)
    agent = st.builds(fm.Agent, vertex, vertex, st.just(1.0), st.floats(0, 1))
    agents = draw(st.lists(agent, min_size=2, max_size=7))
    return (
        graph,
        agents,
        draw(st.permutations(range(len(agents)))),
        draw(st.randoms(use_true_random=True)),
    )


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(games())
def test_moves_match_the_reference_and_permuting_the_agents_permutes_the_result(game):
    graph, agents, order, rng = game
    instance = fm.Instance(graph, agents)
    env, other = started(instance), started(fm.Instance(graph, [agents[i] for i in order]))
    places = dict.fromkeys(range(len(agents)))
    while places and env.time < 15:
        actions = [rng.randrange(5) for _ in agents]
        places, blocked = reference_step(instance, places, actions)
        ours, theirs = step(env, *actions), step(other, *(actions[i] for i in order))
        assert env.positions == {f"agent_{i}": vertex for i, vertex in places.items()}
        assert {a for a, info in ours[4].items() if info["blocked"]} == {
            f"agent_{i}" for i in blocked
        }
        for new, old in enumerate(order):
            one, two = f"agent_{old}", f"agent_{new}"
            assert (one in ours[0]) == (two in theirs[0])
            if one in ours[0]:
                assert (ours[0][one] == theirs[0][two]).all()
                assert ours[1][one] == theirs[1][two]
                assert ours[4][one]["reason"] == theirs[4][two]["reason"]

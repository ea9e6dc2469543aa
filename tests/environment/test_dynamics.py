import pytest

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


def test_a_cut_truncates_everybody_and_an_arrival_in_it_still_terminates():
    env = started(instance_of(ROW, ((0, 0), (1, 0)), ((2, 0), (5, 0))), max_cycles=2)
    step(env, UP, UP)
    _, rewards, terminations, truncations, _ = step(env, RIGHT, RIGHT)
    assert list(terminations.values()) == [True, False] and all(truncations.values())
    assert rewards["agent_0"] == 0.875


def test_an_episode_that_finishes_on_its_last_cycle_is_not_truncated():
    env = started(instance_of(ROW, ((0, 0), (1, 0))), max_cycles=2)
    step(env, UP)
    assert step(env, RIGHT)[2:4] == ({"agent_0": True}, {"agent_0": False})


def test_delays_hold_up_their_share_of_moves():
    env = fm.parallel_env("empty-32-32", 40, delay_probability=0.25)
    env.reset(seed=0)
    found = [
        reason for _ in range(100) for reason in reasons(env.step(dict.fromkeys(env.agents, UP))[4])
    ]
    assert found.count("delay") / (len(found) - found.count("wall")) == pytest.approx(
        0.25, abs=0.03
    )

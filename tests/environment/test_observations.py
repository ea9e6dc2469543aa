import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.environment.observations import OWN_FACTS
from tests.environment.helpers import (
    DOWN,
    RIGHT,
    UP,
    WAIT,
    instance_of,
    random_steps,
    started,
    step,
)


def plain_window(env, name, radius):
    grid, agent = env.graph, env.instance.agents[env.possible_agents.index(name)]
    x, y = env.positions[name] or agent.start
    distance = dict(
        zip(grid.vertices, grid.distances_from([grid.index(agent.goal)])[0], strict=True)
    )
    others = {vertex for other, vertex in env.positions.items() if other != name}
    span = range(-radius, radius + 1)
    cells = [(x + dx, y + dy) for dy in span for dx in span]
    return [
        *(cell not in distance for cell in cells),
        *(cell in others for cell in cells),
        *(cell in distance and distance[cell] < distance[x, y] for cell in cells),
    ]


SPLIT = fm.Grid.from_rows(["..@...", "..@.@.", "..@..."])


@pytest.mark.parametrize(
    ("map", "radius"),
    [(SPLIT, 2), (SPLIT, 0), (SPLIT, 8), ("gen-rooms-14-9", 5), ("empty-90-70", 4)],
)
def test_the_window_shows_walls_agents_and_the_way(map, radius):
    env = fm.parallel_env(map, 5, obs_radius=radius)
    for seed in range(2):
        env.reset(seed=seed)
        observations = random_steps(env, seed, most=3)[-1][0]
        for name in env.agents:
            window = observations[name][: -len(OWN_FACTS)]
            assert window.tolist() == plain_window(env, name, radius)


def test_distances_beyond_sixteen_bits_show_the_way():
    rows = [["." * 400, "@" * 399 + ".", "." * 400, "." + "@" * 399][y % 4] for y in range(341)]
    env = fm.parallel_env(instance=instance_of(rows, ((1, 0), (0, 340))), obs_radius=1)
    assert env.instance.distances[0] > 2**16
    assert env.reset()[0]["agent_0"][18:27].tolist() == [0, 0, 0, 0, 0, 1, 0, 0, 0]


def test_on_a_general_graph_the_window_has_a_cell_for_each_action():
    graph = fm.Graph.from_edges(["ab", "bc", "bd", "de"])
    env = started(fm.Instance(graph, [fm.Agent("d", "a", 1, 0), fm.Agent("e", "a", 1, 0)]))
    observations, *_, infos = step(env, 1, 3)
    assert observations["agent_0"][:12].tolist() == [0, 0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0]
    assert infos["agent_0"]["action_mask"].tolist() == [1, 1, 1, 0]


def test_an_agent_observes_its_own_facts_and_its_open_moves():
    env = fm.parallel_env(instance=instance_of(["..", ".."], ((0, 0), (1, 1))))
    observations, infos = env.reset()
    assert observations["agent_0"][-8:] == pytest.approx([1, 0, 1, 1, 0.5, 0, 0.5, 0.2])
    assert infos["agent_0"]["action_mask"].all()
    observations, *_, infos = step(env, UP)
    assert observations["agent_0"][-8:] == pytest.approx([0, 0, 1, 1, 0.5, 1 / 3, 0.5, 0.2])
    assert np.flatnonzero(infos["agent_0"]["action_mask"]).tolist() == [WAIT, DOWN, RIGHT]


def test_no_observation_depends_on_the_cost_of_another():
    instance = fm.random_instance("empty-4-4", 4)
    changed = instance.with_costs([instance.step_costs[0], 5, 6, 7])
    for one, other in zip(*(random_steps(started(i), 0) for i in (instance, changed)), strict=True):
        if "agent_0" in one[0]:
            assert (one[0]["agent_0"] == other[0]["agent_0"]).all()
        if "agent_1" in one[0]:
            assert (one[0]["agent_1"] != other[0]["agent_1"]).any()


@pytest.mark.parametrize("amount", [0, 1e-300, 1e100])
def test_extreme_amounts_and_waits_stay_in_bounds(amount):
    agents = [fm.Agent((0, 0), (0, 0), amount, amount)]
    env = started(fm.Instance(fm.Grid.from_rows(["."]), agents, horizon=10**9))
    assert env.observation_space("agent_0").contains(env.skip(10**9)[0]["agent_0"])
    assert env.state_space.contains(env.state())


def test_later_steps_leave_earlier_observations_alone():
    env = fm.parallel_env()
    observations, _ = env.reset(seed=0)
    kept = observations["agent_0"].copy()
    random_steps(env, 0, most=5)
    assert (observations["agent_0"] == kept).all()

import networkx as nx
import pytest

import fair_mapf_env as fm

RING = fm.Graph.from_networkx(nx.cycle_graph(5))


def judge(*paths, ends=None, horizon=10**7):
    ends = ends or [(vertices[0], vertices[-1]) for _, vertices in paths]
    instance = fm.Instance(RING, [fm.Agent(*pair, 1, 0) for pair in ends], horizon)
    plan = fm.Plan(fm.Path(*path) for path in paths)
    return [(v.kind, v.agents, v.vertex, v.time) for v in fm.violations(instance, plan)]


def test_following_and_rotating_are_legal():
    assert judge(*((0, [v, (v + 1) % 5]) for v in range(5))) == []


def test_a_goal_is_held_on_arrival_and_free_one_step_later():
    assert judge((0, [0, 1]), (1, [1, 2])) == [("vertex", (0, 1), 1, 1)]
    assert judge((0, [0, 1]), (2, [1, 2])) == []


def test_a_swap_is_a_conflict():
    assert judge((3, [0, 1]), (3, [1, 0])) == [("swap", (0, 1), 0, 4)]


def test_conflicts_are_found_after_a_long_wait():
    assert judge((9_000_000, [0]), (9_000_000, [0])) == [("vertex", (0, 1), 0, 9_000_000)]


@pytest.mark.parametrize(
    ("vertices", "expected"),
    [
        ([1, 2], ("start", (0,), 1, 0)),
        ([0, 1], ("goal", (0,), 1, 1)),
        ([0, 1, 2, 3, 2], ("goal", (0,), 2, 2)),
        ([0, 2], ("jump", (0,), 2, 1)),
        ([0, 9, 2], ("off-map", (0,), 9, 1)),
        ([0, 0, 0, 0, 1, 2], ("horizon", (0,), 2, 5)),
    ],
)
def test_each_rule_of_a_single_path_is_enforced(vertices, expected):
    assert judge((0, vertices), ends=[(0, 2)], horizon=4) == [expected]


def test_the_error_names_the_agents_the_vertex_and_the_time():
    instance = fm.Instance(RING, [fm.Agent(0, 1, 1, 0), fm.Agent(2, 1, 1, 0)])
    with pytest.raises(fm.PlanError, match="agent 0 and agent 1, at 1, time 1"):
        fm.validate(instance, fm.Plan([fm.Path(0, [0, 1]), fm.Path(0, [2, 1])]))

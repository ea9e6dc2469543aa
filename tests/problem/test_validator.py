import random

import networkx as nx
import pytest

import fair_mapf_env as fm
from fair_mapf_env.problem import traffic

RING = fm.Graph.from_networkx(nx.cycle_graph(5))


def judge(*paths, ends=None, timing=(), **setting):
    ends = ends or [(vertices[0], vertices[-1]) for _, vertices in paths]
    instance = fm.Instance(RING, [fm.Agent(*pair, 1, 0, *timing) for pair in ends], **setting)
    plan = fm.Plan(path and fm.Path(*path) for path in paths)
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


def test_only_the_classic_rules_park_an_agent_on_its_goal():
    paths = (0, [0, 1]), (0, [3, 2, 1, 0])
    assert judge(*paths, rules="vanish") == []
    assert judge(*paths, rules="classic") == [("vertex", (0, 1), 1, 2)]
    assert judge(*paths[::-1], rules="classic") == [("vertex", (1, 0), 1, 2)]


def test_a_classic_path_may_leave_its_goal_but_ends_on_its_last_arrival():
    assert judge((0, [0, 1, 2, 1]), rules="classic") == []
    assert judge((0, [0, 1, 1]), rules="classic") == [("goal", (0,), 1, 2)]


@pytest.mark.parametrize("rules", ["vanish", "classic"])
def test_without_a_garage_nobody_enters_late_or_is_left_out(rules):
    found = judge((1, [0, 1]), None, ends=[(0, 1), (2, 3)], rules=rules)
    assert found == [("entry", (0,), 0, 1), ("absent", (1,), 2, 0)]


def test_releases_and_deadlines_are_inclusive():
    assert judge((3, [0, 1]), timing=(3, 4)) == []
    assert judge((2, [0, 1]), timing=(3, 4)) == [("entry", (0,), 0, 2)]
    assert judge((4, [0, 1]), timing=(3, 4)) == [("deadline", (0,), 1, 5)]


def test_reserved_traffic_is_met_as_another_agent_is():
    reserved = [fm.Path(1, [1, 0])]
    assert judge((3, [0, 1]), reserved=reserved) == []
    assert judge((1, [0, 1]), reserved=reserved) == [("swap", (0,), 0, 2)]
    instance = fm.Instance(RING, [fm.Agent(0, 1, 1, 0)], reserved=reserved)
    with pytest.raises(fm.PlanError, match="agent 0 and reserved path 0, at 1, time 1"):
        fm.validate(instance, fm.Plan([fm.Path(0, [0, 1])]))


@pytest.mark.parametrize("parks", [False, True])
@pytest.mark.parametrize("graph", [RING, fm.load_map("empty-3-2")], ids=["ring", "grid"])
def test_the_quick_pass_clears_exactly_the_paths_without_a_fault(graph, parks):
    rng, verdicts = random.Random(0), []
    for _ in range(400):
        paths = []
        for _ in range(rng.randint(1, 3)):
            walk = [rng.choice(graph.vertices)]
            for _ in range(rng.randrange(4)):
                strays = [*graph.vertices, (9, 9)] * (rng.random() < 0.1)
                walk.append(
                    rng.choice(
                        [
                            walk[-1],
                            *graph.neighbors(walk[0] if walk[-1] not in graph else walk[-1]),
                            *strays,
                        ]
                    )
                )
            paths.append(fm.Path(rng.randrange(2), walk))
        numbered = dict(enumerate(paths))
        faults = [
            *traffic._wrong_moves(graph, numbered),
            *traffic._conflicts(graph, numbered, parks),
        ]
        verdicts.append(traffic._is_clear(graph, paths, parks))
        assert verdicts[-1] == (not faults), paths
    assert 100 < sum(verdicts) < 300

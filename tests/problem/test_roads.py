import tracemalloc
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.problem import graph as graph_module
from fair_mapf_env.problem.bfs import UNREACHABLE
from fair_mapf_env.problem.limits import MAX_VERTICES
from fair_mapf_env.problem.validator import violations

SITE = fm.Graph.from_edges([("a", "b", 3)], one_way=[("b", "c"), ("c", "a", 2)])


def random_roads(seed, size=12, chance=0.12, longest=3):
    roads, rng = nx.gnp_random_graph(size, chance, seed, directed=True), np.random.default_rng(seed)
    for _, _, data in roads.edges(data=True):
        data["steps"] = int(rng.integers(1, longest + 1))
    return roads


@pytest.mark.parametrize("seed", range(12))
def test_distances_and_strong_components_agree_with_networkx(seed, monkeypatch):
    monkeypatch.setattr(graph_module, "_MOST_TABLE_ENTRIES", 200)
    theirs = random_roads(seed, chance=0.08 + seed / 50)
    ours, ends = fm.Graph.from_networkx(theirs, length="steps"), np.arange(12)
    lengths = dict(nx.all_pairs_dijkstra_path_length(theirs, weight="steps"))
    table = np.array([[lengths[a].get(b, UNREACHABLE) for b in theirs] for a in theirs])
    assert (ours.distances_from(ends)[:, :12] == table).all()
    assert (ours.distances_to(ends)[:, :12] == table.T).all()
    assert (ours.distances_between(ends.repeat(12), np.tile(ends, 12)) == table.ravel()).all()
    assert all(ours.reaches(a, b) == (b in lengths[a]) for a in theirs for b in theirs)
    labels = ours.components[:12]
    found = {frozenset(ends[labels == label].tolist()) for label in labels}
    assert found == set(map(frozenset, nx.strongly_connected_components(theirs)))
    assert ours.can_always_return == ((table < UNREACHABLE) == (table.T < UNREACHABLE)).all()


@pytest.mark.parametrize("seed", range(5))
def test_no_move_into_or_out_of_a_cell_goes_against_its_arrow(seed):
    rows = ["".join(row) for row in np.random.default_rng(seed).choice(list("..@<>^v"), (5, 6))]
    grid, against = fm.Grid.from_rows(rows), {(1, 0): "<", (-1, 0): ">", (0, 1): "^", (0, -1): "v"}
    assert grid.rows == rows and grid != fm.Grid(grid.free)
    for x, y in grid.vertices:
        assert set(grid.neighbors((x, y))) == {
            (x + dx, y + dy)
            for (dx, dy), arrow in against.items()
            if (x + dx, y + dy) in grid and arrow not in (rows[y][x], rows[y + dy][x + dx])
        }


def test_a_long_edge_has_inner_vertices_after_the_junctions():
    assert SITE.vertices == ("a", "b", "c", ("a", "b", 1), ("a", "b", 2), ("c", "a", 1))
    assert SITE.n_junctions == 3
    assert SITE.roads == (("a", "b", 3, False), ("b", "c", 1, True), ("c", "a", 2, True))


def test_there_and_back_is_one_edge_if_short_and_two_lanes_if_long():
    assert fm.Graph.from_edges([], one_way=["ab", "ba"]) == fm.Graph.from_edges(["ab"])
    assert fm.Graph.from_edges([], one_way=["ab", "ba"]).is_two_way
    lanes = fm.Graph.from_edges([], one_way=[("a", "b", 2), ("b", "a", 2)])
    assert [lanes.neighbors(end) for end in "ab"] == [(("a", "b", 1),), (("b", "a", 1),)]


def test_an_edge_may_be_any_iterable():
    assert fm.Graph.from_edges(map(reversed, ["ba"])) == fm.Graph.from_edges(["ab"])


def test_inner_vertices_are_spread_between_the_positions_of_the_ends():
    theirs = nx.Graph([("a", "b", {"steps": 2.0})])
    nx.set_node_attributes(theirs, {"a": (0, 0), "b": np.array([4, 2])}, "pos")
    ours = fm.Graph.from_networkx(theirs, length="steps", position="pos")
    assert ours.positions.tolist() == [[0, 0], [4, 2], [2, 1]]
    assert ours != fm.Graph.from_networkx(theirs, length="steps")


@pytest.mark.parametrize("length", [0, -1, 2.5, True, "3", None, np.nan, np.inf, 1e300, 10**30])
def test_a_bad_length_is_refused_with_its_edge(length):
    with pytest.raises(fm.InputError, match="one-way edge 1: the length"):
        fm.Graph.from_edges([], one_way=["ab", ("b", "c", length)])
    with pytest.raises(fm.InputError, match="from 'a' to 'b': the length"):
        fm.Graph.from_networkx(nx.Graph([("a", "b", {"m": length})]), length="m")


def test_lengths_that_add_up_past_the_limit_are_refused_before_they_take_memory():
    tracemalloc.start()
    try:
        with pytest.raises(fm.InputError, match="above the limit"):
            fm.Graph.from_edges([(0, end, MAX_VERTICES // 2) for end in (1, 2, 3)])
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"edges": [("a", "b", 2), ("b", "a", 3)]}, "again, with the length 3 instead of 2"),
        ({"edges": [("a", "b", 2, 1)]}, "edge 0 must be a pair"),
        ({"edges": [("a", "b", 2)], "vertices": [("a", "b", 1)]}, "label of a long edge's inner"),
        ({"edges": [], "one_way": ["aa"]}, "one-way edge 0 is a loop"),
        ({"edges": ["ab"], "positions": {"a": (0, 0)}}, "nothing for the vertex 'b'"),
        ({"edges": ["ab"], "positions": {"a": (0, np.nan)}}, "two finite numbers"),
    ],
)
def test_bad_roads_are_refused_with_the_cause(options, cause):
    with pytest.raises(fm.InputError, match=cause):
        fm.Graph.from_edges(**options)


def test_networkx_lengths_are_read_only_when_asked_for():
    theirs = nx.MultiDiGraph([("a", "b", {"m": 2}), ("a", "b", {"m": 2}), ("b", "a", {"m": 3})])
    assert fm.Graph.from_networkx(theirs) == fm.Graph.from_edges(["ab"])
    assert fm.Graph.from_networkx(theirs, length="m").n_vertices == 5
    with pytest.raises(fm.InputError, match="has no attribute 'km'"):
        fm.Graph.from_networkx(theirs, length="km")
    theirs.add_edge("a", "b", m=4)
    with pytest.raises(fm.InputError, match="length 4 instead of 2"):
        fm.Graph.from_networkx(theirs, length="m")


def test_a_goal_behind_an_arrow_is_an_error_that_names_the_agent():
    agents = [fm.Agent((0, 0), (2, 0), 1, 0), fm.Agent((2, 0), (0, 0), 1, 0)]
    with pytest.raises(fm.InputError, match=r"agent 1: .* unreachable .* one-way"):
        fm.Instance(fm.Grid.from_rows([".>."]), agents)


@pytest.mark.parametrize(
    ("graph", "walk", "kind", "words"),
    [
        (SITE, ["c", "b"], "wrong-way", "at 'b', time 1: comes from 'c', against"),
        (SITE, ["a", ("c", "a", 1)], "wrong-way", "between 'c' and 'a' (step 1), time 1"),
        (SITE, [("a", "b", 1), "b"], "jump", "from between 'a' and 'b' (step 1)"),
        (fm.Grid.from_rows([">.", ".."]), [(1, 0), (0, 0)], "wrong-way", "comes from (1, 0)"),
    ],
)
def test_the_validator_names_the_move(graph, walk, kind, words):
    instance = fm.Instance(graph, [fm.Agent(walk[0], walk[-1], 1, 0)])
    (found,) = violations(instance, fm.Plan([fm.Path(0, walk)]))
    assert found.kind == kind and words in str(found)


@pytest.mark.parametrize("seed", range(30))
def test_as_many_agents_are_drawn_as_there_are_possible_trips_with_distinct_ends(seed):
    theirs = random_roads(seed, chance=0.06 + seed / 150)
    trips = nx.Graph((a, ~b) for a in theirs for b in nx.descendants(theirs, a))
    room, ours = len(nx.max_weight_matching(trips)), fm.Graph.from_networkx(theirs, length="steps")
    full = fm.random_instance(ours, room, seed)
    assert len(set(full.starts)) == len(set(full.goals)) == room
    for agent in (
        *full.agents,
        *fm.random_stream(ours, 2, 20, seed, depots=seed % 2 or None).agents,
    ):
        assert trips.has_edge(agent.start, ~agent.goal)
    with pytest.raises(fm.InputError, match=f"room for {room} "):
        fm.random_instance(ours, room + 1, seed)


def test_every_possible_trip_along_a_lane_is_drawn():
    lane, possible = fm.Grid.from_rows([">>>>"]), {(a, b) for b in range(4) for a in range(b)}
    single = [fm.random_instance(lane, 1, seed).agents[0] for seed in range(80)]
    for agents in (single, fm.random_stream(lane, 5, 20).agents):
        assert {(agent.start[0], agent.goal[0]) for agent in agents} == possible
    full = fm.random_instance(fm.Grid.from_rows([">" * 40]), 39)
    assert sorted(zip(full.starts, full.goals, strict=True)) == list(pairwise(range(40)))


@pytest.mark.parametrize("graph", [SITE, fm.Graph.from_edges([("a", "b", 4), ("b", "c", 4)])])
def test_nobody_is_drawn_inside_a_long_edge(graph):
    for drawn in (fm.random_instance(graph, 3), fm.random_stream(graph, 2, 20, depots=3)):
        assert {a.start for a in drawn.agents} == {a.goal for a in drawn.agents} == set("abc")
    with pytest.raises(fm.InputError, match="depot 0: it is between 'a' and 'b'"):
        fm.random_stream(graph, 1, 5, depots=[("a", "b", 1)])

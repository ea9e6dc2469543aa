"""Sites from files: ROS maps at a robot's size, roadmaps, and timetables."""

import csv
import json
import math
import warnings
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from PIL import Image

import fair_mapf_env as fm
from fair_mapf_env.formats.crossings import crossings
from fair_mapf_env.problem.grid import Frame
from fair_mapf_lab.cli import main
from fair_mapf_lab.sweep.design import lay_out, map_digest
from fair_mapf_lab.sweep.replay import _map_of

pytestmark = pytest.mark.filterwarnings("ignore::fair_mapf_env.errors.InputWarning")

# Each is the triangle a (0, 0), b (3, 0), c (3, 4): two-way from a to b, then one-way by c to a.
RMF = """\
building_name: shed
doors: {}
levels:
  L1:
    lanes:
    - [0, 1, {speed_limit: 0}]
    - [1, 0, {}]
    - [1, 2, {}]
    - [2, 0, {}]
    vertices:
    - [0, 0, {name: a}]
    - [3.0, 0, {name: b}]
    - [3, 4, {name: c}]
"""
LAYOUT = {
    "layoutId": "ground",
    "nodes": [
        {"nodeId": name, "nodePosition": {"x": x, "y": y}}
        for name, x, y in (("a", 0, 0), ("b", 3.0, 0), ("c", 3, 4))
    ],
    "edges": [
        {"edgeId": a + b, "startNodeId": a, "endNodeId": b} for a, b in ("ab", "ba", "bc", "ca")
    ],
}
LIF = json.dumps({"layouts": [LAYOUT]}, indent=1)
GRAPHML = """\
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="k" for="node" attr.name="coords"/>
<graph edgedefault="directed">
<node id="a"><data key="k">0,0</data></node>
<node id="b"><data key="k">3,0</data></node>
<node id="c"><data key="k">3,4</data></node>
<edge source="a" target="b" directed="false"/>
<edge source="b" target="c"/>
<edge source="c" target="a"/>
</graph></graphml>
"""
LIBMRP = """\
roadmap:
  undirected: false
  vertices: {a: [0, 0], b: [3, 0], c: [3, 4]}
  edges: [[a, b], [b, a], [b, c], [c, a]]
agents: [{start: a, goal: c}]
"""
RHCR = """\
Grid size (x, y)
2,2
id,type,station,x,y,weight_to_NORTH,weight_to_WEST,weight_to_SOUTH,weight_to_EAST,weight_for_WAIT
0,Travel,None,0,0,1,inf,inf,1,1
1,Travel,None,0,1,inf,inf,1,1,1
2,Induct,7,1,0,inf,inf,inf,inf,1
3,Obstacle,None,1,1,inf,inf,inf,inf,1
"""
ROADMAPS = {
    "rmf": RMF,
    "lif": LIF,
    "lif-2": json.dumps({"origins": [{"layouts": [LAYOUT]}]}),
    "graphml": GRAPHML,
    "libmrp": LIBMRP,
}
POINTS = {"a": (0, 0), "b": (3, 0), "c": (3, 4)}
TRIANGLE = fm.Graph.from_edges([("a", "b", 6)], "abc", [("b", "c", 8), ("c", "a", 10)], POINTS)


def notes_of(*arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fm.load_map(*arguments)
    return " ".join(str(each.message) for each in caught)


@pytest.fixture
def ros(file, tmp_path):
    def write(free, resolution=0.05, origin=(0, 0, 0)):
        Image.fromarray(np.array(free, np.uint8) * 254).save(tmp_path / "floor.png")
        return file(f"image: floor.png\nresolution: {resolution}\norigin: {list(origin)}")

    return write


@pytest.mark.parametrize("text", ROADMAPS.values(), ids=ROADMAPS)
def test_a_roadmap_keeps_its_directions_names_positions_and_lengths(file, text):
    assert fm.load_map(file(text), cell_size=0.5) == TRIANGLE
    assert notes_of(file(text), 0.5) == ""
    assert [road.length for road in fm.load_map(file(text), 7).roads] == [1, 1, 1]
    assert fm.load_map(file(text)).n_vertices == 3
    assert "3 to 5 m long, but each takes one step" in notes_of(file(text))


def test_the_instance_loaders_take_a_cell_size(file, ros):
    assert list(fm.load_instance(file(LIBMRP), cell_size=0.5).distances) == [14]
    agents = file("start_x,start_y,goal_x,goal_y\n0,0,1,0", "agents")
    assert fm.load_scenario(ros(np.ones((10, 20))), agents, cell_size=0.5).graph.rows == [".."]
    assert list(fm.load_scenario(file(RHCR), agents).distances) == [1]


def test_rhcrs_north_is_y_plus_one(file):
    graph = fm.load_map(file(RHCR))
    assert {cell: set(graph.neighbors(cell)) for cell in graph.vertices} == {
        (0, 0): {(0, 1), (1, 0)},
        (0, 1): {(0, 0)},
        (1, 0): set(),
    }
    assert graph.positions.tolist() == [[0, 0], [0, 1], [1, 0]]


def test_networkx_graphml_is_read_by_x_and_y_or_by_length(tmp_path):
    roads = nx.Graph()
    roads.add_nodes_from((name, {"x": x, "y": y}) for name, (x, y) in POINTS.items())
    roads.add_edges_from([("a", "b"), ("b", "c", {"length": 9.0})])
    nx.write_graphml(roads, tmp_path / "roads")
    expected = fm.Graph.from_edges([("a", "b", 3), ("b", "c", 9)], positions=POINTS)
    assert fm.load_map(tmp_path / "roads", 1) == expected


def test_a_curve_is_as_long_as_its_arc(file):
    corners = [{"x": 3, "y": 0}, {"x": 5, "y": 0, "weight": 0.5**0.5}, {"x": 5, "y": 2}]
    corners += [{"x": 5, "y": 4, "weight": 0.5**0.5}, {"x": 3, "y": 4}]
    curve = {"degree": 2, "knotVector": [0, 0, 0, 0.5, 0.5, 1, 1, 1], "controlPoints": corners}
    document = json.loads(LIF)
    facts = {"trajectory": curve, "maxSpeed": 1}
    document["layouts"][0]["edges"][2]["vehicleTypeEdgeProperties"] = [facts]
    path = file(json.dumps(document))
    assert fm.load_map(path, 0.01).roads[1].length == round(200 * math.pi)
    assert "dropped: speed limits, the shapes of curves" in notes_of(path, 1)


def test_levels_are_read_together_or_chosen_and_what_is_dropped_is_named(file):
    upper = "  Top:\n    lanes: [[0, 1, {door_name: d, speed_limit: 0.5}]]\n"
    path = file(RMF + upper + "    vertices: [[1, -1, {lift: x}], [1, 1, {name: ''}]]\n")
    assert fm.load_map(path).vertices == ("a", "b", "c", "Top:0", "Top:1")
    assert "dropped: doors, lifts, speed limits" in notes_of(path, 1)
    assert "cross" not in notes_of(path, 1).replace(str(path), "")
    assert fm.load_map(f"{path}#L1", 0.5) == TRIANGLE
    with pytest.raises(fm.FormatError, match="no level 'L2', only 'L1', 'Top'"):
        fm.load_map(f"{path}#L2")


def test_lanes_that_cross_without_a_vertex_are_named(file):
    text = LIBMRP.replace("{a:", "{d: [1, -1], e: [1, 0.5], a:").replace("[[a", "[[d, e], [a")
    assert "from 'd' to 'e' crosses that from 'a' to 'b'." in notes_of(file(text), 1)


def test_the_search_for_crossings_finds_what_all_pairs_would():
    def touch(p, q, r, s):
        def side(a, b, c):
            return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])

        near = all(
            min(p[k], q[k]) <= max(r[k], s[k]) and min(r[k], s[k]) <= max(p[k], q[k])
            for k in (0, 1)
        )
        return near and side(p, q, r) * side(p, q, s) <= 0 and side(r, s, p) * side(r, s, q) <= 0

    rng = np.random.default_rng(0)
    starts = rng.integers(40, size=(300, 2))
    points = np.concatenate([starts, starts + rng.integers(-4, 5, (300, 2))])
    lanes = list(zip(points[:300].tolist(), points[300:].tolist(), strict=True))
    expected = {(i, j) for i, j in combinations(range(300), 2) if touch(*lanes[i], *lanes[j])}
    assert set(crossings(points, np.arange(600).reshape(2, -1).T)) == expected != set()


def test_a_large_lattice_is_checked_within_the_limit_on_work_and_a_huge_hub_is_given_up():
    grid = fm.load_map("empty-100-100")
    ends = np.stack((grid.adjacency.sources, grid.adjacency.targets), axis=1)
    assert list(crossings(grid.xy, ends[ends[:, 0] < ends[:, 1]])) == []
    rim = np.array([(0, 0), *((n, 1) for n in range(1, 8001))])
    assert next(crossings(rim, np.array([(0, n) for n in range(1, 8001)]))) is None


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (RMF, "[2, 0, {}]", "[2, -1, {}]", "line 9: a lane joins 2 and -1"),
        (RMF, "name: c", "name: a", "two vertices are called 'a'"),
        (RMF, "[3, 4, {name: c}]", "[3, 4, 0, c]", "building_map_generator"),
        (RMF, "[3, 4,", "[3, nan,", "y must be a finite number"),
        (RMF, "[3, 4,", "[3, 1e50,", "give a larger cell size"),
        (LIF, '"endNodeId": "c"', '"endNodeId": "d"', "edge 'bc': a lane ends at 'd'"),
        (GRAPHML, "<graphml ", '<!DOCTYPE g [<!ENTITY e "x">]><graphml ', "declares entities"),
        (GRAPHML, "</graph>", "", "line 11: not valid XML"),
        (GRAPHML, '<data key="k">3,4</data>', "", "from 'b' to 'c' has no length"),
        (RHCR, "Obstacle,", "", "line 7: expected id, type"),
        (RHCR, "2,2", "2,3", "but 4 cells follow"),
        (RHCR, "7,1,0", "7,0,1", r"line 6: expected the cell \(1, 0\)"),
    ],
    ids=range(12),
)
def test_a_faulty_roadmap_is_refused_with_its_cause(file, text, old, new, cause):
    with pytest.raises(fm.InputError, match=cause):
        fm.load_map(file(text.replace(old, new)), 1)


@pytest.mark.parametrize("size", ["0.02", "0.05", "0.12", "0.15", "0.35"])
def test_a_cell_is_free_only_if_all_of_it_is(ros, size):
    free, ratio = np.random.default_rng(0).random((23, 31)) > 0.02, Fraction(size) * 20
    expected = np.ones((23 // ratio, 31 // ratio), bool)
    for (row, column), _ in np.ndenumerate(expected):
        for y, x in np.argwhere(~free[::-1]).tolist():
            if row < (y + 1) / ratio and y / ratio < row + 1:
                expected[row, column] &= not (column < (x + 1) / ratio and x / ratio < column + 1)
    grid = fm.load_map(ros(free, float(np.float32(0.05))), float(size))
    assert grid.free.tolist() == expected[::-1].tolist()


def test_a_ros_map_keeps_its_origin_and_yaw(ros):
    path = ros(np.ones((25, 10)), origin=(10, 20, math.pi / 2))
    assert fm.load_map(path, 0.5).positions == pytest.approx(
        np.array([(9.25, 20.25), (9.75, 20.25)])
    )
    assert notes_of(path, 0.5) == ""
    assert "one pixel, 0.05 m wide" in notes_of(path)
    with pytest.raises(fm.InputError, match="smaller cell size"):
        fm.load_map(path, 0.6)


def test_a_bare_pictures_cell_size_counts_pixels(ros):
    picture = ros(np.ones((4, 6))).with_name("floor.png")
    assert fm.load_map(picture, 2).rows == ["...", "..."]
    with pytest.raises(fm.InputError, match="counts pixels"):
        fm.load_map(picture, 0.5)


def test_a_cell_size_that_can_have_no_effect_is_refused(tmp_path, file):
    fm.random_instance("crossing", 1).save(saved := tmp_path / "saved.json")
    for load, name in [(fm.load_map, n) for n in ("crossing", saved, TRIANGLE)] + [
        (fm.load_instance, n) for n in ("depot", saved)
    ]:
        with pytest.raises(fm.InputError, match="leave out cell_size"):
            load(name, cell_size=1)
    for size in (0, -1, math.nan, "1", True):
        with pytest.raises(fm.InputError, match="cell_size"):
            fm.load_map(file(RMF), size)


@pytest.mark.parametrize(
    ("graph", "version"),
    [
        (TRIANGLE, 3),
        (fm.Graph.from_edges([((0, 1), 2, 3)]), 3),
        (fm.Graph.from_edges([], one_way=[("a", "b", 3), ("b", "a", 2)]), 3),
        (fm.Graph.from_edges(["ab", "bc"], positions=POINTS), 3),
        (fm.Grid.from_rows([".>.", ".<."]), 3),
        (fm.Grid.from_rows(["..."]).placed(Frame(0.1, 1e-7, -2.125, 0.3)), 3),
        (fm.Graph.from_edges([], one_way=["ab", "ba"]), 1),
    ],
)
def test_json_holds_roads_in_a_version_that_is_written_only_when_needed(tmp_path, graph, version):
    instance = fm.random_instance(graph, 1)
    instance.save(path := tmp_path / "saved.json")
    assert fm.load_instance(path) == instance
    assert json.loads(path.read_text())["version"] == version
    (plan := fm.Plan([fm.Path(0, graph.vertices)])).save(path)
    assert fm.load_plan(path, instance) == plan


def test_arrows_are_read_from_a_map_file_but_not_written_for_other_tools(file, tmp_path):
    grid = fm.load_map(file("height 2\nwidth 2\nmap\n>v\n^<"))
    assert grid.rows == [">v", "^<"]
    for name in ("out.map", "out.yaml"):
        with pytest.raises(fm.FormatError, match="one-way lanes"):
            fm.random_instance(grid, 1).save(tmp_path / name)
        assert not (tmp_path / name).exists()


def test_a_timetable_has_each_step_in_metres_and_names_as_text(tmp_path):
    graph = fm.Graph.from_edges([("=a", "b,c", 2)], positions={"=a": (-1, 0), "b,c": (2, 1)})
    plan = fm.Plan([None, fm.Path(4, ["=a", ("=a", "b,c", 1), "b,c"])])
    plan.save(path := tmp_path / "plan.csv", "timetable", graph=graph, step_seconds=0.5)
    assert [row[:5] for row in csv.reader(path.read_text().splitlines())] == [
        ["agent", "time", "x", "y", "vertex"],
        ["1", "2", "-1", "0", "'=a"],
        ["1", "2.5", "0.5", "0.5", ""],
        ["1", "3", "2", "1", "b,c"],
    ]
    with pytest.raises(fm.InputError, match="no positions"):
        plan.save(path, "timetable", graph=fm.load_map("crossing"))
    with pytest.raises(fm.InputError, match="format='timetable'"):
        plan.save(path, graph=graph)


def test_the_command_writes_a_timetable_at_a_cell_size(file, tmp_path):
    instance = fm.load_instance(site := file(LIBMRP), cell_size=3)
    fm.Plan([fm.Path(0, "abc")]).save(plan := tmp_path / "plan.json")
    words = ["convert", plan, "--instance", site, "--out", out := tmp_path / "out.csv"]
    words = [*map(str, words), "--format", "timetable", "--step-seconds", "2", "--cell-size"]
    assert main([*words, "3"]) == 0
    assert out.read_text().splitlines()[-1] == f"0,4,3,4,{instance.agents[0].goal},1"
    assert main([*words, "1"]) != 0


@pytest.mark.parametrize("words", ["solve", "audit", "audit --search", "compare", "auction"])
def test_a_command_refuses_an_idle_cell_size(words, capsys):
    assert main([*words.split(), "--cell-size", "1"]) == 2
    assert "--cell-size" in capsys.readouterr().err


def test_a_sweep_scales_the_maps_that_have_a_scale_and_replays_them_so(file):
    site = str(file(RMF))
    design = lay_out(None, {"maps": [site, "crossing"], "agents": 1, "cell_size": 0.5})
    assert _map_of({"map": site}, design.as_json(), None) == design.maps[site] == TRIANGLE
    with pytest.raises(fm.InputError, match="leave out cell_size"):
        lay_out(None, {"maps": "crossing", "agents": 1, "cell_size": 0.5})


def test_a_sweeps_digest_tells_directions_and_inner_vertices_apart():
    maps = [fm.Grid.from_rows([row]) for row in ("...", ".>.", ".<.")]
    maps += [fm.Graph.from_edges([("a", "b", 2)]), fm.Graph.from_edges(["ac", "cb"], "abc")]
    assert len(set(map(map_digest, maps))) == len(maps)

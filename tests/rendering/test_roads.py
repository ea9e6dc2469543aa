"""Pictures of one-way lanes, long edges and positions."""

import math

import numpy as np
import pytest
from playwright.sync_api import expect

import fair_mapf_env as fm
from fair_mapf_env.rendering import ground
from fair_mapf_env.rendering.colours import FAINT, colour_of
from fair_mapf_env.rendering.map_view import MapView
from fair_mapf_env.rendering.replay import Replay
from fair_mapf_env.rendering.roadmap import Roadmap
from fair_mapf_env.rendering.scenes import scene_at
from fair_mapf_env.rendering.text import as_text
from fair_mapf_lab.cli.assessment import Assessment
from tests.browser import browser, browser_page  # noqa: F401
from tests.environment.helpers import instance_of
from tests.rendering.test_page import FIND_COLOUR, press, show, spot  # noqa: F401

POSITIONS = {"a": (100, 50), "b": (108, 50), "c": (108, 54)}
SITE = fm.Graph.from_edges([("b", "c")], [], [("a", "b", 4), ("b", "a", 4)], POSITIONS)
INSIDE = ("a", "b", 2)
ERRAND = fm.Instance(SITE, [fm.Agent(INSIDE, "c", 1, 0.1)])
TRIP = fm.Plan([fm.Path(0, [INSIDE, INSIDE, ("a", "b", 3), "b", "c"])])
BETWEEN = "between 'a' and 'b' (step 2)"
ARROWS = {">": (1, 0), "<": (-1, 0), "^": (0, -1), "v": (0, 1)}


def test_positions_keep_their_aspect_with_y_up():
    a, b, c = np.array(list(map(MapView(SITE).point, "abc")))
    unit = (b - a)[0] / 8
    assert unit > 0 and [*(b - a), *(c - b)] == pytest.approx([8 * unit, 0, 0, -4 * unit])


@pytest.mark.parametrize("positions", [POSITIONS, None, dict.fromkeys("abc", (0, 0))])
@pytest.mark.parametrize(("there", "back"), [(4, 4), (2, 1), (9, 5), (600, 600)])
def test_opposite_lanes_lie_side_by_side_each_on_its_right(positions, there, back):
    lanes = [("a", "b", there), ("b", "a", back)]
    roadmap = Roadmap(fm.Graph.from_edges([], "abc", lanes, positions))
    lanes = [roadmap.points[road] @ (1, 1j) for road in roadmap.roads]
    middles = [np.interp(0.5, np.linspace(0, 1, len(lane)), lane) for lane in lanes]
    ahead = lanes[0][-1] - lanes[0][0]
    assert 0.8 < ((middles[0] - middles[1]) * abs(ahead) / ahead).imag < 3.1


def test_only_one_way_edges_have_arrows_and_those_point_their_way():
    arrows = Roadmap(SITE).arrows
    assert [round(math.cos(arrow.angle)) for arrow in arrows] == [1] * 4 + [-1] * 4


def test_directions_do_not_change_a_layout():
    chain = [(i, i + 1) for i in range(6)]
    two_way, one_way = fm.Graph.from_edges(chain), fm.Graph.from_edges([], one_way=chain)
    assert Roadmap(one_way).points == pytest.approx(Roadmap(two_way).points)


def test_a_long_way_round_does_not_cover_a_short_one():
    points = Roadmap(fm.Graph.from_edges([("a", "b", 12), ("a", "c"), ("c", "b")])).points @ (1, 1j)
    assert np.sort(np.abs(points[:, None] - points))[:, 1].min() > 0.8


def test_a_name_is_written_only_where_there_is_room(monkeypatch):
    written = []
    monkeypatch.setattr(ground, "write", lambda image, at, name, *_, **__: written.append(name))
    positions = {f"shelf {i}": (i / 100, 0) for i in range(20)} | {"dock": (50, 50)}
    MapView(fm.Graph.from_edges([("dock", "shelf 0", 30)], positions, positions=positions))
    assert "dock" in written and 1 < len(written) < 6


@pytest.mark.parametrize("arrow", ARROWS)
def test_a_cell_shows_its_arrow_in_an_image_and_in_the_page(show, arrow):  # noqa: F811
    instance = instance_of(["...", f".{arrow}.", "..."], [(0, 0), (0, 0)])
    image = np.array(MapView(instance.graph).background)
    drawn = np.argwhere((image == FAINT).all(axis=2))[:, ::-1].mean(axis=0)
    page = show(instance, fm.Plan([None]))
    seen = page.evaluate(FIND_COLOUR.replace(".map", ".ground"), [*FAINT, 255])
    size = page.locator(".ground").evaluate("canvas => [canvas.width, canvas.height]")
    # An arrowhead's weight lies behind its middle.
    for weight, sides in ((drawn, image.shape[:2]), ((seen["x"], seen["y"]), size)):
        behind = (np.array(sides) - 1) / 2 - weight
        assert tuple(np.sign(np.trunc(behind))) == ARROWS[arrow]


def test_a_short_lane_of_small_cells_keeps_an_arrow():
    plain, lane = "." * 150, "....>" + "." * 145
    image = np.array(MapView(fm.Grid.from_rows([plain, lane, plain])).background)
    assert image[5:10, 20:25].min() < min(FAINT) + 20


def test_the_page_speaks_of_inner_vertices_by_their_ends(show):  # noqa: F811
    page = show(ERRAND, TRIP)
    first = spot(page, colour_of(0))
    page.hover(".map", position={"x": first["x"], "y": first["y"]})
    expect(page.locator(".map")).to_have_attribute("title", f"Agent 0, {BETWEEN}")
    press(page, "End")
    last = spot(page, colour_of(0))
    assert last["x"] > first["x"] and last["y"] < first["y"]
    press(page, "Home")
    spot(page, colour_of(0))
    page.hover(".map", position={"x": last["x"], "y": last["y"]})
    expect(page.locator(".map")).to_have_attribute("title", "c")
    press(page, "n")
    expect(page.locator("#details")).to_contain_text(f"From {BETWEEN} to c;")
    expect(page.locator("#details")).to_contain_text(f"Waits 1 step {BETWEEN}, from time 0")
    show(ERRAND, fm.Plan([fm.Path(0, [INSIDE, ("a", "b", 1)])]))
    expect(page.locator("#faults")).to_contain_text(f"from {BETWEEN}, against the direction")


def test_text_and_tables_speak_of_inner_vertices_by_their_ends(capsys):
    assert as_text(scene_at(Replay(ERRAND, TRIP), 0)).splitlines()[1:-1] == [
        "'b' <-> 'c'",
        "'a' -> 'b', 4 steps",
        "'b' -> 'a', 4 steps",
        f"a agent_0: on the map, {BETWEEN}; goal 'c'; welfare 1.000",
    ]
    assert f"<td>{BETWEEN}</td>" in ERRAND._repr_html_().replace("&#x27;", "'")
    (assessment := Assessment(ERRAND, TRIP, None, False)).show(all_agents=True)
    assert BETWEEN in capsys.readouterr().out
    assert assessment.as_json()["agents"][0]["start"] == INSIDE


def test_no_agent_looks_like_an_arrow_in_text():
    trips = [[(x, 0), (x, 0)] for x in range(23)]
    instance = instance_of(["." * 23 + "v"], *trips)
    scene = scene_at(Replay(instance, fm.Plan(fm.Path(0, trip[:1]) for trip in trips)), 0)
    assert as_text(scene).splitlines()[1] == "abcdefghijklmnopqrstuwxv"

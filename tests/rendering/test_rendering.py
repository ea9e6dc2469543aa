import numpy as np
import pytest
from PIL import Image, ImageSequence

import fair_mapf_env as fm
from fair_mapf_env.rendering.colours import ALARM, DELAY_SHADES, TRAFFIC_GREY, colour_of
from fair_mapf_env.rendering.comparison import Comparison
from fair_mapf_env.rendering.layout import lay_out
from fair_mapf_env.rendering.map_view import MapView
from fair_mapf_env.rendering.replay import Replay
from fair_mapf_env.rendering.scenes import overview, scene_at
from fair_mapf_env.rendering.text import as_text
from fair_mapf_env.rendering.timeline import MOST_MOMENTS, frames
from solvers import Result
from tests.environment.helpers import RIGHT, UP, WAIT, instance_of, started, step
from tests.rendering.cases import (
    ACROSS,
    CLASSIC,
    CROSSING,
    DOWNWARD,
    MAKING_WAY,
    STREAM,
    STREAM_PLAN,
    crossing,
)


def has(image, colour):
    return (np.array(image.convert("RGB")) == colour).all(axis=2).any()


def test_a_scene_has_the_garage_and_the_welfare_so_far():
    replay = Replay(CROSSING, crossing(3))
    scene = scene_at(replay, 2)
    assert [scene.describe(0), scene.describe(1)] == ["arrived at 2", "garage until 3"]
    assert (scene.positions, scene.welfare.tolist()) == ([(2, 1), None], [0.75, 0.75])
    for last in (scene_at(replay, 99), overview(replay)):
        assert tuple(last.welfare) == CROSSING.welfare(crossing(3))


def test_an_agent_is_drawn_where_it_stands():
    view = MapView(CROSSING.graph)
    image = view.draw(scene_at(Replay(CROSSING, crossing(1)), 1))
    for agent, (x, y) in enumerate([(1, 1), (1, 0)]):
        assert image.getpixel(((x + 0.25) * view.cell, (y + 0.5) * view.cell)) == colour_of(agent)


def test_an_animation_skips_an_empty_map_and_says_so(tmp_path):
    plan = crossing(9_000_000)
    notices = [frame.notice for frame in frames([Replay(CROSSING, plan)]) if frame.notice]
    assert notices == ["The map is empty: skipping 8,999,997 steps, to time 9,000,000"]
    fm.save_animation(CROSSING, plan, tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        durations = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
    assert 6 < len(durations) < 30 and durations[-1] == max(durations)


def test_a_long_plan_is_thinned_but_keeps_its_fault_and_its_end():
    stay = [(0, 1)] * 1000
    plan = fm.Plan([fm.Path(0, stay + ACROSS), fm.Path(1000, DOWNWARD)])
    shown = list(frames([replay := Replay(CROSSING, plan)]))
    scenes = [scene_at(replay, frame.time) for frame in shown]
    assert len(scenes) <= MOST_MOMENTS + 2
    assert [(scene.time, scene.marks) for scene in scenes[-2:]] == [(1001, [(1, 1)]), (1002, [])]
    assert "1 step in 6" in shown[0].remark


@pytest.mark.parametrize("time", [None, 1])
@pytest.mark.parametrize(("entry", "marked"), [(0, True), (1, False), (None, False)])
def test_only_a_conflict_is_marked(tmp_path, time, entry, marked):
    fm.save_picture(CROSSING, crossing(entry), tmp_path / "a.png", time)
    with Image.open(tmp_path / "a.png") as image:
        assert has(image, ALARM) == marked


@pytest.mark.parametrize("stray", [(0, 0), (99, -5), (10**400, 0), "nowhere", (0.5, float("nan"))])
def test_a_plan_that_leaves_the_map_is_still_drawn(tmp_path, stray):
    plan = fm.Plan([fm.Path(0, [(0, 1), stray, (2, 1)]), None])
    fm.save_animation(CROSSING, plan, tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert has(gif, ALARM)


@pytest.mark.parametrize(
    "graph",
    [
        fm.Graph.from_edges([], ["alone"]),
        fm.Graph.from_edges([("Zürich", "two\nlines")], [frozenset()]),
        fm.Graph.from_edges([("hub", leaf) for leaf in range(8)]),
        fm.Graph.from_edges([((0, 0), (0, 1)), ((0, 1), (0, 2.5))]),
        fm.Graph.from_edges([(i, i + 1) for i in range(500)]),
    ],
)
def test_any_graph_is_laid_out_and_drawn(tmp_path, graph):
    assert len(np.unique(lay_out(graph).round(3), axis=0)) == graph.n_vertices
    vertex = graph.vertices[0]
    instance = fm.Instance(graph, [fm.Agent(vertex, vertex, 0, 0)])
    fm.save_animation(instance, fm.Plan([fm.Path(0, [vertex])]), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert has(gif, colour_of(0))


def test_a_plan_that_serves_nobody_is_one_frame(tmp_path):
    fm.save_animation(CROSSING, fm.Plan([None, None]), tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 1


def test_a_failed_save_keeps_the_old_file(tmp_path):
    (target := tmp_path / "a.gif").write_text("old")
    with pytest.raises(fm.PlanError):
        fm.save_animation(CROSSING, fm.Plan([None]), target)
    with pytest.raises(fm.FormatError, match=r"saved as \.png"):
        fm.save_picture(CROSSING, crossing(1), target)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_under_the_classic_rules_an_agent_arrives_last_and_stays():
    scenes = [scene_at(Replay(CLASSIC, MAKING_WAY), time) for time in (0, 1, 50)]
    assert [scene.positions[0] for scene in scenes] == [(1, 1), (0, 1), (1, 1)]
    assert [scene.describe(0) for scene in scenes[::2]] == ["on the map", "arrived at 2, delay 2"]
    vanishing = Replay(CROSSING.replace(rules="vanish"), crossing(0))
    assert scene_at(vanishing, 3).positions == [None, None]


def test_a_scene_has_releases_deadlines_and_reserved_traffic():
    replay = Replay(STREAM, STREAM_PLAN)
    assert as_text(scene_at(replay, 1)).splitlines()[1:] == [
        "@.@",
        "a*A",
        "@.@",
        "a agent_0: on the map, due by 9, on (0, 1); goal (2, 1); welfare 0.875",
        "total welfare 0.875",
    ]
    assert scene_at(replay, 1).describe(1) == "released at 500"
    assert tuple(overview(replay).welfare) == STREAM.welfare(STREAM_PLAN)
    images = [MapView(STREAM.graph).draw(scene_at(replay, time)) for time in (1, 3)]
    assert [has(image, TRAFFIC_GREY) for image in images] == [True, False]


def test_two_crowds_are_coloured_by_delay_on_one_scale(tmp_path):
    rows = [[(0, y), (1, y)] for y in range(9)]
    instance = instance_of([".."] * 9, *rows)
    plans = {
        name: fm.Plan(fm.Path(wait * (y == 0), row) for y, row in enumerate(rows))
        for name, wait in (("cheap", 20), ("fair", 1))
    }
    fm.save_animation(instance, plans, tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        middle = gif.width // 2
        halves = [gif.crop((left, 0, left + middle, gif.height)) for left in (0, middle)]
        assert [has(half, DELAY_SHADES[-1]) for half in halves] == [True, False]


def test_an_agent_whose_steps_are_free_gains_by_arriving_sooner():
    free = CROSSING.with_costs([0, 0])
    found = Comparison(Replay(free, crossing(5), "a"), Replay(free, crossing(1), "b"))
    assert (found.gains, found.signs) == ([0, 0], [0, 1])


@pytest.mark.parametrize(
    ("shown", "cause"),
    [
        (dict.fromkeys("abc", crossing(1)), "not 3"),
        ([crossing(1)], "expected a Plan, not list"),
        (Result("infeasible", None, None, None, 0.0, 0.0), "no plan to draw"),
    ],
)
def test_what_cannot_be_drawn_is_refused(tmp_path, shown, cause):
    with pytest.raises(fm.InputError, match=cause):
        fm.save_animation(CROSSING, shown, tmp_path / "a.html")


def test_ansi_shows_the_map_and_each_agent():
    env = started(CROSSING, render_mode="ansi")
    step(env, UP, WAIT), step(env, RIGHT, WAIT)
    assert env.render().splitlines() == [
        "Time 1",
        "@.@",
        ".aA",
        "@B@",
        "a agent_0: on the map, on (1, 1); goal (2, 1); welfare 0.875",
        "b agent_1: in the garage; goal (1, 2); welfare 0.875",
        "total welfare 1.750",
    ]


def test_a_large_fleet_is_summarised_in_frames_of_one_size():
    env, text = (fm.parallel_env("empty-40-40", 900, render_mode=m) for m in ("rgb_array", "ansi"))
    env.reset(seed=0), text.reset(seed=0)
    before = env.render()
    env.step(dict.fromkeys(env.agents, UP))
    assert env.render().shape == before.shape and max(before.shape) < 1300
    assert (env.render() != before).any()
    assert "900 in the garage" in text.render()

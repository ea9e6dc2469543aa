import numpy as np
import pytest
from PIL import Image, ImageSequence

import fair_mapf_env as fm
from fair_mapf_env.rendering.layout import lay_out
from fair_mapf_env.rendering.map_view import MapView
from fair_mapf_env.rendering.style import ALARM, colour_of
from fair_mapf_env.rendering.timeline import MOST_MOMENTS, Timeline
from tests.environment.helpers import RIGHT, UP, WAIT, instance_of, started, step

ACROSS, DOWNWARD = [(0, 1), (1, 1), (2, 1)], [(1, 0), (1, 1), (1, 2)]
CROSSING = instance_of(["@.@", "...", "@.@"], ACROSS[::2], DOWNWARD[::2])


def crossing(entry):
    return fm.Plan([fm.Path(0, ACROSS), None if entry is None else fm.Path(entry, DOWNWARD)])


def has(image, colour):
    return (np.array(image.convert("RGB")) == colour).all(axis=2).any()


def test_a_scene_has_the_garage_and_the_welfare_so_far():
    timeline = Timeline(CROSSING, crossing(3))
    scene = timeline.scene(2)
    assert [scene.describe(0), scene.describe(1)] == ["arrived at 2", "garage until 3"]
    assert (scene.positions, scene.welfare.tolist()) == ([(2, 1), None], [0.75, 0.75])
    for last in (timeline.scene(99), timeline.overview()):
        assert tuple(last.welfare) == CROSSING.welfare(crossing(3))


def test_an_agent_is_drawn_where_it_stands():
    board = MapView(CROSSING.graph)
    image = board.draw(Timeline(CROSSING, crossing(1)).scene(1))
    for agent, (x, y) in enumerate([(1, 1), (1, 0)]):
        assert image.getpixel(((x + 0.25) * board.cell, (y + 0.5) * board.cell)) == colour_of(agent)


def test_an_animation_skips_an_empty_map_and_says_so(tmp_path):
    plan = crossing(9_000_000)
    notices = [scene.notice for scene, _ in Timeline(CROSSING, plan).frames() if scene.notice]
    assert notices == ["The map is empty: skipping 8,999,997 steps, to time 9,000,000"]
    fm.save_animation(CROSSING, plan, tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        durations = [frame.info["duration"] for frame in ImageSequence.Iterator(gif)]
    assert 6 < len(durations) < 30 and durations[-1] == max(durations)


def test_a_long_plan_is_thinned_but_keeps_its_fault_and_its_end():
    stay = [(0, 1)] * 1000
    plan = fm.Plan([fm.Path(0, stay + ACROSS), fm.Path(1000, DOWNWARD)])
    scenes = [scene for scene, _ in Timeline(CROSSING, plan).frames()]
    assert len(scenes) <= MOST_MOMENTS + 2
    assert [(scene.time, scene.marks) for scene in scenes[-2:]] == [(1001, [(1, 1)]), (1002, [])]
    assert "1 step in 6" in scenes[0].heading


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

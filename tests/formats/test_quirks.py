"""What single formats do in their own way."""

import pickle

import numpy as np
import pytest
from PIL import Image

import fair_mapf_env as fm
from fair_mapf_env.formats.loading import PlanFile
from tests.formats import texts
from tests.formats.texts import ENDS, GRID, INSTANCE, PLAN, as_plan, ends, on_grid

pytestmark = pytest.mark.filterwarnings("ignore:.*each cell is one pixel")

SHADES = np.array([[254, 205, 0, 100]], np.uint8)
CORRIDOR = fm.Instance(fm.load_map("empty-5-1"), [fm.Agent((0, 0), (2, 0), 1, 0)])


def test_yaml_gives_values_costs_and_times(file):
    text = texts.YAML.replace("name: agent0", "value: 10\n    stepCost: 1e-3\n    release: 4")
    text = text.replace("name: agent1", "value: 2.125\n    step_cost: 0\n    deadline: 9")
    expected = fm.Agent(*ENDS[0], 10, 0.001, release=4), fm.Agent(*ENDS[1], 2.125, 0, deadline=9)
    assert fm.load_instance(file(text)).agents == expected


def test_a_single_potential_goal_is_the_goal(file):
    text = texts.YAML.replace("goal: [1, 0]", "potentialGoals: [[1, 0]]")
    assert ends(fm.load_instance(file(text))) == ENDS


def test_a_csv_with_releases_is_a_stream(file):
    text = "Release time;start_x;start_y;goal_x;goal_y;Deadline\n7;0;0;3;1\n;1;2;1;0;3 000\n"
    assert [(a.release, a.deadline) for a in on_grid(file(text)).agents] == [(7, None), (0, 3000)]


def test_a_pogema_string_with_at_signs_for_walls_is_questioned():
    with pytest.warns(fm.InputWarning, match="'@' cells are free"):
        assert fm.instance_from_pogema("a@A").distances.tolist() == [2]


def test_one_of_several_pogema_maps_is_chosen_by_name(file):
    path = file('Dock-1.5: "..#\\n..."\n' + texts.POGEMA_YAML)
    assert fm.load_map(f"{path}#yard") == GRID
    assert fm.load_map(f"{path}#Dock-1.5").rows == ["..@", "..."]
    with pytest.raises(fm.FormatError, match="no map 'hall'"):
        fm.load_map(f"{path}#hall")
    with pytest.raises(fm.FormatError, match="no parts"):
        fm.load_map(f"{file(texts.MAP)}#yard")


def test_a_pibt_instance_finds_its_map_and_keeps_its_last_time(file):
    file(texts.MAP, "yard.map")
    instance = fm.load_instance(file("max_timestep=50\n" + texts.PIBT), rules="classic")
    assert (instance.graph, instance.horizon, instance.rules) == (GRID, 50, "classic")


def test_a_roadmap_may_spell_out_its_waits_and_both_directions(file):
    text = texts.ROADMAP.replace("true", "false")
    text = text.replace(
        "agents:", "    - [q, P]\n    - [7, q]\n    - [P, P]\n    - [q, q]\n    - [7, 7]\nagents:"
    )
    instance = fm.load_instance(file(text))
    assert instance.graph.edges == (("P", "q"), ("q", "7"))
    states = "schedule:\n  agent0: [{v: P, t: 0}, {v: q, t: 1}, {v: 7, t: 2}]"
    assert fm.load_plan(file(states), instance).paths[0].vertices == ("P", "q", "7")


@pytest.mark.parametrize(
    ("kind", "mode"), [("PNG", "L"), ("PNG", "RGBA"), ("PNG", "P"), ("PPM", "L"), ("BMP", "RGB")]
)
@pytest.mark.filterwarnings("ignore:.*unmapped space")
def test_only_the_white_of_a_picture_is_free(tmp_path, kind, mode):
    Image.fromarray(SHADES).convert(mode).save(tmp_path / "floor", kind)
    assert fm.load_map(tmp_path / "floor").rows == [".@@@"]


def test_a_picture_is_scaled_by_its_own_depth(file):
    assert fm.load_map(file("P2\n# deep\n3 1\n1000\n990 500 250\n")).rows == [".@@"]
    assert fm.load_map(file("P2\n2 1\n1\n1 0\n".encode("utf-16"))).rows == [".@"]
    with pytest.raises(fm.FormatError, match="damaged"):
        fm.load_map(file(b"P5\n3 3\n255\n\xff"))


@pytest.mark.parametrize(
    ("settings", "row"),
    [
        ("negate: 0\nfree_thresh: 0.196", ".@@@"),
        ("free_thresh: 0.65", ".@@."),
        ("negate: 1", "@@.@"),
        ("negate: true\nfree_thresh: 0.4", "@@.."),
        ("free_thresh: 0.9\noccupied_thresh: 0.5", ".@@@"),
        ("mode: raw\nfree_thresh: 0.5", "@@.@"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*unmapped space")
def test_a_ros_map_follows_map_servers_formula(file, tmp_path, settings, row):
    Image.fromarray(SHADES).save(tmp_path / "floor.pgm")
    assert fm.load_map(file(f"image: /home/robot/floor.pgm\n{settings}")).rows == [row]


@pytest.mark.parametrize("mode", ["trinary", "scale"])
@pytest.mark.parametrize("colours", ["L", "LA", "P", "RGB", "RGBA", "I;16"])
def test_unmapped_space_is_a_wall_whatever_the_threshold(file, tmp_path, colours, mode):
    shades = np.array([[254, 205, 205, 0, 220]], np.uint8)
    deep = Image.fromarray(shades.astype(np.uint16) * 257)
    image = deep if colours == "I;16" else Image.fromarray(shades).convert(colours)
    image.save(tmp_path / "floor.png")
    with pytest.warns(fm.InputWarning, match="2 pixels of grey 205"):
        grid = fm.load_map(file(f"image: floor.png\nmode: {mode}\nfree_thresh: 0.25"))
    assert grid.rows == [".@@@."]


@pytest.mark.parametrize(("mode", "row"), [("trinary", "..@."), ("scale", ".@@@")])
def test_alpha_is_a_fourth_colour_in_trinary_mode_alone(file, tmp_path, mode, row):
    pixels = np.array([[(255, 255), (255, 200), (255, 0), (200, 255)]], np.uint8)
    Image.fromarray(pixels).save(tmp_path / "floor.png")
    assert fm.load_map(file(f"image: floor.png\nmode: {mode}")).rows == [row]


def test_a_map_is_found_in_the_nearest_map_folder_above(tmp_path, monkeypatch):
    for folder in ("map", "pibt/map", "pibt/instances/mapf"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "map/yard.map").write_text(texts.MAP.replace("T", "."))
    (tmp_path / "pibt/map/yard.map").write_text(texts.MAP)
    (tmp_path / "pibt/instances/mapf/one.txt").write_text(texts.PIBT)
    monkeypatch.chdir(tmp_path / "pibt/instances/mapf")
    assert fm.load_instance("one.txt").graph == GRID


@pytest.mark.parametrize("spare", ["2 2 2 3\n", "sum of costs: 6\n"])
@pytest.mark.parametrize(("name", "line"), [("course", 8), ("cbsh2-agents", 4)])
def test_rows_past_the_count_are_left_with_a_warning(file, name, line, spare):
    text, read = texts.READERS[name]
    with pytest.warns(fm.InputWarning, match=f"line {line}: .*not read"):
        assert ends(read(file(text + spare))) == ENDS


def test_a_planviz_turn_is_a_wait(file):
    text = texts.PLANVIZ.replace('"MAPF"', '"MAPF_T"').replace("N/A", "E")
    text = text.replace("R,R,R,U", "F,F,F,R,F,C").replace("D,D,W,T", "C,F,W,F")
    assert [path.vertices for path in as_plan(file(text)).paths] == [
        ((0, 0), (1, 0), (2, 0), (3, 0), (3, 0), (3, 1)),
        ((1, 2), (1, 2), (1, 1), (1, 1), (1, 0)),
    ]


def test_a_planviz_plan_is_turned_over_if_its_own_tasks_say_so(file):
    text = texts.PLANVIZ.replace("R,U", "R,D").replace("D,D,", "U,U,")
    with pytest.warns(fm.InputWarning, match="U is row - 1"):
        assert fm.load_plan(file(text), INSTANCE) == PLAN
    assert as_plan(file(text.replace("tasks", "other"))).paths[0].vertices[-1] == (3, -1)


def test_planviz_tasks_give_the_goals_of_a_plan_that_stops_short(file):
    plan = PlanFile(file(texts.PLANVIZ.replace("R,R,R,U", "R")))
    assert ends(plan.implied_instance(GRID, 0).instance) == ENDS
    with pytest.warns(fm.InputWarning, match="lifelong run, of 9 tasks"):
        PlanFile(file(texts.PLANVIZ.replace('Finished": 2', 'Finished": 9')))


@pytest.mark.parametrize(("flip", "y"), [("TRUE", 2), ("1", 2), ("false", 0), ("", 0)])
@pytest.mark.parametrize(
    "form", ["solution_plan,flip_up_down\nu2rd,{}", "solution_plan: u2rd\nflip_up_down: {}"]
)
def test_flip_up_down_decides_where_the_goals_cannot(file, form, flip, y):
    instance = fm.Instance(fm.load_map("empty-3-3"), [fm.Agent((0, 1), (2, 1), 1, 0)])
    assert fm.load_plan(file(form.format(flip)), instance).paths[0].vertices[1] == (0, y)


def test_a_wrong_flip_up_down_is_obeyed_and_pointed_out(file):
    classic = INSTANCE.replace(rules="classic")
    with pytest.warns(fm.InputWarning, match="line 2: .*flip_up_down were the opposite"):
        plan = fm.load_plan(file(texts.SUBMISSION.replace("FALSE", "TRUE")), classic)
    assert plan.paths[0].vertices[-1] == (3, -1)


@pytest.mark.parametrize(
    "text",
    [
        "schedule: {a: [{x: 0, y: 0, t: 0}, {x: 1, y: 0, t: 3}, {x: 2, y: 0, t: 4}]}",
        "Agent 0: (0, 0) 3:(0,1) 4:(0,2)",
        "Agent 0: (0,0) (0,0) (0,0) (0,1) (0,2)",
        "agents,solution_plan\n1,2w2r",
        "agents;path\n1;w2r2",
    ],
)
def test_waits_that_are_left_out_are_filled_in(file, text):
    assert fm.load_plan(file(text), CORRIDOR).paths[0].vertices == ((0, 0),) * 3 + ((1, 0), (2, 0))


def test_the_goals_tell_which_way_the_trackers_up_is(file):
    assert as_plan(file(texts.TRACKER.replace("rrrd\nuu", "rrru\ndd"))) == PLAN


def test_the_tracker_row_that_fits_the_agents_is_taken(file):
    rows = 'agents,lower_cost,solution_plan\n1,4,3rd\n2,5,\n2,5,"r\nr"\n2,6,"3rd\n2u"\n'
    assert as_plan(file(rows)) == PLAN
    path = file(rows + '2,7,"3rd\n2uw"\n')
    with pytest.raises(fm.FormatError, match=r"plans 3, 4 all fit.*#3"):
        as_plan(path)
    assert as_plan(f"{path}#3") == PLAN


def test_a_tracker_cell_may_be_longer_than_csvs_usual_limit(file):
    text = f'agents,path\n1,"{"w" * 140_000}rr"'
    assert fm.load_plan(file(text), CORRIDOR).steps == (140_002,)


def test_moves_after_the_arrival_are_cut_with_a_warning_unless_they_jump(file):
    with pytest.warns(
        fm.InputWarning, match="cut steps: 2 of agent 0.* valid, with sum of costs 4"
    ):
        assert fm.load_plan(file("agents,path\n1,rrrlww"), CORRIDOR).steps == (2,)
    with pytest.warns(fm.InputWarning):
        plan = fm.load_plan(file("Agent 0: (0,0)->(0,1)->(0,2)->(0,4)"), CORRIDOR)
    assert "jump" in [violation.kind for violation in fm.violations(CORRIDOR, plan)]


def test_loading_searches_nothing_and_draws_the_costs_of_the_first_release(file, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(fm.Graph, "distances_between", None)
        instance = fm.load_scenario(GRID, file(texts.SCENARIO), seed=5, rules="classic")
        copy = pickle.loads(pickle.dumps(instance))
        assert (instance.n_agents, len(instance.values)) == (2, 2)
    assert instance.step_costs.tolist() == [0.02555126845423942, 0.027854887553255176]
    assert copy == instance != INSTANCE


def test_a_crowded_name_is_an_instance_unless_a_file_has_it(file, tmp_path, monkeypatch):
    assert fm.load_instance("bridge", seed=2) == fm.random_instance("bridge", 8, seed=2)
    file(texts.MAP, "bridge.map")
    monkeypatch.setenv("FAIR_MAPF_DATA", str(tmp_path))
    assert fm.load_map("bridge") == GRID

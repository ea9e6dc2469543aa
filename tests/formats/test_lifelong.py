"""Lifelong instances and runs in our JSON, and the League's problems."""

import json
from pathlib import Path

import pytest

import fair_mapf_env as fm

STORED = Path(__file__).parent / "version1"
WORK = fm.LifelongInstance(
    fm.Grid.from_rows(["...", ".@v", "..."]),
    [(0, 0), (0, 2)],
    [[fm.Task((2, 0), 2, 0.25, dwell=1), fm.Task((2, 2), 3, 0.25)], [fm.Task((0, 1))]],
    duration=6,
)


def test_files_of_version_1_open_whole_and_are_written_alike(tmp_path):
    run = fm.load_run(STORED / "run.json")
    assert run.instance == fm.load_lifelong(STORED / "run.json") == WORK
    assert fm.load_lifelong(STORED / "lifelong.json") == WORK
    assert (run.finishes, run.delays, run.welfare) == (((3, 6), (3,)), ((0, 1), (2,)), (3.5, 1))
    for name, thing in (("run.json", run), ("lifelong.json", WORK)):
        thing.save(tmp_path / name)
        assert (tmp_path / name).read_text() == (STORED / name).read_text()
    assert fm.load_lifelong(STORED / "run.json", duration=9).duration == 9


@pytest.mark.parametrize("steps", [0, 2, 6])
def test_a_run_that_was_cut_short_comes_back(tmp_path, steps):
    cut = fm.LifelongRun(WORK, fm.load_run(STORED / "run.json").tracks[: steps + 1])
    cut.save(tmp_path / "run.json")
    assert fm.load_run(tmp_path / "run.json").plan == cut.plan


def test_a_run_on_roads_comes_back_and_is_written_in_metres(tmp_path):
    places = {"a": (0, 0), "b": (4, 0), 7: (0, 3)}
    site = fm.Graph.from_edges([("a", 7, 2)], one_way=[("a", "b", 2)], positions=places)
    work = fm.LifelongInstance(site, ["a", 7], [[fm.Task("b")], []], duration=2)
    plan = fm.Plan([fm.Path(0, ["a", ("a", "b", 1), "b"]), fm.Path(0, [7, 7, 7])])
    fm.LifelongRun(work, plan).save(tmp_path / "run.json")
    run = fm.load_run(tmp_path / "run.json")
    assert (run.instance, run.plan, run.finishes) == (work, plan, ((2,), ()))
    run.plan.save(tmp_path / "day.csv", "timetable", graph=run.instance.graph, step_seconds=2)
    assert (tmp_path / "day.csv").read_text().splitlines()[2:4] == ["0,2,2,0,,1", "0,4,4,0,b,1"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "newer than this release"),
        ("[2, 2]]", "[1, 1]]", r"agent 0, task 1: \(1, 1\) is a wall"),
        ("[1, 0]", "[1, -1]", "agent 0, task 1: dwell must be at least 0"),
        ("[2.0, 3.0]", "[2.0]", "agent 0, for its 2 goals, has 1 values"),
        ("0.25", '"x"', "agent 0, task 0: step cost must be a number"),
        ('"start": [0, 2]', '"start": [0, 0]', "share the start"),
        ('".@v"', '".@@", "@@@"', "is a wall"),
        ('".@v",\n  "..."', '".@@",\n  ".@."', r"agent 0, task 1: goal \(2, 2\) is unreachable"),
        ("wwuwww", "wwuww", "agent 1, .* 5 moves, but agent 0 has 6"),
        ("wwuwww", "wwxwww", "agent 1, time 3: 'x'"),
        ("wwuwww", "wwurww", r"agent 1, time 4: \(1, 1\) is a wall"),
        ("wwuwww", "rrwwww", r"agent 0 and agent 1, at \(2, 2\), time 6: vertex conflict"),
        ("rrwdwd", "rrwduw", "one-way"),
        ('"duration": 6', '"duration": 5', "the day at time 5"),
    ],
)
def test_a_damaged_run_is_refused_with_the_place_and_cause(tmp_path, old, new, cause):
    (tmp_path / "bad.json").write_text((STORED / "run.json").read_text().replace(old, new))
    with pytest.raises(fm.FormatError, match=f"bad.json: .*{cause}"):
        fm.load_run(tmp_path / "bad.json")


def test_the_other_loaders_take_the_map_or_name_the_right_one(tmp_path):
    for name, loader in (("run.json", "load_run"), ("lifelong.json", "load_lifelong")):
        assert fm.load_map(STORED / name) == WORK.graph
        for load in (fm.load_instance, lambda path: fm.load_plan(path, WORK)):
            with pytest.raises(fm.FormatError, match=loader):
                load(STORED / name)
    with pytest.raises(fm.FormatError, match="load_lifelong"):
        fm.load_run(STORED / "lifelong.json")
    with pytest.raises(fm.FormatError, match="load_instance"):
        fm.load_lifelong(STORED / "grid.json")
    with pytest.raises(fm.FormatError, match="use json"):
        WORK.save(tmp_path / "day.csv")


def test_another_tools_day_is_read_whole_and_scored(tmp_path):
    run = fm.load_run(STORED / "run.json")
    steps = zip(*(path.vertices for path in run.plan.paths), strict=True)
    lines = [f"{time}:{a},{b},".replace(" ", "") for time, (a, b) in enumerate(steps)]
    (tmp_path / "day.txt").write_text("\n".join(lines))
    assert fm.LifelongRun(WORK, fm.load_plan(tmp_path / "day.txt", WORK)).delays == run.delays


def league(folder, agents="# starts\n3\n0\n7\n2\n", tasks="3\n3\n4\n1\n", **changes):
    (folder / "maps").mkdir()
    (folder / "maps" / "a.map").write_text("type octile\nheight 2\nwidth 4\nmap\n.E.S\n.@..\n")
    (folder / "a.agents").write_text(agents)
    (folder / "a.tasks").write_text(tasks)
    problem = {"mapFile": "maps/a.map", "agentFile": "a.agents", "taskFile": "a.tasks"}
    problem |= {"teamSize": 2, "taskAssignmentStrategy": "roundrobin"} | changes
    (folder / "a.json").write_text(json.dumps(problem))
    return folder / "a.json"


def goals_of(work):
    return [[task.goal for task in own] for own in work.tasks]


def test_the_leagues_tasks_are_dealt_in_turn_and_last_the_day(tmp_path):
    with pytest.warns(fm.InputWarning, match="ours do not turn"):
        work = fm.load_lifelong(path := league(tmp_path), duration=7)
    assert (work.starts, work.duration, work.graph) == (((0, 0), (3, 1)), 7, fm.load_map(path))
    assert goals_of(work) == [[(3, 0), (1, 0), (0, 1), (3, 0)], [(0, 1), (3, 0), (1, 0)]]


def test_the_leagues_fixed_round_robin_does_not_wrap(tmp_path):
    path = league(tmp_path, taskAssignmentStrategy="roundrobin_fixed", numTasksReveal=3)
    with pytest.warns(fm.InputWarning, match="numTasksReveal is 3"):
        assert goals_of(fm.load_lifelong(path)) == [[(3, 0), (1, 0)], [(0, 1)]]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"taskAssignmentStrategy": "greedy"}, "whichever agent is free"),
        ({"taskAssignmentStrategy": None}, "solver assigns the tasks"),
        ({"teamSize": 4}, "a.agents, line 2: the number of agents is 3, but teamSize is 4"),
        ({"tasks": "2\n3\n5\n"}, r"a.tasks, line 3: task 1: \(1, 1\) is a wall"),
        ({"tasks": "2\n3\n"}, "only 1 follow"),
        ({"taskFile": "none.tasks"}, "taskFile 'none.tasks' is not found"),
    ],
)
def test_a_problem_of_the_league_is_refused_with_the_cause(tmp_path, changes, cause):
    with pytest.raises(fm.FormatError, match=cause):
        fm.load_lifelong(league(tmp_path, **changes))

import json
import sys
from pathlib import Path

import pytest

import fair_mapf_env as fm
from fair_mapf_lab.cli import lifelong
from solvers import solve_lifelong

DAY = "lifelong --map empty-5-5 --agents 12 --duration 30 --iterations 30"


def test_the_figures_are_those_of_the_planner_on_the_day_of_that_seed(run):
    day = fm.random_lifelong("empty-5-5", 12, 30, 3, stations=3, shelves="anywhere", dwell=1)
    line = f"{DAY} --seed 3 --stations 3 --shelves anywhere --dwell 1 --save-instance day.json"
    found = run(f"{line} --objective max_delay throughput --json").json["runs"]
    assert fm.load_lifelong("day.json") == day
    assert [each["objective"] for each in found] == ["max_delay", "throughput"]
    for each in found:
        expected = solve_lifelong(day, each["objective"], seed=3, iterations=30).measures()
        assert expected.items() <= each.items()


@pytest.mark.parametrize(
    ("objectives", "files"),
    [
        ("welfare", "a.html a.json"),
        ("welfare max_delay", "a-max_delay.json a-welfare.json a.html"),
        (
            "welfare max_delay throughput",
            "a-max_delay.html a-max_delay.json a-throughput.html a-throughput.json "
            "a-welfare.html a-welfare.json",
        ),
    ],
)
def test_no_objective_is_left_out_of_the_files(run, objectives, files):
    status, out, _ = run(f"{DAY} --objective {objectives} --out a.json --html a.html")
    assert status == 0 and "worst-off robot" in out
    assert sorted(path.name for path in Path().glob("a*")) == files.split()


@pytest.mark.parametrize("objectives", ["welfare max_delay", "max_delay welfare"])
def test_ctrl_c_keeps_the_steps_that_were_done(run, monkeypatch, objectives):
    def stopped(*arguments, iterations, on_step):
        def press(time):
            if time == 7 and "welfare" in arguments:
                raise KeyboardInterrupt

        return solve_lifelong(*arguments, iterations=iterations, on_step=press)

    monkeypatch.setattr(lifelong, "solve_lifelong", stopped)
    ran = run(f"{DAY} --objective {objectives} --out a.json --html a.html --json")
    assert ran.status == 130 and ran.json["interrupted"]
    assert ("max_delay was not run" in ran.json["notes"]) == objectives.startswith("welfare")
    assert fm.load_run("a-welfare.json").duration == 7 and Path("a.html").exists()


def test_a_terminal_sees_the_progress(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "/30" in run(DAY).err


def test_a_league_problem_is_played_with_a_note_on_turning(run):
    fm.save_map(fm.load_map("empty-3-3"), "floor.map")
    Path("agents").write_text("1\n0\n")
    Path("tasks").write_text("2\n2\n0\n")
    files = {"mapFile": "floor.map", "agentFile": "agents", "taskFile": "tasks", "teamSize": 1}
    Path("league.json").write_text(json.dumps(files | {"taskAssignmentStrategy": "roundrobin"}))
    with pytest.warns(fm.InputWarning, match="turn"):
        fm.load_lifelong("league.json")
    ran = run("lifelong league.json --duration 10 --iterations 5 --json")
    assert ran.json["runs"][0]["throughput"] == 0.5 and "turn" in ran.err


def test_check_and_render_take_a_run_or_a_plan_of_its_day(run):
    played = run(f"{DAY} --out run.json --save-instance day.json --json").json["runs"][0]
    fm.load_run("run.json").plan.save("plan.json")
    for given in ("run.json", "run.json --instance day.json", "plan.json --instance day.json"):
        assert run(f"check {given} --json").json["run"].items() <= played.items()
        assert run(f"render {given} --beside run.json --out both.html").status == 0
    assert run("render run.json --out moment.png --time 3").status == 0
    run(f"{DAY} --seed 1 --save-instance other.json")
    assert "another instance" in run("check run.json --instance other.json").err
    assert run("check plan.json --instance other.json").status == 1


def test_a_run_with_a_collision_is_invalid(run):
    day = fm.LifelongInstance(fm.load_map("empty-3-3"), [(0, 0), (1, 0)], [[], []], duration=1)
    solve_lifelong(day, iterations=0).save("run.json")
    stored = json.loads(Path("run.json").read_text())
    Path("run.json").write_text(json.dumps(stored | {"moves": ["r", "w"]}))
    status, out, _ = run("check run.json")
    assert status == 1 and out.startswith("invalid") and "(1, 0)" in out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--step-limit 1", "only one"),
        ("--dwell -1", "dwell"),
        ("--shelves 3", "give stations"),
        ("--out day.yaml", "writes JSON"),
        ("--out a.json --save-instance a.json", "already reads or writes"),
        ("--instance crossing.json", "leave out --map and --agents"),
    ],
)
def test_bad_input_is_refused_before_any_work(run, flags, cause):
    status, out, err = run(f"{DAY} {flags}")
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err

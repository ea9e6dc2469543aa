import dataclasses
import re
import sys
import threading
from pathlib import Path

import pytest
from PIL import Image

import fair_mapf_env as fm
import solvers
from fair_mapf_lab.cli import assessment, solve


def test_solve_needs_no_arguments_and_says_what_it_drew(run):
    status, out, _ = run("solve")
    assert status == 0
    for words in ("drawn from seed 0", "optimal", "delay", "max-min fair", "price of fairness"):
        assert words in out


def test_the_figures_are_those_worked_out_by_hand(run):
    report = run("solve crossing.json --objective leximin --json").json
    assert (report["format"], report["version"]) == ("fair-mapf-solve", 1)
    assert [(a["steps"], a["delay"]) for a in report["agents"]] == [(3, 1), (2, 0)]
    assert [a["welfare"] for a in report["agents"]] == pytest.approx([0.55, 0.3])
    assert report["totals"]["blocked_moves"] == 0
    assert report["fairness"]["max_min"] is True
    assert report["fairness"]["price_of_fairness"] == pytest.approx(0.05 / 0.9)
    assert run("solve crossing.json --json").json["fairness"]["max_min"] is False


def test_the_saved_plan_instance_and_animation_open(run):
    line = "solve --map gen-maze-8-8 --agents 3 --seed 4"
    assert run(f"{line} --out p.json --save-instance i.json --gif a.gif").status == 0
    instance = fm.load_instance("i.json")
    assert instance == fm.random_instance("gen-maze-8-8", 3, seed=4)
    fm.validate(instance, fm.load_plan("p.json", instance))
    with Image.open("a.gif") as animation:
        assert animation.n_frames > 1


def test_shared_ends_and_a_start_on_its_goal_are_solved(run):
    Path("a.csv").write_text(
        "start_x,start_y,goal_x,goal_y,value,step_cost\n0,0,2,0,1,.2\n0,0,2,0,1,.1\n2,2,2,2,1,.1"
    )
    report = run("solve --map empty-3-3 --scen a.csv --json").json
    assert [agent["steps"] for agent in report["agents"]] == [2, 3, 0]


def test_no_plan_is_a_status_and_writes_nothing(run):
    ran = run("solve crossing.json --horizon 2 --json --out p.json")
    assert (ran.status, ran.json["status"], ran.json["bound"]) == (1, "infeasible", None)
    assert not Path("p.json").exists()


def test_what_was_not_proved_is_unknown(run, monkeypatch):
    def unproved(*args, **options):
        return dataclasses.replace(solvers.solve(*args, **options), status="feasible", bound=1.0)

    monkeypatch.setattr(assessment, "solve", unproved)
    line = "solve crossing.json --objective leximin"
    fairness = run(f"{line} --json").json["fairness"]
    assert fairness["price_of_fairness"] is fairness["welfare_optimum"] is None
    assert "unknown (between 0.9000 and 1.0000)" in run(line).out
    assert run(f"{line} --judge-time 0").out.count("unknown") == 4


def test_a_plan_that_takes_too_long_to_play_is_still_reported(run, monkeypatch):
    monkeypatch.setattr(assessment, "_LEAST_PLAY_SECONDS", 0)
    totals = run("solve crossing.json --judge-time 0 --json").json["totals"]
    assert (totals["blocked_moves"], totals["social_welfare"]) == (None, pytest.approx(0.9))


def test_ctrl_c_in_the_search_prints_and_saves_the_best_plan(run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    def stopped(instance, **options):
        return solvers.solve(instance, **options | {"on_progress": interrupt})

    monkeypatch.setattr(solve, "solve", stopped)
    ran = run("solve crossing.json --out p.json --json")
    assert (ran.status, ran.json["interrupted"]) == (130, True)
    saved = fm.load_plan("p.json", fm.load_instance("crossing.json"))
    assert list(saved.steps) == [agent["steps"] for agent in ran.json["agents"]]


def test_ctrl_c_while_judging_keeps_the_plan(run, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(assessment, "certify", interrupt)
    ran = run("solve crossing.json --out p.json --json")
    assert (ran.status, ran.json["status"], ran.json["fairness"]["max_min"]) == (
        130,
        "optimal",
        None,
    )
    assert Path("p.json").exists()


def test_a_terminal_sees_the_best_value_so_far(run, monkeypatch):
    shown = threading.Event()

    def waiting(instance, on_progress, **options):
        on_progress(0.25, 2.0)
        shown.wait(30)
        return solvers.solve(instance, **options)

    monkeypatch.setattr(solve, "solve", waiting)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(
        sys.stderr, "write", lambda text: "best 0.2500, bound 2.0000" in text and shown.set()
    )
    run("solve crossing.json")
    assert shown.is_set()


@pytest.mark.parametrize(
    "option",
    [
        "--out no/p.json",
        "--gif no/a.gif",
        "--gif a.png",
        "--html a.gif",
        "--out p.yaml",
        "--out crossing.json",
    ],
)
def test_a_bad_output_is_refused_before_the_search(run, monkeypatch, option):
    monkeypatch.setattr(solve, "solve", lambda *_, **__: pytest.fail("searched"))
    ran = run(f"solve crossing.json {option}")
    assert ran.status == 2
    assert option.split()[1] in ran.err


def test_two_objectives_are_set_side_by_side(run):
    line = "solve crossing.json --objective leximin --beside welfare"
    report = run(f"{line} --json --html a.html").json
    assert report["beside"]["totals"]["social_welfare"] == pytest.approx(0.9)
    assert report["totals"]["social_welfare"] == pytest.approx(0.85)
    assert "leximin" in Path("a.html").read_text("utf-8")
    assert re.search(r"least welfare +0.2000 +0.3000", run(line).out)


def test_a_delay_objective_reports_delays_and_no_invented_welfare(run):
    line = "solve crossing.json --rules classic --objective max_delay"
    out = run(line).out
    assert re.search(r"sum of costs +5\nmakespan +3\nlargest delay +1 \(agent \d\)", out)
    assert "welfare" not in out
    assert "max-min fair" in run(f"{line} --judge-time 5").out
    assert run(f"{line} --delay-limit 0 --json").json["status"] == "infeasible"


def test_levelling_down_is_remarked_on_and_giving_way_is_not(run):
    # The rich agent needs 2 steps, or 3 after the poor one, but fits the limit only with 5.
    report = run("solve crossing.json --epsilon 0.06 --json").json
    assert [agent["steps"] for agent in report["agents"]] == [5, 2]
    assert report["fairness"]["levelling_down"] == {"agent": 0, "steps": 2}
    assert "levels down: agent 0" in run("solve crossing.json --epsilon 0.06").out
    assert "levels down" not in run("solve crossing.json --epsilon 0.3").out


def test_an_online_plan_is_set_beside_the_offline_optimum(run):
    # The cheap agent is booked first, so the costly one must wait for the corridor to clear.
    agents = [fm.Agent((2, 0), (0, 0), 9, 0.5), fm.Agent((0, 0), (2, 0), 9, 2, release=1)]
    fm.Instance(fm.load_map("empty-3-1"), agents).save("stream.json")
    online = run("solve stream.json --online --json").json["online"]
    assert (online["rounds"], online["proved_rounds"], online["max_delay"]) == (2, 2, 2)
    assert online["offline_share"] == pytest.approx((8 + 1) / (6 + 5))
    out = run("solve stream.json --online --period 2 --replan").out
    assert all(words in out for words in ("throughput", "95th percentile", "2 rounds proved"))


@pytest.mark.parametrize(
    "line", ["solve --time-limit 0.1 --judge-time 0", "check plan.json --time-limit 0"]
)
def test_a_crowd_is_listed_by_its_worst_off_unless_all_are_asked_for(run, line):
    lanes = [fm.Agent((0, y), (1, y), 1.0 + y, 0.1) for y in range(40)]
    instance = fm.Instance(fm.load_map("empty-2-40"), lanes)
    instance.save("lanes.json")
    fm.Plan([fm.Path(y // 39, [(0, y), (1, y)]) for y in range(40)]).save("plan.json")

    def listed(flags=""):
        rows = run(f"{line} --instance lanes.json {flags}").out.splitlines()
        return [int(row.split()[0]) for row in rows if row.startswith(" ")]

    assert listed() == ([39, *range(9)] if "check" in line else list(range(10)))
    assert listed("--all-agents") == list(range(40))
    assert "leave out --all-agents" in run(f"{line} --all-agents --json").err

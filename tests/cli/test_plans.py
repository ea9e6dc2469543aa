"""The commands that take a plan: check, render and convert."""

from pathlib import Path

import pytest
from PIL import Image

import fair_mapf_env as fm

YIELDING = "Agent 0: (1,0)->(1,0)->(1,1)->(1,2)->\nAgent 1: (0,1)->(1,1)->(2,1)->\n"


def test_a_foreign_plan_is_set_beside_the_optimum(run):
    Path("plan").write_text(YIELDING)
    ran = run("check plan --instance crossing.json --epsilon 0.1 --json")
    assert (ran.status, ran.json["valid"], ran.json["fairness"]["envy_free"]) == (0, True, False)
    assert ran.json["totals"]["social_welfare"] == pytest.approx(0.85)
    assert ran.json["fairness"]["welfare_optimum"] == pytest.approx(0.9)


def test_every_conflict_is_named(run):
    Path("plan").write_text("".join(f"{t}:({t},0),({t},0),\n" for t in range(6)))
    ran = run("check plan --map empty-6-1")
    assert ran.status == 1
    for t in range(6):
        assert f"agent 0 and agent 1, at ({t}, 0), time {t}: vertex conflict" in ran.out
    violations = run("check plan --map empty-6-1 --json").json["violations"]
    assert [(v["agents"], v["vertex"], v["time"]) for v in violations] == [
        ([0, 1], [t, 0], t) for t in range(6)
    ]


def test_a_plan_that_stops_short_of_its_stated_goals_is_invalid(run):
    Path("plan").write_text("goals=(2,0),\nsolution=\n0:(0,0),\n1:(1,0),\n")
    assert "not on its goal (2, 0)" in run("check plan --map empty-3-1").out


def test_a_scenario_gives_as_many_agents_as_the_plan_has(run):
    Path("plan").write_text(YIELDING)
    Path("scen").write_text("0 crossing 0 1 2 1 0\n0 crossing 1 0 1 2 0\n0 crossing 1 1 1 1 0\n")
    ran = run("check plan --scen scen --seed 7")
    assert ran.out.startswith("valid: 2 agents")
    assert "drawn from seed 7" in ran.out


def test_solves_own_plan_passes_with_the_same_options(run):
    options = "--map empty-4-4 --agents 14 --seed 3 --opt-out --json"
    solved = run(f"solve {options} --out p.json").json
    assert run(f"check p.json {options}").json["agents"] == solved["agents"]


@pytest.mark.parametrize(
    ("out", "kind"), [("a.gif", "GIF"), ("a.png", "PNG"), ("a.png --time 1", "PNG")]
)
def test_render_writes_what_the_suffix_says(run, out, kind):
    Path("plan").write_text(YIELDING)
    assert run(f"render plan --map crossing --out {out}").status == 0
    with Image.open(out.split()[0]) as image:
        assert image.format == kind


def test_render_sets_two_plans_side_by_side_under_their_names(run):
    Path("mine").write_text(YIELDING)
    Path("theirs").write_text(YIELDING.replace("(1,0)->", "(1,0)->(1,0)->", 1))
    assert run("render mine --beside theirs --map crossing --out a.html").status == 0
    assert "From mine to theirs: 0 better off, 1 worse off" in Path("a.html").read_text()
    assert ".html, .gif or .png" in run("render mine --map crossing --out a.mp4").err


def test_convert_writes_a_map_and_a_scenario_that_names_it(run):
    assert run("convert --map gen-rooms-9-9 --out r.map").status == 0
    assert "warning: a.scen has no values" in run("convert --map r.map --agents 5 --out a.scen").err
    loaded, drawn = fm.load_instance("a.scen"), fm.random_instance("gen-rooms-9-9", 5)
    assert (loaded.graph, loaded.starts.tolist()) == (drawn.graph, drawn.starts.tolist())


def test_convert_drops_the_garage_only_when_told_to(run):
    plan = Path(__file__).parents[1] / "formats" / "version1" / "grid-plan.json"
    Path("p.json").write_bytes(plan.read_bytes())
    line = "convert p.json --instance crossing.json --out p.txt"
    assert "--format" in run(line).err
    assert "garage" in run(f"{line} --format lacam").err
    assert not Path("p.txt").exists()
    assert "warning" in run(f"{line} --format lacam --lossy").err
    assert Path("p.txt").read_text().startswith("0:(0,1),(1,0),\n1:(1,1),(1,0),\n")


THROUGH = "0:(1,0),(0,0),\n1:(2,0),(1,0),\n2:(2,0),(2,0),\n3:(2,0),(3,0),\n"


def test_driving_through_a_parked_agent_is_told_under_any_rules(run):
    Path("plan").write_text(THROUGH)
    line, fault = "check plan --map empty-5-1 --time-limit 0", "agent 0 is parked here from time 1"
    ran = run(line)
    assert ran.out.startswith("valid under the garage rules, but INVALID under the classic rules")
    assert fault in ran.out
    assert fault in run(f"{line} --json").json["classic_faults"][0]
    ran = run(f"{line} --rules classic")
    assert (ran.status, fault in ran.out) == (1, True)


def test_the_classic_figures_count_the_steps_that_other_rules_cut(run):
    Path("plan").write_text("Agent 0: (1,1)->(0,1)->(1,1)->\nAgent 1: (1,0)->(1,1)->(1,2)->\n")
    line = "check plan --map crossing --time-limit 0"
    assert run(f"{line} --json").json["cut"] == [{"agent": 0, "steps": 2}]
    out = run(f"{line} --rules classic").out
    assert "sum of costs 4 makespan 2 largest delay 2 (agent 0)" in " ".join(out.split())


def test_a_plan_of_moves_asks_for_its_scenario(run):
    Path("plan").write_text('agents,path\n1,rr\n2,"rr\nwdd"\n')
    Path("scen").write_text("0 crossing 0 1 2 1\n0 crossing 1 0 1 2\n")
    assert "--scen" in run("check plan --map crossing").err
    assert "--agents" in run("check plan --scen scen").err
    assert run("check plan --scen scen --agents 2 --time-limit 0").status == 0

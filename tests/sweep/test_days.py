import json
import math
import shutil

import pytest

import fair_mapf_env as fm
from fair_mapf_lab.cli import main
from fair_mapf_lab.records.columns import DAY_FIGURES
from fair_mapf_lab.report import write_report
from fair_mapf_lab.sweep import bench
from fair_mapf_lab.sweep.design import lay_out
from solvers import solve_lifelong
from tests.sweep.helpers import QUIET, csv_rows, score, timeless

DAYS = {"maps": "empty-5-5", "agents": [4, 12], "duration": 25, "lifelong": True}
SWEEP = DAYS | {"runs": 2, "iterations": 30, "objectives": ["throughput", "max_delay"]}
SWEEP |= {
    "policies": {"pibt": "pibt", "idle": lambda seen: dict.fromkeys(seen, 0)},
    "workers": 1,
    **QUIET,
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return bench(tmp_path_factory.mktemp("days"), **SWEEP)


def test_our_rows_are_what_the_planner_makes_of_the_seeded_day(results):
    assert [row["status"] for row in results.rows] == ["feasible"] * 16
    for row in (row for row in results.rows if row["objective"]):
        day = fm.random_lifelong("empty-5-5", row["agents"], 25, row["seed"])
        found = solve_lifelong(day, row["objective"], seed=row["seed"], iterations=30).measures()
        assert {key: row[key] for key in found} == pytest.approx(found)


def test_a_policy_that_finishes_nothing_ranks_last_and_has_no_mean_delay(results):
    idle = next(row for row in results.rows if row["policy"] == "idle")
    assert [idle[key] for key in DAY_FIGURES] == [0, None, None, 25, 0]
    assert results.ranking()[-1]["policy"] == "idle"


def test_a_sweep_of_days_resumes_only_with_its_own_options(results, tmp_path):
    shutil.copytree(results.folder, tmp_path, dirs_exist_ok=True)
    *kept, _ = (tmp_path / "journal.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "journal.jsonl").write_text("".join(kept))
    with pytest.raises(fm.InputError, match="dwell is None there"):
        bench(tmp_path, **SWEEP, dwell=1)
    bench(tmp_path, **SWEEP)
    old, new = (timeless(csv_rows(each / "results.csv")) for each in (results.folder, tmp_path))
    assert old == new


def test_the_report_gives_the_five_figures_and_draws_what_fairness_costs(results):
    page = write_report(results.folder, "pibt").read_text()
    for words in ("throughput", "mean delay", "95th percentile of delay", "tasks of the worst off"):
        assert f">{words}</th>" in page
    assert ">largest delay</th>" in page and "<h2>What fairness costs</h2>" in page


@pytest.mark.parametrize("number", [2, 3])
def test_a_row_replays_to_the_same_figures(results, number, tmp_path, capsys):
    page = tmp_path / "day.html"
    assert main(["replay", str(results.folder), str(number), "--html", str(page), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["now"].items() <= found["stored"].items() and page.exists()
    assert found["now"]["throughput"] > 0


@pytest.mark.parametrize("policy", ["greedy", "pibt", "auto", "auto+pibt"])
def test_a_policy_goes_on_to_later_tasks_in_spite_of_delays(policy):
    day = fm.random_lifelong("empty-5-5", 2, 80)
    row = score(day, policy, lifelong=True, iterations=5, delay_probability=0.2)
    assert row["fewest_tasks"] > 3 and row["delayed_moves"] > 0


def test_the_preset_sets_the_three_objectives_beside_pibt_and_the_users_policy():
    design = lay_out("lifelong", {"policies": {"mine": "greedy"}})
    names = [entrant.key[:2] for entrant in design.everybody]
    ours = [("auto", objective) for objective in ("throughput", "welfare", "max_delay")]
    assert names == [*ours, ("mine", None), ("pibt", None)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"policies": ["fcfs"]}, "seen early"),
        ({"objectives": ["leximin"]}, "unknown lifelong objective"),
        ({"solvers": ["fair-cbs"]}, "one planner"),
        ({"epsilons": [0.3]}, "no epsilon"),
        ({"opt_out": True, "rules": "classic"}, "leave out opt_out and rules"),
        ({"duration": 5000}, "needs 150 s"),
        ({"step_limit": math.nan}, "step_limit"),
        ({"stations": "E"}, "no letter"),
        ({"lifelong": None, "duration": None, "dwell": 1}, "only days have dwell"),
        (
            {"lifelong": None, "duration": None, "objectives": "throughput"},
            "make the sweep lifelong",
        ),
    ],
)
def test_what_could_not_be_played_is_refused_at_once(options, cause):
    with pytest.raises(fm.InputError, match=cause):
        lay_out(None, DAYS | options)


def test_effort_for_a_planner_that_does_not_run_is_refused(tmp_path, capsys):
    line = f"bench --preset lifelong --solvers none --iterations 5 --out {tmp_path}"
    assert main(line.split()) == 2 and "leave out --iterations" in capsys.readouterr().err

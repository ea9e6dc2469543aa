import ctypes
import json
import os
import subprocess
import sys

import pytest

import fair_mapf_env as fm
from fair_mapf_lab.cli import main
from fair_mapf_lab.records.columns import COLUMNS
from fair_mapf_lab.sweep import Planner, bench, load_results
from solvers import solve
from tests.sweep.helpers import QUIET, csv_rows, score

MAP = "gen-random-6-6-30"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    calls = []

    def forgetful(observations):
        calls.append(print("a policy may print"))
        return dict.fromkeys(observations, len(calls) % 5)

    return bench(
        tmp_path_factory.mktemp("sweep"),
        maps=[MAP],
        agents=[3, 6],
        runs=3,
        seed=7,
        solvers=["fair-icts"],
        epsilons=[None, 0.2],
        policies={"random": "random", "fcfs": "fcfs", "own": forgetful},
        max_steps=7,
        workers=1,
        **QUIET,
    )


def test_rows_repeat_from_their_seed_and_options(results):
    assert len(results.rows) == results.expected == 2 * 3 * 5
    for row in results.rows:
        instance = fm.random_instance(row["map"], row["agents"], row["seed"])
        optimum = solve(instance).social_welfare
        assert row["welfare_optimum"] == pytest.approx(optimum)
        if row["policy"] == "fair-icts":
            welfare = solve(instance, epsilon=row["epsilon"]).social_welfare
            assert row["social_welfare"] == pytest.approx(welfare)
            assert row["price_of_fairness"] == pytest.approx((optimum - welfare) / optimum)


def test_the_optimum_is_solved_once_for_each_instance_and_runs_go_in_rounds(results):
    entries = list(map(json.loads, (results.folder / "journal.jsonl").read_text().splitlines()))
    assert sum(entry["kind"] == "optimum" for entry in entries) == 2 * 3
    assert sorted(entry["run"] for entry in entries[1:11]) == [0] * 10


def test_a_policys_state_does_not_reach_its_next_run(results):
    for row in (row for row in results.rows if row["policy"] == "own"):
        actions = iter([1, 2, 3, 4, 0, 1, 2])
        instance = fm.random_instance(MAP, row["agents"], row["seed"])
        fresh = score(instance, lambda o, a=actions: dict.fromkeys(o, next(a)), max_steps=7)
        assert (row["social_welfare"], row["blocked_moves"]) == (
            fresh["social_welfare"],
            fresh["blocked_moves"],
        )


def test_the_csv_holds_the_loaded_rows(results):
    assert load_results(results.folder).rows == results.rows
    as_text = [{c: "" if r[c] is None else str(r[c]) for c in COLUMNS} for r in results.rows]
    assert csv_rows(results.folder / "results.csv") == as_text


def test_a_policy_that_raises_hangs_or_dies_is_a_failed_row_and_the_sweep_goes_on(tmp_path):
    policies = {
        "raises": lambda observations: 1 / 0,
        "exits": lambda observations: sys.exit(3),
        "dies": lambda observations: os._exit(9),
        # PyDLL keeps the interpreter's lock, so no thread or signal handler can run.
        "hangs": lambda observations: ctypes.PyDLL(None).sleep(1000),
        "unmarked": lambda observations: [0],
        "no plan": Planner(lambda instance: 5),
        "fine": "fcfs",
    }
    options = {"maps": MAP, "agents": 2, "runs": 1, "solvers": [], "time_limit": 0.5}
    rows = bench(tmp_path, **options, policies=policies, workers=1, **QUIET).rows
    assert [row["status"] for row in rows] == ["failed"] * 6 + ["feasible"]
    causes = ("ZeroDivisionError", "SystemExit", "exit status 9", "hung", "Factory", "a Plan,")
    for row, cause in zip(rows, causes, strict=False):
        assert cause in row["error"]


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "from fair_mapf_lab.sweep import bench\n"
        "ACTION = 0\n"
        "def stay(observations): return dict.fromkeys(observations, ACTION)\n"
        "done = bench('out', maps='empty-3-3', agents=2, runs=1, solvers=[], policies=[stay],\n"
        "             workers=1, report=False)\n"
        "print([(row['policy'], row['status']) for row in done.rows])\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert done.stdout.decode().strip() == "[('stay', 'unfinished')]", done.stderr


@pytest.mark.parametrize("policy", ["fair-icts", "random", "fcfs"])
def test_the_command_replays_a_row_to_the_same_figures(results, policy, tmp_path, capsys):
    row = [row for row in results.rows if row["policy"] == policy][-1]
    page = tmp_path / "replay.html"
    assert main(["replay", str(results.folder), str(row["row"]), f"--html={page}", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["now"] == pytest.approx({key: row[key] for key in printed["now"]})
    assert printed["notes"] == []
    assert f"seed {row['seed']}" in page.read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [("5", "Give it as --policy"), ("999", "has no row 999"), ("1 --map bridge", "not the map")],
)
def test_a_row_that_cannot_be_replayed_says_why(results, words, cause, capsys):
    assert main(["replay", str(results.folder), *words.split()]) == 2
    assert cause in capsys.readouterr().err

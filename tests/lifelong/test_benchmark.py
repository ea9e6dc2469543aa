"""The benchmark's dealings with its peers, which small programs stand in for."""

import runpy
import sys
from pathlib import Path

import pytest

import fair_mapf_env as fm

pytest.importorskip("resource", reason="the peers are for Unix")

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "lifelong.py"))
TASKS = [[fm.Task((1, 0)), fm.Task((0, 0))], [fm.Task((2, 1))]]
DAY = fm.LifelongInstance(fm.Grid.from_rows(["...", "..."]), [(0, 0), (1, 1)], TASKS, duration=2)


def peer(folder, code):
    (binary := folder / "peer").write_text(f"#!{sys.executable}\nimport json, sys\n{code}\n")
    binary.chmod(0o755)
    return binary


def test_a_start_kit_is_dealt_each_agents_own_tasks(tmp_path):
    code = """
flags = dict(zip(sys.argv[1::2], sys.argv[2::2]))
problem = json.load(open(flags["--inputFile"]))
assert open(problem["agentFile"]).read().split() == "2 0 4".split()
assert open(problem["taskFile"]).read().split() == "4 1 5 0 5".split()
json.dump({"AllValid": "Yes", "numTaskFinished": 3}, open(flags["--output"], "w"))"""
    assert BENCHMARK["start_kit"](peer(tmp_path, code), DAY) == {"throughput": 1.5}


def test_the_paths_of_lllg_are_judged_and_scored_here(tmp_path):
    code = r"open('out', 'w').write('solution=\n0:(0,0),(1,1),\n1:(1,0),(2,1),\n2:{},(2,1),\n')"
    assert BENCHMARK["lllg"](peer(tmp_path, code.format("(0,0)")), "", DAY)["throughput"] == 1.5
    with pytest.raises(fm.PlanError):
        BENCHMARK["lllg"](peer(tmp_path, code.format("(2,1)")), "", DAY)

"""Every flag, in every mode of a command, changes what comes out or is refused in one line."""

import importlib
import re
import shutil
from pathlib import Path

import pytest

import fair_mapf_env as fm
from fair_mapf_lab.cli.flags import Parser

OWN = "--mechanism tests.mechanism.cases:FirstPrice"
VALUES = {
    **{"--map": "empty-4-3", "--scen": "agents.csv", "--instance": "other.json", "--agents": "1"},
    **{"--rate": "0.4", "--duration": "7", "--depots": "1", "--horizon": "1"},
    **{"--rules": "classic", "--delay-limit": "0", "--objective": "leximin", "--epsilon": "0.3"},
    **{"--payment": "none", "--mechanism": OWN.split()[1], "--samples": "2", "--order": "fair"},
    **{"--tolls": "0.03", "--time-limit": "0", "--period": "3", "--priority-from": "1"},
    **{"--bids": "0.01 0.2", "--out": "other-out.json", "--html": "a.html", "--judge-time": "0"},
    **{"--agent": "1", "--coalition": "0 1", "--plot": "a.txt", "--claim": "monotone"},
    **{"--tries": "2", "--format": "yaml", "--map-name": "named.map", "--url": "file:///none"},
    **{"--beside": "plan.json", "--time": "1", "--solver": "fair-lns", "--iterations": "1"},
    **{"--save-instance": "saved.json", "--gif": "a.gif"},
    **{"--cell-size": "0.5", "--step-seconds": "2", "--proof": "proof.json", "--gap": "0.5"},
    **{"--stations": "2", "--shelves": "2", "--dwell": "1", "--step-limit": "0"},
}
CROSSING = "--instance crossing.json"
# Beside each mode are the flags that it reads, but whose effect this small instance cannot show.
MODES = {
    f"auction {CROSSING}": "",
    f"auction {CROSSING} --payment sampled": "",
    f"auction {CROSSING} --payment priority": "",
    f"auction {CROSSING} --payment priority --online": "--judge-time",
    f"auction {CROSSING} {OWN}": "--delay-limit --rules",
    f"audit {CROSSING} --payment none": "--rules",
    f"audit {CROSSING} {OWN}": "--delay-limit --rules",
    f"solve {CROSSING} --solver fair-cbs": "--opt-out --gap",
    f"check plan.json {CROSSING}": "--opt-out",
    f"render plan.json {CROSSING} --out out.html": "",
    f"convert {CROSSING} --out out.json": "",
    f"convert plan.json {CROSSING} --out out.json": "--lossy",
    "convert --map crossing --out out.map": "",
    "lifelong --map empty-4-4 --agents 12 --duration 12 --iterations 40": "",
    "lifelong day.json --iterations 40": "",
    "check run.json": "",
    "render run.json --out out.html": "",
    "data list": "",
    "data path": "",
}


def flags_of(command):
    """All but the two that need a draw, or a crowd, to show."""
    importlib.import_module(f"fair_mapf_lab.cli.{command}").add_arguments(parser := Parser())
    return set(re.findall(r"(?m)^  (--[a-z-]+)", parser.format_help())) - {"--seed", "--all-agents"}


@pytest.fixture
def outcome(run):
    """Runs a line, and gives all that came of it, the files included."""
    run(f"solve {CROSSING} --out plan.json")
    run(f"convert {CROSSING} --out agents.csv")
    fm.random_instance("empty-3-3", 2).save("other.json")
    run("lifelong --duration 9 --iterations 0 --agents 9 --out run.json --save-instance day.json")
    inputs = set(Path().iterdir())

    def outcome(line):
        status, out, err = run(line)
        files = {}
        for path in set(Path().iterdir()) - inputs:
            files[path] = path.is_file() and path.read_bytes()
            (shutil.rmtree if path.is_dir() else Path.unlink)(path)
        return status, re.sub(r"after \S+ s", "", out), err, files

    return outcome


@pytest.mark.parametrize("mode", MODES)
def test_every_flag_has_an_effect_or_is_refused(outcome, mode):
    plain = outcome(mode)
    assert plain[0] == 0
    idle = []
    for flag in sorted(flags_of(mode.split()[0]) - {*mode.split(), *MODES[mode].split()}):
        status, _, err, _ = got = outcome(f"{mode} {flag} {VALUES.get(flag, '')}")
        idle += [flag] * (got == plain)
        if status == 2:
            assert len(err) < 300 and err.count("\n") == 1 and "argument: " not in err, flag
            assert "expected one" not in err and "expected at least" not in err, flag
    assert idle == []


@pytest.mark.parametrize(
    "line",
    [
        *(f"auction {OWN} {flag}" for flag in ("--objective welfare", "--epsilon 1")),
        f"train {OWN} --online --priority-from 2",
        "train --payment sampled --time-limit 1",
        "compare --only sampled priority --time-limit 1",
        "solve --objective strict --iterations 5",
        "bench --out s --maps crossing --agents 2 --solvers none --policies greedy --epsilons 1",
        "bench --out s --maps crossing --agents 2 --policies fcfs --max-steps 9",
        "bench --out s --maps crossing --agents 2 --policies greedy --obs-radius 2",
    ],
)
def test_a_flag_that_nobody_would_read_is_named(run, line):
    status, _, err = run(line)
    assert status == 2 and f"leave out {re.findall('--[a-z-]+', line)[-1]}" in err


@pytest.mark.parametrize(
    "line",
    [
        "auction --epsilon 0.1",
        "auction --objective fairest",
        "auction --payment sampled --samples 0",
        "auction --mechanism os:getcwd",
        "audit --payment clarke --objective proportional",
        "audit --search --payment myerson --epsilon 0.1",
        f"audit --search {OWN} --horizon -1",
        "train --payment myerson --epsilon 0.1",
    ],
)
def test_a_mistaken_flag_is_not_blamed_on_the_rule(run, line):
    status, _, err = run(line)
    assert status == 2 and "the rule " not in err and len(err) < 300


def test_a_flag_that_reaches_only_some_rules_or_is_overridden_is_told(run):
    assert "not passed --objective" in run(f"audit --payment none {OWN} --objective leximin").err
    assert "--agents is given again" in run(f"solve {CROSSING} --agents 1 --agents 2").err


def test_the_heading_and_the_page_name_the_rule_that_ran(run):
    out = run(f"auction {CROSSING} --objective leximin --online --period 2 --html a.html").out
    assert "myerson, leximin, online with period 2" in out
    assert "Auction: myerson, leximin, online with period 2" in Path("a.html").read_text()
    assert run(f"auction {CROSSING} {OWN}").out.splitlines()[0].endswith("FirstPrice")


@pytest.mark.parametrize("command", ["check", "render --out a.png", "convert --out a.json"])
@pytest.mark.parametrize("flags", ["", "--map crossing", "--agents 3", "--seed 4"])
def test_a_plan_for_other_agents_than_the_default_asks_for_its_instance(run, command, flags):
    run(f"solve {CROSSING} --out plan.json")
    status, _, err = run(f"{command} plan.json {flags}")
    assert status == 2 and "--instance" in err


def test_a_plan_for_the_default_agents_is_judged_with_its_faults(run):
    run("solve --agents 3 --out plan.json")
    assert run("check plan.json --time-limit 0").status == 0
    first, *others = fm.load_plan("plan.json", fm.random_instance("empty-3-3", 3)).paths
    fm.Plan([fm.Path(first.entry, first.vertices[1:]), *others]).save("plan.json")
    assert run("check plan.json").status == 1

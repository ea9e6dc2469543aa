import json
import sys

import pytest

import fair_mapf_env as fm
from fair_mapf_lab.cli import main
from tests.mechanism.cases import crossing


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    crossing().save("crossing.json")

    def run(line):
        name, *flags = line.split()
        status = main([name, "--instance", "crossing.json", *flags])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in flags else out, err

    return run


def test_auction_reports_payments_and_saves_the_plan(command):
    status, out, _ = command("auction --payment critical --bids 0.3 0.2 --json --out plan.json")
    assert status == 0 and [agent["payment"] for agent in out["agents"]] == pytest.approx([0.4, 0])
    assert fm.load_plan("plan.json", crossing()).steps == (2, 3)
    assert "revenue         0.1000" in command("auction --payment sampled --samples 64")[1]


def test_audit_sets_the_payments_side_by_side(command, tmp_path):
    audits = command("audit --json")[1]["audits"]
    verdicts = {name: found["truthful"] for name, found in audits.items()}
    assert verdicts == {"myerson": True, "critical": False, "none": False}
    status, out, _ = command("audit --payment critical sampled --plot audit.svg")
    assert status == 0 and "critical: NOT truthful, a lie gains 0.0500" in out
    assert "sampled: truthful here" in out and (tmp_path / "audit.svg").exists()


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("auction --bids 0.1", 2, "agent 1 is missing"),
        ("auction --bids 0.1 -0.2", 2, "agent 1: the bid is negative"),
        ("auction --epsilon 0.1", 2, "no payment is truthful"),
        ("auction --samples 4", 2, "--payment sampled"),
        ("auction --time-limit 0", 1, "nobody is charged"),
        ("audit --payment none --horizon 2", 1, "horizon"),
        ("audit --plot audit.txt", 2, ".png"),
        ("audit --agent 2", 2, "agent's number"),
        ("train --seeds 0", 2, "--seeds"),
    ],
)
def test_a_failure_is_one_line(command, line, status, message):
    got, out, err = command(line)
    assert (got, out) == (status, "") and message in err and err.count("\n") == 1


def test_train_says_what_to_install(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    status, _, err = command("train")
    assert status == 2 and "[train]" in err


def test_train_saves_models_that_load(command, tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    line = "train --payment critical sampled --rivals learners --steps 4096 --episodes 40 --json"
    status, out, err = command(line)
    assert status == 0 and "100%" in err
    assert [row["payment"] for row in out["results"]] == ["critical", "sampled"]
    assert sb3.PPO.load(out["results"][0]["model"]).num_timesteps == 4096
    assert (tmp_path / "bidders" / "bids.png").exists()

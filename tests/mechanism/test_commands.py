import json
import sys

import pytest

import fair_mapf_env as fm
from fair_mapf_lab.cli import main
from mechanism import OnlineMechanism
from tests.mechanism.cases import crossing


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    crossing().save("crossing.json")

    def run(line, on_file=True):
        name, *flags = line.split()
        status = main([name, *(["--instance", "crossing.json"] if on_file else []), *flags])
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


def test_with_no_options_the_audit_catches_the_papers_payment(command):
    out = command("audit --coalition 0 1", on_file=False)[1]
    assert "myerson: truthful here" in out and "critical: NOT truthful" in out
    assert "a joint lie gains 0.1000; without side payments, some can gain" in out


def test_the_priority_auction_is_truthful_and_its_control_is_not(command):
    audits = command("audit --payment priority priority-no-refunds --tolls 0.2 --json")[1]["audits"]
    assert [(a["truthful"], a["exact"]) for a in audits.values()] == [(True, True), (False, True)]
    assert command("audit --payment priority --online --json")[1]["audits"]["priority"]["truthful"]


def test_without_a_garage_clarke_stands_in_for_myerson(command):
    assert list(command("audit --rules classic --json")[1]["audits"]) == [
        "clarke",
        "critical",
        "none",
    ]
    assert command("auction --rules vanish --json")[1]["options"]["payment"] == "clarke"


def test_a_search_saves_what_it_finds_and_claims_nothing_of_the_rest(command, tmp_path):
    out = command("audit --search --payment myerson critical --agents 2 --tries 80", False)[1]
    nothing, found = out.split("critical: a counterexample was found")
    assert "on 80 small instances" in nothing and "truthful" not in nothing and "The lie" in found
    saved = tmp_path / "counterexamples" / "critical-truthful" / "instance.json"
    assert not command(f"audit --instance {saved} --json", False)[1]["audits"]["critical"][
        "truthful"
    ]


def test_the_commands_take_a_users_own_rule(command):
    own = "--mechanism tests.mechanism.cases:FirstPrice --json"
    assert command(f"auction {own}")[1]["totals"]["revenue"] == pytest.approx(0.3)
    line = f"audit --search --claim individually_rational --tries 30 {own}"
    (search,) = command(line, on_file=False)[1]["searches"].values()
    assert search["found"]["truth"]["utilities"] == [-search["found"]["gain"]]


@pytest.mark.parametrize("name", ["FirstPrice", "HalfPrice"])
def test_a_users_rule_is_held_in_rounds_and_compared(command, name):
    own = f"--mechanism tests.mechanism.cases:{name}"
    assert f"{name}, online with period 2" in command(f"auction {own} --online --period 2")[1]
    assert command(f"auction {own} --online --json")[1]["totals"]["revenue"] == pytest.approx(0.3)
    ours, row = command(f"compare {own} --only none --runs 1 --json")[1]["rules"]
    assert row["rule"].endswith(name) and row["welfare"] == ours["welfare"]
    assert row["revenue"] == pytest.approx(0.3)


def test_train_takes_a_users_rule_in_rounds(command):
    pytest.importorskip("stable_baselines3")
    line = "train --mechanism tests.mechanism.cases:HalfPrice --online --period 2 --json"
    status, out, _ = command(f"{line} --steps 8 --bids-per-update 8 --episodes 2")
    assert status == 0 and out["options"]["period"] == 2 and len(out["results"]) == 1


@pytest.mark.parametrize("name", ["auction", "audit", "compare --runs 1 --audits 0"])
def test_the_instance_needs_no_flag(command, name):
    named, flagged = command(f"{name} crossing.json", False), command(name)
    assert named[0] == 0 and named[1].splitlines()[0] == flagged[1].splitlines()[0]
    assert "given twice" in command(f"{name} crossing.json")[2]


def test_an_online_auction_reports_the_measures_of_its_stream(command, tmp_path):
    line = (
        "auction --map crossing --rate 0.5 --duration 12 --online --period 3 --html a.html --json"
    )
    out = command(line, on_file=False)[1]
    outcome = OnlineMechanism(fm.random_stream("crossing", 0.5, 12, seed=0), 3).run()
    assert tuple(agent["payment"] for agent in out["agents"]) == outcome.payments
    assert 0 < out["totals"]["offline_share"] < 1 and out["totals"]["max_delay"] >= 1
    assert (tmp_path / "a.html").exists()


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
        ("audit --coalition 0", 2, "two or three"),
        ("audit --search", 2, "leave out --instance"),
        ("audit --claim monotone", 2, "for --search"),
        ("audit --mechanism nowhere:Rule", 2, "cannot load the mechanism"),
        ("auction --payment myerson --rules classic", 2, "classic rules have none"),
        ("auction --order fair", 2, "--payment priority"),
        ("auction --payment priority --tolls nan", 2, "toll"),
        ("auction --payment priority --rules classic", 2, "needs the garage"),
        ("auction --payment sampled --online", 2, "leave out --online"),
        ("auction --period 2", 2, "--online"),
        ("auction --html plan.txt", 2, ".html"),
        ("train --team 0 2", 2, "agent_2"),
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


def test_a_large_auction_lists_those_who_keep_least(command):
    line = "auction --map empty-16-16 --agents 40 --payment sampled"
    utilities = [a["utility"] for a in command(f"{line} --json", on_file=False)[1]["agents"]]

    def listed(flags=""):
        rows = map(str.split, command(f"{line} {flags}", on_file=False)[1].splitlines())
        return [int(row[0]) for row in rows if len(row) == 8 and row[0].isdigit()]

    assert listed() == sorted(range(40), key=utilities.__getitem__)[:10]
    assert listed("--all-agents") == list(range(40))

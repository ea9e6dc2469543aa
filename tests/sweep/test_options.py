import functools
import itertools

import pytest

import fair_mapf_env as fm
from fair_mapf_lab.cli.bench import _named
from fair_mapf_lab.records.ledger import expected_rows
from fair_mapf_lab.sweep import Mixed, bench
from fair_mapf_lab.sweep.design import PRESETS, lay_out


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"maps": []}, "maps is empty"),
        ({"maps": None}, "needs maps and agents"),
        ({"maps": ["no-such-map"]}, "data fetch"),
        ({"agents": [0]}, "at least 1"),
        ({"agents": [99]}, "empty-4-4: n_agents is 99"),
        ({"agents": itertools.count(1)}, "limit"),
        ({"maps": itertools.repeat("crossing")}, "limit"),
        ({"policies": itertools.repeat("greedy")}, "limit"),
        ({"epsilons": range(999), "delay_limits": range(999)}, "combinations"),
        ({"opt_out": "no"}, "True or False"),
        ({"periods": [10**30]}, "above the limit"),
        ({"solvers": [["auto"]]}, "unknown solver"),
        ({"runs": 0}, "runs must be at least 1"),
        ({"solvers": ["cbs"]}, "unknown solver"),
        ({"solvers": []}, "nothing to run"),
        ({"objectives": ["fair"]}, "unknown objective"),
        ({"epsilons": [float("nan")]}, "epsilon is NaN"),
        ({"epsilons": [0.1], "opt_out": True}, "opt_out cannot"),
        ({"time_limit": -1}, "time_limit is negative"),
        ({"delay_probability": 1}, "below 1"),
        ({"policies": ["gready"]}, "unknown policy 'gready'"),
        ({"policies": ["no_such_module:act"]}, "No module named"),
        ({"policies": ["math:pi"]}, "is not a policy"),
        ({"policies": [lambda o: 1, lambda o: 2]}, "two different policies"),
        ({"policies": {"x": functools.partial(print, (i for i in ()))}}, "cannot be sent"),
        ({"rules": "parking"}, "unknown rules"),
        ({"rules": "classic", "epsilons": [0.1]}, "needs the garage rules"),
        ({"rules": "vanish", "opt_out": True}, "needs the garage rules"),
        ({"rules": "classic", "periods": [1]}, "needs the garage rules"),
        ({"objectives": ["max_delay"], "epsilons": [0.1]}, "max_delay"),
        ({"delay_limits": [-1]}, "delay_limit must be at least 0"),
        ({"periods": [0]}, "period must be at least 1"),
        ({"replan": True}, "replan needs a period"),
        ({"rates": [1.0]}, "not both"),
        ({"duration": 5}, "give their rates too"),
        ({"agents": None, "rates": [0]}, "rate must be above 0"),
        ({"agents": None, "rates": [1e6]}, "above the limit"),
        ({"preset": "slow"}, "unknown preset"),
        ({"baseline": "pibt"}, "not among the sweep's policies"),
        ({"baseline": "auto", "epsilons": [None, 0.3]}, "could be several"),
        ({"baseline": 3}, "not among"),
        ({"workers": 0}, "workers must be at least 1"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, change, message):
    with pytest.raises(fm.InputError, match=message):
        bench(tmp_path / "out", **{"maps": ["empty-4-4"], "agents": [2], **change})
    assert not (tmp_path / "out").exists()


def test_the_paper_preset_asks_the_papers_questions():
    assert PRESETS["paper"]["maps"] == ["empty-16-16", "random-32-32-20", "empty-48-48", "den312d"]
    options = lay_out("paper", {"maps": ["empty-16-16"]}).as_json()
    assert (options["runs"], options["time_limit"]) == (100, 60)
    keys = [(s["agents"], s["policy"], s["objective"], s["epsilon"]) for s in options["settings"]]
    assert len(keys) == len(set(keys)) == 2 * (5 * 6 + 2 * 5)
    assert {key[0] for key in keys if key[3] == 0.05} == {20, 40}


def test_an_explicit_option_overrides_every_part_of_a_preset():
    options = lay_out("quick", {"runs": 2, "agents": iter([7]), "solvers": "auto"}).as_json()
    assert (options["runs"], options["time_limit"]) == (2, PRESETS["quick"]["time_limit"])
    assert {(s["agents"], s["policy"]) for s in options["settings"]} == {(7, "auto")}


def test_shares_divide_all_agents():
    for count in range(1, 30):
        parts = Mixed(["auto", "random", "greedy"], (0.1, 0.2, 0.4)).divide(count)
        assert [number for part in parts for number in part] == list(range(count))


def test_the_command_tells_a_name_from_a_path_with_an_equals_sign(tmp_path):
    (model := tmp_path / "lr=0.1.zip").touch()
    assert _named([f"best={model}", str(model), "=1+1=greedy", "random"]) == {
        "best": str(model),
        str(model): str(model),
        "=1+1": "greedy",
        "random": "random",
    }


@pytest.mark.parametrize(
    ("preset", "rows", "baseline"), [("crowded", 480, "pibt"), ("online", 175, "fcfs")]
)
def test_a_preset_has_its_baseline_and_the_rows_that_the_manual_says(preset, rows, baseline):
    options = lay_out(preset, {}).as_json()
    assert expected_rows(options) == rows
    assert {setting["policy"] for setting in options["settings"]} == {"auto", baseline}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "change",
    [
        {"solvers": [], "epsilons": [0.1]},
        {"solvers": [], "replan": True},
        {"max_steps": 9},
        {"obs_radius": 2},
    ],
)
def test_an_option_that_nobody_would_read_is_named_before_the_sweep_begins(tmp_path, change):
    with pytest.raises(UserWarning, match=f"leave out {list(change)[-1]}"):
        bench(tmp_path, maps="crossing", agents=2, policies="fcfs", **change)

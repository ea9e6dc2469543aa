import json

import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_lab.cli import main
from fair_mapf_lab.cli.bench import _named
from fair_mapf_lab.records.results import sampling_advice
from fair_mapf_lab.report.page import page
from fair_mapf_lab.sweep import Mixed, Model, bench
from fair_mapf_lab.sweep.design import lay_out
from fair_mapf_lab.sweep.idle import idle_options
from tests.sweep.helpers import QUIET, csv_rows, score, timeless

sb3 = pytest.importorskip("stable_baselines3")

MAP = "empty-3-3"
OPTIONS = {"maps": MAP, "agents": 2, "runs": 2, "solvers": [], "max_steps": 400}


def untrained(radius):
    return sb3.PPO(
        "MlpPolicy", fm.BatchedEnv(1, MAP, 2, obs_radius=radius).to_sb3(), 3e-4, 64, seed=1
    )


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """`idle` (radius 1) likes waiting best, by a little. `wide` has radius 3."""
    folder, idle = tmp_path_factory.mktemp("models") / "lr=0.1+a", untrained(1)
    folder.mkdir()
    idle.policy.action_net.weight.data.zero_()
    idle.policy.action_net.bias.data[0] = 0.1
    idle.save(folder / "idle.zip")
    untrained(3).save(folder / "wide.zip")
    return folder / "idle.zip", folder / "wide.zip"


@pytest.fixture(scope="module")
def results(files, tmp_path_factory):
    idle, wide = files
    policies = {"idle": idle, "text": f"sampled:{idle}", "object": Model(idle, deterministic=False)}
    policies |= {"wide": wide, "both": Mixed([f"sampled:{idle}", wide])}
    return bench(tmp_path_factory.mktemp("sweep"), policies=policies, workers=1, **OPTIONS, **QUIET)


def rows_of(results, policy):
    return [row for row in results.rows if row["policy"] == policy]


def test_a_row_says_how_its_model_chose_and_how_far_it_saw(results):
    rows = csv_rows(results.folder / "results.csv")
    assert {row["policy"]: (row["actions"], row["obs_radius"]) for row in rows} == {
        "idle": ("likeliest", "1"),
        "text": ("sampled", "1"),
        "object": ("sampled", "1"),
        "wide": ("likeliest", "3"),
        "both": ("sampled+likeliest", "3"),
    }
    assert not any(row["error"] for row in rows)


def test_sampling_finishes_what_the_likeliest_actions_do_not_and_follows_the_seed(results):
    assert {row["status"] for row in rows_of(results, "idle")} == {"unfinished"}
    assert {row["status"] for row in rows_of(results, "text")} == {"feasible"}
    first, second = ([r["social_welfare"] for r in rows_of(results, p)] for p in ("text", "object"))
    assert first == second


@pytest.mark.parametrize(("policy", "moved"), [("text", False), ("object", False), ("text", True)])
def test_a_sampled_row_replays(results, files, policy, moved, capsys):
    row = rows_of(results, policy)[-1]
    where = ["--policy", str(files[0])] * moved
    assert main(["replay", str(results.folder), str(row["row"]), "--json", *where]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["now"] == pytest.approx({key: row[key] for key in printed["now"]})
    assert printed["notes"] == []


def test_only_a_model_that_is_never_sampled_gets_the_advice(results):
    assert [advice.split()[0] for advice in sampling_advice(results)] == ["wide", "both"]
    assert "sampled:FILE.zip" in page(results, results.summary(), [])


def test_a_saved_model_plays_as_it_does_in_memory(results, files):
    model = untrained(3)
    assert Model(files[1]).digest == Model(model).digest

    def direct(observations):
        return {name: model.predict(o, deterministic=True)[0] for name, o in observations.items()}

    for row in rows_of(results, "wide"):
        instance = fm.random_instance(MAP, 2, row["seed"])
        assert (
            timeless([score(instance, direct, max_steps=400, obs_radius=3)])[0].items()
            <= row.items()
        )


def test_the_middle_of_a_wide_window_is_the_narrow_window(files):
    narrow, wide = (fm.parallel_env("gen-random-6-6-30", 8, obs_radius=r) for r in (1, 4))
    narrow.reset(seed=0), wide.reset(seed=0)
    view, rng = Model(files[0]).view_in(wide), np.random.default_rng(0)
    for _ in range(10):
        actions = {agent: int(rng.integers(5)) for agent in wide.agents}
        expected, seen = narrow.step(actions)[0], wide.step(actions)[0]
        assert all(np.array_equal(seen[agent][view], expected[agent]) for agent in expected)


def test_a_model_that_cannot_see_what_it_needs_is_refused(files):
    with pytest.raises(fm.InputError, match="make that at least 3"):
        lay_out(None, OPTIONS | {"policies": [Mixed([files[1], print])], "obs_radius": 2})
    roads = fm.Graph.from_edges([(0, 1), (1, 2)])
    with pytest.raises(fm.InputError, match="no obs_radius gives"):
        lay_out(None, OPTIONS | {"maps": [roads], "policies": [files[1]]})


@pytest.mark.parametrize(("radius", "idle"), [(3, []), (2, [["obs_radius"]])])
def test_a_radius_beside_models_is_idle_unless_it_is_one_of_theirs(files, radius, idle):
    options = OPTIONS | {"policies": files, "obs_radius": radius}
    assert [names for names, _ in idle_options(lay_out(None, options), options)] == idle


def test_the_command_finds_a_sampled_file_whose_path_has_an_equals_sign(files):
    text = f"sampled:{files[0]}"
    assert _named([text, f"mine={text}"]) == {text: text, "mine": text}


def test_a_file_that_is_no_model_is_refused(tmp_path):
    (file := tmp_path / "model.zip").write_text("no zip")
    with pytest.raises(fm.FormatError, match="not a saved Stable-Baselines3 model"):
        Model(file)


def test_a_model_that_was_trained_with_masks_is_given_them():
    contrib = pytest.importorskip("sb3_contrib")
    model = contrib.MaskablePPO("MlpPolicy", fm.BatchedEnv(1, "empty-4-1", 1).to_sb3())
    # It would go up, into the wall, and only failing that to the right.
    head = model.policy.action_net
    head.weight.data.zero_()
    head.bias.data[:] = head.bias.new_tensor([0, 9, 0, 0, 5])
    lane = fm.Instance(fm.load_map("empty-4-1"), [fm.Agent((0, 0), (3, 0), 1.0, 0.1)])
    row = score(lane, model, max_steps=9)
    assert (row["status"], row["makespan"]) == ("feasible", 3)

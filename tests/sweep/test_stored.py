"""A sweep of an older version opens in every later release. Never rewrite the files."""

import json
import shutil
from pathlib import Path

import pytest

from fair_mapf_env import FormatError
from fair_mapf_lab.records.columns import DAY_CONDITIONS
from fair_mapf_lab.report.page import page
from fair_mapf_lab.sweep import bench, load_results
from tests.sweep.helpers import QUIET, csv_rows, timeless

FOLDER = Path(__file__).with_name("version1")
SECOND = FOLDER.with_name("version2")


def test_a_version_1_sweep_opens_whole():
    entries = map(json.loads, (FOLDER / "journal.jsonl").read_text().splitlines())
    stored = [entry for entry in entries if entry.pop("kind") == "run"]
    rows = {row["policy"]: row for row in load_results(FOLDER).rows}
    assert {policy: row["status"] for policy, row in rows.items()} == {
        "auto": "optimal",
        "fcfs": "feasible",
    }
    for entry in stored:
        assert {key: rows[entry["policy"]][key] for key in entry} == entry


def test_a_version_1_sweep_resumes_and_stays_version_1(tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    *kept, _ = (FOLDER / "journal.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "journal.jsonl").write_text("".join(kept))
    options = {"maps": "crossing", "agents": 2, "runs": 1, "policies": "fcfs", **QUIET}
    old, (kept, redone) = load_results(FOLDER).rows, bench(tmp_path, **options, workers=1).rows
    assert kept == old[0]
    assert redone["social_welfare"] == pytest.approx(old[1]["social_welfare"])
    assert (tmp_path / "sweep.json").read_bytes() == (FOLDER / "sweep.json").read_bytes()
    resumed = load_results(tmp_path)
    assert "auto (welfare) comes first" in page(resumed, resumed.summary(), [])


def test_a_version_1_sweep_of_the_users_code_resumes_and_says_what_it_cannot_see(tmp_path):
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    text = (FOLDER / "sweep.json").read_text()
    text = text.replace("baseline fcfs", "callable <lambda> #0123456789ab")
    (tmp_path / "sweep.json").write_text(text)
    with pytest.warns(UserWarning, match="cannot tell whether the policy 'fcfs' has changed"):
        done = bench(
            tmp_path, maps="crossing", agents=2, runs=1, policies={"fcfs": lambda _: {}}, **QUIET
        )
    assert [row["status"] for row in done.rows] == ["optimal", "feasible"]


def test_a_version_2_sweep_resumes_and_stays_version_2(tmp_path):
    shutil.copytree(SECOND, tmp_path, dirs_exist_ok=True)
    *kept, _ = (SECOND / "journal.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "journal.jsonl").write_text("".join(kept))
    options = {"maps": "crossing", "agents": 2, "runs": 1, "policies": "fcfs", "obs_radius": 2}
    bench(tmp_path, **options, **QUIET, workers=1)
    old, new = (timeless(csv_rows(folder / "results.csv")) for folder in (SECOND, tmp_path))
    blank = dict.fromkeys(("actions", "fewest_tasks", *DAY_CONDITIONS), "")
    assert new == [row | blank for row in old]
    assert (tmp_path / "sweep.json").read_bytes() == (SECOND / "sweep.json").read_bytes()


@pytest.mark.parametrize(("mark", "actions"), [("", "likeliest"), (" sampling", "sampled")])
def test_the_rows_of_a_version_2_model_say_how_it_played(tmp_path, mark, actions):
    shutil.copytree(SECOND, tmp_path, dirs_exist_ok=True)
    text = (
        (SECOND / "sweep.json").read_text().replace("baseline fcfs", f"model #0123456789ab{mark}")
    )
    (tmp_path / "sweep.json").write_text(text)
    rows = load_results(tmp_path).rows
    assert [(row["actions"], row["obs_radius"]) for row in rows] == [(None, 2), (actions, 2)]


def test_a_folder_whose_name_is_too_long_is_refused_in_words(tmp_path):
    with pytest.raises(FormatError, match=r"cannot read the sweep|holds no sweep"):
        load_results(tmp_path / ("x" * 5000))

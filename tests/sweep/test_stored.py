"""A sweep that was stored in version 1 opens in every later release. Never rewrite the files."""

import json
from pathlib import Path

from fair_mapf_lab.sweep import load_results

FOLDER = Path(__file__).with_name("version1")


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

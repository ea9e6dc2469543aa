"""The README's picture is of what its first command finds."""

import json
import re
from pathlib import Path

from fair_mapf_lab.cli import main

README = (Path(__file__).parents[2] / "README.md").read_text()


def test_the_first_command_finds_what_the_caption_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    arguments = re.search(r"bin/fair-mapf (solve .*) --gif", README)[1].split()
    assert main([*arguments, "--json", "--time-limit", "inf"]) == 0
    fair = json.loads(capsys.readouterr().out)
    cheap = fair["beside"]
    assert fair["status"] == cheap["status"] == "optimal"
    caption = " ".join(README.split())
    (victim,), delay = cheap["totals"]["most_delayed"], cheap["totals"]["max_delay"]
    price = fair["totals"]["sum_of_costs"] - cheap["totals"]["sum_of_costs"]
    assert f"agent {victim} arrive {delay} steps late. For {price} more steps" in caption
    assert f"nobody more than {fair['totals']['max_delay']} late" in caption

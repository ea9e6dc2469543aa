import json
from typing import NamedTuple

import pytest

import fair_mapf_env as fm
from fair_mapf_lab.cli import main


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"JSON holds {name}"))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a folder that holds `crossing.json`, with costs 0.15 and 0.1."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FAIR_MAPF_DATA", str(tmp_path / "data"))
    agents = [fm.Agent((0, 1), (2, 1), 1, 0.15), fm.Agent((1, 0), (1, 2), 0.5, 0.1)]
    fm.Instance(fm.load_map("crossing"), agents).save("crossing.json")

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run

import signal
import subprocess
import sys

import pytest

from tests.sweep.helpers import csv_rows, timeless

# While the file `gate` exists, run 2 of this planner says so and hangs in native code.
POLICIES = """
import ctypes, os, pathlib
import fair_mapf_env as fm
from fair_mapf_lab.sweep import Planner
from fair_mapf_lab.sweep.baselines import first_come_first_served

@Planner
def gated(instance):
    gate = pathlib.Path(os.environ["GATE"])
    if gate.exists() and instance == fm.random_instance(instance.graph, 4, seed=2):
        gate.write_text(str(os.getpid()))
        ctypes.PyDLL(None).sleep(1000)
    return first_come_first_served(instance)
"""


class Command:
    """One sweep's command, run in a folder that has the user's map and module."""

    def __init__(self, folder):
        self.folder, self.gate = folder, folder / "gate"
        (folder / "mine.py").write_text(POLICIES)
        (folder / "room.map").write_text("height 3\nwidth 4\nmap\n....\n.@@.\n....\n")

    def start(self, *flags):
        words = "--maps room.map --agents 4 --runs 4 --policies random mine:gated --out out"
        return subprocess.Popen(
            [sys.executable, "-m", "fair_mapf_lab", "bench", *words.split(), "--no-report", *flags],
            cwd=self.folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            # A shell starts its background jobs deaf to Ctrl-C, and children inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )

    def finish(self, process, status=0):
        try:
            _, errors = process.communicate(timeout=300)
        finally:
            process.kill()
        assert process.returncode == status, errors
        return errors

    def is_at_gate(self):
        return bool(self.gate.read_text())

    def rows(self):
        return timeless(csv_rows(self.folder / "out" / "results.csv"))


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setenv("GATE", str(tmp_path / "gate"))
    return Command(tmp_path)


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    command = Command(tmp_path_factory.mktemp("undisturbed"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GATE", str(command.gate))
        command.finish(command.start("--workers", "1"))
    rows = command.rows()
    assert len(rows) == 12
    assert "failed" not in {row["status"] for row in rows}
    return rows

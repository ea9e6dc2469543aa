import json
import os
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from fair_mapf_env.errors import require
from fair_mapf_lab.cli import data
from fair_mapf_lab.cli.output import print_json
from solvers.objectives import OBJECTIVES, STRICT

ROOT = Path(__file__).resolve().parents[2]


def python(*arguments, **options):
    """Another interpreter, with the working folder ahead of the checkout on its path."""
    environment = os.environ | {"PYTHONPATH": f".{os.pathsep}{ROOT}"}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, *arguments], env=environment, text=True, **options)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve --map den312d", "fair-mapf data fetch"),
        ("solve --agents 0", "--agents"),
        ("solve --agents many", "--agents"),
        ("solve --epsilon nan", "NaN"),
        ("solve --epsilon 0.1 --opt-out", "cannot be combined"),
        ("solve --time-limit -1", "--time-limit"),
        ("solve --objective nicest", "leximin"),
        ("solve --solver astar", "fair-cbs"),
        ("solve crossing.json --map crossing", "leave out --map"),
        ("solve --ma crossing", "unrecognized"),
        ("check crossing.json", "expected a plan"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, line, cause):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_missing_extra_is_a_one_line_hint(run, monkeypatch):
    monkeypatch.setattr(data, "run", lambda _: require("a_module_that_is_absent", "train"))
    status, _, err = run("data path")
    assert (status, err.count("\n")) == (2, 1)
    assert "[train]" in err


def test_json_is_strict(capsys):
    print_json("test", {"numbers": np.array([1.5, np.nan]), "bound": -np.inf, "n": np.int32(2)})
    assert json.loads(capsys.readouterr().out) == {
        "format": "fair-mapf-test",
        "version": 1,
        "numbers": [1.5, None],
        "bound": None,
        "n": 2,
    }


def test_the_version_is_shown_without_loading_the_library():
    code = (
        "import sys; from fair_mapf_lab.cli import main; main(['--version']); print(*sys.modules)"
    )
    shown, modules = python("-c", code).stdout.splitlines()
    assert shown == f"fair-mapf {version('fair-mapf')}"
    assert "numpy" not in modules.split()


def test_solve_imports_nothing_heavy_that_it_does_not_use():
    code = "import sys; from fair_mapf_lab.cli import main; main(['solve']); print(*sys.modules)"
    modules = set(python("-c", code, check=True).stdout.splitlines()[-1].split())
    assert not modules & {"torch", "matplotlib", "PIL", "pooch", "dask", "mechanism"}


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    ran = python("-m", "fair_mapf_lab", "--version", stdout=writer)
    os.close(writer)
    assert (ran.returncode, ran.stderr) == (141, "")


@pytest.fixture
def shadowed(tmp_path):
    for name in ("solvers.py", "mechanism.py"):
        (tmp_path / name).write_text("mine = True")
    return tmp_path


def test_the_command_is_immune_to_a_users_own_solvers(shadowed):
    ran = python("-m", "fair_mapf_lab", "solve", "--json", cwd=shadowed)
    assert json.loads(ran.stdout)["status"] == "optimal"
    assert "shadows" not in ran.stderr


def test_the_library_names_the_shadowing_file_and_the_environment_still_works(shadowed):
    (shadowed / "mechanism.py").unlink()
    code = """
import warnings; warnings.simplefilter("error", UserWarning)
import fair_mapf_env as fm, solvers
print(solvers.mine, fm.parallel_env().possible_agents[0])
import mechanism
"""
    ran = python("-c", code, cwd=shadowed)
    assert ran.stdout == "True agent_0\n"
    assert "solvers.py shadows" in ran.stderr.splitlines()[0]
    assert ran.stderr.splitlines()[-1].startswith("ImportError")
    assert "solvers.py shadows" in ran.stderr.splitlines()[-1]


@pytest.mark.parametrize("command", ["solve", "bench"])
def test_the_help_names_every_objective(run, command):
    words = re.findall(r"\w+", run(f"{command} --help").out)
    assert {*OBJECTIVES, STRICT} <= set(words)

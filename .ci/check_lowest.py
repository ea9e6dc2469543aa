"""Test with the lowest version of every package that `pyproject.toml` claims.

It runs the tests that lean most on those packages, in a clean environment. Arguments replace them.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TESTS = (
    *("support", "formats", "rendering/test_rendering.py", "environment/test_conformance.py"),
    "cli/test_solve.py",
    *("sweep/test_report.py", "sweep/test_running.py", "sweep/test_cluster.py"),
)


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    claims = [*project["dependencies"], *extras["train"], *extras["cluster"]]
    for claim in claims:
        if not re.fullmatch(r"[\w.\[\]-]+>=[\d.]+", claim):
            sys.exit(f"{claim} does not claim just a lowest version")
    return [claim.replace(">=", "==") for claim in claims]


def check(folder: Path, tests: list[str]) -> None:
    venv.create(folder, with_pip=True)
    python = folder / "bin/python"
    install = [python, "-m", "pip", "install", "--quiet", "--no-compile"]
    torch = shlex.split(os.environ.get("FAIR_MAPF_TORCH", "torch"))
    subprocess.run([*install, *torch], check=True)
    subprocess.run([*install, "--editable", f"{ROOT}[test,train]", *lowest_versions()], check=True)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder / "kernels")}
    pytest = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--disable-warnings"]
    subprocess.run([*pytest, *tests], cwd=ROOT, env=variables, check=True)
    print("the lowest versions work")


if __name__ == "__main__":
    # As an exception, so that the running command is ended and the folder removed.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory() as name:
        check(Path(name), sys.argv[1:] or [f"tests/{each}" for each in TESTS])

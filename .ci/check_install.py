"""Install a built wheel, or the committed tree by its git URL, into a clean environment outside the
checkout, and use it as a newcomer would."""

import argparse
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TYPED = """
import importlib.resources, importlib.util
for package in ("fair_mapf_env", "solvers", "mechanism", "fair_mapf_lab"):
    assert importlib.resources.files(package).joinpath("py.typed").is_file(), package
assert importlib.util.find_spec("torch") is None, "the plain install brought PyTorch"
"""


def run(folder: Path, *command: str | Path, status: int = 0) -> str:
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != status:
        sys.exit(f"{command} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def expect(text: str, output: str) -> None:
    if text not in output:
        sys.exit(f"expected {text!r} in:\n{output}")


def check(source: str, folder: Path) -> None:
    requirement: str | Path = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(folder, sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
        requirement = next(folder.glob("*.whl"))
    venv.create(folder / "env", with_pip=True)
    python, command = folder / "env/bin/python", folder / "env/bin/fair-mapf"
    run(folder, python, "-m", "pip", "install", "--no-compile", requirement)
    run(folder, python, "-c", TYPED)
    expect("fair-mapf", run(folder, command, "--version"))
    first = re.search(r"/fair-mapf (solve .*)", (ROOT / "README.md").read_text())
    expect("optimal", run(folder, command, *(first[1] if first else "absent").split()))
    expect("<canvas", (folder / "plan.html").read_text("utf-8"))
    expect("GIF", (folder / "plan.gif").read_bytes()[:3].decode())
    expect("myerson", run(folder, command, "audit"))
    expect("[train]", run(folder, command, "train", status=2))
    sweep = "bench --maps crossing --agents 2 --out sweep --scheduler tcp://127.0.0.1:1"
    expect("[cluster]", run(folder, command, *sweep.split(), status=2))
    snippets = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    printed = run(folder, python, "-c", "\n".join(snippets))
    expect("True", printed)
    expect("trust no timing", printed)
    timed = "import fair_mapf_env as fm; fm.warm_up('environment'); fm.parallel_env().reset()"
    expect("1/1 parts", printed := run(folder, python, "-c", timed))
    if "trust no timing" in printed:
        sys.exit("a kernel was interpreted after warm_up")
    print(f"the {source} install works")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", choices=["wheel", "git"])
    with tempfile.TemporaryDirectory() as name:
        check(parser.parse_args().source, Path(name))

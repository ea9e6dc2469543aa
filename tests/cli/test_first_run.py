import json
import os
import subprocess
import sys

from fair_mapf_env.support.jit import KERNELS

LINES = [
    "solve --map gen-rooms-11-11 --agents 10 --objective leximin --json",
    "solve --map bridge --agents 3 --rules classic --objective leximin_delay --json",
    "auction --json",
]
# With no end to the allowance, so that the machine's speed decides nothing.
SCRIPT = """
import sys
from fair_mapf_env.support import quick_start
from fair_mapf_lab.cli import main
quick_start.SECONDS = 1e6
for line in sys.argv[1:]:
    main(line.split())
    print("\\0")
"""


def timeless(report):
    return {key: value for key, value in report.items() if key != "runtime"}


def test_a_first_run_compiles_nothing_and_answers_as_later_ones_do(run, tmp_path):
    cache = tmp_path / "kernels"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-c", SCRIPT, *LINES]
    first = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
    assert [file.name for file in cache.rglob("*.nbc")] == []
    for line, printed in zip(LINES, first.stdout.split("\0")[:-1], strict=True):
        assert timeless(json.loads(printed)) == timeless(run(line).json)


def entry_points():
    """The kernels that Python can call."""
    return [kernel for kernel in KERNELS if "no_cpython_wrapper" not in kernel.targetoptions]


def test_warmup_stores_every_kernel(run):
    assert run("warmup").status == 0
    callees = {name for kernel in KERNELS for name in kernel.__code__.co_names}
    own = [k for k in entry_points() if "inline" not in k.targetoptions]
    assert {k.__name__ for k in own if not KERNELS[k].files()} <= callees


def test_warmup_fails_if_nothing_can_be_stored(run, monkeypatch):
    run("solve crossing.json")
    monkeypatch.setattr("fair_mapf_lab.cli.warmup._PARTS", {})
    monkeypatch.setattr("fair_mapf_env.support.kernel_cache.KernelCache.files", lambda _: [])
    status, _, error = run("warmup")
    assert (status, "NUMBA_CACHE_DIR" in error) == (2, True)

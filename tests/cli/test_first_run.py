import json
import os
import re
import subprocess
import sys
from pathlib import Path

from fair_mapf_env.support import quick_start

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
    assert quick_start.NOTICE in first.stderr
    for line, printed in zip(LINES, first.stdout.split("\0")[:-1], strict=True):
        assert timeless(json.loads(printed)) == timeless(run(line).json)


def test_the_readmes_scripts_compile_nothing_load_nothing_heavy_and_warn_of_timings(tmp_path):
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    playing, auditing, *_ = re.findall(r"```python\n(.*?)```", readme, re.DOTALL)
    heavy = "{'PIL', 'matplotlib', 'pooch', 'tqdm', 'torch', 'hypothesis', 'fair_mapf_lab'}"
    script = f"{playing}{auditing}import sys; print({heavy} & set(sys.modules))"
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", script]
    first = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
    assert list(tmp_path.rglob("*.nbc")) == []
    assert first.stdout.endswith("True\nset()\n")
    assert first.stderr == f"{quick_start.NOTICE}\n"

import json
import os
import subprocess
import sys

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

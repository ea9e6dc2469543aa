"""What holds for the tests and the doctests alike, with or without the optional libraries."""

import os
import re
from importlib.util import find_spec
from pathlib import Path

# Looking for doctests imports every module, and these subclass Stable-Baselines3's classes.
collect_ignore_glob = [] if find_spec("stable_baselines3") else ["*/sb3.py"]

NOT_INSTALLED = re.compile("could not import|needs the .* extra|no browser is installed")


def pytest_terminal_summary(terminalreporter, config):
    """List in the file FAIR_MAPF_SKIPPED the tests that lacked a library or a browser."""
    if (file := os.environ.get("FAIR_MAPF_SKIPPED")) and not hasattr(config, "workerinput"):
        skipped = terminalreporter.stats.get("skipped", [])
        names = {each.nodeid for each in skipped if NOT_INSTALLED.search(each.longrepr[2])}
        Path(file).write_text("".join(f"{name}\n" for name in sorted(names)))

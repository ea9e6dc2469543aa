"""The manual's recipes, and what they are all tried on."""

import re
from pathlib import Path

import fair_mapf_env as fm

PAGE = Path(__file__).resolve().parents[2] / "docs" / "libraries.md"
RIGHT = 4

LANES = fm.Instance(
    fm.load_map("empty-5-4"), [fm.Agent((0, y), (y + 1, y), 1, 0.125) for y in range(4)]
)
"""Agent y arrives after y + 1 steps to the right."""
RETURNS = [0.875, 0.75, 0.625, 0.5]
LATE_LANES = LANES.replace(
    agents=[fm.Agent((0, y), (y + 1, y), 1, 0.125, release=(2, 0, 3, 100)[y]) for y in range(4)]
)


def run_recipe(library, **options):
    """Run the code under a library's heading, with more `options` for the environment."""
    code = re.search(rf"## {library}\n.*?```python\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
    names = {"options_of_the_test": options}
    exec(code.replace("max_cycles=32", "max_cycles=32, **options_of_the_test"), names)
    return names

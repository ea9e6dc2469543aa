"""Files of problems that are not ours to solve. They are recognised in order to say so."""

import re
from typing import NoReturn

from fair_mapf_env.formats.format import InstanceFormat
from fair_mapf_env.formats.parsing.source import Source

ONE_GOAL = "here each agent has one start and one goal"
_SIGNS = {
    "a result of pickup and delivery (MAPD)": r"^[0-9]+\s*:\s*\([^()]*\)\s*->\s*\([^()]*\)\s*:",
    "an instance of pickup and delivery (MAPD)": r"^task_(?:num|frequency)\s*=",
    "a lifelong result without its paths": r'"numTaskFinished"\s*:',
}


def _problem_of(source: Source) -> str | None:
    head = "\n".join(source.head)
    return next((name for name, sign in _SIGNS.items() if re.search(f"(?im){sign}", head)), None)


def refuse(source: Source) -> NoReturn:
    """Say which other problem the file is about."""
    raise source.error(None, f"this is {_problem_of(source)}; {ONE_GOAL}")


FORMAT = InstanceFormat("other", "a file of another problem", _problem_of, refuse)

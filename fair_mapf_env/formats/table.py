"""Telling formats apart by their content. A file's name is never looked at."""

import re
from enum import Enum
from itertools import islice

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.instances import pogema
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.plans import lacam as text_plans

_LINES_LOOKED_AT = 200
_CHARACTERS_LOOKED_AT = 2000
_CSV_HEADING = re.compile(r"(?:start|goal)[\W_]{0,3}[xy]", re.IGNORECASE)
_MAP_HEADER = re.compile(r"(?:type|height|width|map)(?:\s+[^\s:=]|$)", re.IGNORECASE)
_SCENARIO = re.compile(r"version\s*[^\s:=]+$|[0-9]+(?:\s+\S+){4}", re.IGNORECASE)
_YAML = re.compile(r"""["']?[\w-]+["']?\s*:(?:\s|$)|---|\{""")


class Kind(Enum):
    """A format, with the words for it in messages."""

    JSON = "a fair-mapf JSON file"
    MAP = "a MovingAI map"
    SCENARIO = "a MovingAI scenario"
    CSV = "a CSV file of agents"
    YAML = "a libMultiRobotPlanning YAML file"
    POGEMA = "a POGEMA map"
    BY_AGENT = "a plan with a line for each agent"
    BY_TIME = "a plan with a line for each time"


def detect(source: Source, wanted: str) -> Kind:
    """The format of `source`. `wanted`, such as "a map", words the error if there is none."""
    head = list(islice(source.lines(), _LINES_LOOKED_AT))
    lines = [line[:_CHARACTERS_LOOKED_AT] for _, line in head]
    first = lines[0]
    if re.match(r'\{\s*(?:["}]|$)', first):
        is_foreign = '"format"' not in source.text and re.search(
            '"(?:schedule|dimensions)"', source.text
        )
        return Kind.YAML if is_foreign else Kind.JSON
    headers = [line for line in lines if len(_CSV_HEADING.findall(line)) >= 2]
    if any(line[0] not in "#{" for line in headers):
        return Kind.CSV
    if first.startswith("["):
        return Kind.JSON
    if _MAP_HEADER.match(first):
        return Kind.MAP
    if _SCENARIO.match(first) and not text_plans.TIME_LINE.match(first):
        return Kind.SCENARIO
    if text_plans.AGENT_LINE.match(first) and "(" in "".join(lines):
        return Kind.BY_AGENT
    if text_plans.TIME_LINE.match(first) or text_plans.SETTING.match(first):
        return Kind.BY_TIME
    if _YAML.match(next((line for line in lines if line[0] not in "#%"), "")):
        return Kind.YAML
    if headers:
        # Behind a '#', as numpy.savetxt writes it, and no YAML comment after all.
        return Kind.CSV
    if not pogema.STRANGER.search(first) and re.search("[.#@]", "".join(lines)):
        if re.search("[#$!a-z]", source.text) or not re.search(r"[^.\s]", source.text):
            return Kind.POGEMA
        raise source.error(
            head[0][0],
            "rows without a header are ambiguous, as '@' is a wall to MovingAI and free to "
            "POGEMA; put the lines 'height H', 'width W' and 'map' first, or use map_from_pogema",
        )
    raise source.error(head[0][0], f"not {wanted} in any known format: it begins {quote(first)}")


def wrong_kind(source: Source, kind: Kind, wanted: str) -> InputError:
    """The error for a file that is fine, but not what was asked for."""
    return source.error(None, f"expected {wanted}, but this is {kind.value}")

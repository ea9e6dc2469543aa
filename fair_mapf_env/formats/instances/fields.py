"""The optional facts of an agent, under the names that a table or a mapping gives them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.parsing.decimals import parse_decimal
from fair_mapf_env.formats.parsing.source import parse_whole, quote
from fair_mapf_env.formats.parsing.spreadsheet import plain_heading
from fair_mapf_env.problem.agent import amount, moment

AMOUNTS = ("value", "step_cost")
MOMENTS = ("release", "deadline")
_BY_HEADING = {plain_heading(name): name for name in AMOUNTS + MOMENTS} | {"releasetime": "release"}
_SPACED = re.compile(r"(?<=[0-9])\s(?=[0-9]{3}\b)")  # As in 1 200.
# What a misspelling of each would still hold.
_STEMS = {
    "value": "(?<!arri)(?<!inter)val",
    "step_cost": "cost",
    "release": "releas",
    "deadline": "dead",
}


def optional_fields(headings: Iterable[str]) -> dict[str, str]:
    """The heading of each optional fact that has one. A near miss is refused, not ignored."""
    found: dict[str, str] = {}
    others = []
    for heading in headings:
        name = _BY_HEADING.get(plain_heading(heading))
        if name is None:
            others.append(heading)
        elif name in found:
            raise InputError(f"it names {name} twice")
        else:
            found[name] = heading
    for name, stem in _STEMS.items():
        near = [heading for heading in others if re.search(stem, heading.lower())]
        if near and name not in found:
            otherwise = f"have {name} drawn from the seed" if name in AMOUNTS else "do without"
            raise InputError(
                f"it has {quote(near[0])} but no {name}; rename that, or remove it to {otherwise}"
            )
    return found


def parse_fields(texts: Mapping[str, Any], decimal_mark: str | None) -> dict[str, Any]:
    """The facts that `texts` spell, by name. A release or a deadline may be left empty."""
    facts: dict[str, Any] = {}
    for name, text in texts.items():
        if text is not None and not isinstance(text, str):
            raise InputError(f"{name} must be a number, not {quote(text)}")
        if name in MOMENTS and text:
            facts[name] = moment(parse_whole(_SPACED.sub("", text), name), name)
        elif text:
            facts[name] = amount(parse_decimal(text, decimal_mark, name), name)
        elif name in AMOUNTS:
            raise InputError(f"{name} is missing")
    return facts

"""How agents come and go: the three sets of rules, each as two facts."""

from typing import NamedTuple

from fair_mapf_env.errors import InputError, shown


class Rules(NamedTuple):
    """What the name of a set of rules stands for.

    Attributes:
        has_garage: Agents begin off the map and enter when they like. Otherwise each stands on
            its start at time 0.
        parks: An agent arrives the last time that it steps onto its goal, and stays there for
            ever. Otherwise it arrives the first time, and is gone one step later.
    """

    has_garage: bool
    parks: bool


RULES = {
    "garage": Rules(has_garage=True, parks=False),
    "vanish": Rules(has_garage=False, parks=False),
    "classic": Rules(has_garage=False, parks=True),
}
DEFAULT_RULES = "garage"


def rules_named(name: object) -> Rules:
    """The rules of that name, or an error that lists the names."""
    if not isinstance(name, str) or name not in RULES:
        raise InputError(f"unknown rules {shown(name)}; use {', '.join(RULES)}")
    return RULES[name]


def require_garage(rules: str, what: str) -> None:
    """Refuse `what`, such as `opt_out`, under rules in which nobody can wait off the map."""
    if not rules_named(rules).has_garage:
        raise InputError(
            f"{what} needs the garage rules: under the {rules} rules every agent stands on the "
            "map from time 0, and cannot be held off it"
        )

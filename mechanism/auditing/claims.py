"""The claims that can be refuted. Each is a function that measures one agent's breach of it."""

from collections.abc import Callable
from typing import NamedTuple

from fair_mapf_env.errors import InputError
from mechanism.auditing.prober import Probe, Prober


class Claim(NamedTuple):
    """What a rule may promise to every agent, whatever its rivals bid.

    Attributes:
        breach: The size of the breach that a probe shows; 0 or less if it shows none.
        needs_lie: Whether a breach compares a lie with the truth. If not, the truth shows it.
        sought: What a search looks for, in words.
        found: The sentence that reports a breach.
    """

    breach: Callable[[Prober, Probe], float]
    needs_lie: bool
    sought: str
    found: str


def _gain(prober: Prober, probe: Probe) -> float:
    return prober.lead(probe, prober.truth)


def _subsidy(prober: Prober, probe: Probe) -> float:
    return -probe.payment if -probe.payment > prober.rounding(probe) else 0.0


def _rise(prober: Prober, probe: Probe) -> float:
    lower, higher = sorted((probe, prober.truth))
    return prober.travel(higher) - prober.travel(lower)


CLAIMS = {
    "truthful": Claim(
        _gain,
        True,
        "lie that gains",
        "Agent {agent} gains {size:.6g} by bidding {bid:.10g} instead of its step cost {cost:g}.",
    ),
    "individually_rational": Claim(
        Prober.loss,
        False,
        "loss from taking part",
        "Agent {agent} loses {size:.6g} by taking part, though it bids its step cost {cost:g}.",
    ),
    "no_subsidy": Claim(
        _subsidy,
        False,
        "negative payment",
        "Agent {agent} is paid {size:.6g} when it bids its step cost {cost:g}.",
    ),
    "monotone": Claim(
        _rise,
        True,
        "higher bid that gets more steps",
        "Of the bids {cost:g} and {bid:.10g}, the higher adds {size:g} to agent {agent}'s steps.",
    ),
}


def claim_named(name: object) -> Claim:
    if not isinstance(name, str) or name not in CLAIMS:
        raise InputError(f"unknown claim {name!r}; use {', '.join(CLAIMS)}")
    return CLAIMS[name]

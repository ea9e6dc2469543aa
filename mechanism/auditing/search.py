"""The search for a counterexample to what a rule claims."""

import logging
import math
from dataclasses import dataclass

from fair_mapf_env.errors import true_or_false, whole_number
from fair_mapf_env.problem.rules import DEFAULT_RULES, rules_named
from mechanism.auditing.claims import CLAIMS, claim_named
from mechanism.auditing.counterexample import Counterexample
from mechanism.auditing.hunt import Hunt
from mechanism.rules.any_rule import RuleMaker, checked_maker
from solvers.model.clock import checked_limit

DEFAULT_MAX_AGENTS = 5

_MOST_TRIES_WITHOUT_A_TIME_LIMIT = 10**9


@dataclass(frozen=True)
class CounterexampleSearch:
    """What a search found, and how much it tried.

    Attributes:
        claim: The claim that was put to the test.
        found: The smallest counterexample, or None. None proves nothing.
        instances: How many different auctions were audited.
        runs: How many times the rule was run.
        skipped: How many more auctions had no plan, or ran out of time.
        most_agents: The most agents in any that was audited.
        seconds: How long it took, loading and compiling aside.
    """

    claim: str
    found: Counterexample | None
    instances: int
    runs: int
    skipped: int
    most_agents: int
    seconds: float

    def __str__(self) -> str:
        skipped = f", and {self.skipped:,} more without a plan" if self.skipped else ""
        effort = (
            f"{self.runs:,} runs on {self.instances:,} small instances of up to "
            f"{self.most_agents} agents{skipped}, in {self.seconds:.1f} s"
        )
        if self.found is not None:
            return f"a counterexample was found and shrunk: {effort}"
        return f"no {CLAIMS[self.claim].sought} was found: {effort}. That is no proof"


def find_counterexample(
    make_rule: RuleMaker,
    claim: str = "truthful",
    seed: int = 0,
    time_limit: float | None = 60,
    *,
    tries: int | None = None,
    max_agents: int = DEFAULT_MAX_AGENTS,
    rules: str = DEFAULT_RULES,
    timing: bool = False,
) -> Counterexample | None:
    """Search small instances, and rivals' bids, for a breach of `claim`, and shrink it.

    If none is found it logs a warning that says how much was tried, and returns None.
    `search_counterexample` takes the same arguments, and returns those figures too.

    Args:
        make_rule: A function from an `Instance` to a rule that `audit` takes.
        claim: `truthful`, `individually_rational`, `no_subsidy` or `monotone`.
        seed: Equal seeds give equal results, unless the time limit ends the search.
        time_limit: Seconds for searching and shrinking; None for no limit.
        tries: Give up after this many instances without a breach.
        max_agents: The most agents in an instance.
        rules: The instances' rules: `garage`, `vanish` or `classic`.
        timing: Whether instances may have releases, deadlines and a reserved path.

    Raises:
        RuleError: The rule raised an error or returned an invalid plan. The instance is shrunk too.
    """
    search = search_counterexample(
        make_rule,
        claim,
        seed,
        time_limit,
        tries=tries,
        max_agents=max_agents,
        rules=rules,
        timing=timing,
    )
    if search.found is None:
        logging.getLogger(__name__).warning("%s.", search)
    return search.found


def search_counterexample(
    make_rule: RuleMaker,
    claim: str = "truthful",
    seed: int = 0,
    time_limit: float | None = 60,
    *,
    tries: int | None = None,
    max_agents: int = DEFAULT_MAX_AGENTS,
    rules: str = DEFAULT_RULES,
    timing: bool = False,
) -> CounterexampleSearch:
    """As `find_counterexample`, but it returns how much was tried beside what was found."""
    checked_maker(make_rule, "make_rule")
    claim_named(claim)
    rules_named(rules)
    seed = whole_number(seed, "the seed")
    most = whole_number(max_agents, "max_agents", 1, 12)
    seconds, has_timing = checked_limit(time_limit), true_or_false(timing, "timing")
    most_tries = _MOST_TRIES_WITHOUT_A_TIME_LIMIT if seconds == math.inf else None
    budget = math.inf if tries is None else whole_number(tries, "tries", 1, most_tries)
    hunt = Hunt(make_rule, claim, seed, seconds, budget)
    hunt.run(most, rules, has_timing)
    return CounterexampleSearch(
        claim=claim,
        instances=hunt.instances,
        runs=hunt.runs,
        skipped=hunt.skipped,
        most_agents=hunt.most_agents,
        seconds=hunt.clock.elapsed,
        found=hunt.counterexample(),
    )

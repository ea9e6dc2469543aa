"""Drives Hypothesis: it draws and shrinks small auctions, and each is audited here."""

import math
import sys
from contextlib import suppress
from itertools import cycle
from random import Random

from hypothesis import Phase, Verbosity, find, settings
from hypothesis import strategies as st
from hypothesis.errors import NoSuchExample, Unsatisfiable

from mechanism.any_rule import RuleMaker, rule_from
from mechanism.auditing.claims import CLAIMS
from mechanism.auditing.counterexample import Counterexample, replay
from mechanism.auditing.prober import Probe, Prober
from mechanism.auditing.small_cases import MOST_CELLS, Case, Family, cases
from mechanism.outcome import NotProvedError
from mechanism.rule_error import RuleError
from solvers.clock import Clock, OutOfTime
from solvers.errors import NoPlanError

_SETTINGS = settings(
    phases=(Phase.generate, Phase.shrink),
    database=None,
    deadline=None,
    derandomize=False,
    verbosity=Verbosity.quiet,
)
_CASES_IN_A_ROUND = 100
_FEW_AGENTS = 3
_GRID = 8
# Shrinking must not whittle a breach down to what only a computer can see.
_PLAIN_TO_SEE = 1e-3


class _GiveUp(BaseException):
    """Ends a search. Hypothesis would take an ordinary exception for a find, and shrink it."""


class Hunt:
    """Judges the cases that Hypothesis draws, and keeps the smallest that fails.

    A case fails by a breach of `claim` or by a `RuleError`. Whichever comes first is the only kind
    that counts from then on, so that shrinking stays with it.
    """

    def __init__(
        self, make_rule: RuleMaker, claim: str, random: Random, seconds: float, tries: float
    ) -> None:
        self._make_rule, self._name, self._claim = make_rule, claim, CLAIMS[claim]
        self._random, self._tries = random, tries
        self._verdicts: dict[Case, Probe | RuleError | None] = {}
        self._smallest: Case | None = None
        self._size_to_beat, self._least_breach = (sys.maxsize, 0), 0.0
        self.instances = self.runs = self.skipped = self.most_agents = 0
        # At one of its first draws Hypothesis reads all loaded source, which can take seconds.
        digits = st.lists(st.integers(0, 9), min_size=200)
        find(digits, any, settings=settings(_SETTINGS, phases=[Phase.generate]), random=Random(0))
        self.clock = Clock(seconds)

    def run(self, most_agents: int, rules: str, has_timing: bool) -> None:
        """Search until a case fails and is shrunk, or the time or the tries run out."""
        # Small and plain cases come first, since they make the best examples.
        families = [
            Family(count, MOST_CELLS, has_oddities, rules, has_timing)
            for count in range(min(_FEW_AGENTS, most_agents), most_agents + 1)
            for has_oddities in (False, True)
        ]
        with suppress(_GiveUp):
            family = next(each for each in cycle(families) if self._play(each, _CASES_IN_A_ROUND))
            # Shrinking stops at a local minimum, so look afresh for something smaller.
            count = math.ceil(min(_CASES_IN_A_ROUND, self._tries / 10))
            while any(self._play(each, count) for each in family.below(*self._size_to_beat)):
                pass

    def _play(self, family: Family, count: int) -> bool:
        """Draw `count` cases of `family`, and shrink the first that fails. True if one did."""
        options = settings(_SETTINGS, max_examples=count)
        try:
            shrunk = find(cases(family), self._fails, settings=options, random=self._random)
        except (NoSuchExample, Unsatisfiable):
            return False
        self._size_to_beat = shrunk.size
        return True

    def _fails(self, case: Case) -> bool:
        is_spent = self._smallest is None and self.instances + self.skipped >= self._tries
        if is_spent or not self.clock.remaining:
            raise _GiveUp
        if case.size >= self._size_to_beat:
            return False
        if case not in self._verdicts:
            self._verdicts[case] = self._judge(case)
        verdict, smallest = self._verdicts[case], self._smallest or case
        if verdict is None or type(verdict) is not type(self._verdicts[smallest]):
            return False
        # Shrinking tries ever rounder numbers, so of two cases of one size the later is kept.
        if case.size <= smallest.size:
            self._smallest = case
            if case.bids != tuple(case.instance.step_costs):
                # A rival's lie is needless unless the rule reads the true costs.
                self._fails(case._replace(instance=case.instance.with_costs(case.bids)))
        return True

    def _judge(self, case: Case) -> Probe | RuleError | None:
        """The probe nearest the truth that shows much of the worst breach, or the rule's error."""
        try:
            rule = rule_from(self._make_rule, case.instance)
            prober = Prober(rule, case.bids, case.agent, clock=self.clock)
            if self._claim.needs_lie:
                prober.explore(_GRID)
        except OutOfTime:
            raise _GiveUp from None
        except (NoPlanError, NotProvedError):
            self.skipped += 1
            return None
        except RuleError as error:
            return error
        self.instances, self.runs = self.instances + 1, self.runs + len(prober.tried)
        self.most_agents = max(self.most_agents, case.instance.n_agents)
        breaches = {probe: self._claim.breach(prober, probe) for probe in prober.probes}
        if (worst := max(breaches.values())) <= self._least_breach:
            return None
        if self._smallest is None:
            self._least_breach = min(worst / 10, _PLAIN_TO_SEE)
        telling = (probe for probe, breach in breaches.items() if breach >= worst / 2)
        return min(telling, key=lambda probe: abs(probe.bid - prober.truth.bid))

    def counterexample(self) -> Counterexample | None:
        """The smallest case that failed, if any. If it failed by an error, that is raised."""
        if self._smallest is None or (verdict := self._verdicts[self._smallest]) is None:
            return None
        if isinstance(verdict, RuleError):
            raise verdict
        return replay(self._make_rule, self._name, *self._smallest, verdict)

"""The search itself: draw small auctions, audit each, and shrink the first that fails.

Hypothesis does such work for tests, but it reseeds the global generators of the whole process and
cannot run inside another of its own searches. So the draws here come from a private generator.
"""

import math
from contextlib import suppress
from functools import partial
from itertools import cycle

import numpy as np

from mechanism.auditing.claims import CLAIMS
from mechanism.auditing.counterexample import Counterexample, replay
from mechanism.auditing.prober import Probe, Prober
from mechanism.auditing.shrinking import shrink
from mechanism.auditing.small_cases import MOST_CELLS, Case, Family, Sketch, Sketcher
from mechanism.outcome import NotProvedError
from mechanism.rule_error import RuleError
from mechanism.rules.any_rule import RuleMaker, rule_from
from solvers.errors import NoPlanError
from solvers.model.clock import Clock, OutOfTime

_CASES_IN_A_ROUND = 100
_FEW_AGENTS = 3
_GRID = 8
# Shrinking must not whittle a breach down to what only a computer can see.
_PLAIN_TO_SEE = 1e-3


class _OutOfTries(Exception):
    """Ends a search that has found nothing."""


class Hunt:
    """Judges the cases that it draws, and keeps the smallest that fails.

    A case fails by a breach of `claim` or by a `RuleError`. Whichever comes first is the only kind
    that counts from then on, so that shrinking stays with it.
    """

    def __init__(
        self, make_rule: RuleMaker, claim: str, seed: int, seconds: float, tries: float
    ) -> None:
        self._make_rule, self._name, self._claim = make_rule, claim, CLAIMS[claim]
        self._rng, self._tries = np.random.default_rng(seed), tries
        self._verdicts: dict[Case, Probe | RuleError | None] = {}
        self._smallest: Case | None = None
        self._least_breach = 0.0
        self.instances = self.runs = self.skipped = self.most_agents = 0
        self.clock = Clock(seconds)

    def run(self, most_agents: int, rules: str, has_timing: bool) -> None:
        """Search until a case fails and is shrunk, or the time or the tries run out."""
        # Small and plain cases come first, since they make the best examples.
        families = [
            Family(count, MOST_CELLS, has_oddities, rules, has_timing)
            for count in range(min(_FEW_AGENTS, most_agents), most_agents + 1)
            for has_oddities in (False, True)
        ]
        with suppress(OutOfTime, _OutOfTries):
            for family in cycle(families):
                if found := self._play(family, _CASES_IN_A_ROUND):
                    break
            # Shrinking stops at a local minimum, so look afresh for something smaller.
            count = math.ceil(min(_CASES_IN_A_ROUND, self._tries / 10))
            while found:
                smaller = (self._play(each, count, found) for each in family.below(*found.size))
                found = next(filter(None, smaller), None)

    def _play(self, family: Family, count: int, to_beat: Sketch | None = None) -> Sketch | None:
        """Draw `count` sketches of `family`, and shrink the first that fails, if one does."""
        sketcher, fails = Sketcher(family, self._rng), partial(self._fails, family)
        for _ in range(count):
            sketch = sketcher.draw()
            if (to_beat is None or sketch.size < to_beat.size) and fails(sketch):
                return shrink(sketch, fails)
        return None

    def _fails(self, family: Family, sketch: Sketch) -> bool:
        """Whether `sketch` fails. If so it is kept, so it must be the simplest so far."""
        self.clock.check()
        if self._smallest is None and self.instances + self.skipped >= self._tries:
            raise _OutOfTries
        if not family.admits(sketch.trips):
            return False
        case = sketch.case(family.rules)
        if case not in self._verdicts:
            self._verdicts[case] = self._judge(case)
        verdict = self._verdicts[case]
        if verdict is None or type(verdict) is not type(self._verdicts[self._smallest or case]):
            return False
        self._smallest = case
        return True

    def _judge(self, case: Case) -> Probe | RuleError | None:
        """The error that the rule raised, or else the mildest lie that shows a large breach."""
        try:
            rule = rule_from(self._make_rule, case.instance)
            prober = Prober(rule, case.bids, case.agent, clock=self.clock)
            if self._claim.needs_lie:
                prober.explore(_GRID)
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

"""The PettingZoo environment in which agents bid instead of moving."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from fair_mapf_env.environment.following import playing
from fair_mapf_env.environment.reports import Infos, Observations, Step
from fair_mapf_env.errors import InputError, true_or_false
from fair_mapf_env.problem.plan import Plan
from mechanism.bidding.base import BiddingEnv
from mechanism.bidding.batch import Batch, EpisodeRules, SealedBatch
from mechanism.bidding.infos import columns_of, infos_of
from mechanism.bidding.market import Market, Teams
from mechanism.rules.any_rule import Rule, RuleMaker, checked_maker, run_rule, utilities
from mechanism.rules.exact import Mechanism
from solvers.errors import NoPlanError
from solvers.model.routes import OUT


class BiddingWrapper(BiddingEnv):
    """Makes each episode of `env` one simultaneous bid, whose reward is the agent's utility.

    An action from -1 to 1 is a bid from 0 to a public ceiling. An agent observes its own step cost
    and public facts. If the bids admit no plan, nobody travels or pays.

    Args:
        env: A `fair_mapf_env.parallel_env()`, which draws the instances.
        payment: As in `Mechanism`.
        objective: As in `Mechanism`.
        epsilon: As in `Mechanism`.
        max_bid: The ceiling for everybody; by default each agent's value / distance.
        mechanism: In place of the first three, a function from an `Instance` to a rule, such as
            `PriorityMechanism` or a class of your own.
        play: Whether to play the plan in `env`, and reward the return there less the payment.
        teams: Lists of agents' names. Each member's reward is the sum of its team's utilities.

    Attributes:
        outcome: What the rule returned for the last bids, or None.
        frames: What `env` rendered at each step of the last plan played.
    """

    def __init__(
        self,
        env: Any,
        payment: str = "myerson",
        objective: str = "welfare",
        epsilon: float | None = None,
        *,
        max_bid: float | None = None,
        mechanism: RuleMaker | None = None,
        play: bool = False,
        teams: Iterable[Iterable[str]] = (),
    ) -> None:
        super().__init__(env, "fair_mapf_bidding_v0")
        if mechanism is None:
            maker: RuleMaker = partial(
                Mechanism, payment=payment, objective=objective, epsilon=epsilon
            )
        elif (payment, objective, epsilon) != ("myerson", "welfare", None):
            raise InputError("mechanism replaces payment, objective and epsilon; leave those out")
        else:
            maker = checked_maker(mechanism, "mechanism")
        self._rules = EpisodeRules(maker, self._core.pool)
        self._rule = self._rules.rule_for(self._core.draws, self.instance)
        self._open(Market([draws.base for draws in self._core.pool.members], max_bid))
        self._teams = Teams(teams, self.possible_agents)
        self.play = true_or_false(play, "play")
        self.outcome: Any = None
        self.frames: list[Any] = []

    @property
    def rule(self) -> Rule:
        """This episode's mechanism, for `audit`. It holds the true costs too."""
        return self._rule

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Draw the next instance, as `env.reset` would, or take `options["instance"]`."""
        instance = self._core.new_episode(seed, options)
        # If the rule refuses the instance, the last episode must not go on with it.
        self.agents = []
        self._rule = self._rules.rule_for(self._core.draws, instance)
        self._lots = self._market.lots([instance])
        self.agents, self.outcome, self.frames = self.possible_agents.copy(), None, []
        self._has_begun = True
        return self._observe(), self._infos_before_bidding(self.agents)

    def step_bids(self, bids: np.ndarray) -> Step:
        names, instance = self.agents, self.instance
        try:
            self.outcome, steps, payments = run_rule(self._rule, bids)
        except NoPlanError:
            steps, payments = np.full(len(names), OUT), np.zeros(len(names))
        if self.play:
            plan = Plan([None] * len(names)) if self.outcome is None else self.outcome.plan
            keeps_frames = self._core.render_mode in ("ansi", "rgb_array")
            score = playing.play(self._core, plan, self._keep_frame if keeps_frames else None)
            arrivals = np.array([OUT if time is None else time for time in score.steps])
            kept = score.returns - payments
        else:
            arrivals = steps + instance.releases
            kept = utilities(instance.values, instance.step_costs, steps, payments)
        infos = infos_of(columns_of(bids, arrivals, payments, kept, self._core.numeric_infos))
        self.agents = []
        return (
            self._observe(),
            dict(zip(names, self._teams.pool(kept).tolist(), strict=True)),
            dict.fromkeys(names, True),
            dict.fromkeys(names, False),
            dict(zip(names, infos, strict=True)),
        )

    def _keep_frame(self) -> None:
        self.frames.append(self._core.render())

    def _observe(self) -> Observations:
        return dict(zip(self.possible_agents, self._market.observe(self._lots)[0], strict=True))

    def state(self) -> np.ndarray:
        """Every agent's public facts. Unlike the wrapped environment's state, it holds no cost."""
        self._check_begun("state")
        return self._market.public_facts(self._lots).ravel()

    def batch(self, size: int, rivals: str) -> Batch:
        return SealedBatch(self._market, self._core.pool, self._teams, size, rivals, self._rules)

"""The PettingZoo environment in which the same agents bid karma, round after round."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fair_mapf_env.environment.lifelong.parallel import LifelongEnv
from fair_mapf_env.environment.parallel import unwrap_any
from fair_mapf_env.environment.reports import Infos, Observations, Step
from fair_mapf_env.errors import InputWarning, require, warn
from fair_mapf_env.problem.lifelong_run import LifelongRun
from fair_mapf_env.problem.plan import Plan
from mechanism.bidding.bidders import BiddersEnv
from mechanism.karma.costs import Costs
from mechanism.karma.floor import FloorGame
from mechanism.karma.game import Game
from mechanism.karma.infos import infos_of
from mechanism.karma.rounds import Geometries, TripGame
from mechanism.karma.terms import DEFAULT_ENDOWMENT, checked_terms


class KarmaWrapper(BiddersEnv):
    """A market without money, in which the agents of `env` meet for many rounds.

    An action from -1 to 1 bids from nothing to the agent's whole balance. Higher bids go first,
    everybody pays its bid, and the pot is shared equally. The reward is the agent's true welfare.
    It observes its own cost and balance, the rounds left and public facts.

    Around `lifelong_env` a round is a step of time. A robot bids when a task begins, which
    weighs that task's delay in the planner. At other steps its action counts for nothing.

    Args:
        env: A `parallel_env()`, which draws each round, or a `lifelong_env()`.
        rounds: The steps of an episode; by default 100, or a whole working day.
        endowment: Everybody's karma at the start.
        wealth: For each agent, a factor on its values and costs: how little money means to it.
        costs: In place of the environment's own costs, "urgent" for a few very urgent days, or a
            function `(values, distances, rng)` that returns step costs in the shape of `values`.
        iterations: The moves of the search in a round that is not proved; by default 10 an agent.
    """

    _NO_RULE = "karma is not truthful; audit_karma(env, policy) gives what a best response gains"
    _TOO_HIGH = "its balance of {:g}"

    def __init__(
        self,
        env: Any,
        rounds: int | None = None,
        endowment: float = DEFAULT_ENDOWMENT,
        wealth: Iterable[float] | None = None,
        *,
        costs: Costs = None,
        iterations: int | None = None,
    ) -> None:
        super().__init__(env, core := unwrap_any(env), "fair_mapf_karma_v0")
        terms = checked_terms(core.max_num_agents, rounds, endowment, wealth, costs, iterations)
        if isinstance(core, LifelongEnv):
            self._game: Game = FloorGame(terms, [core])
        else:
            for option in ("delay_probability", "max_cycles"):
                if getattr(core, option):
                    warn(f"{option} has no effect, as a round's plan is not played", InputWarning)
            self._game = TripGame(terms, Geometries(core.pool, terms), core=core)
        self.observation_spaces = dict.fromkeys(self.possible_agents, self._game.observation_space)
        self.state_space = self._game.state_space

    @property
    def rounds(self) -> int:
        """The steps of an episode."""
        return self._game.rounds

    @property
    def rounds_left(self) -> int:
        return self._game.rounds_left

    @property
    def endowment(self) -> float:
        return self._game.terms.endowment

    @property
    def wealth(self) -> np.ndarray:
        return self._game.terms.wealth.copy()

    @property
    def balances(self) -> np.ndarray:
        """Everybody's karma, in the order of `possible_agents`."""
        return self._ceilings.copy()

    @property
    def _ceilings(self) -> np.ndarray:
        return np.asarray(self._game.balances[0])

    @property
    def instance(self) -> Any:
        """The round to be played, or the day, with the true costs. Agents do not see it."""
        return self._game.instance()

    @property
    def plan(self) -> Plan | None:
        """The plan of the last round, or of the day so far; None if there is none."""
        return self._game.plan()

    @property
    def run(self) -> LifelongRun:
        """Around `lifelong_env`, the day so far, with its true values and costs."""
        if not isinstance(self._game, FloorGame):
            raise AttributeError("only a KarmaWrapper around lifelong_env() has a run")
        self._check_begun("run")
        return self._game.run()

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Give everybody the endowment. With `options["instance"]`, that is the first round."""
        self.agents = []
        self._game.begin(seed, options)
        self.agents, self._has_begun = self.possible_agents.copy(), True
        return self._observe(), {name: self._idle_info() for name in self.agents}

    def step_bids(self, bids: np.ndarray) -> Step:
        names, played = self.agents, self._game.play(bids[None])
        infos, is_over = infos_of(played.facts, self._core.numeric_infos), not self.rounds_left
        self.agents = [] if is_over else names
        return (
            self._observe(),
            dict(zip(names, played.rewards[0].tolist(), strict=True)),
            dict.fromkeys(names, is_over),
            dict.fromkeys(names, False),
            dict(zip(names, infos, strict=True)),
        )

    def _observe(self) -> Observations:
        return dict(zip(self.possible_agents, self._game.observe()[0], strict=True))

    def _idle_info(self) -> dict[str, Any]:
        """Empty, unless infos are numeric: those have the same keys at every step."""
        blank = self._game.BLANK_FACTS | {"bid": 0.0, "balance": self.endowment}
        return blank if self._core.numeric_infos else {}

    def state(self) -> np.ndarray:
        """Every agent's public facts. It holds no cost and no balance."""
        self._check_begun("state")
        return self._game.state()

    def batch(self, size: int) -> Game:
        """`size` such episodes as arrays, for learners and audits."""
        return self._game.batch(size)

    def to_sb3(self, n_envs: int = 64) -> Any:
        """A Stable-Baselines3 `VecEnv` of `n_envs` such episodes, with a slot for each agent."""
        require("stable_baselines3", "train")
        from mechanism.karma.sb3 import KarmaVecEnv

        return KarmaVecEnv(self.batch(n_envs), self._core.numeric_infos)

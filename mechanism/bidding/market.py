"""What the bidding environments share: observations, the map from actions to bids, and rules."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from fair_mapf_env.environment.windows import places_of
from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.agent import amount
from fair_mapf_env.problem.instance import Instance
from mechanism.any_rule import Rule, as_built_in, bid_ceilings, checked_rule
from mechanism.rules.exact import Mechanism

RuleMaker = Callable[[Instance], Rule]

MOST_RIVALS_SEEN = 15
FACTS_PER_AGENT = 6
COST_FEATURES = 2


def action_space() -> Box:
    return Box(-1, 1, (1,), np.float32)


def bids_of(actions: np.ndarray, ceilings: np.ndarray) -> np.ndarray:
    """-1 bids 0 and 1 bids the ceiling. Actions beyond are clipped, as Gaussian policies expect."""
    return (np.clip(actions, -1.0, 1.0) + 1) / 2 * ceilings


def actions_of(bids: Any, ceilings: Any) -> np.ndarray:
    """The actions that come nearest to `bids`."""
    return 2 * np.minimum(bids, ceilings) / np.where(ceilings > 0, ceilings, 1.0) - 1


def checked_actions(actions: Any, count: int, whose: str) -> np.ndarray:
    """`count` actions as a flat array of floats, or an error that begins with `whose`."""
    try:
        array = np.asarray(actions)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu" or array.size != count or not np.isfinite(array).all():
        wanted = "one finite number" if count == 1 else f"{count} finite numbers"
        raise InputError(f"{whose}: an action must be {wanted} from -1 to 1, not {actions!r:.60}")
    return array.astype(np.float64).ravel()


class Lots(NamedTuple):
    """The facts [e, n] of e auctions. Only `costs` are private."""

    starts: np.ndarray
    goals: np.ndarray
    distances: np.ndarray
    values: np.ndarray
    ceilings: np.ndarray
    costs: np.ndarray


class Market:
    """The checked options of `BiddingWrapper`, for instances of the size and graph of `example`."""

    def __init__(
        self,
        example: Instance,
        payment: str,
        objective: str,
        epsilon: float | None,
        max_bid: float | None,
        mechanism: RuleMaker | None,
    ) -> None:
        if mechanism is None:
            Mechanism(example, payment, objective, epsilon)
        elif not callable(mechanism):
            raise InputError(f"mechanism must make a rule from an Instance; got {mechanism!r:.60}")
        elif (payment, objective, epsilon) != ("myerson", "welfare", None):
            raise InputError("mechanism replaces payment, objective and epsilon; leave those out")
        self._options, self._maker = (payment, objective, epsilon), mechanism
        self.max_bid = None if max_bid is None else amount(max_bid, "max_bid")
        if self.max_bid == 0:
            raise InputError("max_bid must be above 0")
        self._graph, count = example.graph, example.n_agents
        # Each agent sees itself first, so that one policy can serve them all.
        seen = np.arange(min(count, MOST_RIVALS_SEEN + 1))
        self._seen = (np.arange(count)[:, None] + seen) % count
        size = COST_FEATURES + FACTS_PER_AGENT * len(seen)
        self.observation_space = Box(-1, 1, (size,), np.float32)

    @cached_property
    def _places(self) -> np.ndarray:
        return 2 * places_of(self._graph) - 1

    def rule_for(self, instance: Instance, earlier: Rule | None = None) -> Rule:
        """The rule for `instance`. An `earlier` one, which differs only in costs, saves work."""
        if (ours := as_built_in(earlier)) is not None:
            return ours.with_costs(instance.step_costs.tolist())
        if self._maker is None:
            return Mechanism(instance, *self._options)
        return checked_rule(self._maker(instance))

    def lots(self, instances: list[Instance]) -> Lots:
        rows = [(i.starts, i.goals, i.distances, i.values, i.step_costs) for i in instances]
        starts, goals, distances, values, costs = map(np.array, zip(*rows, strict=True))
        ceilings = bid_ceilings(values, distances)
        if self.max_bid is not None:
            ceilings[:] = self.max_bid
        return Lots(starts, goals, distances, values, ceilings, costs)

    def public_facts(self, lots: Lots) -> np.ndarray:
        """Each agent's value, distance, start and goal [e, n, 6], from -1 to 1."""
        sizes = np.stack((lots.values, lots.distances / np.sqrt(self._graph.n_vertices)), axis=2)
        parts = (sizes - 1) / (sizes + 1), self._places[lots.starts], self._places[lots.goals]
        return np.concatenate(parts, axis=2, dtype=np.float32)

    def observe(self, lots: Lots) -> np.ndarray:
        """Observations [e, n, size]: an agent's own cost, then public facts, its own first."""
        facts = self.public_facts(lots)[:, self._seen].reshape(*lots.costs.shape, -1)
        total = lots.costs + lots.ceilings
        # The second feature still tells costs apart where they are above the ceiling.
        squashed = (lots.costs - lots.ceilings) / np.where(total > 0, total, 1.0)
        own = np.stack((actions_of(lots.costs, lots.ceilings), squashed), axis=2)
        return np.concatenate((own, facts), axis=2, dtype=np.float32)

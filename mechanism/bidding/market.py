"""What the bidding environments share: actions as bids, public facts as observations, and teams."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from fair_mapf_env.environment.canvas import places_of
from fair_mapf_env.errors import InputError, listed, shown
from fair_mapf_env.problem.agent import amount, break_even_costs
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS

MOST_RIVALS_SEEN = 15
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
        # NumPy would spell out a range, however long.
        array = np.asarray(actions[: count + 1] if isinstance(actions, range) else actions)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "fiu" or array.size != count or not np.isfinite(array).all():
        wanted = "one finite number" if count == 1 else f"{count} finite numbers"
        raise InputError(f"{whose}: an action must be {wanted} from -1 to 1, not {shown(actions)}")
    return array.astype(np.float64).ravel()


def squashed(sizes: np.ndarray) -> np.ndarray:
    """Sizes from 0 up, as features from -1 to 1. A size of 1 is 0."""
    return (sizes - 1) / (sizes + 1)


class Lots(NamedTuple):
    """The facts [e, n] of the agents of e episodes. Only `costs` are private."""

    starts: np.ndarray
    goals: np.ndarray
    distances: np.ndarray
    releases: np.ndarray
    deadlines: np.ndarray
    values: np.ndarray
    ceilings: np.ndarray
    costs: np.ndarray
    ends: np.ndarray  # [e, n, 4] The coordinates of the start and the goal, from -1 to 1.
    sides: np.ndarray  # The square root of the map's number of vertices.


class Market:
    """Bid ceilings and observations, for instances with as many agents as the `examples`.

    Attributes:
        facts_per_agent: 6, or 8 if an example has releases or deadlines.
    """

    def __init__(
        self, examples: Sequence[Instance], max_bid: float | None, is_timed: bool = False
    ) -> None:
        self.max_bid = None if max_bid is None else amount(max_bid, "max_bid")
        if self.max_bid == 0:
            raise InputError("max_bid must be above 0")
        count = examples[0].n_agents
        self._placed: tuple[Graph, np.ndarray] | None = None
        self._is_timed = is_timed or any(
            a.release or a.deadline is not None for example in examples for a in example.agents
        )
        self.facts_per_agent = 8 if self._is_timed else 6
        # Each agent sees itself first, so that one policy can serve them all.
        seen = np.arange(min(count, MOST_RIVALS_SEEN + 1))
        self._seen = (np.arange(count)[:, None] + seen) % count

    @cached_property
    def observation_space(self) -> Box:
        size = COST_FEATURES + self.facts_per_agent * self._seen.shape[1]
        return Box(-1, 1, (size,), np.float32)

    def places(self, graph: Graph) -> np.ndarray:
        """The coordinates [V, 2] of the vertices, from -1 to 1."""
        if self._placed is None or self._placed[0] is not graph:
            self._placed = graph, 2 * places_of(graph) - 1
        return self._placed[1]

    def lots(self, instances: Sequence[Instance]) -> Lots:
        names = ("starts", "goals", "distances", "releases", "deadlines", "values")
        public = {name: np.array([getattr(i, name) for i in instances]) for name in names}
        ceilings = break_even_costs(public["values"], public["distances"])
        if self.max_bid is not None:
            ceilings[:] = self.max_bid
        ends = [self.places(i.graph).take(np.array((i.starts, i.goals)).T, 0) for i in instances]
        return Lots(
            **public,
            ceilings=ceilings,
            costs=np.array([i.step_costs for i in instances]),
            ends=np.array(ends).reshape(*ceilings.shape, -1),
            sides=np.sqrt([[i.graph.n_vertices] * i.n_agents for i in instances]),
        )

    def public_facts(self, lots: Lots) -> np.ndarray:
        """Each agent's value, distance, start and goal [e, n, facts], from -1 to 1.

        If agents are timed, its release follows, and the delay that its deadline allows.
        """
        sizes = np.stack((lots.values, lots.distances / lots.sides), axis=2)
        parts = [squashed(sizes), lots.ends]
        if self._is_timed:
            allowed = np.maximum(lots.deadlines - lots.releases - lots.distances, 0)
            parts.append(
                squashed(np.stack((lots.releases, allowed), axis=2) / lots.sides[..., None])
            )
        return np.concatenate(parts, axis=2, dtype=np.float32)

    def own_costs(self, lots: Lots) -> np.ndarray:
        """Each agent's cost [e, n, 2]: as an action, and in a form that goes past the ceiling."""
        total = lots.costs + lots.ceilings
        beyond = (lots.costs - lots.ceilings) / np.where(total > 0, total, 1.0)
        return np.stack((actions_of(lots.costs, lots.ceilings), beyond), axis=2)

    def observe(self, lots: Lots) -> np.ndarray:
        """Observations [e, n, size]: an agent's own cost, then public facts, its own first."""
        facts = self.public_facts(lots)[:, self._seen].reshape(*lots.costs.shape, -1)
        return np.concatenate((self.own_costs(lots), facts), axis=2, dtype=np.float32)


class Teams:
    """Groups of agents whose members are each rewarded with the sum of the group's utilities.

    Attributes:
        groups: The numbers of the members of each.
    """

    def __init__(self, teams: Iterable[Iterable[str]], names: Sequence[str]) -> None:
        example = '[["agent_0", "agent_1"]]'
        given = listed(teams, "teams", MAX_AGENTS) if np.iterable(teams) else [teams]
        if any(isinstance(team, str) or not np.iterable(team) for team in given):
            raise InputError(
                f"teams must be lists of agents, such as {example}; got {shown(teams)}"
            )
        groups = [listed(team, "a team", MAX_AGENTS) for team in given]
        members = [name for team in groups for name in team]
        for name in members:
            if not isinstance(name, str) or name not in names:
                raise InputError(f"teams: {name!r} is not one of {names[0]} to {names[-1]}")
            if members.count(name) > 1:
                raise InputError(f"teams: {name} is named twice")
        self.groups = [np.array([names.index(name) for name in team]) for team in groups if team]

    def sides(self, count: int) -> list[np.ndarray]:
        """The groups, then each other one of `count` agents alone."""
        taken = {agent for group in self.groups for agent in group.tolist()}
        return self.groups + [np.array([agent]) for agent in range(count) if agent not in taken]

    def pool(self, amounts: np.ndarray) -> np.ndarray:
        """`amounts` [..., n], with each member's replaced by the sum over its group."""
        pooled = amounts.copy()
        for group in self.groups:
            pooled[..., group] = amounts[..., group].sum(axis=-1, keepdims=True)
        return pooled

"""What a newcomer sees when it bids: itself, its round's rivals and the traffic already booked."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from gymnasium.spaces import Box

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from mechanism.bidding.market import COST_FEATURES, Lots, Market, squashed
from mechanism.rules.online import OpenAuctions
from solvers.model.routes import entry_of, vertices_of

RIVALS_SEEN = 3
DELAYS_SEEN = 8
DISTRICTS_A_SIDE = 4

_ROUND_FEATURES = 2


class OnlineMarket(Market):
    """Observations that are made round by round, and hold nothing of an agent yet to come."""

    def __init__(self, examples: Sequence[Instance], max_bid: float | None) -> None:
        super().__init__(examples, max_bid, is_timed=True)

    @cached_property
    def observation_space(self) -> Box:
        bidders = COST_FEATURES + self.facts_per_agent * (1 + RIVALS_SEEN) + _ROUND_FEATURES
        return Box(-1, 1, (bidders + DELAYS_SEEN + DISTRICTS_A_SIDE**2,), np.float32)

    def observe_round(self, graph: Graph, lots: Lots, auctions: OpenAuctions) -> np.ndarray:
        """The observations [m, size] of the m newcomers. `lots` [1, n] are the whole stream's."""
        own = Lots(*(facts[:, auctions.newcomers] for facts in lots))
        count, side = len(auctions.newcomers), np.sqrt(graph.n_vertices)
        seen = np.arange(1 + RIVALS_SEEN)
        facts = self.public_facts(own)[0, (np.arange(count)[:, None] + seen) % count]
        facts[:, seen >= count] = 0.0
        waits = (auctions.time - own.releases[0]) / side
        sizes = np.stack((np.full(count, count - 1.0), waits), axis=1)
        vertices, times = _booked(auctions)
        load = np.tile(self._load(graph, vertices) / side, (count, 1))
        sizes = np.concatenate((sizes, self._clashes(graph, own, vertices, times), load), axis=1)
        parts = self.own_costs(own)[0], facts.reshape(count, -1), squashed(sizes)
        return np.concatenate(parts, axis=1, dtype=np.float32)

    def _clashes(
        self, graph: Graph, own: Lots, vertices: np.ndarray, times: np.ndarray
    ) -> np.ndarray:
        """For each newcomer and each delay of its entry, how blocked its shortest routes are.

        That is the share of each layer of its MDD that is booked, summed over the layers.
        """
        clashes = np.zeros((own.starts.size, DELAYS_SEEN))
        for row, start, goal in zip(clashes, own.starts[0], own.goals[0], strict=True):
            from_start = graph.distances_from(np.array([start]))[0].astype(int)
            to_goal = graph.distances_to(np.array([goal]))[0].astype(int)
            in_mdd = from_start + to_goal == from_start[goal]
            layers, delays = from_start[vertices], times - from_start[vertices]
            hits = in_mdd[vertices] & (delays >= 0) & (delays < DELAYS_SEEN)
            np.add.at(row, delays[hits], 1 / np.bincount(from_start[in_mdd])[layers[hits]])
        return clashes

    def _load(self, graph: Graph, vertices: np.ndarray) -> np.ndarray:
        """How many booked steps lie in each district of the map, row by row."""
        districts = ((self.places(graph)[vertices] + 1) / 2 * DISTRICTS_A_SIDE).astype(int)
        x, y = np.minimum(districts, DISTRICTS_A_SIDE - 1).T
        return np.bincount(y * DISTRICTS_A_SIDE + x, minlength=DISTRICTS_A_SIDE**2)


def _booked(auctions: OpenAuctions) -> tuple[np.ndarray, np.ndarray]:
    """The vertices that are booked from this round on, and how many steps after it each is."""
    stays = [
        (vertex, time - auctions.time)
        for route in auctions.bookings.traffic(auctions.time)
        for time, vertex in enumerate(vertices_of(route).tolist(), entry_of(route))
        if time >= auctions.time
    ]
    vertices, times = np.array(stays, int).reshape(-1, 2).T
    return vertices, times

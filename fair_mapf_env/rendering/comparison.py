"""Who gains and who loses when one plan takes the place of another."""

import numpy as np

from fair_mapf_env.problem.tolerance import difference
from fair_mapf_env.rendering.replay import Replay


class Comparison:
    """The change from `before` to `after`, with an entry for each agent.

    Attributes:
        measure: "utility" between two auctions, and otherwise "welfare".
        gains: The rise in that measure.
        signs: 1 if it gains, -1 if it loses, and otherwise 0. An agent whose steps cost nothing
            gains by arriving sooner.
    """

    def __init__(self, before: Replay, after: Replay) -> None:
        self.names = before.name, after.name
        self.measure = "utility" if before.is_auction and after.is_auction else "welfare"
        olds, news = (np.array(replay.columns[self.measure]) for replay in (before, after))
        self.gains: list[float] = difference(news, olds, 2 * before.instance.values).tolist()
        self.signs = []
        facts = before.instance.step_costs, self.gains, before.arrivals, after.arrivals
        for cost, gain, old, new in zip(*facts, strict=True):
            if gain == cost == 0 and old is not None and new is not None:
                gain = old - new
            self.signs.append((gain > 0) - (gain < 0))

    def __str__(self) -> str:
        gain, lose, same = map(self.signs.count, (1, -1, 0))
        return (
            f"From {self.names[0]} to {self.names[1]}: {gain:,} better off, {lose:,} worse off, "
            f"{same:,} unchanged"
        )

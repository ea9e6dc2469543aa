"""Small auctions, drawn at random as sketches that are easy to simplify.

The map is not drawn: it is the cells that the agents walk over, so deleting an agent or a step
deletes its cells.
"""

from collections.abc import Sequence
from itertools import cycle, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from fair_mapf_env.formats.format import Cell
from fair_mapf_env.problem.agent import Agent
from fair_mapf_env.problem.grid import ARROWS, MOVES, Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.problem.rules import rules_named

MOST_CELLS = 12
WHOLE_VALUES = (1, 2, 3, 5, 10)

_MOST_WIDTH, _MOST_HEIGHT = 4, 3
_MOST_STEPS = 5
_HEADINGS = ((1, 0), (0, 1), (-1, 0), (0, -1))

T = TypeVar("T")
Walk = tuple[Cell, ...]


class Case(NamedTuple):
    """An auction, in which `agent` is audited while the others bid `bids`."""

    instance: Instance
    bids: tuple[float, ...]
    agent: int


class Trip(NamedTuple):
    """An agent that goes from one end of `walk` to the other, at most `slack` steps late.

    Attributes:
        cost: Its true step cost, if that is not its bid.
    """

    walk: Walk
    value: float
    bid: float
    cost: float | None = None
    release: int = 0
    slack: int | None = None
    is_audited: bool = False

    def agent(self, corner: Cell) -> Agent:
        walk = _moved(self.walk, corner)
        deadline = None if self.slack is None else self.release + len(walk) - 1 + self.slack
        cost = self.bid if self.cost is None else self.cost
        return Agent(walk[0], walk[-1], self.value, cost, self.release, deadline)


class Sketch(NamedTuple):
    """What a `Case` is built from. `spare` cells add to the map; `traffic` is a reserved path.

    If it `has_lanes`, a cell is one-way wherever that leaves every walk possible.
    """

    trips: tuple[Trip, ...]
    spare: Walk = ()
    traffic: Walk = ()
    traffic_entry: int = 0
    has_lanes: bool = False

    @property
    def cells(self) -> set[Cell]:
        return {cell for trip in self.trips for cell in trip.walk} | {*self.spare, *self.traffic}

    @property
    def size(self) -> tuple[int, int]:
        """The number of agents, then of cells."""
        return len(self.trips), len(self.cells)

    def case(self, rules: str) -> Case:
        cells = np.array(list(self.cells))
        corner = tuple(cells.min(axis=0).tolist())
        rows = np.full(np.ptp(cells, axis=0)[::-1] + 1, "@")
        rows[tuple((cells - corner).T[::-1])] = "."
        for (x, y), arrow in self._arrows().items() if self.has_lanes else ():
            rows[y - corner[1], x - corner[0]] = arrow
        grid = Grid.from_rows(["".join(row) for row in rows.tolist()])
        agents = [trip.agent(corner) for trip in self.trips]
        reserved = [Path(self.traffic_entry, _moved(self.traffic, corner))] if self.traffic else []
        instance = Instance(grid, agents, rules=rules, reserved=reserved)
        audited = [trip.is_audited for trip in self.trips].index(True)
        return Case(instance, tuple(trip.bid for trip in self.trips), audited)

    def _arrows(self) -> dict[Cell, str]:
        """For each cell, the first heading of a step into or out of it that no other opposes."""
        headings: dict[Cell, list[Cell]] = {}
        for walk in (*(trip.walk for trip in self.trips), self.traffic):
            for here, there in pairwise(walk):
                for cell in (here, there):
                    headings.setdefault(cell, []).append((there[0] - here[0], there[1] - here[1]))
        return {
            cell: ARROWS[MOVES.index((dx, dy))]
            for cell, taken in headings.items()
            for dx, dy in reversed(taken)
            if (-dx, -dy) not in taken
        }


def _moved(walk: Walk, corner: Cell) -> Walk:
    return tuple((x - corner[0], y - corner[1]) for x, y in walk)


class Family(NamedTuple):
    """Which auctions to draw.

    Attributes:
        most_agents: How many agents they may have.
        most_cells: How many cells their maps may have, walls included.
        has_oddities: Whether to allow what makes an example harder to follow: equal bids, zeros,
            large and small amounts, agents that start on their goals, rivals that lie, and lanes.
        rules: The instances' rules.
        has_timing: Whether there may be releases, deadlines and a reserved path.
    """

    most_agents: int
    most_cells: int
    has_oddities: bool
    rules: str
    has_timing: bool

    def below(self, agents: int, cells: int) -> list["Family"]:
        """The families in which to look for a case with fewer agents, or as many on fewer cells."""
        sizes = dict.fromkeys([(agents - 1, cells), (agents - 1, MOST_CELLS), (agents, cells - 1)])
        return [self._replace(most_agents=a, most_cells=c) for a, c in sizes if a > 0 and c > 1]

    def admits(self, trips: Sequence[Trip]) -> bool:
        """Whether these trips keep to the rules, and are as plain as they must be."""
        rules, count = rules_named(self.rules), len(trips)
        is_plain = len({t.bid for t in trips}) == count and all(len(t.walk) > 1 for t in trips)
        return (
            (self.has_oddities or is_plain)
            and (rules.has_garage or len({trip.walk[0] for trip in trips}) == count)
            and (not rules.parks or len({trip.walk[-1] for trip in trips}) == count)
        )


class Sketcher:
    """Draws sketches of `family`, on at most 4 by 3 cells, with no generator but `rng`."""

    def __init__(self, family: Family, rng: np.random.Generator) -> None:
        self._family, self._rng = family, rng
        self._has_garage = rules_named(family.rules).has_garage
        self._has_lanes = cycle((False, False, family.has_oddities))

    def draw(self) -> Sketch:
        return self._two_way()._replace(has_lanes=next(self._has_lanes))

    def _two_way(self) -> Sketch:
        family = self._family
        width = self._between(2, min(_MOST_WIDTH, family.most_cells))
        height = self._between(1, min(_MOST_HEIGHT, family.most_cells // width))
        room = [(x, y) for x in range(width) for y in range(height)]
        power = self._between(-3, 3) if self._oddly(0.75) else 0
        trips = [self._trip(room, power)._replace(cost=None, is_audited=True)]
        for _ in range(self._rng.binomial(family.most_agents - 1, 0.8)):
            rival = self._trip(room, power)
            if self._oddly(0.15):
                rival = rival._replace(bid=self._one_of(trips).bid)
            if family.admits([*trips, rival]):
                trips.insert(self._between(0, len(trips)), rival)
        if not self._has_garage:
            # Agents then need spare cells to let each other pass.
            walks = [self._walk(room) for _ in range(self._between(0, 3))]
            return Sketch(tuple(trips), spare=tuple(dict.fromkeys(sum(walks, ()))))
        if family.has_timing and self._between(0, 1):
            return Sketch(tuple(trips), (), self._walk(room), self._between(0, 3))
        return Sketch(tuple(trips))

    def _trip(self, room: list[Cell], power: int) -> Trip:
        value = self._amount(f"{self._one_of(WHOLE_VALUES)}.", power)
        bid, cost = (self._amount(f"0.{self._between(0, 9)}", power) for _ in range(2))
        trip = Trip(self._walk(room), value, bid, cost if self._oddly(0.5) else None)
        if self._oddly(0.125):
            trip = trip._replace(walk=trip.walk[:1])
        if self._family.has_timing:
            slack = self._between(0, 4) if self._between(0, 1) else None
            trip = trip._replace(release=self._between(0, 3) * self._has_garage, slack=slack)
        return trip

    def _amount(self, first_digits: str, power: int) -> float:
        """`first_digits` and up to two more, times ten to the `power`. Only an oddity is 0."""
        more = "".join(str(self._between(0, 9)) for _ in range(self._between(0, 2)))
        amount = float(f"{first_digits}{more}e{power}") or float(f"0.1e{power}")
        return 0.0 if self._oddly(0.06) else amount

    def _walk(self, room: list[Cell]) -> Walk:
        """A walk of at least one step that never meets itself."""
        walk = [self._one_of(room)]
        for _ in range(self._between(1, _MOST_STEPS)):
            around = [(walk[-1][0] + dx, walk[-1][1] + dy) for dx, dy in _HEADINGS]
            if ahead := [cell for cell in around if cell in room and cell not in walk]:
                walk.append(self._one_of(ahead))
        return tuple(walk)

    def _between(self, least: int, most: int) -> int:
        return int(self._rng.integers(least, most + 1))

    def _one_of(self, choices: Sequence[T]) -> T:
        return choices[self._between(0, len(choices) - 1)]

    def _oddly(self, chance: float) -> bool:
        return self._family.has_oddities and self._rng.random() < chance

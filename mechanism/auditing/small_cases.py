"""Small auctions as Hypothesis strategies, drawn so that fewer draws make a simpler auction.

Hypothesis shrinks a find by deleting and lowering what was drawn. So the map is not drawn: it is
the cells that the agents walk over, and deleting an agent or a step deletes its cells. An amount is
drawn digit by digit, and deleting a digit rounds it.

Every integer here is below 100. Above that, Hypothesis mixes in constants from whatever source is
loaded, and one seed would not always give one result.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from fair_mapf_env.problem.agent import Agent
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.problem.rules import rules_named

MOST_CELLS = 12

_MOST_WIDTH, _MOST_HEIGHT = 4, 3
_MOST_STEPS = 5
_HEADINGS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_WHOLE_VALUES = (1, 2, 3, 5, 10)
_POWERS_OF_TEN = (0, -1, 1, -2, 2, -3, 3)

Cell = tuple[int, int]


class Family(NamedTuple):
    """Which auctions to draw.

    Attributes:
        most_agents: How many agents they may have.
        most_cells: How many cells their maps may have, walls included.
        has_oddities: Whether to allow what makes an example harder to follow: equal bids, zeros,
            large and small amounts, agents that start on their goals, and rivals that lie.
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


class Case(NamedTuple):
    """An auction, in which `agent` is audited while the others bid `bids`."""

    instance: Instance
    bids: tuple[float, ...]
    agent: int

    @property
    def size(self) -> tuple[int, int]:
        """The number of agents, then of cells."""
        return self.instance.n_agents, self.instance.graph.n_vertices


class _Trip(NamedTuple):
    walk: list[Cell]
    agent: Agent
    bid: float


# Coins are used for chances, as Hypothesis seldom picks the last of a few choices.
_SOMETIMES = st.booleans()
_RARELY = st.tuples(st.booleans(), st.booleans(), st.booleans()).map(all)
_DECIMALS = st.lists(st.sampled_from("0123456789"), max_size=2).map("".join)


@st.composite
def _mostly(draw: st.DrawFn, strategy: st.SearchStrategy[_Trip]) -> _Trip | None:
    """None one time in four, and wherever shrinking can do without the trip."""
    return draw(strategy) if draw(st.integers(0, 3)) else None


@st.composite
def _walks(draw: st.DrawFn, width: int, height: int) -> list[Cell]:
    """A walk of at least one step that never meets itself."""
    y, x = divmod(draw(st.integers(0, width * height - 1)), width)
    walk = [(x, y)]
    for turn in draw(st.lists(st.integers(0, 3), min_size=1, max_size=_MOST_STEPS)):
        x, y = walk[-1]
        ahead = [(x + dx, y + dy) for dx, dy in _HEADINGS]
        ahead = [(x, y) for x, y in ahead if 0 <= x < width and 0 <= y < height]
        if ahead := [cell for cell in ahead if cell not in walk]:
            walk.append(ahead[turn % len(ahead)])
    return walk


@st.composite
def _trips(draw: st.DrawFn, family: Family, width: int, height: int, power: int) -> _Trip:
    is_odd = family.has_oddities

    def amount(whole: int, digits: str) -> float:
        return float(f"{whole}.{digits}e{power}")

    def cost() -> float:
        return amount(0, str(draw(st.integers(0 if is_odd else 1, 9))) + draw(_DECIMALS))

    walk = draw(_walks(width, height))
    value = amount(draw(st.sampled_from(_WHOLE_VALUES + (0,) * is_odd)), draw(_DECIMALS))
    bid = cost()
    agent = Agent(walk[0], walk[-1], value, bid)
    if is_odd and draw(_SOMETIMES):
        agent = replace(agent, step_cost=cost())
    if is_odd and draw(_RARELY):
        agent = replace(agent, goal=agent.start)
    if family.has_timing:
        release = draw(st.integers(0, 3)) if rules_named(family.rules).has_garage else 0
        arrival = release + len(walk) - 1
        deadline = arrival + draw(st.integers(0, 4)) if draw(_SOMETIMES) else None
        agent = replace(agent, release=release, deadline=deadline)
    return _Trip(walk, agent, bid)


@st.composite
def cases(draw: st.DrawFn, family: Family) -> Case:
    """Auctions of `family` on at most 4 by 3 cells."""
    rules = rules_named(family.rules)
    width = draw(st.integers(2, min(_MOST_WIDTH, family.most_cells)))
    height = draw(st.integers(1, min(_MOST_HEIGHT, family.most_cells // width)))
    power = draw(st.sampled_from(_POWERS_OF_TEN)) if family.has_oddities else 0
    trip, walk = _trips(family, width, height, power), _walks(width, height)
    # The audited agent is drawn apart, so that deleting a rival does not change who it is.
    audited, trips = draw(trip), list[_Trip]()
    for rival in filter(None, [draw(_mostly(trip)) for _ in range(family.most_agents - 1)]):
        others = [each.agent for each in (audited, *trips)]
        shares_start = any(rival.agent.start == other.start for other in others)
        shares_goal = any(rival.agent.goal == other.goal for other in others)
        if (rules.has_garage or not shares_start) and not (rules.parks and shares_goal):
            trips.append(rival)
    number = min(draw(st.integers(0, family.most_agents - 1)), len(trips))
    trips.insert(number, audited._replace(bid=audited.agent.step_cost))
    bids = tuple(each.bid for each in trips)
    assume(family.has_oddities or len(set(bids)) == len(bids))

    # Without a garage, agents need spare cells to let each other pass.
    spare = [] if rules.has_garage else draw(st.lists(walk, max_size=3))
    traffic = draw(st.lists(walk, max_size=1)) if family.has_timing and rules.has_garage else []
    cells = np.concatenate([each.walk for each in trips] + spare + traffic)
    corner = cells.min(axis=0)
    free = np.zeros(np.ptp(cells, axis=0)[::-1] + 1, bool)
    free[tuple((cells - corner).T[::-1])] = True

    def cropped(cell: Cell) -> Cell:
        return cell[0] - corner.item(0), cell[1] - corner.item(1)

    agents = [replace(a, start=cropped(a.start), goal=cropped(a.goal)) for _, a, _ in trips]
    reserved = [Path(draw(st.integers(0, 3)), map(cropped, each)) for each in traffic]
    return Case(Instance(Grid(free), agents, rules=family.rules, reserved=reserved), bids, number)

"""The least that any plan must lose, if the facts of a proof hold: one integer program for HiGHS.

An agent's *loss* is what it scores below its best on an empty map. Its columns say that it arrives
no sooner than a time which some nogood names. A queue has columns for whose turn is when.
"""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix

from fair_mapf_env.problem.tolerance import net
from solvers.proofs.proof import Proof, StatedNogood
from solvers.proofs.site import Site, Undecided

_MOST_TURNS = 1_000_000
_SCALE = 1000.0

Factors = dict[int, float]


class AgentLosses:
    """What each agent loses by arriving at a time, for the objective of `proof`."""

    def __init__(self, site: Site, proof: Proof) -> None:
        self._site, self._opt_out, instance = site, proof.opt_out, site.instance
        is_welfare = proof.objective == "welfare"
        self._rates = instance.step_costs.tolist() if is_welfare else [1.0] * instance.n_agents
        self.soonest = [site.soonest(agent) for agent in range(instance.n_agents)]

    def of(self, agent: int, time: float) -> float:
        """The least loss of arriving no sooner than `time`; an infinite one is to be left out."""
        instance, rate, soonest = self._site.instance, self._rates[agent], self.soonest[agent]
        is_in_time = max(time, soonest) <= instance.deadlines[agent]
        served = rate * max(time - soonest, 0) if is_in_time else math.inf
        if not self._opt_out:
            return served
        return min(served, max(self._alone(agent), 0) * (soonest <= instance.deadlines[agent]))

    def suffered(self, agent: int, time: int | None) -> float:
        """The loss of an agent that does arrive at `time`, or is left out."""
        if time is None:
            return self.of(agent, math.inf)
        needless = max(-self._alone(agent), 0) if self._opt_out else 0
        return float(self._rates[agent] * (time - self.soonest[agent]) + needless)

    def _alone(self, agent: int) -> float:
        instance = self._site.instance
        steps = self.soonest[agent] - instance.releases[agent]
        return float(net(instance.values[agent], self._rates[agent], steps))


class _Program:
    """Minimises the sum of the first columns, one for each agent's loss. The rest are 0 or 1."""

    def __init__(self, n_agents: int) -> None:
        self._n_agents, self._size = n_agents, n_agents
        self._rows: list[tuple[Factors, float]] = []

    def column(self) -> int:
        self._size += 1
        return self._size - 1

    def at_least(self, terms: Factors, least: float) -> None:
        self._rows.append((terms, least))

    def bound(self, seconds: float) -> tuple[float, bool]:
        """A lower bound on the minimum, and whether it is the minimum."""
        entries = [(x, r, c) for r, (row, _) in enumerate(self._rows) for c, x in row.items()]
        if not entries:
            return 0.0, True
        factors, rows, columns = zip(*entries, strict=True)
        matrix = coo_matrix((factors, (rows, columns)), (len(self._rows), self._size))
        is_loss = np.arange(self._size) < self._n_agents
        found = milp(
            is_loss * 1.0,
            constraints=LinearConstraint(matrix.tocsr(), [least for _, least in self._rows]),
            integrality=~is_loss,
            bounds=Bounds(0, np.where(is_loss, np.inf, 1)),
            options={"mip_rel_gap": 0, "time_limit": seconds},
        )
        if found.status not in (0, 1):
            raise Undecided(f"HiGHS says: {found.message}")
        return float(found.mip_dual_bound or 0.0), found.status == 0


class _Facts:
    """The program of one proof, in which the `loss` in hand counts as `_SCALE`."""

    def __init__(self, site: Site, losses: AgentLosses, loss: float) -> None:
        self._site, self._losses, self._loss = site, losses, loss
        self.program = program = _Program(site.instance.n_agents)
        self._no_sooner: dict[int, dict[float, int]] = defaultdict(
            lambda: defaultdict(program.column)
        )

    def _scaled(self, agent: int, time: float) -> float:
        # Past the loss in hand, all are alike. That also keeps the program's numbers in range.
        return min(self._losses.of(agent, time) / self._loss, 2.0) * _SCALE

    def add_nogood(self, nogood: StatedNogood) -> None:
        ways_out = (self._no_sooner[a][math.inf if k is None else k] for a, k in nogood)
        self.program.at_least(dict.fromkeys(ways_out, 1), 1)

    def add_queues(self, queues: tuple[tuple[int, tuple[int, ...]], ...]) -> None:
        """A turn on an agent's goal is its arrival, on which all else bears; so those come last."""
        if sum(len(agents) ** 2 for _, agents in queues) > _MOST_TURNS:
            raise Undecided("the queues are too long to encode")
        goals, holders = self._site.instance.goals, defaultdict(list)
        seats = [(v == goals[a], q, a) for q, (v, agents) in enumerate(queues) for a in agents]
        at_goal = {agent for is_goal, _, agent in seats if is_goal}
        for is_goal, queue, agent in sorted(seats):
            vertex, named = queues[queue][0], self._no_sooner[agent]
            turns, arrivals = self._turns(agent, vertex, len(queues[queue][1]), named, is_goal)
            for time, column in turns.items():
                holders[queue, time].append(column)
            for time, column in named.items() if is_goal else ():
                late = {other: 1.0 for other, arrival in arrivals.items() if arrival >= time}
                self.program.at_least(late | {column: -1}, 0)
            for column, arrival in arrivals.items() if agent in at_goal and not is_goal else ():
                self.program.at_least({named[arrival]: 1, column: -1}, 0)
        for rivals in holders.values():
            self.program.at_least(dict.fromkeys(rivals, -1), -1)

    def _turns(
        self, agent: int, vertex: int, size: int, named: dict[float, int], is_goal: bool
    ) -> tuple[dict[float, int], dict[int, float]]:
        """The column of each turn that `agent` may take, and the arrival that each column allows.

        It takes one of them, or a last column: it goes round, or is left out.
        """
        site, program = self._site, self.program
        start, goal = site.instance.starts.item(agent), site.instance.goals.item(agent)
        release = site.instance.releases.item(agent)
        first, onward = release + site.distances_to(vertex)[start], site.distances_to(goal)[vertex]
        # Any order of turns can be closed up, until nobody waits for more than all the others.
        readies = {max(time, first) for time in (first, *(named if is_goal else ()))} - {math.inf}
        times = {ready + wait for ready in readies for wait in range(size)}
        turns = {time: program.column() for time in sorted(times)}
        arrivals = {column: time + onward for time, column in turns.items()}
        way_round = math.inf if is_goal else site.distances_to(goal, frozenset([vertex]))[start]
        arrivals[program.column()] = release + way_round
        program.at_least(dict.fromkeys(arrivals, 1), 1)
        program.at_least(dict.fromkeys(arrivals, -1), -1)
        program.at_least({agent: 1} | {c: -self._scaled(agent, k) for c, k in arrivals.items()}, 0)
        return turns, arrivals

    def add_losses(self) -> None:
        """Charge for being no sooner than each time, once all of those are named."""
        for agent, columns in self._no_sooner.items():
            times = sorted(columns)
            for sooner, later in pairwise(times):
                self.program.at_least({columns[sooner]: 1, columns[later]: -1}, 0)
            rises = np.diff([0, *(self._scaled(agent, time) for time in times)])
            charges = {columns[time]: -rise for time, rise in zip(times, rises, strict=True)}
            self.program.at_least({agent: 1} | charges, 0)


def least_loss(site: Site, proof: Proof, losses: AgentLosses, loss: float) -> tuple[float, bool]:
    """A bound on the loss of every plan, up to the `loss` in hand, and whether it is their best."""
    facts = _Facts(site, losses, loss)
    for nogood in proof.nogoods:
        facts.add_nogood(nogood)
    facts.add_queues(proof.queues)
    facts.add_losses()
    bound, is_best = facts.program.bound(site.seconds_left())
    return bound / _SCALE * loss, is_best

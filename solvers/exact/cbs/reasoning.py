"""Finding the conflicts of a node that no choice of routes can avoid."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from solvers.exact.cbs.meta_agent import route_as_one
from solvers.exact.cbs.node import Node, Shared
from solvers.exact.cbs.pruning import pruning_test
from solvers.model.routes import OUT
from solvers.routing.mdd.conflict_avoidance import Conflict
from solvers.routing.mdd.constraints import NO_CONSTRAINTS, felt_by
from solvers.routing.mdd.groups import Group, Test, Verdict, learn, mutex_test

_NEIGHBOURS = 3
_TROUBLE_FOR_A_NEIGHBOUR = 32
_MOST_REMEMBERED = 2**16


class Reasoner:
    """Turns them into nogoods: the whole search's if they need no constraint, else the node's."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._met: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._passed: set[tuple[object, ...]] = set()

    def learn_from_pairs(self, node: Node, conflicts: list[Conflict]) -> bool:
        """Look for cardinal conflicts. Returns whether there is one."""
        shared, pairs = self._shared, [[c.agent, c.rival] for c in conflicts]
        earliest, costs, known = (
            shared.windows.earliest,
            shared.query.costs,
            len(shared.nogoods.all),
        )
        for pair in pairs:
            if nogood := shared.pairs.refute(pair, earliest, node.steps, costs, shared.clock):
                shared.keep(nogood)
        if len(shared.nogoods.all) > known:
            return True
        groups = (shared.group(node, pair, relaxed=True) for pair in pairs if len(node.constraints))
        return any(self._refutes(node, group, mutex_test) for group in groups)

    def neighbourhood(self, node: Node, pair: list[int], near: set[int]) -> list[int]:
        """A pair and those that it has most often run into, `near` being the latest of them."""
        for agent in pair:
            self._met[agent].update(sorted(near))
        met = self._met[pair[0]] + self._met[pair[1]]
        others = [a for a, _ in met.most_common() if a not in pair and node.steps[a] != OUT]
        trouble = min(self._shared.trouble[agent] for agent in pair)
        count = _NEIGHBOURS + trouble // _TROUBLE_FOR_A_NEIGHBOUR
        return sorted(pair + others[:count])

    def learn_from_group(self, node: Node, agents: list[int]) -> bool:
        """Look for a proof that `agents` cannot all be in time. Returns whether there is one."""
        shared, unweighted = self._shared, np.zeros_like(node.steps)

        def test(part: Group) -> Verdict:
            verdict = route_as_one(part, shared.cat, unweighted)
            return verdict if verdict.core or verdict.routes else pruning_test(part)

        group = shared.group(node, agents, relaxed=True)
        groups = replace(group, constraints=NO_CONSTRAINTS), group
        return any(self._refutes(node, each, test) for each in groups)

    def _refutes(self, node: Node, group: Group, test: Test) -> bool:
        """Run a test that the group has not already passed, and keep the nogood if it fails."""
        shared = self._shared
        group = replace(group, constraints=felt_by(group.constraints, list(group.agents)))
        key = (*group.windows, group.constraints.tobytes())
        if key in self._passed:
            return False
        if not test(group).core:
            if len(self._passed) >= _MOST_REMEMBERED:
                self._passed.clear()
            self._passed.add(key)
            return False
        nogood = learn(group, test, shared.query.costs)
        shared.keep(nogood, node if len(group.constraints) else None)
        shared.trouble.update(agent for agent, _, _ in nogood)
        return True

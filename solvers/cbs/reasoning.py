"""Finding the conflicts of a node that no choice of routes can avoid."""

from collections import Counter, defaultdict
from dataclasses import replace

from solvers.cbs.node import Node, Shared
from solvers.cbs.pairwise import pruning_test
from solvers.routes import OUT
from solvers.routing.groups import Group, Test, Verdict, learn, mutex_test
from solvers.routing.mdd import MUST_BE_AT, NO_CONSTRAINTS

_NEIGHBOURS = 3
_MOST_REMEMBERED = 2**16


class Reasoner:
    """Turns them into nogoods: the whole search's if they need no constraint, else the node's."""

    def __init__(self, shared: Shared) -> None:
        self._shared = shared
        self._met: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._passed: set[tuple[object, ...]] = set()

    def learn_from_pairs(self, node: Node, conflicts: list[list[int]]) -> bool:
        """Look for cardinal conflicts. Returns whether there is one."""
        shared, pairs = self._shared, [conflict[:2] for conflict in conflicts]
        earliest, costs, known = shared.windows.earliest, shared.task.costs, len(shared.nogoods.all)
        for pair in pairs:
            if nogood := shared.pairs.refute(pair, earliest, node.steps, costs, shared.clock):
                shared.nogoods.add(nogood)
        if len(shared.nogoods.all) > known:
            return True
        groups = (shared.group(node, pair, relaxed=True) for pair in pairs if len(node.constraints))
        return any(self._refutes(node, group, mutex_test) for group in groups)

    def learn_from_neighbours(self, node: Node, pair: list[int], near: set[int]) -> bool:
        """Test a pair with those it has most often run into. Returns whether they fail."""
        for agent in pair:
            self._met[agent].update(sorted(near))
        met = self._met[pair[0]] + self._met[pair[1]]
        others = [a for a, _ in met.most_common() if a not in pair and node.steps[a] != OUT]
        group = self._shared.group(node, sorted(pair + others[:_NEIGHBOURS]), relaxed=True)

        def test(part: Group) -> Verdict:
            return pruning_test(part, self._shared.clock)

        groups = (replace(group, constraints=NO_CONSTRAINTS), group) if others else ()
        return any(self._refutes(node, each, test) for each in groups)

    def _refutes(self, node: Node, group: Group, test: Test) -> bool:
        """Run a test that the group has not already passed, and keep the nogood if it fails."""
        shared, who, kind = self._shared, group.constraints[:, 0], group.constraints[:, 3]
        felt = (who[:, None] == group.agents).any(axis=1) | (kind == MUST_BE_AT)
        key = (*group.windows, group.constraints[felt].tobytes())
        if key in self._passed:
            return False
        shared.clock.check()
        if not test(group).core:
            if len(self._passed) >= _MOST_REMEMBERED:
                self._passed.clear()
            self._passed.add(key)
            return False
        nogood = learn(group, test, shared.task.costs, shared.clock)
        (node if len(group.constraints) else shared.nogoods).add(nogood)
        shared.trouble.update(agent for agent, _, _ in nogood)
        return True

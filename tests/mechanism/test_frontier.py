import pytest

import fair_mapf_env as fm
from mechanism.allocation.frontier import pareto_frontier
from mechanism.allocation.frontier.cost_tree import quick_frontier
from mechanism.allocation.frontier.learning import learned_frontier
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.routes import to_plan
from tests import oracle
from tests.mechanism.cases import draw, typed_instance


def assert_valid(instance, frontier):
    for arrivals, routes in zip(*frontier, strict=True):
        plan = to_plan(instance.graph, routes)
        assert list(plan.steps) == arrivals.tolist()
        fm.validate(instance, plan)


def test_the_quick_frontier_is_that_of_exhaustive_search():
    for seed in range(24):
        instance = draw(seed, 3, horizon=8)
        found = quick_frontier(Motion.of(instance)).arrivals.tolist()
        expected = oracle.undominated(oracle.all_steps(instance))
        assert {tuple(steps) for steps in found if max(steps) <= 8} == expected


@pytest.mark.parametrize(
    ("name", "agents"), [("gen-random-6-6-30", 4), ("gen-random-12-12-20", 4), ("empty-3-2", 5)]
)
def test_both_ways_find_the_same_frontier_with_valid_plans(name, agents):
    for seed in range(15):
        instance = fm.random_instance(name, agents, seed)
        motion = Motion.of(instance)
        quick, learned = quick_frontier(motion), learned_frontier(motion, Clock())
        assert sorted(quick.arrivals.tolist()) == sorted(learned.arrivals.tolist())
        assert_valid(instance, quick)


@pytest.mark.parametrize("rules", ["vanish", "classic"])
def test_the_frontier_without_a_garage_is_that_of_exhaustive_search(rules):
    sizes = set()
    for seed in range(30):
        instance = typed_instance(seed, rules)
        frontier = pareto_frontier(Motion.of(instance), 60)
        in_time = {tuple(k) for k in frontier.arrivals.tolist() if max(k) <= instance.horizon}
        assert in_time == oracle.undominated(oracle.all_steps(instance))
        assert_valid(instance.replace(horizon=99), frontier)
        sizes.add(len(frontier.arrivals))
    assert min(sizes) == 0 and max(sizes) > 1

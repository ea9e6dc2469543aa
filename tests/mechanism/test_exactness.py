"""Allocations, staircases and payments against exhaustive search, listed and searched alike."""

import random

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import Mechanism, NoPlanError, audit
from mechanism.auditing.lies import inside
from solvers import solve
from solvers.clock import Clock
from solvers.exact import ExactSolver
from solvers.frontier.cost_tree import quick_frontier
from solvers.motion import Motion
from solvers.task import OUT, to_plan
from tests import oracle
from tests.mechanism.cases import Searching, contested, draw


@pytest.fixture(scope="module")
def tiny():
    instances = [draw(seed, 3, horizon=(8, 8, 4)[seed % 3]) for seed in range(48)]
    return [(instance, minimal(oracle.all_steps(instance))) for instance in instances]


def minimal(vectors):
    """Those that cannot be bettered with the same agents served."""

    def beats(one, other):
        pairs = zip(one, other, strict=True)
        return all(a == b or (None not in (a, b) and a < b) for a, b in pairs)

    kept = []
    for steps in sorted(vectors, key=lambda v: sum(k or 0 for k in v)):
        if not any(beats(other, steps) for other in kept):
            kept.append(steps)
    return kept


def optima(instance, vectors, bids, objective, opt_out):
    reported = instance.with_costs(bids)
    scores = {
        steps: oracle.score(objective, welfare)
        for steps in vectors
        for welfare in oracle.admitted(reported, [steps], opt_out=opt_out)
    }
    best = max(scores.values(), default=None)
    return [steps for steps, score in scores.items() if score == best]


@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
@pytest.mark.parametrize("payment", ["myerson", "critical"])
def test_plans_and_stairs_are_those_of_exhaustive_search(tiny, payment, objective):
    rng, opt_out = random.Random(0), payment == "myerson"
    for instance, vectors in tiny:
        costs, rule = instance.step_costs, Mechanism(instance, payment, objective)
        if not (best := optima(instance, vectors, costs, objective, opt_out)):
            with pytest.raises(NoPlanError, match="horizon"):
                rule.run()
            continue
        outcome = rule.run()
        fm.validate(instance, outcome.plan)
        assert outcome.plan.steps == outcome.steps
        scores = [
            oracle.score(objective, oracle.welfare_of(instance, k))
            for k in (best[0], outcome.steps)
        ]
        assert scores[0] == scores[1]
        for agent in range(instance.n_agents):
            stairs = rule._stairs(costs.copy(), agent)
            spots = [inside(stairs, share, 1.0) for share in (1e-5, 1 - 1e-5)]
            for bid in [*np.concatenate(spots), *(rng.random() ** 2 for _ in range(6))]:
                bids = np.where(np.arange(len(costs)) == agent, bid, costs)
                found = {k[agent] or 0 for k in optima(instance, vectors, bids, objective, opt_out)}
                assert stairs.steps[np.searchsorted(stairs.edges, bid) - 1] % OUT in found


@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
@pytest.mark.parametrize("payment", ["myerson", "critical"])
def test_searching_charges_what_the_list_of_plans_does(payment, objective):
    compared = 0
    for instance in contested(40):
        listed, searched = (kind(instance, payment, objective) for kind in (Mechanism, Searching))
        one, other = listed.run(), searched.run()
        fm.validate(instance, other.plan)
        # At a tie the two may choose different plans, and myerson makes up for that exactly.
        for agent in range(instance.n_agents):
            if payment == "myerson" or one.steps[agent] == other.steps[agent]:
                assert other.utilities[agent] == pytest.approx(one.utilities[agent], abs=1e-9)
                compared += 1
    assert compared > 80


@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
@pytest.mark.parametrize("payment", ["myerson", "critical"])
def test_searching_finds_the_same_best_lies(payment, objective):
    for instance in contested(40)[::5]:
        one, other = (
            audit(kind(instance, payment, objective), agents=[0]) for kind in (Mechanism, Searching)
        )
        assert one.exact and other.exact
        best = [report.utilities[0] + report.regret[0] for report in (one, other)]
        assert best[0] == pytest.approx(best[1], abs=1e-9)


@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
def test_myerson_is_truthful_and_rational_on_500_contested_instances(objective):
    for number, instance in enumerate(contested(500)):
        rng = random.Random(number)
        lies = [rng.choice([0, 0.1, rng.random() / 2]) for _ in instance.agents]
        report = audit(
            Mechanism(instance, objective=objective),
            lies if number % 3 == 0 else None,
            tolerance=1e-10,
        )
        assert report.exact and max(report.regret) == 0, number
        assert min(report.utilities) >= -1e-12, number


def test_myerson_with_welfare_is_vcg():
    """Its integral, the payment charged, and the harm found by solving without the agent agree."""
    charged = 0
    for instance in contested(500):
        rule = Mechanism(instance)
        outcome = rule.run()
        for agent, (steps, bid) in enumerate(zip(outcome.steps, outcome.bids, strict=True)):
            if steps is None or instance.distances[agent] == 0:
                continue
            rest = fm.Instance(
                instance.graph, instance.agents[:agent] + instance.agents[agent + 1 :]
            )
            others = outcome.social_welfare - outcome.welfare[agent]
            harm = solve(rest, "fair-icts", opt_out=True).social_welfare - others
            edges, heights = rule._stairs(instance.step_costs.copy(), agent)
            area = np.diff(np.maximum(edges[:-1], bid)) @ heights[:-1]
            assert outcome.payments[agent] == pytest.approx(harm, abs=1e-9)
            assert outcome.utilities[agent] == pytest.approx(area, abs=1e-9)
            assert outcome.payments[agent] >= 0
            charged += harm > 1e-9
    assert charged > 200


def test_many_agents_pay_the_harm_that_they_do():
    instance = fm.random_instance("gen-random-8-8-20", 12, seed=3)
    outcome = Mechanism(instance).run()
    for agent in range(12):
        rest = fm.Instance(instance.graph, instance.agents[:agent] + instance.agents[agent + 1 :])
        others = outcome.social_welfare - outcome.welfare[agent]
        harm = solve(rest, "fair-cbs", opt_out=True).social_welfare - others
        assert outcome.payments[agent] == pytest.approx(harm, abs=1e-9)
    assert outcome.revenue > 0


def test_the_quick_frontier_is_that_of_exhaustive_search(tiny):
    for instance, vectors in tiny:
        found = {
            tuple(k) for k in quick_frontier(instance).steps.tolist() if max(k) <= instance.horizon
        }
        assert found == {steps for steps in vectors if None not in steps}


@pytest.mark.parametrize(
    ("name", "agents"), [("gen-random-6-6-30", 4), ("gen-random-12-12-20", 4), ("empty-3-2", 5)]
)
def test_the_quick_frontier_is_the_planners(name, agents):
    for seed in range(25):
        instance = fm.random_instance(name, agents, seed)
        table = quick_frontier(instance)
        plans = [to_plan(instance.graph, routes) for routes in table.routes]
        assert [list(plan.steps) for plan in plans] == table.steps.tolist()
        assert {plan.steps for plan in plans} == set(
            ExactSolver(Motion.of(instance)).frontier(10**6, Clock())
        )
        for plan in plans:
            fm.validate(instance, plan)

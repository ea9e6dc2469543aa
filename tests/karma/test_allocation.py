"""A round's plan: the least sum of bid times steps, then of steps, and then the lot."""

import random
from fractions import Fraction

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import KarmaWrapper, busy_crossing
from mechanism.karma.allocation import Allocator
from solvers.model.routes import OUT, to_plan
from tests import oracle
from tests.karma.cases import bid, column
from tests.mechanism.cases import typed_instance


def allocator(instance, is_listed):
    made = Allocator(instance, True, None)
    made._plans = made._plans if is_listed else None
    return made


@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize(
    ("rules", "timed"), [("garage", False), ("garage", True), ("vanish", False), ("classic", False)]
)
def test_a_round_is_the_best_of_all_plans(rules, timed, is_listed):
    served = 0
    for seed in range(25):
        instance, rng = typed_instance(seed, rules, timed), random.Random(seed)
        vectors = [v for v in oracle.all_steps(instance) if None not in v]
        vectors = [v for v in vectors if all(np.array(v) <= instance.deadlines)]
        bids = [rng.choice([0, 0, 1, 2, 3, 0.125]) for _ in instance.agents]
        got = allocator(instance, is_listed).allot(np.array([bids], float), np.array([0.5]))
        if not vectors:
            assert (got.steps == OUT).all() and got.routes is None
            continue

        def rank(vector, bids=bids):
            return sum(Fraction(b) * int(k) for b, k in zip(bids, vector, strict=True)), sum(vector)

        plan = to_plan(instance.graph, got.routes)
        fm.validate(instance, plan)
        assert list(plan.steps) == list(got.steps[0] + instance.releases)
        assert got.is_exact and rank(plan.steps) == min(map(rank, vectors))
        served += 1
    assert served >= 10


@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize("equal_bid", [0.0, 0.1])
def test_the_lot_favours_no_agent(equal_bid, is_listed):
    lots = np.random.default_rng(0).random(120)
    steps = allocator(busy_crossing(), is_listed).allot(np.full((120, 4), equal_bid), lots).steps
    assert len(set(steps.sum(axis=1))) == 1
    assert np.ptp(steps.mean(axis=0)) < 0.5


def test_a_crowd_is_planned_by_fair_lns_in_which_bids_count_and_seeds_repeat():
    env = KarmaWrapper(fm.parallel_env("empty-12-12", 140, rules="vanish"), iterations=300)
    bids, found = np.arange(140) % 2 * 5.0, []
    for _ in range(2):
        env.reset(seed=3)
        instance, infos = env.instance, bid(env, bids)[-1]
        fm.validate(instance, env.plan)
        found.append(column(infos, "delay"))
    assert not infos["agent_0"]["is_exact"] and np.array_equal(*found)
    assert found[0][bids > 0].mean() < found[0][bids == 0].mean()

from dataclasses import replace

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import Mechanism, NoPlanError, OnlineMechanism, PriorityMechanism, audit

STREAM = fm.random_stream("crossing", rate=1.2, duration=6, seed=2)
PAIR = [fm.Agent((0, 1), (2, 1), 1, 0.15, release=1), fm.Agent((1, 0), (1, 2), 1, 0.1, release=2)]
CROSSING = fm.Instance(fm.load_map("crossing"), PAIR)


def test_only_the_agents_of_one_round_pay_for_each_other():
    apart, together = (OnlineMechanism(CROSSING, period).run() for period in (1, 2))
    assert (apart.steps, apart.payments) == ((3, 4), (0, 0))
    assert together.steps == (4, 5)
    assert together.payments == pytest.approx((0.1, 0))
    assert together.utilities == pytest.approx((1 - 3 * 0.15 - 0.1, 1 - 3 * 0.1))


def test_one_round_is_the_offline_mechanism():
    instance = fm.random_instance("crossing", 4, seed=1)
    assert OnlineMechanism(instance).run() == Mechanism(instance).run()


@pytest.mark.parametrize(
    ("payment", "objective", "truthful"),
    [
        ("myerson", "welfare", True),
        ("myerson", "leximin", True),
        ("clarke", "welfare", True),
        ("critical", "welfare", False),
        ("none", "welfare", False),
    ],
)
def test_it_is_as_truthful_as_its_payment(payment, objective, truthful):
    late = [replace(agent, release=agent.release + 30) for agent in PAIR]
    stream = STREAM.replace(agents=[*STREAM.agents, *late])
    report = audit(OnlineMechanism(stream, 3, payment, objective))
    assert (report.truthful, report.exact) == (truthful, True)


def test_large_rounds_may_hold_the_priority_auction():
    rule = OnlineMechanism(STREAM, period=3, priority_from=3)
    report = audit(rule)
    assert (report.truthful, report.individually_rational, report.exact) == (True, True, True)
    crowd = fm.random_instance("bridge", 12)
    assert OnlineMechanism(crowd, priority_from=12).run() == PriorityMechanism(crowd).run()
    with pytest.raises(fm.InputError, match=r"priority_from .* 'clarke'"):
        OnlineMechanism(STREAM, payment="clarke", priority_from=3)


def test_a_run_does_not_depend_on_the_runs_before_it():
    used, rng = OnlineMechanism(STREAM, period=2), np.random.default_rng(0)
    bids, nobody = STREAM.step_costs.copy(), np.empty(0, np.int64)
    for agent in rng.integers(STREAM.n_agents, size=8):
        bids[agent] *= rng.choice([0.1, 3])
        curve = used.allocation_curve(bids, agent)
        steps = used.decide(bids, nobody).steps
        assert curve.at(bids[agent]) == steps[agent]
        assert used.run(bids) == OnlineMechanism(STREAM, period=2).run(bids)


def test_rounds_held_one_by_one_give_the_same_outcome():
    rule = OnlineMechanism(STREAM, period=2)
    whole, auctions = rule.run(), rule.open()
    while len(newcomers := auctions.newcomers):
        earlier = [path for path in whole.plan.paths[: newcomers[0]] if path]
        ahead = [path.vertices[-1] for path in earlier if path.steps >= auctions.time]
        assert [path.vertices[-1] for path in auctions.booked] == ahead
        outcome = auctions.hold(STREAM.step_costs[newcomers])
        assert outcome.plan.paths == tuple(whole.plan.paths[agent] for agent in newcomers)
        assert outcome.utilities == tuple(whole.utilities[agent] for agent in newcomers)
    with pytest.raises(fm.InputError, match="every round has been held"):
        auctions.hold([])


def test_a_round_that_cannot_serve_everybody_is_named():
    with pytest.raises(NoPlanError, match="the round at time 4, for agents 0, 1"):
        OnlineMechanism(CROSSING.with_delay_limit(1), 4, "clarke").run()


def test_bad_options_are_refused():
    with pytest.raises(fm.InputError, match="period must be at least 1"):
        OnlineMechanism(STREAM, period=0)
    with pytest.raises(fm.InputError, match=r"online needs the garage.*vanish"):
        OnlineMechanism(fm.random_instance("crossing", 2, rules="vanish"), payment="clarke")

"""Every argument of the auctions and the environments is handed every kind of nonsense."""

import inspect
import itertools
import math
from functools import partial

import numpy as np
import pytest

import fair_mapf_env as fm
import mechanism as m
from fair_mapf_env.errors import InputError
from tests.mechanism.cases import crossing

NONSENSE = {
    "an object": object,
    "text": lambda: "nonsense",
    "a list of objects": lambda: [object()] * 3,
    "a matrix": lambda: np.full((3, 3), -7.5),
    "a dict": lambda: {"nonsense": object()},
    "NaN": lambda: math.nan,
    "a negative number": lambda: -7,
    "a huge number": lambda: 10**400,
    "a huge range": lambda: range(10**12),
    # If it is read too far it fails the test, instead of filling the memory.
    "an endless source": lambda: (0 if n < 2 * 10**6 else 1 / 0 for n in itertools.count()),
}
# What only looks like nonsense: limits that are never reached, a label, and bids that are clipped.
ALLOWED = {
    *((name, "a huge number") for name in ("seed", "max_cycles", "threads", "priority_from")),
    ("progress", "text"),
    ("action", "a negative number"),
}


def begun(env):
    env.reset(seed=0)
    return env


def moving():
    return begun(fm.parallel_env(instance=crossing()))


def bidding():
    return begun(m.BiddingWrapper(moving()))


def karma():
    return begun(m.KarmaWrapper(moving(), rounds=2))


def planned(function):
    return partial(function, env=moving(), plan=m.Mechanism(crossing(), "none").run().plan)


def played(function):
    return partial(function, env=fm.parallel_env(max_cycles=1), policy=waiting)


def waiting(observations):
    return dict.fromkeys(observations, 0)


def truthful(observations):
    return observations[:, :1]


def priority_auction(seed=0, order="welfare", prior=None, tolls=None, refunds=True):
    m.PriorityMechanism(
        crossing(), seed, order=order, prior=prior, tolls=tolls, refunds=refunds
    ).run()


SEARCH = {"make_rule": m.Mechanism, "tries": 1, "time_limit": None}
CALLS = {
    "Mechanism": lambda: partial(m.Mechanism, instance=crossing()),
    "OnlineMechanism": lambda: partial(m.OnlineMechanism, instance=crossing()),
    "SampledMechanism": lambda: partial(m.SampledMechanism, instance=crossing()),
    "PriorityMechanism": lambda: priority_auction,
    "run": lambda: m.Mechanism(crossing()).run,
    "with_costs": lambda: m.Mechanism(crossing()).with_costs,
    "hold": lambda: m.OnlineMechanism(crossing()).open().hold,
    "audit": lambda: partial(m.audit, rule=m.Mechanism(crossing())),
    "audit_coalition": lambda: partial(
        m.audit_coalition, rule=m.Mechanism(crossing()), agents=(0, 1)
    ),
    "find_counterexample": lambda: partial(m.find_counterexample, **SEARCH),
    "search_counterexample": lambda: partial(m.search_counterexample, **SEARCH),
    "BiddingWrapper": lambda: partial(m.BiddingWrapper, env=moving()),
    "OnlineBiddingWrapper": lambda: partial(m.OnlineBiddingWrapper, env=moving()),
    "bidding.reset": lambda: bidding().reset,
    "bidding.step": lambda: bidding().step,
    "action_for": lambda: partial(bidding().action_for, agent="agent_0", bid=0.1),
    "bid_for": lambda: partial(bidding().bid_for, agent="agent_0", action=0.1),
    "BidderEnv": lambda: m.BidderEnv,
    "BidderEnv.step": lambda: begun(m.BidderEnv()).step,
    "evaluate": lambda: partial(m.evaluate, env=bidding(), policy=truthful, episodes=2),
    "train": lambda: (
        pytest.importorskip("stable_baselines3") and partial(m.train, env=bidding(), steps=0)
    ),
    "KarmaWrapper": lambda: partial(m.KarmaWrapper, env=moving()),
    "KarmaWrapper on the floor": lambda: partial(m.KarmaWrapper, env=fm.lifelong_env(duration=5)),
    "karma.reset": lambda: karma().reset,
    "karma.step": lambda: karma().step,
    "karma.batch": lambda: karma().batch,
    "evaluate_karma": lambda: partial(m.evaluate_karma, env=karma(), policy=m.pacing, episodes=2),
    "audit_karma": lambda: partial(m.audit_karma, env=karma(), policy=m.pacing, episodes=2),
    "parallel_env": lambda: fm.parallel_env,
    "parallel_env of an instance": lambda: partial(fm.parallel_env, instance=crossing()),
    "parallel_env of a stream": lambda: partial(fm.parallel_env, rate=1.0),
    "env": lambda: fm.env,
    "reset": lambda: moving().reset,
    "step": lambda: moving().step,
    "withdraw": lambda: moving().withdraw,
    "env.step": lambda: begun(fm.env()).step,
    "env.observe": lambda: begun(fm.env()).observe,
    "BatchedEnv": lambda: partial(fm.BatchedEnv, n_envs=2),
    "BatchedEnv.reset": lambda: fm.BatchedEnv(2).reset,
    "BatchedEnv.step": lambda: begun(fm.BatchedEnv(2)).step,
    "BatchedEnv.render": lambda: begun(fm.BatchedEnv(2, render_mode="ansi")).render,
    "FixedRoster": lambda: fm.FixedRoster,
    "PlanFollower": lambda: planned(fm.PlanFollower),
    "play": lambda: planned(fm.play),
    "run_episode": lambda: played(fm.run_episode),
    "record_episode": lambda: played(fm.record_episode),
}


def is_refused(call, name, kind):
    try:
        call(**{name: NONSENSE[kind]()})
    except InputError:
        return True
    except Exception as error:
        print(f"{name}, given {kind}: {error!r:.150}")
        return False
    return (name, kind) in ALLOWED


@pytest.mark.parametrize("subject", CALLS)
def test_nonsense_is_bad_input(subject):
    # PettingZoo's own tests hand `options` to every environment, and expect them to be ignored.
    names = [name for name in inspect.signature(CALLS[subject]()).parameters if name != "options"]
    cases = itertools.product(names, NONSENSE)
    assert names and [case for case in cases if not is_refused(CALLS[subject](), *case)] == []


@pytest.mark.parametrize(
    ("subject", "name"),
    [
        ("audit", "grid"),
        ("audit_coalition", "tries"),
        ("find_counterexample", "tries"),
        ("SampledMechanism", "samples"),
        ("evaluate", "episodes"),
        ("train", "steps"),
        ("train", "bids_per_update"),
        ("BatchedEnv", "n_envs"),
    ],
)
def test_work_that_would_never_end_is_refused(subject, name):
    with pytest.raises(InputError, match=r"limit|more than"):
        CALLS[subject]()(**{name: 10**12})


@pytest.mark.parametrize("call", [fm.FixedRoster, partial(fm.run_episode, policy=waiting)])
def test_the_form_that_takes_turns_is_named_where_it_does_not_fit(call):
    with pytest.raises(InputError, match="use parallel_env"):
        call(fm.env())


def test_playing_moves_in_a_bidding_environment_ends_with_an_error():
    with pytest.raises(InputError, match="bidding environment"):
        fm.run_episode(bidding(), waiting)

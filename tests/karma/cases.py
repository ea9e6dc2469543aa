"""Markets and bidders that the tests of karma share."""

import numpy as np

import fair_mapf_env as fm
from mechanism import KarmaWrapper, busy_crossing


def on_crossing(**options):
    return KarmaWrapper(fm.parallel_env(instance=busy_crossing(), resample="costs"), **options)


def on_floor(duration=30, **options):
    return KarmaWrapper(fm.lifelong_env("empty-6-6", 12, duration=duration), **options)


def everything(observations):
    return np.ones(len(observations))


def bid(env, bids):
    return env.step({a: env.action_for(a, own) for a, own in zip(env.agents, bids, strict=True)})


def column(infos, key):
    return np.array([info[key] for info in infos.values()])

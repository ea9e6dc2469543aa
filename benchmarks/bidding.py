"""Bidding episodes a second through the Stable-Baselines3 vector environment.

An episode is one auction: a bid from every agent, the plan and all payments. For karma it is
one round. Bids are random, and drawing the next episode and its observations is timed too. The
sides alternate; the median is printed.
"""

import argparse
import statistics
import time
from functools import partial

import numpy as np

import fair_mapf_env as fm
from fair_mapf_env.environment import DEFAULT_MAP
from mechanism import BiddingWrapper, KarmaWrapper


def rate(resample: str, is_karma: bool, seed: int, options: argparse.Namespace) -> float:
    instance = fm.random_instance(options.map, options.agents, seed)
    env = fm.parallel_env(instance=instance, resample=resample)
    money = partial(BiddingWrapper, payment=options.payment, objective=options.objective)
    vector = (KarmaWrapper if is_karma else money)(env).to_sb3(options.envs)
    vector.seed(seed)
    vector.reset()
    rng = np.random.default_rng(seed)
    vector.step(np.zeros((vector.num_envs, 1)))
    episodes, began = 0, time.perf_counter()
    while time.perf_counter() - began < options.seconds:
        vector.step(rng.uniform(-1, 1, (vector.num_envs, 1)))
        episodes += options.envs
    return episodes / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--map", default=DEFAULT_MAP, help="a name or a .map file")
    parser.add_argument("--agents", type=int, default=4)
    parser.add_argument("--payment", default="myerson")
    parser.add_argument("--objective", default="welfare")
    parser.add_argument("--envs", type=int, default=256, help="auctions in each step")
    parser.add_argument("--seconds", type=float, default=2.0, help="for each side in each round")
    parser.add_argument("--rounds", type=int, default=5, help="each has its own seed and geometry")
    options = parser.parse_args()
    sides = {
        "fixed geometry": ("costs", False),
        "fresh geometries": ("agents", False),
        "karma, fixed": ("costs", True),
        "karma, fresh": ("agents", True),
    }
    rates: dict[str, list[float]] = {name: [] for name in sides}
    for seed in range(1, options.rounds + 1):
        for name, side in sides.items():
            rates[name].append(rate(*side, seed, options))
    print(f"{options.map}, {options.agents} agents, {options.payment}, {options.objective}")
    for name, found in rates.items():
        spread = f"{min(found):,.0f} to {max(found):,.0f}"
        print(f"{name:17}{statistics.median(found):10,.0f} episodes/s ({spread})")


if __name__ == "__main__":
    main()

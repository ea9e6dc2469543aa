"""How soon `find_counterexample` catches flaws that were planted in the truthful rule.

For each flaw it prints the seeds that caught it, and the medians over those of the instances tried
and the CPU seconds spent, shrinking included, and of the size that it shrank to.
"""

import argparse
import statistics
import time
from functools import partial
from types import SimpleNamespace

import numpy as np

import fair_mapf_env as fm
from mechanism import Mechanism, search_counterexample

# Each gives the payments [n], from the instance, the bids, the delays and the truthful payments.
FLAWS = {
    "a discount of 0.1%": lambda instance, bids, delays, paid: 0.999 * paid,
    "rounded to cents": lambda instance, bids, delays, paid: paid.round(2),
    "capped at 1.5 bids": lambda instance, bids, delays, paid: np.minimum(paid, 1.5 * bids),
    "free for a bid of 0.61 to 0.63": lambda instance, bids, delays, paid: (
        paid * (abs(bids - 0.62) > 0.01)
    ),
    "free when two bids are equal": lambda instance, bids, delays, paid: (
        paid * (len(set(bids)) == len(bids))
    ),
    "free when four pay": lambda instance, bids, delays, paid: paid * ((paid > 0).sum() < 4),
    "a rebate for a delay of 5": lambda instance, bids, delays, paid: paid - 0.05 * (delays >= 5),
    "halved for values above 100": lambda instance, bids, delays, paid: (
        paid / (1 + (instance.values > 100))
    ),
}


class Planted:
    def __init__(self, instance: fm.Instance, flaw: str) -> None:
        self.instance, self._flaw, self._sound = instance, FLAWS[flaw], Mechanism(instance)

    def run(self, bids: tuple[float, ...]) -> SimpleNamespace:
        outcome = self._sound.run(bids)
        delays = np.array([delay or 0 for delay in self.instance.delays(outcome.plan)])
        payments = self._flaw(self.instance, np.array(bids), delays, np.array(outcome.payments))
        return SimpleNamespace(plan=outcome.plan, payments=payments)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--time-limit", type=float, default=60.0, help="for each search")
    options = parser.parse_args()
    print(f"{'flaw':32}{'caught':>8}{'instances':>11}{'CPU s':>7}{'agents':>8}{'cells':>7}")
    for flaw in FLAWS:
        rows = []
        for seed in range(options.seeds):
            began = time.process_time()
            search = search_counterexample(
                partial(Planted, flaw=flaw), seed=seed, time_limit=options.time_limit
            )
            if search.found is not None:
                small, took = search.found.instance, time.process_time() - began
                rows.append((search.instances, took, small.n_agents, small.graph.n_vertices))
        medians = [statistics.median(column) for column in zip(*rows, strict=True)]
        figures = "{:11.0f}{:7.1f}{:8g}{:7g}".format(*medians) if rows else ""
        print(f"{flaw:32}{f'{len(rows)} of {options.seeds}':>8}{figures}", flush=True)


if __name__ == "__main__":
    main()

"""The priority auction on large fleets.

table   welfare, net revenue, time and memory on three instances, beside MCPP
orders  what the fair order does for the worst off, over ten instances of 400 agents

Times run from the map's text to the validated plan and the payments, and include the tolls.
"""

import argparse
import resource
import time

import numpy as np
from cases import draw, parser_for, rebuilt
from peer import mcpp

from mechanism import Outcome, PriorityMechanism

# The map, the agents, and how many orders MCPP draws.
FLEETS = [("random-32-32-20", 400, 100), ("den312d", 1000, 10), ("den520d", 2000, 1)]


def table(args: argparse.Namespace) -> None:
    PriorityMechanism(draw("empty-16-16", 30, 0)).run()
    for name, count, orders in FLEETS:
        instance = draw(name, count, args.first_seed)
        began, worked = time.perf_counter(), time.process_time()
        outcome = PriorityMechanism(rebuilt(instance)).run()
        took, worked = time.perf_counter() - began, time.process_time() - worked
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        text = f"{name:16}{count:5}   welfare {outcome.social_welfare:.2f}"
        text += (
            f"   revenue {outcome.revenue:+.2f}   {took:.2f} s ({worked:.2f} CPU)   {peak:.0f} MB"
        )
        if args.peer:
            rival = mcpp(args.peer, instance, orders)
            text += f"   MCPP {rival.welfare:.2f} in {rival.seconds:.1f} s"
            text += f" ({rival.seconds / took:.0f}x)"
        print(text, flush=True)


def figures(outcome: Outcome) -> dict[str, float]:
    instance, welfare = outcome.instance, np.array(outcome.welfare)
    best = instance.values - instance.step_costs * instance.distances
    poorest = np.argsort(best)[: instance.n_agents // 4]
    return {
        "welfare": outcome.social_welfare,
        "revenue": outcome.revenue,
        "in deficit": outcome.revenue < 0,
        "served": sum(steps is not None for steps in outcome.steps),
        "least welfare": welfare.min(),
        "below 0": (welfare < 0).sum(),
        "above 0": (welfare > 0).sum(),
        "poorest quarter keeps": welfare[poorest].sum() / best[poorest].sum(),
    }


def orders(args: argparse.Namespace) -> None:
    seeds = range(args.first_seed, args.first_seed + 10)
    instances = [draw("random-32-32-20", 400, seed) for seed in seeds]
    for tolls in (None, 0):
        for order in ("welfare", "fair"):
            rules = (PriorityMechanism(each, order=order, tolls=tolls) for each in instances)
            rows = [figures(rule.run()) for rule in rules]
            means = (f"{name} {np.mean([row[name] for row in rows]):.2f}" for name in rows[0])
            print(f"{order:8}{'tolls' if tolls is None else 'no tolls':9}", *means, sep="  ")


if __name__ == "__main__":
    parser = parser_for(__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("mode", choices=["table", "orders"])
    arguments = parser.parse_args()
    {"table": table, "orders": orders}[arguments.mode](arguments)

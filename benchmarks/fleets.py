"""Large fleets: Fair-LNS and the sampled auction beside MCPP, and how they grow.

table    welfare with opt-out on three instances
growth   the first plan's time and memory from 1,000 to 10,000 agents, each in its own process
quality  one second of Fair-LNS against the exact optimum, at 60 agents
fair     400 agents, all served, under each notion of fairness
"""

import argparse
import resource
import statistics
import time
from multiprocessing import get_context

from cases import PAPER_MAPS, draw, parser_for, rebuilt
from peer import mcpp

import fair_mapf_env as fm
from mechanism import SampledMechanism
from solvers import solve

# The map, the agents, our seconds, and how many orders MCPP draws.
TABLE = [("random-32-32-20", 400, 10, 100), ("den312d", 1000, 30, 10), ("den520d", 2000, 10, 1)]
GROWTH = [("Paris_1_256", count) for count in (1000, 2000, 5000, 10_000)]


def warm_up() -> None:
    small = draw("empty-16-16", 30, 0)
    solve(small, "fair-lns", iterations=1)
    SampledMechanism(small).run(small.step_costs)


def auction(instance: fm.Instance) -> tuple[float, float]:
    """The welfare and the seconds of a sampled auction, payments included."""
    began = time.perf_counter()
    plan = SampledMechanism(rebuilt(instance)).run(instance.step_costs).plan
    took = time.perf_counter() - began
    fm.validate(instance, plan)
    return sum(instance.welfare(plan)), took


def table(args: argparse.Namespace) -> None:
    for name, count, limit, orders in TABLE:
        instance = draw(name, count, args.first_seed)
        result = solve(rebuilt(instance), "fair-lns", opt_out=True, time_limit=limit)
        fm.validate(instance, result.plan)
        welfare, took = auction(instance)
        text = f"{name:16}{count:5}   fair-lns {result.value:.2f} (bound {result.bound:.2f})"
        text += f" in {limit} s   sampled {welfare:.2f} in {took:.2f} s"
        if args.peer:
            rival = mcpp(args.peer, instance, orders)
            text += f"   MCPP {rival.welfare:.2f} in {rival.seconds:.1f} s"
            text += f" ({rival.seconds / took:.0f}x)"
        print(text, flush=True)


def grow(name: str, count: int, seed: int) -> tuple[float, float, float]:
    """The seconds of a first plan, the share of the bound that it reaches, and the peak MB."""
    warm_up()
    result = solve(draw(name, count, seed), "fair-lns", iterations=0, time_limit=None)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return result.runtime, result.value / result.bound, peak


def growth(args: argparse.Namespace) -> None:
    times = []
    for name, count in GROWTH:
        with get_context("spawn").Pool(1) as pool:
            took, share, peak = pool.apply(grow, (name, count, args.first_seed))
        times.append(took)
        print(
            f"{name:16}{count:6}   {took:.2f} s ({took / times[0]:.1f}x)   "
            f"welfare {share:.1%} of the bound   peak {peak:.0f} MB",
            flush=True,
        )


def quality(args: argparse.Namespace) -> None:
    for name in PAPER_MAPS:
        gaps, wrong = [], 0
        for seed in range(args.first_seed, args.first_seed + 10):
            instance = draw(name, 60, seed)
            exact, found = solve(instance, "fair-icts"), solve(instance, "fair-lns", time_limit=1)
            if exact.status == "optimal":
                gaps.append(100 * (1 - found.value / exact.value))
                wrong += found.bound < exact.value - 1e-9
        print(
            f"{name:16} of {len(gaps)}: median gap {statistics.median(gaps):.3f}%, "
            f"worst {max(gaps):.3f}%, {wrong} bounds below the optimum"
        )


def fair(args: argparse.Namespace) -> None:
    for name in ("random-32-32-20", "den312d"):
        instance = draw(name, 400, args.first_seed)
        for objective, epsilon in (("welfare", None), ("leximin", None), ("welfare", 0.3)):
            result = solve(instance, "fair-lns", objective, epsilon, time_limit=10)
            fm.validate(instance, result.plan)
            least, most = min(result.welfare), max(result.welfare)
            print(
                f"{name:16}{objective:8} epsilon {epsilon!s:5} sum {result.social_welfare:.2f}"
                f"   least {least:.4f}   gap {most - least:.4f}"
            )


def main() -> None:
    parts = {part.__name__: part for part in (table, growth, quality, fair)}
    parser = parser_for(__doc__)
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.add_argument("part", choices=parts)
    args = parser.parse_args()
    warm_up()
    parts[args.part](args)


if __name__ == "__main__":
    main()

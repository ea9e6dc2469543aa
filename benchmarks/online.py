"""Whether the cost of planning online follows the traffic on the map, and not the history.

    python benchmarks/online.py den312d

It plans a short and a long stream at the same rate, and sets the rounds of the short one beside a
plain `solve` of each round's newcomers alone. Times are CPU seconds.
"""

import argparse
import resource
import statistics
import time
from dataclasses import replace
from itertools import pairwise

import fair_mapf_env as fm
from solvers import OnlineResult, solve, solve_online


def timed_online(stream: fm.Instance, replan: bool) -> tuple[OnlineResult, float, list[float]]:
    """The result, its seconds, and those of each round."""
    marks = [time.process_time()]
    result = solve_online(stream, 1, replan, on_round=lambda _: marks.append(time.process_time()))
    rounds = [after - before for before, after in pairwise(marks)]
    return result, time.process_time() - marks[0], rounds


def seconds_alone(stream: fm.Instance, newcomers: tuple[int, ...]) -> float:
    alone = fm.Instance(stream.graph, [replace(stream.agents[i], release=0) for i in newcomers])
    began = time.process_time()
    solve(alone)
    return time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("map", help="a name or a file")
    parser.add_argument("--rate", type=float, default=1.0)
    parser.add_argument("--agents", type=int, nargs=2, default=(2_000, 20_000), metavar="N")
    parser.add_argument("--replan", action="store_true")
    args = parser.parse_args()
    graph = fm.load_map(args.map)
    solve_online(fm.random_stream(graph, args.rate, 300, seed=1), replan=args.replan)  # Compiles.

    seconds = []
    for count in args.agents:
        stream = fm.random_stream(graph, args.rate, round(count / args.rate))
        result, took, rounds = timed_online(stream, args.replan)
        seconds.append(took)
        print(
            f"{stream.n_agents:,} agents: {took:.1f} s, {result.proved_rounds:,} of "
            f"{len(rounds):,} rounds proved, median round {1e3 * statistics.median(rounds):.2f} ms"
        )
        if len(seconds) == 1:
            plain = [seconds_alone(stream, held.newcomers) for held in result.rounds]
            print(
                f"  a plain solve of its newcomers: median {1e3 * statistics.median(plain):.2f} ms"
            )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    print(f"the long stream took {seconds[1] / seconds[0]:.1f} times as long; peak {peak:,.0f} MB")


if __name__ == "__main__":
    main()

"""The median time of a whole VCG auction on a fresh instance, beside PCBS with payments.

Our time runs from the map's text to the plan and payments. The peer's leaves out its preprocessing,
and an auction that it does not finish counts as the time that it spent.
"""

import statistics
import time

from cases import PAPER_MAPS, draw, parser_for, rebuilt
from peer import pcbs

import fair_mapf_env as fm
from mechanism import Mechanism


def ours(instance: fm.Instance) -> float:
    began = time.perf_counter()
    plan = Mechanism(rebuilt(instance)).run(instance.step_costs).plan
    took = time.perf_counter() - began
    fm.validate(instance, plan)
    return took


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--maps", nargs="+", default=PAPER_MAPS)
    parser.add_argument("--agents", nargs="+", type=int, default=[20, 40])
    parser.add_argument("--limit", type=float, default=10, help="seconds for the peer")
    args = parser.parse_args()
    ours(draw("empty-16-16", 60, 0))
    for name in args.maps:
        for count in args.agents:
            own, theirs = [], []
            for seed in range(args.first_seed, args.first_seed + 10):
                instance = draw(name, count, seed)
                own.append(ours(instance))
                if args.peer:
                    theirs.append(pcbs(args.peer, instance, args.limit, payments=True).seconds)
            median = statistics.median(own)
            text = f"{name:16}{count:4}   ours {1000 * median:7.1f} ms"
            if theirs:
                rival = statistics.median(theirs)
                text += f"   PCBS {1000 * rival:8.1f} ms   {rival / median:5.1f}x"
            print(text, flush=True)


if __name__ == "__main__":
    main()

"""How many of ten instances each planner solves to optimality, and its median time, beside PCBS.

Our time runs from the map's text to the plan. PCBS takes part only for welfare with opt-out.
"""

import resource
import statistics
import time

from cases import PAPER_MAPS, draw, parser_for, rebuilt
from peer import Run, pcbs

import fair_mapf_env as fm
from solvers import solve


def ours(instance: fm.Instance, solver: str, limit: float, options: dict) -> Run:
    began = time.perf_counter()
    result = solve(rebuilt(instance), solver, time_limit=limit, **options)
    took = time.perf_counter() - began
    if result.plan is not None:
        fm.validate(instance, result.plan)
    return Run(result.status == "optimal", took, result.social_welfare)


def line(runs: dict[str, list[Run]]) -> str:
    medians = {name: statistics.median(run.seconds for run in own) for name, own in runs.items()}
    cells = []
    for name, own in runs.items():
        cell = f"{name} {sum(run.solved for run in own):2}/10 {1000 * medians[name]:8.1f} ms"
        if "PCBS" in runs and name != "PCBS":
            cell += f" ({medians['PCBS'] / medians[name]:5.2f}x)"
            pairs = zip(own, runs["PCBS"], strict=True)
            if any(a.solved and b.solved and a.welfare < b.welfare - 1e-6 for a, b in pairs):
                cell += " WORSE THAN PCBS"
        cells.append(cell)
    return "   ".join(cells)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--maps", nargs="+", default=PAPER_MAPS)
    parser.add_argument("--agents", nargs="+", type=int, default=[20, 40])
    parser.add_argument("--solvers", nargs="+", default=["auto", "fair-cbs"])
    parser.add_argument("--objective", default="welfare")
    parser.add_argument("--epsilon", type=float)
    parser.add_argument("--limit", type=float, default=10)
    args = parser.parse_args()
    opt_out = args.objective == "welfare" and args.epsilon is None
    options = {"objective": args.objective, "epsilon": args.epsilon, "opt_out": opt_out}
    for solver in args.solvers:
        ours(draw("empty-16-16", 30, 0), solver, 1, options)
    for name in args.maps:
        for count in args.agents:
            runs: dict[str, list[Run]] = {solver: [] for solver in args.solvers}
            for seed in range(args.first_seed, args.first_seed + 10):
                instance = draw(name, count, seed)
                for solver in args.solvers:
                    runs[solver].append(ours(instance, solver, args.limit, options))
                if args.peer and opt_out:
                    runs.setdefault("PCBS", []).append(pcbs(args.peer, instance, args.limit))
            print(f"{name:16}{count:4}   {line(runs)}", flush=True)
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()

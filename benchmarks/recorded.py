"""Show that a change leaves results as they were: record before it, and compare after.

    python benchmarks/recorded.py record before.json
    python benchmarks/recorded.py compare before.json

Each of some fifty seeded solves and auctions gives its figures, a digest of its plan, and the work
that its searches told their clocks. None has a time limit, so all three are the same on any run.
"""

import argparse
import hashlib
import json
import sys
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import fair_mapf_env as fm
import mechanism
from solvers import solve, solve_online
from solvers.model.clock import WORK_IN_PYTHON, Clock

Cases = Iterator[tuple[str, Callable[[], Any]]]


def solves() -> Cases:
    run = partial(solve, time_limit=None)
    for rules in ("garage", "vanish", "classic"):
        rooms = fm.random_instance("gen-rooms-11-11", 11, 1, rules=rules)
        wide = fm.random_instance("gen-random-32-32-20", 55, 2, rules=rules)
        crowd = fm.random_instance("gen-random-20-20-15", 90, 3, rules=rules)
        for solver in ("fair-icts", "fair-cbs"):
            for objective in ("welfare", "leximin", "max_delay"):
                yield f"{rules} {solver} {objective}", partial(run, rooms, solver, objective)
        yield f"{rules} wide", partial(run, wide, "fair-icts", "sum_of_costs")
        for objective in ("welfare", "leximin_delay"):
            lns = partial(run, crowd, "fair-lns", objective, iterations=600)
            yield f"{rules} fair-lns {objective}", lns
    bridge = fm.random_instance("bridge", 9, 4)
    for solver in ("fair-icts", "fair-cbs", "fair-lns"):
        yield f"{solver} envy", partial(run, bridge, solver, epsilon=0.6, iterations=300)
        yield f"{solver} opt-out", partial(run, bridge, solver, opt_out=True, iterations=300)
    yield "hard covers", partial(run, fm.random_instance("empty-16-16", 115, 5), "fair-icts")
    yield "nash", partial(run, fm.random_instance("empty-8-8", 22, 5), "fair-icts", "proportional")
    depot = [fm.Agent((0, 0), (7, i % 8), 1, 0.001 * (1 + i % 5)) for i in range(20)]
    yield "depot", partial(run, fm.Instance(fm.load_map("empty-8-8"), depot), "fair-icts")
    stream = fm.random_stream("gen-rooms-11-11", 1.0, 20, seed=6)
    for replan in (False, True):
        yield f"online {replan}", partial(solve_online, stream, 3, replan, time_limit=None)


def auctions() -> Cases:
    for count in (4, 12):
        instance = fm.random_instance("gen-random-6-6-30", count, 7)
        for objective in ("welfare", "leximin", "proportional"):
            rule = mechanism.Mechanism(instance, objective=objective, time_limit=None)
            yield f"myerson {objective} {count}", rule.run
        yield f"critical {count}", mechanism.Mechanism(instance, "critical", time_limit=None).run
    parked = fm.random_instance("gen-random-4-4-20", 3, 8, rules="classic")
    yield "clarke", mechanism.Mechanism(parked, "clarke", time_limit=None).run
    fleet = fm.random_instance("gen-random-20-20-15", 150, 9)
    yield "priority", mechanism.PriorityMechanism(fleet).run
    yield "fair priority", mechanism.PriorityMechanism(fleet, order="fair").run
    yield "sampled", mechanism.SampledMechanism(fleet, samples=4).run
    stream = fm.random_stream("gen-rooms-11-11", 1.0, 20, seed=10)
    yield "online auction", mechanism.OnlineMechanism(stream, 4, time_limit=None).run


def measure(run: Callable[[], Any]) -> dict[str, Any]:
    told, check = [], Clock.check

    def counting(clock: Clock, work: int = WORK_IN_PYTHON) -> None:
        told.append(work)
        check(clock, work)

    with mock.patch.object(Clock, "check", counting):
        got = run()
    figures = got.utilities if hasattr(got, "utilities") else [got.value]
    return {
        "figures": [round(figure, 9) for figure in figures],
        "plan": hashlib.sha256(repr(got.plan).encode()).hexdigest()[:12],
        "work": int(sum(told)),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=["record", "compare"])
    parser.add_argument("file", type=Path)
    args = parser.parse_args()
    # Otherwise the first case of each solver would count the tiny ones that load its kernels.
    for solver in ("fair-icts", "fair-cbs", "fair-lns"):
        solve(fm.random_instance("empty-4-4", 2, rules="classic"), solver)
    now = {name: measure(run) for name, run in (*solves(), *auctions())}
    if args.mode == "record":
        args.file.write_text(json.dumps(now, indent=1))
        return 0
    before = json.loads(args.file.read_text())
    changed = [name for name in before if now.get(name) != before[name]]
    for name in changed:
        kinds = [key for key in before[name] if before[name][key] != now[name][key]]
        print(f"{name}: {', '.join(kinds)} (work {before[name]['work']} to {now[name]['work']})")
    print(f"{len(before) - len(changed)} unchanged, {len(changed)} changed")
    return bool(changed)


if __name__ == "__main__":
    sys.exit(main())

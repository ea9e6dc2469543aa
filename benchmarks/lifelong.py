"""Working days: our lifelong planner beside its peers, on the same tasks and on one core.

    python benchmarks/lifelong.py --maps random-32-32-20 --agents 100 200 --lllg lllg/build/main

The paths of LLLG and our own are validated and scored here. A planner on the Start-Kit of the
League of Robot Runners (2023), such as Guided-PIBT, is taken at its word for the tasks that it
finished, and has no other figures. Build it without turning. The milliseconds are processor time
for a step, with the set-up.
"""

import argparse
import json
import re
import resource
import shlex
import subprocess
import tempfile
import time
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import fair_mapf_env as fm
from fair_mapf_lab.records.columns import DAY_FIGURES
from solvers import solve_lifelong
from solvers.lifelong.weights import OBJECTIVES

Figures = dict[str, float]

# Those of its README.
LLLG_FLAGS = "--lg --lg_window 20 --lacam_horizon 10"


def ours(objective: str, step_limit: float | None, day: fm.LifelongInstance) -> Figures:
    run = solve_lifelong(day, objective, step_limit)
    fm.validate(day, run)
    return run.measures()


def lllg(binary: Path, flags: str, day: fm.LifelongInstance) -> Figures:
    """It reads an agent's later goals from the end of its line, in place of the distance."""
    lines = ["version 1"]
    for start, tasks in zip(day.starts, day.tasks, strict=True):
        goals = (number for task in tasks for number in task.goal)
        lines.append("\t".join(map(str, (0, "grid.map", 0, 0, *start, *goals))))
    words = f"-m grid.map -i day.scen -N {day.n_agents} --lifelong -S {day.duration} -o out {flags}"
    steps = _call(binary, words, day, {"day.scen": lines}).partition("solution=\n")[2].splitlines()
    cells = (re.findall(r"\((\d+),(\d+)\)", step) for step in steps[: day.duration + 1])
    tracks = [[day.graph.index((int(x), int(y))) for x, y in step] for step in cells]
    fm.validate(day, run := fm.LifelongRun(day, np.array(tracks)))
    return run.measures()


def start_kit(binary: Path, day: fm.LifelongInstance) -> Figures:
    """Tasks are dealt round robin, so an agent with fewer than the others has its own again."""
    width, longest = len(day.graph.rows[0]), max(map(len, day.tasks))

    def listing(cells: list[tuple[int, int]]) -> list[str]:
        return [str(len(cells)), *(str(y * width + x) for x, y in cells)]

    goals = [own[turn % len(own)].goal for turn in range(longest) for own in day.tasks]
    problem = {"mapFile": "grid.map", "agentFile": "agents", "taskFile": "tasks"}
    rules = {"teamSize": day.n_agents, "numTasksReveal": 1, "taskAssignmentStrategy": "roundrobin"}
    files = {"agents": listing(day.starts), "tasks": listing(goals)}
    files["day.json"] = [json.dumps(problem | rules)]
    words = f"--inputFile ./day.json --output out --simulationTime {day.duration}"
    found = json.loads(_call(binary, words, day, files))
    if found["AllValid"] != "Yes":
        raise RuntimeError(f"{binary} says that some of its moves were invalid")
    return {"throughput": found["numTaskFinished"] / day.duration}


def _call(binary: Path, words: str, day: fm.LifelongInstance, files: dict[str, list[str]]) -> str:
    """Run a peer in a folder with the map and these files, and give what it writes to `out`."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fm.save_map(day.graph, folder / "grid.map")
        for file, lines in files.items():
            (folder / file).write_text("\n".join(lines) + "\n")
        command = [binary.resolve(), *shlex.split(words)]
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        return (folder / "out").read_text()


def processor_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--maps", nargs="+", default=["random-32-32-20"])
    add("--agents", nargs="+", type=int, default=[100, 200, 400])
    add("--seeds", nargs="+", type=int, default=[0])
    add("--duration", type=int, default=500)
    add("--objectives", nargs="+", choices=OBJECTIVES, default=["throughput", "max_delay"])
    add("--step-limit", type=float, help="our seconds for a step")
    add("--lllg", type=Path, help="the binary of LLLG")
    add("--lllg-flags", help=f"its options (default: {LLLG_FLAGS})")
    add("--start-kit", nargs="+", type=Path, default=[], help="binaries built on the Start-Kit")
    args = parser.parse_args()
    if args.lllg_flags is not None and args.lllg is None:
        parser.error("--lllg-flags needs --lllg")
    planners = {name: partial(ours, name, args.step_limit) for name in args.objectives}
    if args.lllg is not None:
        flags = LLLG_FLAGS if args.lllg_flags is None else args.lllg_flags
        planners["LLLG"] = partial(lllg, args.lllg, flags)
    planners |= {str(binary): partial(start_kit, binary) for binary in args.start_kit}
    solve_lifelong(fm.random_lifelong("empty-8-8", 20, 70), iterations=20)  # Loads the kernels.
    for name, count, seed in product(args.maps, args.agents, args.seeds):
        print(f"{name}, {count} agents, seed {seed}")
        print(*(f"{figure:>12}" for figure in (*DAY_FIGURES, "ms")), " planner")
        for planner, play in planners.items():
            # Drawn afresh, so that no planner inherits the distances of another.
            day = fm.random_lifelong(name, count, args.duration, seed)
            began = processor_seconds()
            found = play(day)
            found["ms"] = 1000 * (processor_seconds() - began) / day.duration
            cells = (f"{found[key]:.4g}" if key in found else "-" for key in (*DAY_FIGURES, "ms"))
            print(*(f"{cell:>12}" for cell in cells), f" {planner}", flush=True)


if __name__ == "__main__":
    main()

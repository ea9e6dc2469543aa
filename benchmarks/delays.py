"""What replanning from the real positions gains over following a plan, when moves are held up.

Every policy meets the same streams and the same random delays. Margins are 95% intervals of the
difference from following rounds of period 1, taken episode by episode.
"""

import argparse
import time
from typing import Any

import numpy as np

import fair_mapf_env as fm
from fair_mapf_env.environment import FairMapfEnv
from solvers import PlannerPolicy

BASELINE = "period 1, followed"
POLICIES: dict[str, dict[str, Any]] = {
    "one plan, followed": {},
    BASELINE: {"period": 1},
    "period 1, replanned": {"period": 1, "replan": True},
    "period 5, followed": {"period": 5},
    "period 5, replanned": {"period": 5, "replan": True},
}


def episode(env: FairMapfEnv, policy: PlannerPolicy, seed: int) -> list[float]:
    """The mean and largest delay, the blocked moves, and the seconds of CPU."""
    began = time.process_time()
    score = fm.run_episode(env, policy, seed)
    delays = np.array(score.steps) - env.instance.releases - env.instance.distances
    return [delays.mean(), delays.max(), sum(score.blocked), time.process_time() - began]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--map", default="gen-rooms-11-11")
    parser.add_argument("--agents", type=int, default=30)
    parser.add_argument("--rate", type=float, default=0.4)
    parser.add_argument("--probabilities", type=float, nargs="+", default=[0.1, 0.3])
    parser.add_argument("--episodes", type=int, default=20)
    options = parser.parse_args()
    env = fm.parallel_env(options.map, options.agents, rate=options.rate)
    print("held up policy                 mean delay      difference  largest  blocked  CPU s")
    for probability in options.probabilities:
        env.delay_probability, found = probability, {}
        for name, setting in POLICIES.items():
            policy = PlannerPolicy(env, objective="sum_of_costs", time_limit=1, **setting)
            found[name] = np.array([episode(env, policy, s) for s in range(options.episodes)])
        for name, rows in found.items():
            mean, largest, blocked, _ = rows.mean(axis=0)
            gaps = rows[:, 0] - found[BASELINE][:, 0]
            margin = 1.96 * gaps.std(ddof=1) / np.sqrt(len(gaps))
            print(
                f"{probability:<8}{name:22}{mean:11.2f}{gaps.mean():+9.2f} ± {margin:4.2f}"
                f"{largest:9.1f}{blocked:9.1f}{np.median(rows[:, 3]):7.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()

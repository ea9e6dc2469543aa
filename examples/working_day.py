"""A warehouse's day: robots fetch shelves to six stations, and never leave the floor.

The table shows what fairness costs in throughput. The fairest day is written to `day.html`.
"""

import fair_mapf_env as fm
from solvers import solve_lifelong

day = fm.random_lifelong(
    "gen-random-20-20-15", n_agents=50, duration=150, stations=6, shelves="anywhere", dwell=1
)
# With iterations in place of a time for each step, every machine finds the same day.
runs = {
    objective: solve_lifelong(day, objective, iterations=300)
    for objective in ("throughput", "welfare", "max_delay")
}

print(f"{'objective':12}{'tasks a step':>13}{'mean delay':>12}{'worst':>7}{'fewest tasks':>14}")
for objective, run in runs.items():
    delays = f"{run.measures()['mean_delay']:12.1f}{run.max_delay:7}"
    print(f"{objective:12}{run.throughput:13.2f}{delays}{run.fewest_tasks:14}")

fm.save_animation(day, runs["max_delay"], "day.html")

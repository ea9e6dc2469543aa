"""What do one-way aisles cost, and whom?

The same robots make the same trips in a warehouse and in its one-way twin. Arrows force detours,
but spare the robots meeting head on. The tables set one against the other, in steps for each robot.
"""

import numpy as np

import fair_mapf_env as fm
from solvers import solve

two_way_map, one_way_map = fm.load_map("gen-warehouse-24-13"), fm.load_map("gen-oneway-24-13")
print(*one_way_map.rows, sep="\n")


def arrivals(instance):
    result = solve(instance, "fair-lns", objective="sum_of_costs", iterations=1000)
    return np.array(result.plan.steps)


print("\nrobots  two-way  one-way  of which detour  lose  gain  worst loss")
for n_agents in (10, 40, 120):
    two_way = fm.random_instance(two_way_map, n_agents, seed=0)
    one_way = two_way.replace(graph=one_way_map)
    before, after = arrivals(two_way), arrivals(one_way)
    detours, losses = one_way.distances - two_way.distances, after - before
    print(
        f"{n_agents:6}{before.mean():9.1f}{after.mean():9.1f}{detours.mean():17.1f}"
        f"{np.mean(losses > 0):6.0%}{np.mean(losses < 0):6.0%}{losses.max():12}"
    )

print(f"\nAmong the {n_agents}, by the length of the trip without arrows:")
for name, third in zip(
    ("short", "middle", "long"), np.array_split(np.argsort(two_way.distances), 3), strict=True
):
    share = losses[third].sum() / before[third].sum()
    print(f"{name:>6} trips take {losses[third].mean():+.1f} steps, or {share:+.0%}")

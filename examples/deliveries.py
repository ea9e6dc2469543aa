"""A day of deliveries from two depots, planned as the orders come in.

A step is a minute. Each order is known only once it is placed. The table sets four dispatchers
side by side, and the replay of the fairest is written to `deliveries.html`.
"""

import fair_mapf_env as fm
from mechanism import OnlineMechanism
from solvers import measure_online, solve_online

day = fm.random_stream(
    "gen-rooms-14-9", rate=0.6, duration=8 * 60, seed=0, depots=[(1, 1), (12, 7)]
)
auctions = OnlineMechanism(day, period=5).run()
plans = {
    "as orders come": solve_online(day).plan,
    "replanned for welfare": solve_online(day, replan=True).plan,
    "replanned for max delay": solve_online(day, replan=True, objective="max_delay").plan,
    "an auction every 5 steps": auctions.plan,
}

print(f"{day.n_agents} orders; delays are in minutes")
print(f"{'':26}{'served':>8}{'mean':>7}{'95%':>5}{'worst':>7}{'welfare':>9}")
for name, plan in plans.items():
    found = measure_online(day, plan, time_limit=0)
    delays = f"{found['mean_delay']:7.2f}{found['p95_delay']:5}{found['max_delay']:7}"
    print(f"{name:26}{found['share_served']:8.0%}{delays}{found['social_welfare']:9.1f}")
print(f"the auctions raised {auctions.revenue:.2f}")

fm.save_animation(day, plans["replanned for max delay"], "deliveries.html")

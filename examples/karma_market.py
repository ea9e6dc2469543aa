"""Four agents meet at a crossing every day, and two of them are ten times as rich.

With money the poor wait, even on their urgent days. With karma, whoever is in a hurry goes first.
"""

import numpy as np

import fair_mapf_env as fm
from mechanism import KarmaWrapper, audit_karma, busy_crossing, evaluate_karma, pacing

crossing = fm.parallel_env(instance=busy_crossing())
env = KarmaWrapper(crossing, rounds=30, wealth=[10, 10, 1, 1], costs="urgent")

found = evaluate_karma(env, pacing)
is_urgent = found.urgency > 2
print(f"{'mean delay':12}{'rich':>6}{'poor':>6}{'poor, urgent':>14}")
for scheme in ("no bids", "clarke", "karma"):
    rich, poor = np.split(found.delays[scheme], 2, axis=2)
    print(f"{scheme:12}{rich.mean():6.2f}{poor.mean():6.2f}{poor[is_urgent[..., 2:]].mean():14.2f}")

report = audit_karma(env, pacing, episodes=200)
print(f"A best response to pacing saves {report.relative_gain:.0%} of its cost of delay.")

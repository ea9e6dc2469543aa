"""What fairness costs a truthful auction, and an auction for a fleet too large to plan exactly."""

import fair_mapf_env as fm
from mechanism import Mechanism, SampledMechanism

instances = [
    fm.random_instance("gen-random-5-5-20-s4", n_agents=4, seed=seed) for seed in range(1000)
]
print("objective     welfare  revenue  subsidy  in deficit")
for objective in ("welfare", "max_min", "leximin", "proportional"):
    outcomes = [Mechanism(instance, objective=objective).run() for instance in instances]
    rows = [(o.social_welfare, o.revenue, o.subsidy, o.revenue < 0) for o in outcomes]
    welfare, revenue, subsidy, deficit = (
        sum(column) / len(rows) for column in zip(*rows, strict=True)
    )
    print(f"{objective:12}{welfare:9.4f}{revenue:9.4f}{subsidy:9.4f}{deficit:12.0%}")

fleet = fm.random_instance("gen-random-32-32-20", n_agents=300, seed=0)
outcome = SampledMechanism(fleet, samples=8).run()
served = sum(steps is not None for steps in outcome.steps)
print(
    f"\n{served} of 300 served: welfare {outcome.social_welfare:.2f}, revenue {outcome.revenue:.2f}"
)

"""Three truthful auctions on one instance, and one for a fleet too large to plan exactly."""

import fair_mapf_env as fm
from mechanism import Mechanism, PriorityMechanism

instance = fm.random_instance("bridge", n_agents=8, seed=1)
fleet = fm.random_instance("gen-random-32-32-20", n_agents=300, seed=0)
rules = {
    "most welfare": Mechanism(instance),
    "fair, with a subsidy": Mechanism(instance, objective="leximin"),
    "fair, without one": Mechanism(instance.with_delay_limit(4), "clarke"),
    "300 agents": PriorityMechanism(fleet),
}
print(f"{'':22}served  welfare  revenue  subsidy")
for name, rule in rules.items():
    outcome = rule.run()
    served = sum(steps is not None for steps in outcome.steps)
    totals = (outcome.social_welfare, outcome.revenue, outcome.subsidy)
    print(f"{name:22}{served:6}", *(f"{total:8.3f}" for total in totals))

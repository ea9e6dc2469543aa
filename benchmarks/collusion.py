"""Do two learners with a team reward find the joint lie that `audit_coalition` does?

Two agents with the value 1 meet on the crossing under `myerson`, and each episode draws their costs
anew. The audit knows both costs, and each learner only its own. Needs the `train` extra.
"""

import argparse

import numpy as np

import fair_mapf_env as fm
from mechanism import BiddingWrapper, Mechanism, audit_coalition, busy_crossing, evaluate, train


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200_000, help="bids to learn from")
    parser.add_argument("--episodes", type=int, default=200, help="to evaluate and to audit")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    pair = busy_crossing().replace(agents=busy_crossing().agents[:2])
    core = fm.parallel_env(instance=pair, resample="costs")
    team = BiddingWrapper(core, teams=[core.possible_agents])
    print(f"{'reward':8}{'joint gain':>12}{'95% interval':>22}{'mean bid / mean cost':>22}")
    for name, env in (("own", BiddingWrapper(core)), ("team", team)):
        model = train(env, options.steps, options.seed, "learners", bids_per_update=2048)
        found = evaluate(team, model, options.episodes, options.seed)
        interval = "{:.4f} to {:.4f}".format(*found.interval)
        print(
            f"{name:8}{found.gain:12.4f}{interval:>22}{found.bids.sum() / found.costs.sum():22.2f}"
        )
    rule = Mechanism(pair)
    gains = [audit_coalition(rule.with_costs(c), (0, 1), tries=400).gain for c in found.costs]
    print(f"{'audit':8}{np.mean(gains):12.4f}")


if __name__ == "__main__":
    main()

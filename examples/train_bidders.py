"""PPO learns to lie under the critical payment, and finds nothing to gain under Myerson's.

Needs the `train` extra. Draws bids.png.
"""

import argparse

import fair_mapf_env as fm
from mechanism import BiddingWrapper, busy_crossing, evaluate, plot_bids, train

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=16_000, help="bids to learn from")
steps = parser.parse_args().steps

evaluations = {}
for payment in ("myerson", "critical"):
    env = BiddingWrapper(fm.parallel_env(instance=busy_crossing(), resample="costs"), payment)
    model = train(env, steps, progress=payment, bids_per_update=1024)
    evaluations[payment] = found = evaluate(env, model, episodes=200)
    low, high = found.interval
    print(f"{payment}: lying gains {found.gain:+.4f} ({low:+.4f} to {high:+.4f})")
    print(f"  the best policy gains {found.best_policy:.4f}")
plot_bids(evaluations, "bids.png")

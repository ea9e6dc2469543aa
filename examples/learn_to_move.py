"""PPO learns to move in the batched environment, and meets the planner on the same seeds.

Needs the `train` extra. The default is a trial of a few seconds; `--steps 1000000` learns.
"""

import argparse

import numpy as np

import fair_mapf_env as fm
from fair_mapf_env.environment import run_episode
from fair_mapf_env.errors import require
from solvers import PlannerPolicy

OPTIONS = {"obs_radius": 2, "max_cycles": 32}
UNSEEN_SEED = 1_000_000


def report(name, env, policy, episodes):
    scores = [run_episode(env, policy, UNSEEN_SEED + episode) for episode in range(episodes)]
    welfare = [sum(score.returns) for score in scores]
    margin = 1.96 * np.std(welfare, ddof=1) / np.sqrt(episodes)
    arrived = np.mean([[steps is not None for steps in score.steps] for score in scores])
    blocked = np.mean([sum(score.blocked) for score in scores])
    print(f"{name:10}{np.mean(welfare):9.3f} +- {margin:5.3f}{arrived:10.1%}{blocked:15.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=8192, help="agent-steps of training")
    parser.add_argument("--episodes", type=int, default=20, help="episodes to compare on")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    sb3 = require("stable_baselines3", "train")
    # The network is so small that more threads only slow it down.
    require("torch", "train").set_num_threads(1)
    batch = fm.BatchedEnv(32, **OPTIONS)
    model = sb3.PPO(
        "MlpPolicy",
        batch.to_sb3(),
        n_steps=32,
        batch_size=512,
        n_epochs=4,
        learning_rate=1e-3,
        ent_coef=0.01,
        seed=arguments.seed,
        device="cpu",
    )

    def learner(observations):
        # Sampling, unlike the likeliest action, gets two agents out of a stand-off.
        actions, _ = model.predict(np.stack(list(observations.values())))
        return dict(zip(observations, actions, strict=True))

    env = fm.parallel_env(**OPTIONS)
    print(f"{'policy':10}{'social welfare':>18}{'arrived':>10}{'blocked moves':>15}")
    report("untrained", env, learner, arguments.episodes)
    model.learn(arguments.steps)
    report("PPO", env, learner, arguments.episodes)
    report("planner", env, PlannerPolicy(env), arguments.episodes)


if __name__ == "__main__":
    main()

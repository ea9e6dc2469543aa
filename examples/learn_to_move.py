"""A baseline for learned path finding: imitate the planner on many maps, then improve by PPO.

One small network moves every agent from its own observation. It is tested on maps that it has not
seen, alone and with PIBT as a shield. docs/learning.md gives the method and the figures.

Needs the `train` extra. The default is a trial of a few seconds; `--full` learns, in minutes.
"""

import argparse
import time
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecEnvWrapper

import fair_mapf_env as fm
from solvers import PibtPolicy, PlannerPolicy


class Effort(NamedTuple):
    training_maps: int
    demonstrations: int
    imitation_updates: int
    ppo_steps: int
    test_maps: int


TRIAL, FULL = Effort(4, 4, 100, 8192, 2), Effort(100, 400, 3000, 2_400_000, 40)
KINDS = ["gen-random-16-16-20", "gen-rooms-16-16", "gen-random-12-12-10", "gen-maze-16-16"]
TEST_KINDS, TEST_CROWDS, UNSEEN_SEED = KINDS[:2], [16, 32], 1_000_000
RADIUS = 3

# Places in an observation, the first three by action. See "Spaces" in docs/environment.md.
WIDTH = 2 * RADIUS + 1
WINDOW = WIDTH**2
WALL = WINDOW // 2 + np.array([0, -WIDTH, WIDTH, -1, 1])
OCCUPIED, NEARER = WALL + WINDOW, WALL + 2 * WINDOW
IN_GARAGE, BLOCKED, STEP_COST = 3 * WINDOW, 3 * WINDOW + 1, -1


def demonstrations(env, episodes, seed):
    """What agents observe and do as they follow the planner's plans."""
    planner, seen, done = PlannerPolicy(env, solver="fair-lns", iterations=100), [], []
    for episode in range(episodes):
        observations, _ = env.reset(seed=seed + episode)
        while env.agents:
            actions = planner(observations)
            seen.append(np.array([observations[agent] for agent in actions], np.float16))
            done.extend(actions.values())
            observations, *_ = env.step(actions)
    return torch.from_numpy(np.concatenate(seen)), torch.tensor(done)


def imitate(network, observations, actions, updates):
    """Behaviour cloning: make the planner's actions likely."""
    optimizer = torch.optim.Adam(network.parameters(), 3e-3)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, updates)
    for rows in torch.randint(len(actions), (updates, 256)):
        loss = -network.get_distribution(observations[rows].float()).log_prob(actions[rows]).mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        schedule.step()


class DelayReward(VecEnvWrapper):
    """Charges each step its delay: 0 for a move towards the goal, 1 for a wait, 2 for a move away.

    That tells at once what welfare tells only on arrival. An agent also pays for being blocked,
    and for losing time beside others, since it then probably holds them up too.
    """

    def reset(self):
        self.before = self.venv.reset()
        return self.before

    def step_async(self, actions):
        self.actions = actions
        self.venv.step_async(actions)

    def step_wait(self):
        after, _, dones, infos = self.venv.step_wait()
        before, actions, slots = self.before, self.actions, np.arange(self.num_envs)
        blocked = after[:, BLOCKED] > 0
        went = (actions > 0) & ~blocked
        moved = went & (before[slots, WALL[actions]] == 0)
        delay = np.where(moved, 2 - 2 * before[slots, NEARER[actions]], 1)
        # A slot whose agent has finished observes zeros.
        delay = np.where(before[:, IN_GARAGE], ~went, delay) * before.any(axis=1)
        penalty = delay + 2 * blocked + 0.5 * (delay > 0) * after[:, OCCUPIED].sum(axis=1)
        self.before = after
        return after, -0.1 * penalty.astype(np.float32), dones, infos


def train(effort, seed):
    maps = [f"{KINDS[i % len(KINDS)]}-s{i}" for i in range(effort.training_maps)]
    options = {"map": maps, "n_agents": 32, "obs_radius": RADIUS}
    model = PPO(
        "MlpPolicy",
        # Short episodes leave few slots idle while the last agents finish.
        DelayReward(fm.BatchedEnv(8, max_cycles=32, **options).to_sb3()),
        policy_kwargs={
            "net_arch": {"pi": [128, 64], "vf": [64, 64]},
            "activation_fn": torch.nn.ReLU,
        },
        n_steps=32,
        batch_size=1024,
        n_epochs=2,
        learning_rate=lambda remaining: 2e-3 * max(remaining, 0),
        gamma=0.95,
        gae_lambda=0.8,
        ent_coef=0.01,
        seed=seed,
        device="cpu",
    )
    examples = demonstrations(fm.parallel_env(**options), effort.demonstrations, seed)
    imitate(model.policy, *examples, effort.imitation_updates)
    return model.learn(effort.ppo_steps)


def alone(model, env):
    """Sampling, unlike the likeliest action, gets two agents out of a stand-off."""

    def policy(observations):
        actions, _ = model.predict(np.stack(list(observations.values())))
        return dict(zip(observations, actions, strict=True))

    return policy


def shielded(model, env, by_cost):
    """Moves towards the goal are tried first. The network orders those, and then the rest."""
    pibt, rng = PibtPolicy(env), np.random.default_rng(0)

    def policy(observations):
        seen = np.stack(list(observations.values()))
        if model is None:
            # The control: to wait is better than to move away, but not always.
            logits = np.array([3, 0, 0, 0, 0])
        else:
            with torch.no_grad():
                choice = model.policy.get_distribution(torch.from_numpy(seen))
            logits = choice.distribution.logits.numpy()
        # To sort logits with Gumbel noise is to sample actions without replacement.
        preferences = 1000 * seen[:, NEARER] + logits + rng.gumbel(size=(len(seen), len(NEARER)))
        costs = dict(zip(observations, seen[:, STEP_COST], strict=True)) if by_cost else None
        return pibt.shield(dict(zip(observations, preferences, strict=True)), costs)

    return policy


def welfare(policy_for, envs):
    """The social welfare of one episode in each environment, the same episode for every policy."""
    seeded = enumerate(envs, UNSEEN_SEED)
    return np.array([sum(fm.run_episode(env, policy_for(env), i).returns) for i, env in seeded])


def share(kept, planned):
    """The percentage of the planner's welfare that is kept, with a 95% interval."""
    ratio = kept.sum() / planned.sum()
    margin = 1.96 * np.std(kept - ratio * planned, ddof=1) / np.sqrt(len(kept)) / planned.mean()
    return f"{100 * ratio:8.1f} +- {100 * margin:4.1f}"


def compare(model, n_maps):
    policies = {
        "PIBT": PibtPolicy,
        "network alone": partial(alone, model),
        "network, shield": partial(shielded, model, by_cost=False),
        "network, shield by cost": partial(shielded, model, by_cost=True),
        "no network, shield by cost": partial(shielded, None, by_cost=True),
    }
    print("Percent of the planner's welfare, on unseen maps")
    for kind in TEST_KINDS:
        maps = [fm.load_map(f"{kind}-s{UNSEEN_SEED + i}") for i in range(n_maps)]
        for n_agents in TEST_CROWDS:
            options = {"n_agents": n_agents, "obs_radius": RADIUS, "max_cycles": 128}
            envs = [fm.parallel_env(map, **options) for map in maps]
            planned = welfare(partial(PlannerPolicy, solver="fair-lns", iterations=2000), envs)
            print(f"{kind}, {n_agents} agents")
            for name, policy_for in policies.items():
                print(f"  {name:28}{share(welfare(policy_for, envs), planned)}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true", help="train and test in earnest")
    parser.add_argument("--steps", type=int, help="agent-steps of PPO, in place of the usual")
    parser.add_argument("--episodes", type=int, help="unseen maps of each kind to compare on")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", default="mover.zip", help="where to save the model")
    arguments = parser.parse_args()
    effort = FULL if arguments.full else TRIAL
    if arguments.steps is not None:
        effort = effort._replace(ppo_steps=arguments.steps)

    # The network is so small that more threads only slow it down.
    torch.set_num_threads(1)
    began = time.process_time()
    model = train(effort, arguments.seed)
    model.save(arguments.out)
    print(f"Wrote {arguments.out} after {time.process_time() - began:.0f} s of processor time")
    compare(model, arguments.episodes or effort.test_maps)


if __name__ == "__main__":
    main()

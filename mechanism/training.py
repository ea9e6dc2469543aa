"""Training bidders with PPO."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, check_type, require, whole_number
from fair_mapf_env.formats.maps import load_map
from fair_mapf_env.problem.agent import Agent
from fair_mapf_env.problem.instance import Instance
from mechanism.bidding.base import BiddingEnv, checked_env
from mechanism.karma.evaluation import checked_rounds
from mechanism.karma.wrapper import KarmaWrapper

DEFAULT_STEPS = 500_000
BIDS_PER_UPDATE = 4096

_MOST_STEPS = 10**10
_BATCHES_PER_EPOCH = 4
_LEARNING_RATE = 3e-3
# A discount would teach bidders to spend too soon. Later rewards are mostly luck, so a short trace
# leaves them to the critic. Without the entropy bonus, self-play settles on bids that none can
# improve by a small change, but that a large one beats.
_FOR_KARMA: dict[str, Any] = {"n_steps": 16, "gamma": 1.0, "gae_lambda": 0.7, "ent_coef": 0.02}


class _Unsaid(str):
    """A default, which can be told from the same word when a caller gives it."""


_USUAL_RIVALS = _Unsaid("truthful")


def busy_crossing() -> Instance:
    """An agent on each arm of a crossing, bound for the opposite arm. All have the value 1."""
    arms = ((0, 1), (1, 0), (2, 1), (1, 2))
    agents = [Agent(arms[i], arms[i - 2], 1.0, 0.05 * (i + 1)) for i in range(len(arms))]
    return Instance(load_map("crossing"), agents)


def crossing_in_waves() -> Instance:
    """A stream on the busy crossing: every 4 steps, three agents are released on three arms."""
    arms = busy_crossing()
    return arms.replace(agents=[replace(arms.agents[i % 4], release=i // 3 * 4) for i in range(12)])


def train(
    env: BiddingEnv | KarmaWrapper,
    steps: int = DEFAULT_STEPS,
    seed: int = 0,
    rivals: str = _USUAL_RIVALS,
    progress: str | None = None,
    *,
    bids_per_update: int = BIDS_PER_UPDATE,
) -> Any:
    """A Stable-Baselines3 PPO model that all of `env`'s agents share. It needs the `train` extra.

    Args:
        env: The auctions or the karma market to learn from.
        steps: How many bids to make, rounded up to whole updates. 0 gives the untrained model.
        seed: Seeds the episodes and the learner.
        rivals: "truthful", or "learners" for self-play. Karma has no truthful bid, and so always
            has learners.
        progress: The label of a progress bar; None for no bar.
        bids_per_update: Fewer learn sooner and less finely, which suits auctions that are slow.
    """
    from tqdm import tqdm

    whole_number(steps, "steps", 0, _MOST_STEPS)
    seed = whole_number(seed, "the seed", 0, 2**32 - 1)
    if progress is not None:
        check_type(progress, str, "progress", "the text of a label, or None")
    bids = whole_number(bids_per_update, "bids_per_update", 1)
    if isinstance(env, KarmaWrapper):
        vector, settings = _karma_lessons(env, bids, rivals), _FOR_KARMA
    else:
        episodes = max(2, bids // checked_env(env).max_num_agents)
        vector = env.to_sb3(episodes, rivals)
        settings = {"n_steps": 1}
    sb3, torch = require("stable_baselines3", "train"), require("torch", "train")
    bids = vector.num_envs * settings["n_steps"]
    vector.seed(seed)
    with _borrowed(torch, seed):
        model = sb3.PPO(
            "MlpPolicy",
            vector,
            learning_rate=sb3.common.utils.LinearSchedule(_LEARNING_RATE, 0.0, 1.0),
            batch_size=max(2, -(-bids // _BATCHES_PER_EPOCH)),
            n_epochs=4,
            policy_kwargs={"net_arch": [32, 32], "log_std_init": -1.0},
            device="cpu",
            **settings,
        )
        total = -(-steps // bids) * bids
        with tqdm(
            desc=progress, total=total, unit=" bids", mininterval=0.5, disable=progress is None
        ) as bar:

            def advance(*_: object) -> bool:
                bar.update(vector.num_envs)
                return True

            model.learn(total, sb3.common.callbacks.ConvertCallback(advance), log_interval=None)
    return model


def _karma_lessons(env: KarmaWrapper, bids_per_update: int, rivals: str) -> Any:
    if not (isinstance(rivals, _Unsaid) or (isinstance(rivals, str) and rivals == "learners")):
        raise InputError("karma has no truthful bid, so its rivals are learners; leave out rivals")
    episodes = bids_per_update // (env.max_num_agents * _FOR_KARMA["n_steps"])
    game = checked_rounds(env, max(1, episodes))
    require("stable_baselines3", "train")
    from mechanism.karma.sb3 import CentredVecEnv

    return CentredVecEnv(game, env.unwrapped.numeric_infos)


@contextmanager
def _borrowed(torch: ModuleType, seed: int) -> Iterator[None]:
    """Seed the global generators that PPO draws from, and put them back as they were afterwards.

    `PPO(seed=...)` would seed Python's and every GPU's too, and again whenever the model is loaded.
    """
    threads, numpy_state = torch.get_num_threads(), np.random.get_state()  # noqa: NPY002
    try:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(seed)
            np.random.seed(seed)  # noqa: NPY002
            # The network is too small to gain from threads, and their number changes the result.
            torch.set_num_threads(1)
            yield
    finally:
        torch.set_num_threads(threads)
        np.random.set_state(numpy_state)  # noqa: NPY002

"""A Stable-Baselines3 model as a policy. It is held as bytes, and only a worker unpickles it."""

import hashlib
import inspect
import io
import json
import math
import os
import zipfile
from functools import lru_cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from fair_mapf_env.environment.following.playing import Policy
from fair_mapf_env.environment.observations import OWN_FACTS
from fair_mapf_env.environment.parallel import Observations
from fair_mapf_env.errors import FormatError, InputError, require
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.support.atomic import as_path

SAMPLED = "sampled:"
"""Before a model's file, in a policy's text, it stands for `deterministic=False`."""
_LAYERS = 3


class Model:
    """A Stable-Baselines3 model that moves every agent. Loading one runs code: it is a pickle.

    Args:
        source: The `.zip` file that `model.save` wrote, or the model itself.
        deterministic: Whether to take the likeliest action, rather than sample one. The run's
            seed fixes what is sampled.
    """

    def __init__(self, source: Any, deterministic: bool = True) -> None:
        if find_spec("stable_baselines3") is None:
            require("stable_baselines3", "train")
        self.deterministic = bool(deterministic)
        is_file = isinstance(source, (str, os.PathLike))
        self.name = os.fspath(source) if is_file else type(source).__name__
        self._is_file = is_file
        try:
            if is_file:
                self.content = as_path(source).read_bytes()
            else:
                source.save(buffer := io.BytesIO())
                self.content = buffer.getvalue()
            with zipfile.ZipFile(io.BytesIO(self.content)) as archive:
                self.shape = json.loads(archive.read("data"))["observation_space"].get("_shape")
                # The weights alone, since the rest holds the time at which it was saved.
                self.digest = hashlib.sha256(archive.read("policy.pth")).hexdigest()
        except OSError as error:
            raise FormatError(f"cannot read {self.name}: {error.strerror}") from error
        except (zipfile.BadZipFile, KeyError, ValueError, AttributeError, TypeError) as error:
            raise FormatError(f"{self.name} is not a saved Stable-Baselines3 model") from error

    @property
    def origin(self) -> str | None:
        """What stands for it in `--policies`, if it came from a file."""
        return SAMPLED * (not self.deterministic) + self.name if self._is_file else None

    @property
    def radius(self) -> int | None:
        """The `obs_radius` that gives observations of its shape on a grid, if any does."""
        size = self.shape[0] if self.shape and len(self.shape) == 1 else 0
        cells = (size - len(OWN_FACTS)) / _LAYERS
        radius = math.isqrt(max(0, int(cells))) // 2
        return radius if cells == (2 * radius + 1) ** 2 else None

    def view_in(self, env: Any) -> np.ndarray:
        """Which entries of `env`'s observations it reads: of a wider window, only the middle."""
        size, radius = env.simulator.space.shape[0], env.simulator.radius
        entries = np.arange(size)
        if self.shape == [size]:
            return entries
        if self.radius is None or not isinstance(env.graph, Grid):
            raise InputError(
                f"{self.name} observes the shape {self.shape}, which no obs_radius gives on this "
                "map; if it was trained through a wrapper, apply that in a Factory"
            )
        if (margin := radius - self.radius) < 0:
            raise InputError(
                f"{self.name} has the radius {self.radius}, but shares its episodes with a policy "
                f"that has obs_radius {radius}; make that at least {self.radius}"
            )
        windows = entries[: -len(OWN_FACTS)].reshape(_LAYERS, 2 * radius + 1, -1)
        return np.append(windows[:, margin:-margin, margin:-margin], entries[-len(OWN_FACTS) :])

    def policy_for(self, env: Any) -> Policy:
        """A policy for one episode of `env`. A model that was trained with masks is given them."""
        network, view = _network(self.content), self.view_in(env)
        rows = {agent: row for row, agent in enumerate(env.possible_agents)}
        # Agents that have left keep their rows, so that a recurrent state stays in line.
        batch = np.zeros((len(rows), *network.observation_space.shape), np.float32)
        is_maskable = "action_masks" in inspect.signature(network.predict).parameters
        state = None

        def policy(observations: Observations) -> dict[str, Any]:
            nonlocal state
            for agent, observation in observations.items():
                batch[rows[agent]] = observation[view]
            options: dict[str, Any] = {"deterministic": self.deterministic}
            if is_maskable:
                masks = np.ones((len(rows), network.action_space.n), bool)
                for agent, mask in env.action_masks().items():
                    masks[rows[agent]] = mask
                options["action_masks"] = masks
            actions, state = network.predict(batch, state, **options)
            return {agent: actions[rows[agent]] for agent in observations}

        return policy

    def load(self) -> None:
        """Import PyTorch and build the network now, so that no run is charged for it."""
        _network(self.content)


@lru_cache(maxsize=8)
def _network(content: bytes) -> Any:
    """The model's policy network. The file names that class, though not the algorithm's."""
    files = require("stable_baselines3.common.save_util", "train")
    data, weights, _ = files.load_from_zip_file(io.BytesIO(content), device="cpu")
    options = {key: value for key, value in data["policy_kwargs"].items() if key != "device"}
    spaces = data["observation_space"], data["action_space"]
    network = data["policy_class"](*spaces, lambda _: 0.0, **options)
    network.load_state_dict(weights["policy"])
    return network

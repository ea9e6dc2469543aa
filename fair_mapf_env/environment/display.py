"""The environment's render modes."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from fair_mapf_env.errors import InputError

if TYPE_CHECKING:
    from fair_mapf_env.environment.parallel import FairMapfEnv

RENDER_MODES = ("ansi", "rgb_array", "human")


class Display:
    """Draws an environment in one mode. It holds nothing that a copy needs."""

    def __init__(self, mode: str | None, fps: float) -> None:
        if mode is not None and mode not in RENDER_MODES:
            raise InputError(
                f"render_mode must be None or one of {', '.join(RENDER_MODES)}, not {mode!r}"
            )
        self.mode, self.fps = mode, fps
        self._painter: Any = None
        self._window: Any = None

    def refresh(self, env: "FairMapfEnv") -> None:
        """Keep the window of the "human" mode up to date."""
        if self.mode == "human":
            self.render(env)

    def render(self, env: "FairMapfEnv") -> np.ndarray | str | None:
        """The present moment, as the mode shows it."""
        if self.mode is None:
            warnings.warn("render() does nothing without a render_mode", stacklevel=3)
        return None

    def close(self) -> None:
        """Close the window, if there is one."""

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_painter": None, "_window": None}

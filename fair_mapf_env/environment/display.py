"""The environment's render modes."""

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from fair_mapf_env.environment import dynamics
from fair_mapf_env.errors import InputError
from fair_mapf_env.rendering import scene
from fair_mapf_env.rendering.text import as_text

if TYPE_CHECKING:
    from fair_mapf_env.environment.parallel import FairMapfEnv

RENDER_MODES = ("ansi", "rgb_array", "human")

_STATUS_OF_PHASE = {
    dynamics.GARAGE: scene.IN_GARAGE,
    dynamics.ON_MAP: scene.ON_MAP,
    dynamics.LEAVING: scene.LEFT_OUT,
    dynamics.ARRIVED: scene.ARRIVED,
    dynamics.WITHDRAWN: scene.LEFT_OUT,
    dynamics.EXPIRED: scene.UNFINISHED,
    dynamics.TRUNCATED: scene.UNFINISHED,
}
_REMARKS = {
    dynamics.UNHINDERED: "",
    dynamics.WALL: "facing a wall",
    dynamics.DELAY: "held up",
    dynamics.VERTEX: "blocked: same target",
    dynamics.SWAP: "blocked: head-on",
    dynamics.OCCUPIED: "blocked: occupied",
}


def scene_of(env: "FairMapfEnv") -> scene.Scene:
    """The present moment. An agent that has just arrived still stands on its goal."""
    fleet = env.simulator.fleet
    phase, steps = fleet.phase[0], fleet.steps[0]
    shown = (phase == dynamics.ON_MAP) | ((phase == dynamics.ARRIVED) & (steps == env.time))
    labels = env.graph.labels(fleet.position[0])
    return scene.Scene(
        env.instance,
        env.time,
        np.array([_STATUS_OF_PHASE[each] for each in phase.tolist()]),
        steps,
        [label if show else None for label, show in zip(labels, shown, strict=True)],
        remarks=[_REMARKS[reason] for reason in fleet.reason[0].tolist()],
    )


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
        elif self.mode == "ansi":
            return as_text(scene_of(env))
        elif self.mode == "rgb_array":
            return self._frame(env)
        elif self._window is None:
            from fair_mapf_env.rendering.window import Window

            self._window = Window(self._frame(env))
        if self._window is not None and self._window.is_open:
            self._window.show(self._frame(env), 1 / self.fps)
        return None

    def _frame(self, env: "FairMapfEnv") -> np.ndarray:
        if self._painter is None:
            from fair_mapf_env.rendering.painter import Painter

            self._painter = Painter(env.graph)
        return np.array(self._painter.paint(scene_of(env)))

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_painter": None, "_window": None}

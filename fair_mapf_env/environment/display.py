"""The environment's render modes."""

import warnings
from typing import Any

import numpy as np

from fair_mapf_env.environment import state
from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.rendering import scene
from fair_mapf_env.rendering.text import as_text

RENDER_MODES = ("ansi", "rgb_array", "human")
RENDER_FPS = 4

_STATUS_OF_PHASE = {
    state.IN_GARAGE: scene.IN_GARAGE,
    state.ON_MAP: scene.ON_MAP,
    state.LEAVING: scene.LEFT_OUT,
    state.ARRIVING: scene.ARRIVED,
    state.ARRIVED: scene.ARRIVED,
    state.WITHDRAWN: scene.LEFT_OUT,
    state.EXPIRED: scene.UNFINISHED,
    state.TRUNCATED: scene.UNFINISHED,
    state.UNRELEASED: scene.UNRELEASED,
}
REMARKS = {
    state.UNHINDERED: "",
    state.WALL: "facing a wall",
    state.DELAY: "held up",
    state.VERTEX: "blocked: same target",
    state.SWAP: "blocked: head-on",
    state.OCCUPIED: "blocked: occupied",
    state.BUMPED: "put back by traffic",
}


def scene_of(instance: Instance, fleet: state.FleetState, episode: int) -> scene.Scene:
    """The present moment of an episode. An agent that has just arrived still stands on its goal."""
    position, steps, time = fleet.position[episode], fleet.steps[episode], fleet.time.item(episode)
    status = np.array([_STATUS_OF_PHASE[phase] for phase in fleet.phase[episode].tolist()])
    shown = status == scene.ON_MAP
    status[shown & (position == instance.goals)] = scene.ARRIVED
    shown |= (status == scene.ARRIVED) & ((steps == time) | instance.parks)
    labels = instance.graph.labels(position)
    return scene.Scene(
        instance,
        time,
        status,
        steps.copy(),
        [label if show else None for label, show in zip(labels, shown, strict=True)],
        remarks=[REMARKS[reason] for reason in fleet.reason[episode].tolist()],
    )


def fitted(frame: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """`frame`, scaled and padded to `shape`: a window or a video keeps its size from map to map."""
    from PIL import Image, ImageOps

    from fair_mapf_env.rendering.colours import PAPER

    return np.array(ImageOps.pad(Image.fromarray(frame), (shape[1], shape[0]), color=PAPER))


class Display:
    """Draws an environment in one mode. It holds nothing that a copy needs."""

    def __init__(self, mode: str | None) -> None:
        if mode is not None and not (isinstance(mode, str) and mode in RENDER_MODES):
            raise InputError(
                f"render_mode must be None or one of {', '.join(RENDER_MODES)}, not {mode!r}"
            )
        self.mode = mode
        self._painter: Any = None
        self._painted: Graph | None = None
        self._window: Any = None
        self._window_shape: tuple[int, ...] = ()

    def render(self, now: scene.Scene) -> np.ndarray | str | None:
        """The present moment, as the mode shows it."""
        if self.mode is None:
            warnings.warn("render() does nothing without a render_mode", stacklevel=3)
        elif self.mode == "ansi":
            return as_text(now)
        elif self.mode == "rgb_array":
            return self.frame(now)
        elif self._window is None:
            from fair_mapf_env.rendering.window import Viewer

            first = self.frame(now)
            self._window, self._window_shape = Viewer(first), first.shape
        if self._window is not None and self._window.is_open:
            frame = fitted(self.frame(now), self._window_shape)
            self._window.show(frame, 1 / RENDER_FPS)
        return None

    def frame(self, now: scene.Scene) -> np.ndarray:
        """The present moment as an image."""
        if self._painter is None or self._painted is not now.instance.graph:
            from fair_mapf_env.rendering.painter import Painter

            self._painter, self._painted = Painter(now.instance.graph), now.instance.graph
        return np.array(self._painter.paint(now))

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window is not None:
            self._window.close()
            self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_painter": None, "_window": None}

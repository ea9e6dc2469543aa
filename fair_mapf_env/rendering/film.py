"""One replay or two as images: a still, or the frames of a GIF."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from PIL import Image

from fair_mapf_env.rendering.day import DayReplay
from fair_mapf_env.rendering.day_painter import DayPainter
from fair_mapf_env.rendering.painter import Painter
from fair_mapf_env.rendering.replay import Replay, checked_title
from fair_mapf_env.rendering.scene import Scene
from fair_mapf_env.rendering.scenes import overview, scene_at
from fair_mapf_env.rendering.side_by_side import SideBySide
from fair_mapf_env.rendering.style import palette
from fair_mapf_env.rendering.timeline import Still, frames


class Film:
    """Paints the same moment of each replay. A `title` goes before the time in the heading."""

    def __init__(self, replays: Sequence[Replay], title: str = "") -> None:
        self._replays = replays
        self._title = checked_title(title) or (replays[0].name if len(replays) == 1 else "")
        self._painter: DayPainter | SideBySide | Painter
        if days := [replay for replay in replays if isinstance(replay, DayReplay)]:
            self._painter = DayPainter(days)
        else:
            self._painter = (
                SideBySide(replays) if replays[1:] else Painter(replays[0].instance.graph)
            )

    def still(self, time: int | None = None) -> Image.Image:
        """The moment `time`, or else all routes; of a working day, where agents stood still."""
        if time is None and isinstance(self._painter, DayPainter):
            return self._painter.overview(self._title)
        if time is None:
            return self._paint([overview(replay) for replay in self._replays])
        return self._paint([_scene_at(replay, time) for replay in self._replays])

    def save_gif(self, path: Path) -> None:
        rest = self._images()
        next(rest).save(path, "GIF", save_all=True, append_images=rest, loop=0, optimize=True)

    def _images(self) -> Iterator[Image.Image]:
        colours = palette(self._replays[0].instance.n_agents)
        for frame in frames(self._replays):
            image = self._paint([_scene_of(replay, frame) for replay in self._replays])
            image = image.quantize(palette=colours, dither=Image.Dither.NONE)
            image.info["duration"] = frame.duration
            yield image

    def _paint(self, scenes: Sequence[Scene]) -> Image.Image:
        if self._title:
            scenes = [replace(scene, title=f"{self._title}: {scene.heading}") for scene in scenes]
        if not isinstance(self._painter, Painter):
            return self._painter.paint(scenes)
        return self._painter.paint(scenes[0], min(self._replays[0].columns["welfare"]))


def _scene_at(replay: Replay, time: int) -> Scene:
    return replay.scene(time) if isinstance(replay, DayReplay) else scene_at(replay, time)


def _scene_of(replay: Replay, frame: Still) -> Scene:
    scene = _scene_at(replay, frame.time)
    title = scene.heading + frame.remark
    return replace(scene, progress=frame.progress, notice=frame.notice, title=title)

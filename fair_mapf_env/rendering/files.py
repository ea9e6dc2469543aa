"""Plans as pictures and animations."""

from collections.abc import Iterator

from fair_mapf_env.errors import FormatError, whole_number
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_HORIZON
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.rendering.timeline import Timeline
from fair_mapf_env.support.atomic import FilePath, as_path, replacing


def _check_suffix(path: FilePath, suffix: str, what: str) -> None:
    if as_path(path).suffix.lower() not in (suffix, ""):
        raise FormatError(f"cannot write {path}: {what} is saved as {suffix}")


def save_picture(instance: Instance, plan: Plan, path: FilePath, time: int | None = None) -> None:
    """Write a PNG of all of the plan's routes, or of the moment `time`. Faults are marked."""
    from fair_mapf_env.rendering.painter import Painter

    _check_suffix(path, ".png", "a picture")
    moment = None if time is None else whole_number(time, "the time", 0, 2 * MAX_HORIZON)
    with replacing(path) as temporary:
        timeline = Timeline(instance, plan)
        scene = timeline.overview() if moment is None else timeline.scene(moment)
        Painter(instance.graph).paint(scene).save(temporary, "PNG")


def save_animation(instance: Instance, plan: Plan, path: FilePath) -> None:
    """Write a GIF of the plan, with the garage and each agent's welfare. Faults are marked.

    Stretches in which the map is empty are skipped, and of a long plan only every few steps are
    shown; the frames say so.
    """
    from PIL import Image

    from fair_mapf_env.rendering.painter import Painter
    from fair_mapf_env.rendering.style import palette

    _check_suffix(path, ".gif", "an animation")
    with replacing(path) as temporary:
        timeline, painter = Timeline(instance, plan), Painter(instance.graph)
        least, colours = min(instance.welfare(plan)), palette(instance.n_agents)

        def frames() -> Iterator[Image.Image]:
            for scene, duration in timeline.frames():
                frame = painter.paint(scene, least)
                frame = frame.quantize(palette=colours, dither=Image.Dither.NONE)
                frame.info["duration"] = duration
                yield frame

        rest = frames()
        next(rest).save(temporary, "GIF", save_all=True, append_images=rest, loop=0, optimize=True)

"""Plans as pictures, animations and pages."""

from fair_mapf_env.errors import FormatError, whole_number
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.problem.limits import MAX_HORIZON
from fair_mapf_env.rendering.day import replays_of
from fair_mapf_env.rendering.page import replay_page
from fair_mapf_env.rendering.replay import Shown, title_of
from fair_mapf_env.support.atomic import FilePath, as_path, replacing

_PAGE_SUFFIXES = (".html", ".htm")
ANIMATION_SUFFIXES = (".gif", *_PAGE_SUFFIXES)


def save_picture(
    instance: Instance | LifelongInstance,
    plan: Shown,
    path: FilePath,
    time: int | None = None,
    title: str = "",
) -> None:
    """Write a PNG of all of the plan's routes, or of the moment `time`. Faults are marked.

    In place of all routes, a working day shows where agents stood still. The other arguments
    are those of `save_animation`.
    """
    from fair_mapf_env.rendering.film import Film

    if as_path(path).suffix.lower() not in (".png", ""):
        raise FormatError(f"cannot write {path}: a picture is saved as .png")
    moment = None if time is None else whole_number(time, "the time", 0, 2 * MAX_HORIZON)
    with replacing(path) as temporary:
        Film(replays_of(instance, plan), title_of(plan, title)).still(moment).save(temporary, "PNG")


def save_animation(
    instance: Instance | LifelongInstance, plan: Shown, path: FilePath, title: str = ""
) -> None:
    """Write a GIF, or a replay page: one HTML file that needs no network. Faults are marked.

    Stretches in which the map is empty are skipped. A GIF of a long plan shows only every few
    steps, and says so.

    Args:
        instance: The problem, with the true step costs.
        plan: A `Plan`, valid or not; a `Result`; a `Recording`; or an auction's outcome, which is
            anything with a `plan` and `payments`. A dict of two of these by name is shown side by
            side, with who gains from the second. A `LifelongInstance` takes a `LifelongRun`
            or a valid `Plan`, or a dict of two.
        path: The file to write, ending in `.gif` or `.html`.
        title: A heading. That of an `Outcome` names its rule by default.
    """
    suffix = as_path(path).suffix.lower()
    if suffix not in (*ANIMATION_SUFFIXES, ""):
        raise FormatError(f"cannot write {path}: an animation is saved as .gif or .html")
    with replacing(path) as temporary:
        if suffix in _PAGE_SUFFIXES:
            page = replay_page(instance, plan, title_of(plan, title) or as_path(path).stem)
            temporary.write_text(page.html, "ascii")
        else:
            from fair_mapf_env.rendering.film import Film

            Film(replays_of(instance, plan), title_of(plan, title)).save_gif(temporary)

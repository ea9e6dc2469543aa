"""The replay page: one HTML file with its styles, its script and its data inside."""

import json
import re
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from string import Template

from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.rendering.day import replays_of
from fair_mapf_env.rendering.page.data import page_data
from fair_mapf_env.rendering.replay import Shown, title_of

_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w.]+)";\n', re.MULTILINE)
_EXPORT = re.compile("^export ", re.MULTILINE)


@dataclass(frozen=True, repr=False)
class ReplayPage:
    """The text of a page, in `html`. It plays in place when it ends a notebook's cell."""

    html: str

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 760px; border: 0"
        frame = f'title="Replay" sandbox="allow-scripts" style="{style}"'
        return f'<iframe {frame} srcdoc="{escape(self.html)}"></iframe>'

    def __repr__(self) -> str:
        return f"ReplayPage({len(self.html):,} bytes)"


def replay_page(instance: Instance | LifelongInstance, plan: Shown, title: str = "") -> ReplayPage:
    """The page that `save_animation` writes, to be shown in a notebook."""
    data = page_data(replays_of(instance, plan), title_of(plan, title) or "Replay")
    # No label can end the script element that holds the data, as none keeps its "<".
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    parts = {"data": text, "styles": _source("page.css"), "script": _bundle("main.js", set())}
    return ReplayPage(Template(_source("page.html")).substitute(parts))


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text("ascii")


def _bundle(module: str, done: set[str]) -> str:
    """`module` as plain script, after those that it imports. They come to share one scope."""
    if module in done:
        return ""
    done.add(module)
    source = _source(module)
    imported = "".join(_bundle(name, done) for name in _IMPORT.findall(source))
    return imported + _EXPORT.sub("", _IMPORT.sub("", source))

"""What a notebook shows for an object that ends a cell: a headline, a picture and a table.

A card is plain HTML without script, so that it shows in a notebook that is not trusted, too.
"""

import base64
import io
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.handover import show
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.lifelong import LifelongInstance
from fair_mapf_env.problem.lifelong_run import LifelongRun
from fair_mapf_env.rendering.day import DayReplay
from fair_mapf_env.rendering.recording import Recording
from fair_mapf_env.rendering.replay import HasPlan, Replay, figure_text
from fair_mapf_env.rendering.scene import ON_MAP, Scene
from fair_mapf_env.rendering.scenes import overview
from fair_mapf_env.rendering.wording import place_name

_MOST_ROWS = 12
_MAP_SIDE = 400

Columns = Mapping[str, Sequence[Any]]


def card(headline: str, columns: Columns | None = None, png: bytes = b"") -> str:
    """`headline` over a picture and the first rows of a table. All text stays text."""
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    picture = f'<img src="{source}" alt="{escape(headline)}" style="max-width: 100%">'
    row = '<div style="display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start">'
    body = picture * bool(png) + (_table(columns) if columns else "")
    return f"<div><p><b>{escape(headline)}</b></p>{row}{body}</div></div>"


def largest_first(columns: Columns, key: str) -> Columns:
    """`columns`, sorted by `key` if there are too many rows for a card. None is the largest."""
    if len(columns[key]) <= _MOST_ROWS:
        return columns
    order = np.argsort([-np.inf if x is None else -x for x in columns[key]], kind="stable")
    return {name: [figures[row] for row in order] for name, figures in columns.items()}


def plan_card(instance: Instance, source: HasPlan, headline: str) -> str:
    """All routes, beside each agent's figures."""
    replay = Replay(instance, source)
    totals = ", ".join(f"{name} {text}" for name, text in replay.totals().items())
    columns = {"agent": range(instance.n_agents), "arrival": replay.arrivals, **replay.columns}
    picture = _map_picture(instance.graph, overview(replay))
    return card(f"{headline}: {totals}", largest_first(columns, "delay"), picture)


@show.register
def _graph_card(graph: Graph) -> str:
    return card(repr(graph), png=_map_picture(graph))


@show.register
def _instance_card(instance: Instance) -> str:
    agents = instance.agents
    columns: dict[str, Sequence[Any]] = {
        "agent": range(len(agents)),
        "start": [place_name(instance.graph, agent.start) for agent in agents],
        "goal": [place_name(instance.graph, agent.goal) for agent in agents],
        "value": instance.values.tolist(),
        "step cost": instance.step_costs.tolist(),
    }
    if instance.releases.any():
        columns["release"] = instance.releases.tolist()
    if any(agent.deadline is not None for agent in agents):
        columns["deadline"] = [agent.deadline for agent in agents]
    starts = [agent.start for agent in agents]
    scene = Scene(instance, 0, np.full(len(agents), ON_MAP), instance.releases, starts, late=())
    return card(repr(instance), columns, _map_picture(instance.graph, scene))


@show.register
def _recording_card(recording: Recording) -> str:
    return plan_card(recording.instance, recording, "An episode")


@show.register
def _lifelong_card(work: LifelongInstance) -> str:
    columns: Columns = {
        "agent": range(work.n_agents),
        "start": [place_name(work.graph, start) for start in work.starts],
        "tasks": np.diff(work.table.first).tolist(),
    }
    dawn = DayReplay(work, LifelongRun(work, work.table.starts[None]))
    return card(repr(work), columns, _map_picture(work.graph, dawn.scene(0)))


@show.register
def _run_card(run: LifelongRun) -> str:
    day = DayReplay(run.instance, run)
    totals = ", ".join(f"{name} {text}" for name, text in day.totals().items())
    columns = {"agent": range(run.instance.n_agents), **day.columns}
    columns["largest delay"] = columns.pop("delay")
    picture = _map_picture(run.instance.graph, day.scene(run.duration))
    headline = f"A day of {run.duration:,} steps: {totals}"
    return card(headline, largest_first(columns, "largest delay"), picture)


def _map_picture(graph: Graph, scene: Scene | None = None) -> bytes:
    from fair_mapf_env.rendering.map_view import MapView

    view, file = MapView(graph, _MAP_SIDE), io.BytesIO()
    (view.background if scene is None else view.draw(scene)).save(file, "PNG")
    return file.getvalue()


def _table(columns: Columns) -> str:
    def row(tag: str, cells: Sequence[Any]) -> str:
        texts = (cell if isinstance(cell, str) else figure_text(cell) for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

    rows = list(zip(*columns.values(), strict=True))
    body = "".join(row("td", cells) for cells in rows[:_MOST_ROWS])
    if rest := len(rows[_MOST_ROWS:]):
        body += f'<tr><td colspan="{len(columns)}">and {rest:,} more</td></tr>'
    return f"<table><thead>{row('th', list(columns))}</thead><tbody>{body}</tbody></table>"

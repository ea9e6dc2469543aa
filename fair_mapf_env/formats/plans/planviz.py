"""The JSON plans of PlanViz and the League of Robot Runners: starts, and a string of actions each.

Starts are `[row, column, heading]`. Our agents have no heading, so a turn is a wait.
"""

import re
from collections.abc import Iterator
from typing import Any

from fair_mapf_env.errors import InputError, InputWarning, check_type, warn, whole_number
from fair_mapf_env.formats.document import list_at
from fair_mapf_env.formats.format import Cell, ForeignPlan, PlanFormat, Track
from fair_mapf_env.formats.parsing import safe_json
from fair_mapf_env.formats.parsing.safe_json import to_whole
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.formats.plans.timesteps import Allowance
from fair_mapf_env.problem.limits import MAX_AGENTS

_SIGN = re.compile(r'"actualPaths"\s*:')
# `T` is a wait that the planner's timeout forced. `U` goes down the page.
_ACTIONS = {"MAPF": "UDLRWT", "MAPF_T": "FRCWT"}
_MOVES = {"U": (0, 1), "D": (0, -1), "L": (-1, 0), "R": (1, 0)}
_HEADINGS = {"E": (1, 0), "S": (0, 1), "W": (-1, 0), "N": (0, -1)}


def recognises(source: Source) -> bool:
    return bool(_SIGN.search(source.text))


def read(source: Source) -> ForeignPlan:
    """The paths that were executed. `start` may list more agents than the team has."""
    content = safe_json.load(source)
    with source.at():
        check_type(content, dict, "a plan of PlanViz", "one JSON object")
        if (model := str(content.get("actionModel")).strip().upper()) not in _ACTIONS:
            found = quote(content.get("actionModel"))
            raise InputError(f"actionModel must be MAPF or MAPF_T, not {found}")
        starts, paths = list_at(content, "start"), list_at(content, "actualPaths")
        size = to_whole(content.get("teamSize", len(paths)))
        size = whole_number(size, "teamSize", 1, MAX_AGENTS)
        if len(paths) != size or len(starts) < size:
            raise InputError(
                f"teamSize is {size}, but it has {len(starts)} starts and {len(paths)} actualPaths"
            )
        goals = _goals(content, size)
    allowance, tracks = Allowance(), []
    for agent, (start, path) in enumerate(zip(starts, paths, strict=False)):
        with source.at(None, f"agent {agent}:"):
            actions = _actions(path, model)
            allowance.spend(len(actions))
            tracks.append(Track(None, list(_walk(start, actions, model)), goal=goals.get(agent)))
    if model == "MAPF" and _is_upside_down(tracks):
        warn(f"{source.name}: its tasks show that U is row - 1 here, not row + 1", InputWarning)
        tracks = [_mirrored(track) for track in tracks]
    if isinstance(finished := content.get("numTaskFinished"), int) and finished > size:
        warn(
            f"{source.name} is a lifelong run, of {finished} tasks for {size} agents; "
            "its moves are read, and its tasks are not",
            InputWarning,
        )
    return ForeignPlan.of(tracks)


def _is_upside_down(tracks: list[Track]) -> bool:
    """PlanViz's own example, from its converter of the tracker's files, swaps `U` and `D`."""
    misses = any(track.vertices[-1] != track.goal for track in tracks)
    return misses and all(_mirrored(track).vertices[-1] == track.goal for track in tracks)


def _mirrored(track: Track) -> Track:
    first_y = track.vertices[0][1]
    return track._replace(vertices=[(x, 2 * first_y - y) for x, y in track.vertices])


def _goals(content: dict[str, Any], size: int) -> dict[int, Cell]:
    """Each agent's goal, if each has one task. Without `events`, task i is agent i's."""
    try:
        cells = {name: _cell([row, column]) for name, row, column in content["tasks"]}
        events = content.get("events") or [[[name, 0, "assigned"]] for name in cells]
        assigned = [[name for name, _, kind in own if kind == "assigned"] for own in events]
        goals = {agent: cells[name] for agent, (name,) in enumerate(assigned)}
    except (KeyError, TypeError, ValueError):
        return {}  # Tasks are optional, and lifelong runs give them in other forms.
    return goals if len(goals) == size else {}


def _cell(place: Any) -> Cell:
    if not isinstance(place, list) or len(place) not in (2, 3):
        raise InputError(f"its start must be [row, column, heading], not {quote(place)}")
    row, column = to_whole(tuple(place[:2]))
    return whole_number(column, "its column"), whole_number(row, "its row")


def _actions(path: Any, model: str) -> str:
    if not isinstance(path, str):
        raise InputError(f"its path must be a string such as 'R,R,W', not {quote(path)}")
    if path.startswith("[("):
        raise InputError("its path is in ticks, parts of a step; here each move takes a whole step")
    actions = re.sub(r"[,\s]", "", path).upper()
    if stranger := re.search(f"[^{_ACTIONS[model]}]", actions):
        raise InputError(f"{stranger[0]!r} is not an action of {model} ({_ACTIONS[model]})")
    return actions


def _walk(start: Any, actions: str, model: str) -> Iterator[Cell]:
    x, y = _cell(start)
    heading = str(start[-1]).upper()
    if model == "MAPF_T" and heading not in _HEADINGS:
        raise InputError(f"under MAPF_T its start needs a heading, E, S, W or N: {quote(start)}")
    dx, dy = _HEADINGS.get(heading, (0, 0))
    yield x, y
    for action in actions:
        if model == "MAPF":
            dx, dy = _MOVES.get(action, (0, 0))
        elif action in "RC":
            dx, dy = (-dy, dx) if action == "R" else (dy, -dx)
        if model == "MAPF" or action == "F":
            x, y = x + dx, y + dy
        yield x, y


FORMAT = PlanFormat("planviz", "a plan of PlanViz", recognises, read)

"""A scene as plain text."""

from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.rendering.scene import STATUS_NAMES, UNRELEASED, Scene, amount_text

_LETTERS = "abcdefghijklmnopqrstuvwxyz"


def as_text(scene: Scene) -> str:
    """The map, with agents as letters and their goals as capitals, over a line for each agent.

    Reserved traffic is `*`. With more agents than letters, agents are `o` and only their counts
    are listed.
    """
    graph, agents = scene.instance.graph, scene.instance.agents
    lettered, welfare = len(agents) <= len(_LETTERS), scene.welfare
    lines = [scene.heading]
    if isinstance(graph, Grid):
        cells = [list(row) for row in graph.rows]
        for number in scene.present() if lettered else ():
            x, y = agents[number].goal
            cells[y][x] = _LETTERS[number].upper()
        for (x, y), *_ in scene.traffic():
            cells[y][x] = "*"
        for number, vertex in enumerate(scene.positions):
            if vertex is not None:
                cells[vertex[1]][vertex[0]] = _LETTERS[number] if lettered else "o"
        lines += map("".join, cells)
    if lettered:
        for number, (agent, vertex) in enumerate(zip(agents, scene.positions, strict=True)):
            if scene.status[number] == UNRELEASED:
                continue
            where = "" if vertex is None else f", on {vertex!r}"
            lines.append(
                f"{_LETTERS[number]} agent_{number}: {scene.describe(number)}{where}; "
                f"goal {agent.goal!r}; welfare {amount_text(welfare[number])}"
            )
    else:
        lines.append(", ".join(f"{n:,} {STATUS_NAMES[status]}" for status, n in scene.census()))
    return "\n".join([*lines, f"total welfare {amount_text(welfare.sum())}", ""])

"""A scene as plain text."""

from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.rendering.scene import STATUS_NAMES, UNRELEASED, Scene, amount_text
from fair_mapf_env.rendering.wording import is_inner

_LETTERS = "abcdefghijklmnopqrstuvwxyz"
_MOST_ROADS = 30


def as_text(scene: Scene) -> str:
    """The map, with agents as letters and their goals as capitals, over a line for each agent.

    Reserved traffic is `*`. With more agents than letters, agents are `o` and only their counts
    are listed. A general graph with one-way or long edges is shown as a list of its edges.
    """
    graph, agents = scene.instance.graph, scene.instance.agents
    # On a grid with one-way lanes, a "v" is an arrow.
    has_arrows = isinstance(graph, Grid) and not graph.is_two_way
    letters = _LETTERS.replace("v", "") if has_arrows else _LETTERS
    lettered, welfare = len(agents) <= len(letters), scene.welfare
    lines = [scene.heading]
    if isinstance(graph, Grid):
        cells = [list(row) for row in graph.rows]
        for number in scene.present() if lettered else ():
            x, y = agents[number].goal
            cells[y][x] = letters[number].upper()
        for (x, y), *_ in scene.traffic():
            cells[y][x] = "*"
        for number, vertex in enumerate(scene.positions):
            if vertex is not None:
                cells[vertex[1]][vertex[0]] = letters[number] if lettered else "o"
        lines += map("".join, cells)
    elif not graph.is_two_way or graph.n_junctions < graph.n_vertices:
        lines += _road_lines(graph)
    if lettered:
        for number, (agent, vertex) in enumerate(zip(agents, scene.positions, strict=True)):
            if scene.status[number] == UNRELEASED:
                continue
            where = ""
            if vertex is not None:
                where = ", " + (
                    graph.describe(vertex) if is_inner(graph, vertex) else f"on {vertex!r}"
                )
            goal = graph.describe(agent.goal).removeprefix("at ")
            lines.append(
                f"{letters[number]} agent_{number}: {scene.describe(number)}{where}; "
                f"goal {goal}; welfare {amount_text(welfare[number])}"
            )
    else:
        lines.append(", ".join(f"{n:,} {STATUS_NAMES[status]}" for status, n in scene.census()))
    return "\n".join([*lines, f"total welfare {amount_text(welfare.sum())}", ""])


def _road_lines(graph: Graph) -> list[str]:
    roads = graph.roads
    lines = [
        f"{start!r} {'->' if is_one_way else '<->'} {end!r}" + f", {length:,} steps" * (length > 1)
        for start, end, length, is_one_way in roads[:_MOST_ROADS]
    ]
    return lines + [f"and {len(roads) - _MOST_ROADS:,} more"] * (len(roads) > _MOST_ROADS)

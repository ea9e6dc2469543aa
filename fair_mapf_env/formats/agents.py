"""From the agents that a file lists to an instance, drawing what the file lacks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.maps.sampling import draw_costs, draw_values
from fair_mapf_env.problem.agent import Agent
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.problem.rules import DEFAULT_RULES


class Row(NamedTuple):
    """An agent as a file gives it. A file has values, or costs, for all agents or for none."""

    line: int | None
    start: Vertex
    goal: Vertex
    value: float | None = None
    step_cost: float | None = None
    release: int = 0
    deadline: int | None = None


class Contents(NamedTuple):
    """What a file holds of an instance."""

    graph: Graph
    rows: Sequence[Row]
    horizon: int = DEFAULT_HORIZON
    rules: str = DEFAULT_RULES
    reserved: Sequence[Path] = ()


class Loaded(NamedTuple):
    """An instance, and what its user should be told about how it came to be."""

    instance: Instance
    notes: tuple[str, ...] = ()


def build(
    source: Source,
    graph: Graph,
    rows: Sequence[Row],
    n_agents: int | None,
    seed: int,
    horizon: int = DEFAULT_HORIZON,
    rules: str = DEFAULT_RULES,
    reserved: Sequence[Path] = (),
) -> Loaded:
    """The instance of the first `n_agents` rows, or of all.

    What is drawn for an agent does not depend on how many agents follow it.
    """
    streams = np.random.default_rng(whole_number(seed, "the seed")).spawn(2)
    if not rows:
        raise source.error(None, "the file lists no agents")
    if n_agents is not None and whole_number(n_agents, "n_agents", 1) > len(rows):
        raise source.error(None, f"{n_agents} agents were asked for, but it has only {len(rows)}")
    rows = rows[:n_agents]
    for number, row in enumerate(rows):
        try:
            _check_ends(graph, row)
        except InputError as error:
            raise source.error(row.line, f"agent {number}: {error}") from None

    lacks_values, lacks_costs = rows[0].value is None, rows[0].step_cost is None
    values = (
        draw_values(len(rows), streams[0]).tolist() if lacks_values else [r.value for r in rows]
    )
    agents = [
        Agent(row.start, row.goal, value, 0.0 if lacks_costs else row.step_cost, *row[5:])  # type: ignore[arg-type]
        for row, value in zip(rows, values, strict=True)
    ]
    with source.at():
        instance = Instance(graph, agents, horizon, rules, reserved)
    if lacks_costs:
        instance = instance.with_costs(draw_costs(instance.values, instance.distances, streams[1]))
    drawn = " or ".join(["values"] * lacks_values + ["step costs"] * lacks_costs)
    note = f"{source.name} has no {drawn}; they were drawn from seed {seed}"
    return Loaded(instance, (note,) if drawn else ())


def _check_ends(graph: Graph, row: Row) -> None:
    components = []
    for name, vertex in (("start", row.start), ("goal", row.goal)):
        try:
            index = graph.index(vertex)
        except InputError as error:
            raise InputError(f"{name} {error}") from None
        components.append(graph.components[index])
    if components[0] != components[1]:
        raise InputError(f"goal {row.goal!r} is unreachable from start {row.start!r}")

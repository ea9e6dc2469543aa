"""From the agents that a file lists to an instance, drawing what the file lacks."""

from functools import partial
from typing import NamedTuple

import numpy as np

from fair_mapf_env.errors import whole_number
from fair_mapf_env.formats.format import Contents
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.maps.sampling import costs_at, draw_values
from fair_mapf_env.problem.agent import Agent, locate_ends
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS


class Loaded(NamedTuple):
    """An instance, and what its user should be told about how it came to be."""

    instance: Instance
    notes: tuple[str, ...] = ()


def build(
    source: Source, contents: Contents, n_agents: int | None, seed: int, rules: str | None
) -> Loaded:
    """The instance of the first `n_agents` rows, or of all, under `rules` or the file's own.

    What is drawn for an agent does not depend on how many agents follow it.
    """
    value_rng, cost_rng = np.random.default_rng(whole_number(seed, "the seed")).spawn(2)
    graph, rows = contents.graph, contents.rows
    assert graph is not None
    if not rows:
        raise source.error(None, "the file lists no agents")
    if n_agents is not None and whole_number(n_agents, "n_agents", 1, MAX_AGENTS) > len(rows):
        raise source.error(None, f"{n_agents} agents were asked for, but it has only {len(rows)}")
    rows = rows[:n_agents]
    agents = []
    for number, (row, drawn) in enumerate(
        zip(rows, draw_values(len(rows), value_rng), strict=True)
    ):
        with source.at(row.line):
            locate_ends(graph, row.start, row.goal, f"agent {number}")
        value = float(drawn) if row.value is None else row.value
        cost = row.step_cost or 0.0
        agents.append(Agent(row.start, row.goal, value, cost, row.release, row.deadline))
    with source.at():
        rules = contents.rules if rules is None else rules
        instance = Instance(graph, agents, contents.horizon, rules, contents.reserved)

    lacks_values, lacks_costs = rows[0].value is None, rows[0].step_cost is None
    if lacks_costs:
        shares = cost_rng.random(len(rows))
        instance = instance.with_costs_by_distance(partial(costs_at, shares, instance.values))
    lacking = " or ".join(["values"] * lacks_values + ["step costs"] * lacks_costs)
    note = f"{source.name} has no {lacking}; they were drawn from seed {seed}"
    return Loaded(instance, (note,) if lacking else ())

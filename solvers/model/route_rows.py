"""A route for each agent as the rows of one array, which is how kernels read and write them."""

from typing import Protocol

import numpy as np

from fair_mapf_env.support.jit import leaf
from solvers.model.routes import OUT, Route


class RouteRows(Protocol):
    """Agent i's `Route` is `rows[i, :sizes[i]]`; it has none if its size is 0."""

    @property
    def rows(self) -> np.ndarray: ...

    @property
    def sizes(self) -> np.ndarray: ...


def routes_in(rows: np.ndarray, sizes: np.ndarray) -> list[Route | None]:
    """Each agent's route, as a view of its row."""
    return [rows[agent, :size] if size else None for agent, size in enumerate(sizes.tolist())]


@leaf
def entry_time(table: RouteRows, agent: int) -> int:
    return int(table.rows[agent, 0])


@leaf
def arrival_time(table: RouteRows, agent: int) -> int:
    """`OUT` for an agent without a route."""
    return entry_time(table, agent) + int(table.sizes[agent]) - 2 if table.sizes[agent] else OUT


@leaf
def vertex_at(table: RouteRows, agent: int, time: int) -> int:
    """Where an agent is at a `time` from its entry on; after its arrival, its goal."""
    return int(table.rows[agent, min(time - entry_time(table, agent) + 1, table.sizes[agent] - 1)])

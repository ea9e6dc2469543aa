"""The error of a user's rule, which names the instance that it failed on."""

from fair_mapf_env.errors import InputError
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import DEFAULT_HORIZON

_MOST_AGENTS_SPELT, _MOST_CELLS_SPELT = 8, 64


class RuleError(InputError):
    """A user's rule raised an error, or returned what no mechanism may.

    Attributes:
        instance: The instance on which it did.
        bids: The bids on which it did, or None if it failed while it was being made.
    """

    def __init__(self, fault: str, instance: Instance, bids: tuple[float, ...] | None) -> None:
        super().__init__(fault, instance, bids)
        self.fault, self.instance, self.bids = fault, instance, bids

    def __str__(self) -> str:
        is_spelt = self.bids is not None and len(self.bids) <= _MOST_AGENTS_SPELT
        given = f"the bids {self.bids} and " if is_spelt else ""
        return f"the rule {self.fault}; it was given {given}the instance {_spell(self.instance)}"


def _spell_graph(graph: Graph) -> str:
    if isinstance(graph, Grid):
        return f"Grid.from_rows({graph.rows})"
    two_way, one_way = (
        [road[: 2 + (road.length > 1)] for road in graph.roads if road.is_one_way == is_one_way]
        for is_one_way in (False, True)
    )
    junctions = list(graph.vertices[: graph.n_junctions])
    parts = [f"{two_way}, {junctions}"] + [f"one_way={one_way}"] * bool(one_way)
    if graph.positions is not None:
        parts.append(f"positions={dict(zip(junctions, graph.positions.tolist(), strict=False))}")
    return f"Graph.from_edges({', '.join(parts)})"


def _spell(instance: Instance) -> str:
    """The Python that builds `instance` if it is small, and otherwise its summary."""
    graph = instance.graph
    cells = graph.free.size if isinstance(graph, Grid) else graph.n_vertices
    if instance.n_agents + len(instance.reserved) > _MOST_AGENTS_SPELT or cells > _MOST_CELLS_SPELT:
        return repr(instance)
    parts = [_spell_graph(graph)]
    agents = [
        repr(agent).replace(", release=0", "").replace(", deadline=None", "")
        for agent in instance.agents
    ]
    parts.append(f"[{', '.join(agents)}]")
    parts += [f"horizon={instance.horizon}"] * (instance.horizon != DEFAULT_HORIZON)
    parts += [f"rules={instance.rules!r}"] * (not instance.has_garage)
    parts += [f"reserved={list(instance.reserved)}"] * bool(instance.reserved)
    return f"Instance({', '.join(parts)})"

"""The error of a user's rule, which names the instance that it failed on."""

from fair_mapf_env.errors import InputError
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


def _spell(instance: Instance) -> str:
    """The Python that builds `instance` if it is small, and otherwise its summary."""
    graph = instance.graph
    cells = graph.free.size if isinstance(graph, Grid) else graph.n_vertices
    if instance.n_agents + len(instance.reserved) > _MOST_AGENTS_SPELT or cells > _MOST_CELLS_SPELT:
        return repr(instance)
    if isinstance(graph, Grid):
        parts = [f"Grid.from_rows({graph.rows})"]
    else:
        parts = [f"Graph.from_edges({list(graph.edges)}, {list(graph.vertices)})"]
    agents = [
        repr(agent).replace(", release=0", "").replace(", deadline=None", "")
        for agent in instance.agents
    ]
    parts.append(f"[{', '.join(agents)}]")
    parts += [f"horizon={instance.horizon}"] * (instance.horizon != DEFAULT_HORIZON)
    parts += [f"rules={instance.rules!r}"] * (not instance.has_garage)
    parts += [f"reserved={list(instance.reserved)}"] * bool(instance.reserved)
    return f"Instance({', '.join(parts)})"

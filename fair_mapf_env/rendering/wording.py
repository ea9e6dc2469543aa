"""What pictures and tables call a vertex."""

from fair_mapf_env.problem.graph import Graph, Vertex


def is_inner(graph: Graph, vertex: Vertex) -> bool:
    """Whether `vertex` lies inside a long edge, so that the user never gave it a label."""
    return vertex in graph and graph.index(vertex) >= graph.n_junctions


def place_name(graph: Graph, vertex: Vertex) -> str:
    """A vertex's label, or else the ends of its long edge.

    >>> road = Graph.from_edges([("a", "b", 3)])
    >>> place_name(road, "a"), place_name(road, ("a", "b", 1))
    ('a', "between 'a' and 'b' (step 1)")
    """
    return graph.describe(vertex) if is_inner(graph, vertex) else str(vertex)

"""Where the vertices of a general graph go on the page."""

from numbers import Real

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE, distance_tables
from fair_mapf_env.problem.graph import Graph, Vertex
from fair_mapf_env.problem.roads import positions_along

_PIVOTS = 30
_MOST_TO_REFINE = 400
_ROUNDS = 100


def as_point(label: Vertex) -> tuple[float, float] | None:
    """The label as coordinates, if it is a pair of finite numbers."""
    is_pair = isinstance(label, tuple) and len(label) == 2
    if (
        is_pair
        and all(isinstance(part, Real) for part in label)
        and all(abs(p) < 1e30 for p in label)
    ):
        return float(label[0]), float(label[1])
    return None


def lay_out(graph: Graph) -> np.ndarray:
    """Coordinates [V, 2], with y down. Two lanes between the same ends lie on one another.

    They are the graph's positions, or else its labels if those are points, or else ones that
    mirror distances.
    """
    if graph.positions is not None and np.ptp(graph.positions, axis=0).any():
        return graph.positions * (1, -1)
    points = {label: as_point(label) for label in graph.labels(np.arange(graph.n_junctions))}
    if None not in points.values():
        return positions_along(points, points, list(graph.roads))  # type: ignore[arg-type]
    return _by_distance(graph) if graph.n_junctions == graph.n_vertices else _by_sketch(graph)


def _by_sketch(graph: Graph) -> np.ndarray:
    """Lay out a graph with fewer inner vertices and no opposite lanes, and follow its curves."""
    n_junctions = graph.n_junctions
    spare = max(_MOST_TO_REFINE - n_junctions, 1)
    shrinkage = min(1, spare / (graph.n_vertices - n_junctions))
    ends = [(graph.index(road.start), graph.index(road.end)) for road in graph.roads]
    lengths: dict[tuple[int, int], int] = {}
    for pair, road in zip(ends, graph.roads, strict=True):
        key = min(pair), max(pair)
        lengths[key] = max(lengths.get(key, 1), 1 + int(shrinkage * (road.length - 1)))
    sketch = Graph.from_edges([(*key, n) for key, n in lengths.items()], range(n_junctions))
    sketched = _by_distance(sketch) @ (1, 1j)
    curves = {}
    for road in sketch.roads:
        curve = sketched[list(map(sketch.index, road.stops()))]
        curves[road.start, road.end], curves[road.end, road.start] = curve, curve[::-1]
    parts = [sketched[:n_junctions]]
    for pair, road in zip(ends, graph.roads, strict=True):
        curve, shares = curves[pair], np.arange(1, road.length) / road.length
        parts.append(np.interp(shares, np.linspace(0, 1, len(curve)), curve))
    points = np.concatenate(parts)
    return np.stack((points.real, points.imag), axis=1)


def _by_distance(graph: Graph) -> np.ndarray:
    size = graph.n_vertices
    pivots = np.linspace(0, size - 1, size if size <= _MOST_TO_REFINE else _PIVOTS).astype(int)
    distances = distance_tables(graph.undirected, pivots).T.astype(float)
    apart = distances == UNREACHABLE
    distances[apart] = distances[~apart].max() + 1
    # Pivot MDS (Brandes and Pich 2006). The noise parts vertices that it cannot tell apart.
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    places = np.zeros((size, 2))
    places[:, : len(weights)] = (axes * np.sqrt(weights))[:, :2]
    places += np.random.default_rng(0).normal(0, 0.05, places.shape)
    return _relax(places, distances) if 1 < size <= _MOST_TO_REFINE else places


def _relax(places: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Stress majorisation (Gansner, Koren and North 2004), in its local form."""
    weights = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    weights /= weights.sum(axis=1, keepdims=True)
    points = places[:, 0] + 1j * places[:, 1]
    for _ in range(_ROUNDS):
        offsets = points[:, None] - points
        wanted = points + distances * offsets / np.maximum(np.abs(offsets), 1e-9)
        points = (points + 3 * (weights * wanted).sum(axis=1)) / 4
    return np.stack((points.real, points.imag), axis=1)

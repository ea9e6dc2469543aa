"""Where the vertices of a general graph go on the page."""

from numbers import Real

import numpy as np

from fair_mapf_env.problem.bfs import UNREACHABLE
from fair_mapf_env.problem.graph import Graph, Vertex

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
    """Coordinates [V, 2]: the labels if they are points, and else ones that mirror distances."""
    points = [as_point(label) for label in graph.vertices]
    if None not in points:
        return np.array(points)
    size = graph.n_vertices
    pivots = np.linspace(0, size - 1, size if size <= _MOST_TO_REFINE else _PIVOTS).astype(int)
    distances = graph.distances_from(pivots).T.astype(float)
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

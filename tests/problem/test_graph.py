import networkx as nx
import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.problem import landmarks
from fair_mapf_env.problem.bfs import UNREACHABLE


def test_a_cell_is_column_then_row():
    grid = fm.Grid.from_rows(["..@", "@.."])
    assert (grid.width, grid.height) == (3, 2)
    assert set(grid.vertices) == {(0, 0), (1, 0), (1, 1), (2, 1)}
    assert set(grid.neighbors((1, 1))) == {(1, 0), (2, 1)}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["..", "."], "row 1 has 1 cells"),
        ([".x"], "column 1"),
        (["@@"], "no free cell"),
        ([], "empty"),
        ("...", "list of strings"),
    ],
)
def test_bad_rows_are_refused_with_the_cause(rows, cause):
    with pytest.raises(fm.InputError, match=cause):
        fm.Grid.from_rows(rows)


@pytest.mark.parametrize("cell", [(-1, 0), (0, -1), (2, 0), (0.5, 0), (0,), "ab", None])
def test_only_cells_are_in_a_grid(cell):
    assert cell not in fm.Grid.from_rows(["..", ".."])


def test_repeated_edges_count_once_and_loops_are_refused():
    assert fm.Graph.from_edges([("a", "b"), ("b", "a")]).edges == (("a", "b"),)
    with pytest.raises(fm.InputError, match="edge 1 is a loop"):
        fm.Graph.from_edges([("a", "b"), ("b", "b")])


@pytest.mark.parametrize("seed", range(5))
def test_distances_and_components_agree_with_networkx(seed):
    theirs = nx.gnp_random_graph(20, 0.1, seed=seed)
    ours = fm.Graph.from_networkx(theirs)
    table = ours.distances_from(np.arange(20))
    for one, lengths in nx.all_pairs_shortest_path_length(theirs):
        for other in theirs:
            i, j = ours.index(one), ours.index(other)
            assert table[i, j] == lengths.get(other, UNREACHABLE)
            assert (ours.components[i] == ours.components[j]) == (other in lengths)


@pytest.mark.parametrize("seed", range(6))
def test_landmarks_give_the_distances_of_a_flood(seed):
    maze, sparse = fm.load_map(f"gen-maze-20-20-s{seed}"), nx.gnp_random_graph(60, 0.04, seed=seed)
    for graph in (maze, fm.Graph.from_networkx(sparse)):
        starts, goals = np.random.default_rng(seed).integers(
            graph.n_vertices, size=(2, 3 + 30 * seed)
        )
        expected = graph.distances_from(goals)[np.arange(len(goals)), starts]
        assert (landmarks.distances_between(graph.adjacency, starts, goals) == expected).all()


def test_edge_weights_are_not_dropped_in_silence(recwarn):
    roads = nx.Graph([("a", "b", {"weight": 1}), ("b", "c", {"colour": 3})])
    fm.Graph.from_networkx(roads)
    roads.add_edge("a", "c", weight=50)
    fm.Graph.from_networkx(roads, ignore_weights=True)
    assert not recwarn
    with pytest.warns(fm.InputWarning, match="'a' to 'c' has the weight 50"):
        fm.Graph.from_networkx(roads)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([[0, 0], [-1, 0]], r"cell \(0, 1\) is -1.*from_array"),
        ([list(".."), list("@.")], "from_rows"),
        (np.array([[".", 1]], object), "from_rows"),
        ([[1.0, np.nan]], r"\(1, 0\) is NaN"),
        ([[1, 1], [1]], "same length"),
    ],
)
def test_an_array_of_another_convention_is_refused(cells, cause):
    with pytest.raises(fm.InputError, match=cause):
        fm.Grid(cells)


def test_the_caller_says_what_a_nonzero_cell_is():
    assert fm.Grid.from_array([[0, 255, -1]], nonzero="wall").rows == [".@@"]
    assert fm.Grid.from_array([[0, 255, -1]], nonzero="free").rows == ["@.."]
    with pytest.raises(fm.InputError, match="'wall' or 'free'"):
        fm.Grid.from_array([[0]], nonzero=True)
    with pytest.warns(fm.InputWarning, match="255, which is taken as free"):
        assert fm.Grid([[0, 255]]).rows == ["@."]

import networkx as nx
import numpy as np
import pytest

import fair_mapf_env as fm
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


def test_directed_graphs_are_refused():
    with pytest.raises(fm.InputError, match="directed"):
        fm.Graph.from_networkx(nx.DiGraph([(0, 1)]))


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

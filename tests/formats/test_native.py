from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from tests.formats.test_any_text import SEEDED

VERSION_1 = Path(__file__).parent / "version1"
LABELS = st.recursive(
    st.text(max_size=4) | st.integers() | st.floats(allow_nan=False, allow_infinity=False),
    lambda inner: st.lists(inner, max_size=3).map(tuple),
    max_leaves=4,
)


def test_version_1_grid_files_still_open():
    instance = fm.load_instance(VERSION_1 / "grid.json")
    agents = [fm.Agent((0, 1), (2, 1), 1, 0.15), fm.Agent((1, 0), (1, 2), 0.9, 0.1)]
    assert instance == fm.Instance(fm.load_map("crossing"), agents, horizon=500)
    plan = fm.load_plan(VERSION_1 / "grid-plan.json", instance)
    fm.validate(instance, plan)
    assert plan.steps == (2, 3)


def test_version_1_graph_files_still_open():
    instance = fm.load_instance(VERSION_1 / "graph.json")
    assert instance.graph.edges == (("dépôt", 7), (7, ("bay", (1, 2.5))))
    plan = fm.load_plan(VERSION_1 / "graph-plan.json", instance)
    fm.validate(instance, plan)
    assert instance.welfare(plan) == (0.5, 0)


@SEEDED
@given(labels=st.lists(LABELS, min_size=3, max_size=5, unique=True), value=st.floats(0, 1e9))
def test_graphs_and_plans_come_back_exactly(tmp_path, labels, value):
    *line, isolated = labels
    graph = fm.Graph.from_edges(zip(line, line[1:], strict=False), [isolated])  # noqa: RUF007
    instance = fm.Instance(graph, [fm.Agent(line[0], line[-1], value, value / 3)] * 2, 10**9)
    plan = fm.Plan([None, fm.Path(900_000_000, line)])
    instance.save(tmp_path / "instance")
    plan.save(tmp_path / "plan")
    loaded = fm.load_instance(tmp_path / "instance")
    assert loaded == instance
    assert repr(loaded.graph.vertices) == repr(graph.vertices)
    assert fm.load_plan(tmp_path / "plan", loaded) == plan


@pytest.mark.parametrize("label", [np.int64(3), (np.int32(1), np.float32(0.5)), "start_x goal_x"])
def test_awkward_labels_come_back_equal(tmp_path, label):
    instance = fm.Instance(fm.Graph.from_edges([(label, "b")]), [fm.Agent(label, "b", 1, 0)])
    instance.save(tmp_path / "saved")
    assert fm.load_instance(tmp_path / "saved") == instance


@pytest.mark.parametrize("label", [frozenset([1]), b"a", ("a", 1j), float("inf")])
def test_a_label_that_json_cannot_hold_is_refused_and_nothing_is_lost(file, label):
    path = file("before")
    instance = fm.Instance(fm.Graph.from_edges([(label, "b")]), [fm.Agent("b", "b", 1, 0)])
    with pytest.raises(fm.FormatError, match=r"label .* cannot be stored"):
        instance.save(path)
    assert path.read_text() == "before"

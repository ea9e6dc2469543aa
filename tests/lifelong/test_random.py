from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

import fair_mapf_env as fm

# A ring of long one-way edges, with a source before it and a sink after it.
RING = fm.Graph.from_edges(
    [("x", "y")], one_way=[("in", "a"), ("a", "b", 3), ("b", "c"), ("c", "a", 2), ("c", "out")]
)
ISLANDS = fm.Grid.from_rows(["...@..@.", "...@..@@"])
SORTATION = fm.Grid.from_rows(["E...E", ".S@S.", "....."])


@pytest.mark.parametrize("map", ["gen-maze-9-9", "gen-oneway-21-11", "empty-3-2", RING, ISLANDS])
@pytest.mark.parametrize(
    "options", [{}, {"stations": 3, "dwell": 2}, {"stations": 1, "shelves": 2}]
)
def test_a_drawn_day_is_valid_and_nobody_can_run_out(map, options):
    work = fm.random_lifelong(map, 3, 200, seed=1, **options)
    graph = work.graph
    assert work == fm.LifelongInstance(graph, work.starts, work.tasks, 200)
    for start, tasks in zip(work.starts, work.tasks, strict=True):
        stops = graph.indices([start, *(task.goal for task in tasks)])
        assert stops.max() < graph.n_junctions
        assert np.diff(stops[1:]).all()
        steps = np.maximum(graph.distances_between(stops[:-1], stops[1:]), 1)
        assert steps.sum() + sum(task.dwell for task in tasks) > 200


def test_a_day_holds_few_more_tasks_than_can_be_done():
    work = fm.random_lifelong("empty-64-64", 100, 2000)
    assert len(work.table.goals) < 1.3 * 100 * 2000 / (2 * 64 / 3)


def test_goals_are_uniform_and_a_usual_task_nets_half_its_value():
    work = fm.random_lifelong("empty-3-3", 4, 4000)
    counts = Counter(work.table.goals.tolist()).values()
    assert len(counts) == 9
    assert max(counts) < 1.2 * min(counts)
    assert 2 * work.table.step_costs.mean() / work.table.values.mean() == pytest.approx(0.5, 0.3)


def test_a_longer_day_begins_with_the_same_tasks():
    short, long = (fm.random_lifelong("empty-5-5", 6, steps, seed=3) for steps in (150, 900))
    assert all(b[: len(a)] == a for a, b in zip(short.tasks, long.tasks, strict=True))
    assert short != fm.random_lifelong("empty-5-5", 6, 150, seed=4)


def test_round_trips_go_between_the_lettered_cells_and_dwell_at_stations():
    work = fm.random_lifelong(SORTATION, 5, 300, stations="E", shelves="S", dwell=3)
    for tasks in work.tasks:
        assert {(task.goal, task.dwell) for task in tasks[::2]} == {((1, 1), 0), ((3, 1), 0)}
        assert {(task.goal, task.dwell) for task in tasks[1::2]} == {((0, 0), 3), ((4, 0), 3)}
        trips = {(a.goal, b.goal) for a, b in pairwise(tasks)}
        assert len(trips) == 8


@pytest.mark.parametrize(
    ("map", "options", "message"),
    [
        (RING, {"n_agents": 6}, "room for 5"),
        (RING, {"stations": ["a", ("a", "b", 1)]}, r"stations\[1\]: it is between"),
        (RING, {"stations": ["a", "b", "out"]}, "station 'out' and another"),
        (SORTATION, {"stations": [(2, 1)]}, "is a wall"),
        (SORTATION, {"stations": "G"}, "marks cells with S and E"),
        (SORTATION, {"stations": "ES", "shelves": "S"}, "both stations and shelves"),
        (SORTATION, {"shelves": 3}, "give stations"),
        (SORTATION, {"dwell": -1}, "dwell"),
        (SORTATION, {"duration": 10**9}, "more than can be stored"),
    ],
)
def test_bad_options_are_named(map, options, message):
    with pytest.raises(fm.InputError, match=message):
        fm.random_lifelong(map, **{"n_agents": 2, **options})

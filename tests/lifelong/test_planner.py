"""`solve_lifelong`: valid, blind to later tasks, fair when asked, and never stuck."""

from dataclasses import replace

import numpy as np
import pytest

import fair_mapf_env as fm
from solvers import Interrupted, solve_lifelong
from solvers.lifelong import guidance
from tests.lifelong.helpers import day, longest_task, replayed_finishes

OBJECTIVES = ("throughput", "welfare", "max_delay")
RING_ROAD = fm.Graph.from_edges([("a", "d"), ("d", "b", 2)], one_way=["ab", ("b", "c", 3), "ca"])
LANES = ["......", ".>>>>.", ".@@@@.", ".<<<<.", "......"]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("graph", "count", "dwell"), [("gen-random-8-8-20", 30, 0), (LANES, 12, 1), (RING_ROAD, 3, 2)]
)
def test_runs_obey_the_rules_and_everybody_gets_on(objective, graph, count, dwell):
    work = day(graph, count, 120, dwell=dwell)
    run = solve_lifelong(work, objective, iterations=60)
    assert run.finishes == replayed_finishes(work, [path.vertices for path in run.plan.paths])
    assert run.fewest_tasks >= 3


def test_an_agent_alone_loses_no_step():
    run = solve_lifelong(day("gen-maze-11-11", 1, 200, dwell=1), iterations=20)
    assert run.max_delay == 0 < run.fewest_tasks


def test_later_tasks_change_no_earlier_move():
    work, other = (day("empty-8-8", 20, 100, seed) for seed in (0, 1))
    run = solve_lifelong(work, iterations=30)
    begun = [1 + sum(time < 70 for time in times) for times in run.finishes]
    tasks = [a[:k] + b[k:] for a, b, k in zip(work.tasks, other.tasks, begun, strict=True)]
    again = solve_lifelong(fm.LifelongInstance(work.graph, work.starts, tasks, 100), iterations=30)
    assert np.array_equal(run.tracks[:71], again.tracks[:71])
    assert not np.array_equal(run.tracks, again.tracks)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize(
    ("rows", "count", "goals", "dwell", "most"),
    [
        ([".@.@.@.@."] * 3 + ["........."] * 2, 8, [(x, 0) for x in range(0, 9, 2)], 2, 150),
        ([".@.@.@.@."] * 3 + ["........."], 6, [(x, 0) for x in range(0, 9, 2)], 2, 400),
        # A dead end and a corridor that are longer than the window.
        (["....@@@@@@@@@@@@@@@", "." * 19, "....@@@@@@@@@@@@@@@"], 4, [(18, 1), (0, 0)], 0, 400),
        (
            ["..." + "@" * 16 + "...", "." * 22, "..." + "@" * 16 + "..."],
            6,
            [(0, 0), (21, 2)],
            0,
            300,
        ),
        (["....."] * 5, 8, [(2, 2)], 4, 200),
    ],
)
def test_nobody_is_stuck(objective, rows, count, goals, dwell, most):
    work = day(rows, count, 800, goals=goals, dwell=dwell, n_tasks=200)
    assert longest_task(solve_lifelong(work, objective, iterations=60)) <= most


def test_an_idle_agent_makes_way_even_from_a_deep_dead_end():
    grid = fm.Grid.from_rows(["..@@@@@@@@@@@@@@", "." * 16, "..@@@@@@@@@@@@@@"])
    work = fm.LifelongInstance(grid, [(15, 1), (5, 1)], [[], [fm.Task((15, 1))]], 80)
    assert len(solve_lifelong(work, iterations=30).finishes[1]) == 1


def test_a_finished_agent_is_never_pushed_into_a_trap():
    rows = ["....", "....", "@v@@", "@.@@"]
    work = fm.Grid.from_rows(rows), [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1)]
    tasks = [[fm.Task((3 * (turn % 2), agent % 2)) for turn in range(40)] for agent in range(5)]
    run = solve_lifelong(fm.LifelongInstance(*work, [*tasks, []], 100), iterations=30)
    assert run.tracks.max() < 8


def test_urgent_tasks_go_first_under_welfare():
    work = day("gen-random-14-14-20", 60, 200)
    costs = [0.02 if agent < 6 else 0.001 for agent in range(60)]
    tasks = [
        [replace(t, step_cost=c) for t in own] for own, c in zip(work.tasks, costs, strict=True)
    ]
    work = fm.LifelongInstance(work.graph, work.starts, tasks, 200)
    delays = solve_lifelong(work, "welfare", iterations=300).delays
    assert np.mean(np.concatenate(delays[:6])) < 0.6 * np.mean(np.concatenate(delays[6:]))


def test_max_delay_cuts_the_worst_delay_for_little_throughput():
    work = day("gen-rooms-14-14", 75, 300)
    quick, fair = (solve_lifelong(work, name, iterations=300) for name in OBJECTIVES[::2])
    assert fair.max_delay < 0.85 * quick.max_delay
    assert fair.throughput > 0.9 * quick.throughput


def test_guidance_raises_the_throughput_in_narrow_aisles(monkeypatch):
    work = day("gen-warehouse-30-16", 130, 200)
    guided = solve_lifelong(work, iterations=150).throughput
    monkeypatch.setattr(guidance.FlowGuidance, "fit", lambda self, counts: None)
    assert guided > 1.1 * solve_lifelong(work, iterations=150).throughput


def test_tables_that_are_reused_give_the_same_run(monkeypatch):
    work = day("empty-8-8", 10, 100)
    run = solve_lifelong(work, iterations=20)
    monkeypatch.setattr(guidance, "_CACHED_BYTES", 0)
    assert np.array_equal(solve_lifelong(work, iterations=20).tracks, run.tracks)


def test_ctrl_c_keeps_the_steps_that_were_done():
    def press_at_seven(time):
        if time == 7:
            raise KeyboardInterrupt

    work = day("empty-4-4", 3, 50)
    with pytest.raises(Interrupted) as caught:
        solve_lifelong(work, iterations=5, on_step=press_at_seven)
    cut = caught.value.result
    assert (cut.interrupted, cut.duration) == (True, 7)
    assert np.array_equal(cut.tracks, solve_lifelong(work, iterations=5).tracks[:8])


@pytest.mark.parametrize(
    "options",
    [
        {"objective": "leximin"},
        {"step_limit": -1},
        {"iterations": 1.5},
        {"iterations": 5, "step_limit": 0.1},
        {"on_step": 3},
        {"seed": -1},
    ],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(fm.InputError, match=next(iter(options))):
        solve_lifelong(day("empty-4-4", 2, 5), **options)


def test_work_goes_on_even_without_time_to_plan():
    work = day("empty-5-5", 6, 60, goals=[(0, 0), (2, 2), (4, 1)], dwell=1)
    hurried, unhurried = solve_lifelong(work, step_limit=0), solve_lifelong(work, iterations=200)
    assert hurried.throughput > 0.8 * unhurried.throughput

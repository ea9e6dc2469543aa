"""Tasks, and what a run makes of them."""

import itertools

import numpy as np
import pytest

import fair_mapf_env as fm

LINE = fm.Grid.from_rows([".....", "@@@@@", "....."])


def run_along(xs, *tasks):
    instance = fm.LifelongInstance(LINE, [(xs[0], 0)], [tasks], duration=len(xs) - 1)
    return fm.LifelongRun(instance, np.array(xs, np.int32)[:, None])


def test_a_task_is_finished_after_its_dwell_and_leaving_starts_that_anew():
    run = run_along([0, 1, 2, 2, 1, 2, 2, 2, 2], fm.Task((2, 0), 5.0, 0.5, dwell=2))
    assert (run.finishes, run.delays, run.welfare) == (((7,),), ((3,),), (1.5,))


def test_a_task_on_the_spot_takes_one_step_and_has_no_delay():
    run = run_along([0, 0, 0, 0], fm.Task((0, 0)), fm.Task((0, 0), dwell=1))
    assert (run.finishes, run.delays, run.throughput) == (((1, 3),), ((0, 0),), 2 / 3)


def test_an_unfinished_task_counts_with_its_delay_so_far_and_later_ones_not_at_all():
    run = run_along([0, 1, 1, 1, 2], fm.Task((1, 0)), fm.Task((4, 0), 9.0, 0.25), fm.Task((0, 0)))
    assert (run.delays, run.max_delay, run.welfare) == (((0, 2),), 2, (0.25,))
    assert run.measures()["mean_delay"] == 0


def test_an_agent_without_tasks_costs_nothing():
    run = run_along([0, 1, 0])
    assert (run.finishes, run.welfare, run.max_delay, run.fewest_tasks) == (((),), (0.0,), 0, 0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"starts": [(0, 0), (0, 0)]}, r"agent 0 and agent 1 share the start \(0, 0\)"),
        ({"starts": [(0, 0), (0, 1)]}, r"agent 1: start \(0, 1\) is a wall"),
        ({"tasks": [[], [fm.Task((2, 0)), fm.Task((2, 2))]]}, "agent 1, task 1: .* unreachable"),
        ({"tasks": [[fm.Task((2, 0), dwell=-1)], []]}, "agent 0, task 0: dwell"),
        ({"tasks": [[fm.Task((2, 0), float("nan"))], []]}, "agent 0, task 0: value"),
        ({"tasks": [[(2, 0)], []]}, "agent 0, task 0: expected a Task"),
        ({"tasks": [itertools.repeat(fm.Task((2, 0))), []]}, "agent 0: its tasks"),
        ({"tasks": [[]]}, "1 lists of tasks for 2 agents"),
        ({"duration": 0}, "the duration"),
        ({"duration": 10**8}, "more than can be stored"),
    ],
)
def test_bad_input_is_named(changes, message):
    arguments = {"starts": [(0, 0), (1, 0)], "tasks": [[], []], "duration": 5} | changes
    with pytest.raises(fm.InputError, match=message):
        fm.LifelongInstance(LINE, **arguments)

"""The validator on a working day."""

import numpy as np
import pytest

import fair_mapf_env as fm

WORK = fm.LifelongInstance(fm.Grid.from_rows([".>.", "..."]), [(0, 0), (2, 0)], [[], []], 2)
STILL = fm.Path(0, [(2, 0)] * 3)


@pytest.mark.parametrize(
    ("path", "kind", "time"),
    [
        (None, "absent", 0),
        (fm.Path(0, [(0, 1)] * 3), "start", 0),
        (fm.Path(1, [(0, 0)] * 2), "entry", 1),
        (fm.Path(0, [(0, 0)] * 2), "length", 1),
        (fm.Path(0, [(0, 0)] * 4), "length", 3),
        (fm.Path(0, [(0, 0), (0, 0), (1, 1)]), "jump", 2),
        (fm.Path(0, [(0, 0), (0, 1), (0, 2)]), "off-map", 2),
        (fm.Path(0, [(0, 0), (1, 0), (0, 0)]), "wrong-way", 2),
        (fm.Path(0, [(0, 0), (1, 0), (2, 0)]), "vertex", 2),
    ],
)
def test_each_fault_of_a_plan_is_named_and_makes_no_run(path, kind, time):
    plan = fm.Plan([path, STILL])
    assert [(v.kind, v.agents[0], v.time) for v in fm.violations(WORK, plan)] == [(kind, 0, time)]
    with pytest.raises(fm.PlanError, match=f"agent 0.*time {time}"):
        fm.LifelongRun(WORK, plan)


def test_a_run_has_the_faults_of_its_plan():
    rng, kinds = np.random.default_rng(0), set()
    for _ in range(300):
        run = fm.LifelongRun(WORK, rng.integers(6, size=(3, 2)))
        found = set(fm.violations(WORK, run))
        assert found == set(fm.violations(WORK, run.plan))
        kinds |= {violation.kind for violation in found}
    assert kinds == {"start", "jump", "wrong-way", "vertex", "swap"}


def test_a_run_is_judged_on_the_map_that_is_given():
    run = fm.LifelongRun(WORK, fm.Plan([fm.Path(0, [(0, 0), (0, 1), (0, 1)]), STILL]))
    walled = fm.LifelongInstance(fm.Grid.from_rows(["...", "@.."]), WORK.starts, [[], []], 2)
    assert {violation.kind for violation in fm.violations(walled, run)} == {"off-map"}


@pytest.mark.parametrize("tracks", [None, [[0, 2]], np.array([[0, 6]]), np.zeros((2, 3), int)])
def test_what_is_neither_a_plan_nor_tracks_is_refused(tracks):
    with pytest.raises(fm.InputError, match="expected a Plan"):
        fm.LifelongRun(WORK, tracks)
    with pytest.raises(fm.PlanError, match="expected a Plan or a LifelongRun"):
        fm.validate(WORK, tracks)

"""Hitting sets of nogoods against the enumeration of all step vectors."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import fair_mapf_env as fm
from solvers.clock import Clock
from solvers.nogoods import hitting_set
from solvers.nogoods.hitting_set import best_hitting_set
from solvers.nogoods.store import as_rows
from solvers.task import Task
from solvers.windows import Windows

AGENTS = 9
VECTORS = np.array(list(product(range(1, 5), repeat=AGENTS)), np.int8)


def tangle(seed, objective):
    """A task, nogoods that dual ascent alone is slow to settle, and the vectors that break none."""
    rng = np.random.default_rng(seed)
    costs = rng.choice([0.125, 0.25, 0.375], AGENTS) if seed % 2 else rng.uniform(0.1, 0.4, AGENTS)
    agents = [fm.Agent((0, 0), (1, 0), 1.0, cost) for cost in costs]
    task = Task.of(fm.Instance(fm.Grid.from_rows([".."]), agents), objective)
    nogoods = [
        tuple((int(a), 1, int(rng.integers(2, 5))) for a in rng.permutation(AGENTS)[: 3 + n % 3])
        for n in range(120)
    ]
    allowed = VECTORS
    for nogood in nogoods:
        who, _, later = np.array(nogood).T
        allowed = allowed[(allowed[:, who] >= later).any(axis=1)]
    return task, as_rows(nogoods), allowed


def keys(objective, task, vectors):
    welfare = task.values - task.costs * vectors
    positive = welfare > 0
    logs = np.log(np.where(positive, welfare, 1)).sum(axis=1)
    found = {
        "leximin": np.sort(welfare),
        "proportional": np.stack((positive.sum(axis=1), logs, welfare.sum(axis=1)), axis=1),
    }.get(objective, welfare.sum(axis=1, keepdims=True))
    return found.round(9).tolist()


def search(task, rows, **options):
    first = np.ones(AGENTS, np.int64)
    windows = Windows(first, task.latest, task.optional)
    return best_hitting_set(rows, task, windows, first, task.latest, Clock(), **options)


@pytest.mark.parametrize("objective", ["welfare", "leximin", "proportional", "sum_of_costs"])
def test_the_best_hitting_set_is_the_best_of_all_vectors(monkeypatch, objective):
    monkeypatch.setattr(hitting_set, "_WORK_AT_ONCE", 500)
    for seed in range(8):
        task, rows, allowed = tangle(seed, objective)
        found = search(task, rows, hints=allowed[: seed % 3])
        assert found.is_best and (allowed == found.steps).all(axis=1).any()
        assert keys(objective, task, found.steps[None]) == [max(keys(objective, task, allowed))]


def test_a_search_that_is_cut_short_says_so_and_is_no_worse_than_its_hint():
    task, rows, allowed = tangle(0, "welfare")
    best = search(task, rows).steps
    hasty, hinted = search(task, rows, effort=0), search(task, rows, effort=0, hints=[best])
    assert not hasty.is_best and (allowed == hasty.steps).all(axis=1).any()
    assert (hinted.steps == best).all()


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_the_choice_among_equal_hitting_sets_is_the_same_in_any_units(seed):
    task, rows, _ = tangle(seed, "welfare")
    scaled = [replace(task, values=task.values * f, costs=task.costs * f) for f in (1, 8, 3.7e-5)]
    assert len({tuple(search(each, rows).steps) for each in scaled}) == 1

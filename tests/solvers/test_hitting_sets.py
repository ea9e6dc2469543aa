"""Hitting sets of nogoods against the enumeration of all step vectors."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import fair_mapf_env as fm
from solvers.exact.nogoods import branch_and_cut, hitting_set, single_tree
from solvers.exact.nogoods.branching import TOP, empty_stack
from solvers.exact.nogoods.cover import broken_cover
from solvers.exact.nogoods.hitting_set import best_hitting_set
from solvers.exact.nogoods.part import BEST, empty_part, gather
from solvers.exact.nogoods.store import as_rows, is_broken
from solvers.model.clock import Clock
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.routes import make_route
from solvers.model.windows import Windows

AGENTS = 9
VECTORS = np.array(list(product(range(1, 5), repeat=AGENTS)), np.int8)


def tangle(seed, objective, groups=(range(AGENTS),), count=120):
    """A query, nogoods that dual ascent alone is slow to settle, and the vectors that keep all."""
    rng = np.random.default_rng(seed)
    costs = rng.choice([0.125, 0.25, 0.375], AGENTS) if seed % 2 else rng.uniform(0.1, 0.4, AGENTS)
    agents = [fm.Agent((0, 0), (1, 0), 1.0, cost) for cost in costs]
    query = Query.of(fm.Instance(fm.Grid.from_rows([".."]), agents), objective)
    members = [rng.permutation(groups[n % len(groups)])[: 3 + n % 3] for n in range(count)]
    nogoods = [tuple((int(a), 1, int(rng.integers(2, 5))) for a in some) for some in members]
    allowed = VECTORS
    for nogood in nogoods:
        who, _, later = np.array(nogood).T
        allowed = allowed[(allowed[:, who] >= later).any(axis=1)]
    return query, nogoods, allowed


def keys(objective, query, vectors):
    welfare = query.values - query.costs * vectors
    positive = welfare > 0
    logs = np.log(np.where(positive, welfare, 1)).sum(axis=1)
    found = {
        "leximin": np.sort(welfare),
        "proportional": np.stack((positive.sum(axis=1), logs, welfare.sum(axis=1)), axis=1),
    }.get(objective, welfare.sum(axis=1, keepdims=True))
    return found.round(9).tolist()


def windows_of(query):
    return Windows(np.ones(AGENTS, np.int64), query.latest, query.optional)


def search(query, nogoods, **options):
    rows, windows = as_rows(nogoods), windows_of(query)
    return best_hitting_set(rows, query, windows, windows.first, query.latest, Clock(), **options)


def assert_best(objective, query, steps, allowed):
    assert (allowed == steps).all(axis=1).any()
    assert keys(objective, query, steps[None]) == [max(keys(objective, query, allowed))]


@pytest.mark.parametrize("objective", ["welfare", "leximin", "proportional", "sum_of_costs"])
def test_the_best_hitting_set_is_the_best_of_all_vectors(monkeypatch, objective):
    monkeypatch.setattr(hitting_set, "WORK_AT_ONCE", 500)
    for seed in range(8):
        query, nogoods, allowed = tangle(seed, objective)
        found = search(query, nogoods, hints=allowed[: seed % 3])
        assert found.is_best
        assert_best(objective, query, found.steps, allowed)


def cut_and_branch(query, nogoods):
    """The best steps by branch and cut alone, and how many cuts it kept."""
    first, clock = windows_of(query).first, Clock()
    cover = broken_cover(as_rows(nogoods), first, query.latest, first, query.latest)
    losses, margins = hitting_set.Losses(cover, query, first).of()
    part, stack = empty_part(cover, losses), empty_stack(cover)
    gather(cover, part, 0, margins)
    part.sums[BEST] = 1000
    tree = branch_and_cut.BranchAndCut(cover, part, stack)
    tree.optimise(hitting_set.UNLIMITED, clock)
    assert stack.counts[TOP] == -1
    steps = np.where(part.best >= cover.first_option[:-1], cover.steps[part.best], 1)
    return steps, len(tree.cuts.least)


@pytest.mark.parametrize("objective", ["welfare", "leximin", "proportional", "sum_of_costs"])
@pytest.mark.parametrize("patience", [1, 2**40])
def test_linear_programs_and_their_cuts_lose_no_best_vector(monkeypatch, objective, patience):
    monkeypatch.setattr(branch_and_cut, "_WORK_BEFORE_CUTS", patience)
    cuts = 0
    for seed in range(4):
        query, nogoods, allowed = tangle(seed, objective)
        steps, made = cut_and_branch(query, nogoods)
        assert_best(objective, query, steps, allowed)
        cuts += made
    assert not cuts if patience > 1 else cuts or objective == "leximin"


@pytest.mark.parametrize("objective", ["welfare", "sum_of_costs"])
@pytest.mark.parametrize("growth", [0.03, 1.0])
@pytest.mark.parametrize("groups", [[range(AGENTS)], [range(5), range(5, AGENTS)]])
def test_one_tree_finds_the_best_vector_as_nogoods_come(monkeypatch, objective, growth, groups):
    monkeypatch.setattr(single_tree, "_GROWTH", growth)
    for seed in range(4):
        query, hidden, allowed = tangle(seed, objective, groups)
        progress, windows, known = Progress(query), windows_of(query), hidden[:2]
        tree = single_tree.SingleTree(progress, windows, windows.first)
        best = query.scores(search(query, hidden).steps).sum()
        while (steps := tree.next(as_rows(known), Clock())) is not None:
            assert not any(is_broken(nogood, steps) for nogood in known)
            assert progress.bound >= best - 1e-9
            if broken := [nogood for nogood in hidden if is_broken(nogood, steps)]:
                known.append(broken[0])
            else:
                progress.offer([make_route(time - 1, np.arange(2)) for time in steps])
                found = steps
        assert_best(objective, query, found, allowed)


def test_costs_that_are_nearly_round_are_not_taken_for_round():
    for seed in range(1, 12, 2):
        query, nogoods, allowed = tangle(seed, "welfare")
        nudged = query.costs - 1e-8 * np.random.default_rng(seed).integers(0, 9, AGENTS)
        query = replace(query, costs=np.where(query.costs > 0.2, nudged, query.costs))
        assert_best("welfare", query, cut_and_branch(query, nogoods)[0], allowed)


def test_a_search_that_is_cut_short_says_so_and_is_no_worse_than_its_hint():
    query, nogoods, allowed = tangle(0, "welfare")
    best = search(query, nogoods).steps
    hasty, hinted = search(query, nogoods, effort=0), search(query, nogoods, effort=0, hints=[best])
    assert not hasty.is_best and (allowed == hasty.steps).all(axis=1).any()
    assert (hinted.steps == best).all()


@pytest.mark.parametrize("seed", [1, 3, 5])
def test_the_choice_among_equal_hitting_sets_is_the_same_in_any_units(seed):
    query, nogoods, _ = tangle(seed, "welfare")
    scaled = [
        replace(query, values=query.values * f, costs=query.costs * f) for f in (1, 8, 3.7e-5)
    ]
    assert len({tuple(search(each, nogoods).steps) for each in scaled}) == 1
    assert len({tuple(cut_and_branch(each, nogoods)[0]) for each in scaled}) == 1

"""The default solver finds out which search suits, and uses its time."""

import itertools

import pytest

import fair_mapf_env as fm
from mechanism import Mechanism
from solvers import certify, solve
from solvers.exact import portfolio
from solvers.exact import solver as exact
from solvers.exact.portfolio import race
from solvers.lns.search import FairLns
from solvers.model import clock
from solvers.model.clock import Clock, OutOfRoom, OutOfTime
from solvers.routing import distances
from tests.solvers.test_paper import crossing

TURN = 2**21


def classic(rows, trips):
    agents = [fm.Agent(*trip[:4], deadline=trip[4] if trip[4:] else None) for trip in trips]
    return fm.Instance(fm.Grid.from_rows(rows), agents, rules="classic")


def test_four_robots_change_ends_of_a_lane():
    lane = classic([".......", "@@@.@@@"], [((x, 0), (6 - x, 0), 1, 0.01) for x in (0, 1, 5, 6)])
    result = solve(lane, objective="sum_of_costs")
    assert (result.status, result.value) == ("optimal", 55)


def test_a_free_agent_does_not_stall_the_search():
    trips = [
        ((3, 3), (2, 2), 1, 0.05),
        ((5, 1), (2, 1), 2, 0),
        ((5, 3), (0, 4), 0, 0.1, 12),
        ((2, 4), (2, 3), 0, 0.1, 3),
        ((5, 4), (3, 3), 0, 0.1, 5),
        ((0, 1), (5, 5), 2, 0, 13),
        ((2, 3), (0, 2), 1.5, 0.05),
        ((3, 5), (4, 3), 1.5, 0.05),
    ]
    result = solve(classic(["...@@."] * 3 + ["......", "...@@.", "......"], trips))
    assert (result.status, result.value) == ("optimal", pytest.approx(5.5))


@pytest.mark.parametrize("seed", range(6))
def test_searches_that_interrupt_each_other_often_stay_exact(seed, monkeypatch):
    instance = fm.random_instance("gen-random-5-5-20", 9, seed)

    def answers():
        fair = solve(instance, objective="leximin", epsilon=0.6)
        verdict = fair.plan and certify(instance, fair.plan).max_min
        return [fair.value, verdict, *Mechanism(instance).run().utilities]

    expected = answers()
    monkeypatch.setattr(portfolio, "_TURN", 5000)
    assert answers() == pytest.approx(expected)


def working(turns, log, name, ending=None):
    def search(clock):
        try:
            for _ in range(turns):
                log.append(name)
                clock.check(TURN + 1)
            if ending:
                raise ending
        finally:
            log.append(name.upper())

    return search


def test_a_race_is_shared_by_work_and_the_loser_is_unwound():
    log = []
    assert race(working(3, log, "a"), working(99, log, "b"), lambda: 2.0, Clock()) == 0
    assert (log.count("a"), log.count("b"), log[-2:]) == (3, 7, ["A", "B"])


def test_a_rival_without_room_drops_out_but_time_ends_both():
    log = []
    assert race(working(9, log, "a"), working(1, log, "b", OutOfRoom), lambda: 1.0, Clock()) == 0
    with pytest.raises(OutOfTime):
        race(working(9, log, "a"), working(1, log, "b", OutOfTime), lambda: 1.0, Clock())


@pytest.mark.parametrize("table_limit", [distances.MAX_TABLE_ENTRIES, 1])
def test_auto_says_timeout_only_when_its_time_is_used_up(table_limit, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr(clock, "_now", lambda: next(ticks) / 1000)
    monkeypatch.setattr(distances, "MAX_TABLE_ENTRIES", table_limit)
    monkeypatch.setattr(FairLns, "run", lambda *_, **__: None)
    result = solve(fm.random_instance("gen-maze-15-15", 70), objective="leximin", time_limit=1)
    assert result.status == "timeout"
    assert result.runtime >= 1


@pytest.mark.parametrize(
    "option",
    [{"on_progress": 3}, {"opt_out": "no"}, {"solver": ["auto"]}, {"time_limit": "1"}],
)
def test_an_option_of_the_wrong_type_is_named(option):
    with pytest.raises(fm.InputError, match=next(iter(option))):
        solve(crossing(), **option)


@pytest.mark.parametrize("deadline", [None, 2])
def test_auto_falls_back_on_the_easiest_objective(deadline, monkeypatch):
    optimise, ticks = exact.optimise, itertools.count()

    def stall(search, tables, queues, progress, clock):
        while progress.query.has_floor:
            clock.check()
        optimise(search, tables, queues, progress, clock)

    monkeypatch.setattr(clock, "_now", lambda: next(ticks) / 1000)
    monkeypatch.setattr(exact, "optimise", stall)
    monkeypatch.setattr(FairLns, "run", lambda *_, **__: None)
    trips = [((0, 1), (2, 1), 1, 0.1, deadline), ((1, 0), (1, 2), 1, 0.1, deadline)]
    result = solve(classic(["@.@", "...", "@.@"], trips), objective="leximin", time_limit=1)
    assert result.status == ("infeasible" if deadline else "feasible")

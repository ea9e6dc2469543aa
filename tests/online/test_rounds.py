"""Each round against exhaustive search over what that round knows."""

from dataclasses import replace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers.model.routes import to_plan
from solvers.objectives import OBJECTIVES, WELFARE_OBJECTIVES
from solvers.online.rounds import Rounds
from tests import oracle


def booked(rounds, instance):
    routes = rounds.bookings.routes
    return dict(zip(routes, to_plan(instance.graph, routes.values()).paths, strict=True))


def best_of_round(instance, time, newcomers, earlier, replan, objective, opt_out):
    """The round's agents, and the best rank that they can get; None if they have no plan."""
    under_way = {i: path for i, path in earlier.items() if path and path.steps >= time}
    numbers = [*newcomers, *(under_way if replan else ())]
    agents, standing = [], []
    for place, number in enumerate(numbers):
        agent = instance.agents[number]
        if number in under_way and (vertex := under_way[number].at(time - 1)) is not None:
            agents.append(replace(agent, start=vertex, release=time - 1))
            standing.append(place)
        else:
            agents.append(replace(agent, release=time))
    reserved = [*instance.reserved, *(() if replan else under_way.values())]
    vectors = oracle.all_steps(instance.replace(agents=agents, reserved=reserved), standing)
    known = instance.replace(agents=[instance.agents[number] for number in numbers])
    admitted = oracle.admitted_steps(known, vectors, opt_out=opt_out)
    kept = [steps for steps in admitted if None not in steps[len(newcomers) :]]
    return (
        known,
        numbers,
        max((oracle.rank(known, objective, steps) for steps in kept), default=None),
    )


# Agent 0 has time to spare before the reserved path lets it arrive, but a newcomer is in its way.
BYWAY = fm.Instance(
    fm.Graph.from_edges(["ba", "cb", "db", "ec", "fa"]),
    [fm.Agent("e", "f", 0, 0.1), fm.Agent("b", "b", 1, 0.1), fm.Agent("b", "c", 0.6, 0.3)],
    horizon=7,
    reserved=[fm.Path(2, "faf")],
)


@pytest.mark.parametrize("solver", ["auto", "fair-cbs"])
@pytest.mark.parametrize("replan", [False, True])
@oracle.seeded(40)
@example(instance=BYWAY, releases=(0, 0, 1), period=1, objective="leximin", opt_out=False)
@given(
    instance=oracle.instances(timed=True),
    releases=st.tuples(*[st.integers(0, 2)] * 3),
    period=st.sampled_from([1, 1, 2]),
    objective=st.sampled_from(list(OBJECTIVES)),
    opt_out=st.booleans(),
)
def test_each_round_is_the_best_for_what_it_knows(
    solver, replan, instance, releases, period, objective, opt_out
):
    agents = [replace(a, release=t) for a, t in zip(instance.agents, releases, strict=False)]
    instance, opt_out = instance.replace(agents=agents), opt_out and objective in WELFARE_OBJECTIVES
    rounds = Rounds(instance, period, replan, solver, objective, opt_out=opt_out, time_limit=None)
    while (time := rounds.bookings.next_time) is not None:
        before = booked(rounds, instance)
        rounds.hold(time)
        after, held = booked(rounds, instance), rounds.held[-1]
        due = [i for i, agent in enumerate(agents) if time - period < agent.release <= time]
        assert (time % period, list(held.newcomers)) == (0, due)
        known, numbers, best = best_of_round(
            instance, time, due, before, replan, objective, opt_out
        )
        assert held.status == ("infeasible" if best is None else "optimal")
        steps = fm.Plan(after[number] for number in numbers).steps
        assert best is None or oracle.rank(known, objective, steps) == best
        for number, path in before.items():
            assert (after[number] is None) == (path is None)
            assert path is None or all(after[number].at(t) == path.at(t) for t in range(time))
    fm.validate(instance, fm.Plan(after[number] for number in range(len(agents))))


def test_replanning_starts_from_where_the_agents_really_are():
    agents = [fm.Agent((0, 0), (4, 0), 1, 0.1), fm.Agent((1, 0), (2, 0), 1, 0.01, release=3)]
    instance = fm.Instance(fm.load_map("empty-5-1"), agents)
    rounds = Rounds(instance, replan=True)
    assert rounds.hold(0, {})[0].tolist() == [0, 0, 1, 2, 3, 4]
    # The first is two steps late, and so in the way of the second.
    changes = rounds.hold(3, {0: 0})
    assert (changes[0].tolist(), changes[1].tolist()) == ([2, 0, 1, 2, 3, 4], [4, 1, 2])
    assert rounds.hold(4, {1: None})[1].tolist() == [4, 1, 2]
    assert rounds.hold(5, {}) == {}

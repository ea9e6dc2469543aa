"""Instances with no plan are `infeasible` without a walk to the default horizon."""

import random

import pytest

import fair_mapf_env as fm
from solvers import solve
from solvers.model.motion import Motion
from solvers.solvability.pebbles import is_unsolvable
from tests import oracle

SOLVERS = ("auto", "fair-icts", "fair-cbs")


def is_solvable(instance):
    """By a search of all configurations. None stands for an agent that has vanished."""
    goals = tuple(agent.goal for agent in instance.agents)

    def settled(places):
        pairs = zip(places, goals, strict=True)
        return places if instance.parks else tuple(None if p == g else p for p, g in pairs)

    def successors(places):
        found = [()]
        for place in places:
            found = [
                (*after, to)
                for after in found
                for to in ([None] if place is None else [place, *instance.graph.neighbors(place)])
                if to is None
                or not any(
                    oracle.conflict((place, to), m) for m in zip(places, after, strict=False)
                )
            ]
        return map(settled, found)

    seen = fresh = {settled(tuple(agent.start for agent in instance.agents))}
    while fresh and settled(goals) not in seen:
        fresh = {after for places in fresh for after in successors(places)} - seen
        seen = seen | fresh
    return settled(goals) in seen


def puzzle(rng, rules):
    """A full or nearly full tree, with few more edges that close only even cycles."""
    size = rng.randint(2, 8)
    edges = [(v, rng.choice([v - 1, rng.randrange(v)])) for v in range(1, size)]
    side = [0]
    for _, parent in edges:
        side.append(1 - side[parent])
    extra = (rng.sample(range(size), 2) for _ in range(rng.choice([0, 1, 2])))
    graph = fm.Graph.from_edges(edges + [(a, b) for a, b in extra if side[a] != side[b]])
    starts = rng.sample(range(size), rng.randint(2, size if size < 6 else 4))
    goals = rng.choice([rng.sample(range(size), len(starts)), starts[1::-1] + starts[2:]])
    agents = [fm.Agent(*ends, 1, 0) for ends in zip(starts, goals, strict=True)]
    return fm.Instance(graph, agents, rules=rules)


@pytest.mark.parametrize("rules", ["vanish", "classic"])
def test_pebble_motion_agrees_with_a_search_of_all_configurations(rules):
    puzzles = [puzzle(random.Random(seed), rules) for seed in range(120)]
    verdicts = [is_solvable(instance) for instance in puzzles]
    assert [not is_unsolvable(Motion.of(instance)) for instance in puzzles] == verdicts
    assert 10 < sum(verdicts) < 110


def instance_of(rows, *trips, rules="classic", cost=0.1, **options):
    agents = [fm.Agent(start, goal, 1, cost, 0, *deadline) for start, goal, *deadline in trips]
    return fm.Instance(fm.Grid.from_rows(rows), agents, rules=rules, **options)


def comb(teeth):
    """A full tree but for one hole, in which two agents must trade teeth."""
    rows = ["." * (2 * teeth - 1), "@".join("." * teeth)]
    starts = fm.Grid.from_rows(rows).vertices[1:]
    return instance_of(rows, *zip(starts, [*starts[:-2], starts[-1], starts[-2]], strict=True))


RING = ["." * 30, *["." + "@" * 28 + "."] * 28, "." * 30]
BAY = [".....", "@@.@@"]
HOPELESS = {
    "a swap in a corridor": instance_of(["." * 500], ((0, 0), (499, 0)), ((499, 0), (0, 0))),
    "the same, vanishing": instance_of(["..."], ((0, 0), (2, 0)), ((2, 0), (0, 0)), rules="vanish"),
    "a swap beside a hall": instance_of(
        ["....", "@@@@", *["...."] * 9], ((0, 0), (3, 0)), ((3, 0), (0, 0)), ((0, 2), (3, 9))
    ),
    "three on a ring": instance_of(RING, ((0, 0), (9, 0)), ((9, 0), (0, 0)), ((0, 9), (0, 9))),
    "a hundred and fifty on a tree": comb(50),
    "one that must park in the way": instance_of(BAY, ((2, 1), (2, 0), 2), ((0, 0), (4, 0))),
    "one that must park in the bay": instance_of(
        ["." * 21, "@" * 10 + "." + "@" * 10],
        ((10, 1), (10, 1), 3),
        ((0, 0), (20, 0)),
        ((20, 0), (0, 0)),
    ),
    "deadlines that clash": instance_of(
        BAY, ((0, 0), (4, 0), 5), ((4, 0), (0, 0), 5), rules="garage"
    ),
    "a deadline behind reserved traffic": instance_of(
        BAY, ((0, 0), (4, 0), 300), rules="garage", reserved=[fm.Path(0, [(2, 0)] * 299)]
    ),
}


@pytest.mark.parametrize("name", HOPELESS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_an_instance_without_a_plan_is_proved_infeasible(solver, name):
    for objective in ("welfare", "max_delay"):
        assert solve(HOPELESS[name], solver, objective).status == "infeasible"


@pytest.mark.parametrize("room", [[], ["@@@@@", *["....."] * 25]])
@pytest.mark.parametrize("solver", SOLVERS)
def test_agents_whose_steps_are_free_are_not_put_off_for_ever(solver, room):
    swap = instance_of(BAY, ((0, 0), (4, 0)), ((4, 0), (0, 0)), cost=0).agents
    grid = fm.Grid.from_rows([*BAY, "@@.@@", *room])
    result = solve(
        fm.Instance(grid, [fm.Agent((2, 1), (2, 1), 1, 0.1), *swap], rules="classic"), solver
    )
    assert (result.status, result.plan.steps[0]) == ("optimal", 4)

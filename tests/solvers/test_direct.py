"""Shortest routes that avoid each other, and the solves that they settle."""

import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.problem.traffic import traffic_violations
from solvers import solve
from solvers.exact.direct import direct_plan, direct_routes
from solvers.model.motion import Motion
from solvers.model.routes import OUT, steps_of, to_plan


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
def test_direct_routes_are_shortest_and_clear_of_each_other(rules):
    rng, served = np.random.default_rng(0), []
    for seed in range(200):
        instance = fm.random_instance("gen-random-6-6-20", 6, seed, rules=rules)
        motion, waits = Motion.of(instance), rng.integers(3, size=6) * instance.has_garage
        routes = direct_routes(motion, waits)
        paths, steps = to_plan(instance.graph, routes).paths, steps_of(routes)
        assert list(traffic_violations(instance.graph, paths, (), instance.parks)) == []
        assert ((steps == motion.soonest + waits) | (steps == OUT)).all()
        for agent, path in zip(instance.agents, paths, strict=True):
            assert path is None or (path.vertices[0], path.vertices[-1]) == (
                agent.start,
                agent.goal,
            )
        served.append(int((steps < OUT).sum()))
    assert 0 < served.count(6) < len(served)


def test_an_agent_that_finds_no_way_goes_first():
    # The first agent's usual route, down and then right, meets the second head on.
    agents = [fm.Agent((0, 0), (2, 1), 1, 0), fm.Agent((2, 1), (0, 1), 1, 0)]
    routes = direct_plan(Motion.of(fm.Instance(fm.Grid.from_rows(["...", "..."]), agents)))
    assert steps_of(routes).tolist() == [3, 2]


@pytest.mark.parametrize(
    ("options", "steps"),
    [({}, (2, 2)), ({"opt_out": True}, (2, None)), ({"epsilon": 0.55}, (6, 2))],
)
def test_agents_that_never_meet_need_no_search(options, steps, monkeypatch):
    monkeypatch.setattr("solvers.exact.solver.build_tables", None)
    monkeypatch.setattr("solvers.api.precompile", lambda *_: None)
    agents = [fm.Agent((0, 0), (2, 0), 1.0, 0.1), fm.Agent((0, 1), (2, 1), 0.1, 0.1)]
    result = solve(fm.Instance(fm.Grid.from_rows(["...", "..."]), agents), **options)
    assert (result.status, result.plan.steps) == ("optimal", steps)

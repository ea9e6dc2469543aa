"""Both exact searches, and the certificate, against exhaustive search."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers import certify, solve
from solvers.clock import Clock
from solvers.exact import ExactSolver
from solvers.motion import Motion
from solvers.nogoods import hitting_set
from solvers.routes import to_plan
from solvers.task import Progress, Task
from tests import oracle
from tests.oracle import seeded

EXACT = ("fair-icts", "fair-cbs")
EPSILONS = st.sampled_from([0.0, 0.05, 0.1, 0.3, 0.6])


def assert_optimal(instance, result, rivals, objective):
    if not rivals:
        assert (result.status, result.plan) == ("infeasible", None)
        return
    assert result.status == "optimal"
    fm.validate(instance, result.plan)
    assert list(result.welfare) in rivals
    assert oracle.score(objective, result.welfare) == max(
        oracle.score(objective, w) for w in rivals
    )


def check_every_objective(instance, epsilon):
    vectors = oracle.all_steps(instance)
    for options in ({}, {"epsilon": epsilon}, {"opt_out": True}):
        rivals = oracle.admitted(instance, vectors, **options)
        for objective in oracle.OBJECTIVES:
            for solver in EXACT:
                result = solve(instance, solver, objective, **options)
                assert_optimal(instance, result, rivals, objective)


@seeded(200)
@given(oracle.instances(), EPSILONS)
def test_both_searches_find_the_optimum(instance, epsilon):
    check_every_objective(instance, epsilon)


@seeded(15)
@given(oracle.instances(most_agents=4).filter(lambda i: i.graph.n_vertices <= 5), EPSILONS)
def test_both_searches_find_the_optimum_for_four_agents(instance, epsilon):
    check_every_objective(instance, epsilon)


@seeded(15)
@given(oracle.instances(), EPSILONS)
def test_the_integer_program_finds_the_optimum_too(instance, epsilon):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hitting_set, "BRANCHING_BUDGET", 0)
        check_every_objective(instance, epsilon)


@seeded(100)
@given(oracle.instances(), st.none() | EPSILONS)
def test_strict_finds_the_plan_that_is_fair_in_both_senses_if_there_is_one(instance, epsilon):
    rivals = oracle.admitted(instance, oracle.all_steps(instance), epsilon)
    fair = [w for w in rivals if oracle.is_max_min(w, rivals) and oracle.is_proportional(w, rivals)]
    for solver in EXACT:
        assert_optimal(instance, solve(instance, solver, "strict", epsilon), fair, "proportional")


@seeded(100)
@given(oracle.instances(), st.none() | EPSILONS, st.sampled_from(oracle.OBJECTIVES))
def test_the_certificate_agrees_with_the_definitions(instance, epsilon, objective):
    plan = solve(instance, objective=objective).plan
    if plan is not None:
        welfare = instance.welfare(plan)
        rivals = oracle.admitted(instance, oracle.all_steps(instance), epsilon)
        found = certify(instance, plan, epsilon)
        assert found.envy_free == (epsilon is None or list(welfare) in rivals)
        assert found.max_min == oracle.is_max_min(welfare, rivals)
        assert found.proportional == oracle.is_proportional(welfare, rivals)


@seeded(60)
@given(oracle.instances(), st.integers(0, 1000))
def test_what_one_solve_learns_is_true_for_other_costs_and_options(instance, seed):
    rng, vectors, exact = (
        np.random.default_rng(seed),
        oracle.all_steps(instance),
        ExactSolver(Motion.of(instance)),
    )
    for options in ({"epsilon": 0.1}, {"opt_out": True}, {"epsilon": 0.3}, {}) * 2:
        changed = instance.with_costs(rng.uniform(0, 0.3, instance.n_agents))
        objective = str(rng.choice(oracle.OBJECTIVES))
        found = exact.run(Progress(Task.of(changed, objective, **options)), Clock())
        scores = [oracle.score(objective, w) for w in oracle.admitted(changed, vectors, **options)]
        ours = None if found.welfare is None else oracle.score(objective, found.welfare.tolist())
        assert ours == max(scores, default=None)


@seeded(60)
@given(oracle.instances())
def test_the_frontier_is_every_undominated_vector(instance):
    frontier = ExactSolver(Motion.of(instance)).frontier(1000, Clock())
    full = [v for v in oracle.all_steps(instance) if None not in v]
    best = {v for v in full if not any(w != v and all(np.less_equal(w, v)) for w in full)}
    assert {v for v in frontier if max(v) <= instance.horizon} == best
    for steps, routes in frontier.items():
        plan = to_plan(instance.graph, routes)
        fm.validate(fm.Instance(instance.graph, instance.agents), plan)
        assert plan.steps == steps

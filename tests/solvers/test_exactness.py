"""Both exact searches, and the certificate, against exhaustive search in exact fractions."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fair_mapf_env as fm
from solvers import certify, solve
from solvers.api import solve_query
from solvers.exact.solver import ExactSolver
from solvers.model.clock import Clock
from solvers.model.motion import Motion
from solvers.model.progress import Progress
from solvers.model.query import Query
from solvers.model.routes import to_plan
from tests import oracle
from tests.oracle import seeded

EXACT = ("fair-icts", "fair-cbs")
EPSILONS = st.sampled_from([0.0, 0.05, 0.1, 0.3, 0.6])


def assert_optimal(instance, result, rivals, objective):
    if not rivals:
        assert (result.status, result.plan) == ("infeasible", None)
        return
    assert result.status == "optimal"
    assert result.plan.steps in rivals
    best = max(oracle.rank(instance, objective, steps) for steps in rivals)
    assert oracle.rank(instance, objective, result.plan.steps) == best
    assert result.bound == result.value
    if objective in oracle.TIME_OBJECTIVES:
        assert result.value == -best[0]


def settings_of(instance, vectors, epsilon):
    """Each objective with each option that it takes, and the vectors that may be the best."""
    everybody = oracle.undominated(vectors)
    for objective in oracle.OBJECTIVES + oracle.TIME_OBJECTIVES:
        yield objective, {}, everybody
    for options in ({"epsilon": epsilon}, {"opt_out": True}) if instance.has_garage else ():
        rivals = oracle.admitted_steps(instance, vectors, **options)
        for objective in oracle.OBJECTIVES:
            yield objective, options, rivals


def check_every_objective(instance, epsilon=0.1, solvers=EXACT):
    vectors = oracle.all_steps(instance)
    for objective, options, rivals in settings_of(instance, vectors, epsilon):
        for solver in solvers:
            result = solve(instance, solver, objective, **options)
            # An agent whose steps are free may take more than it needs.
            own = {result.plan.steps} & vectors if result.plan and not options else set()
            assert_optimal(instance, result, rivals | own, objective)


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("rules", oracle.RULES)
@seeded(25)
@given(st.data(), EPSILONS)
def test_both_searches_find_the_optimum(rules, timed, data, epsilon):
    check_every_objective(data.draw(oracle.instances(3, rules, timed)), epsilon)


@pytest.mark.parametrize("rules", oracle.RULES)
@seeded(4)
@given(st.data(), EPSILONS)
def test_both_searches_find_the_optimum_for_four_agents(rules, data, epsilon):
    instances = oracle.instances(4, rules).filter(lambda i: i.graph.n_vertices <= 5)
    check_every_objective(data.draw(instances), epsilon)


@seeded(40)
@given(oracle.instances(timed=True), st.sets(st.integers(0, 2)), st.none() | EPSILONS)
def test_agents_on_the_map_and_in_the_garage_may_be_mixed(instance, standing, epsilon):
    """As in replanning, where only those still in the garage may be left out."""
    stands = np.array([agent in standing for agent in range(instance.n_agents)])
    vectors = oracle.all_steps(instance, standing)
    rivals = oracle.admitted_steps(instance, vectors, epsilon)
    if epsilon is None:
        is_served_well = lambda k, w, forced: k is None or w > 0 or forced  # noqa: E731
        rivals = {
            v
            for v in vectors
            if all(map(is_served_well, v, oracle.exact_welfare(instance, v), stands))
        }
    for objective in oracle.OBJECTIVES:
        query = Query.of(instance, objective, epsilon)
        entries = np.where(stands, instance.releases, query.motion.last_entry)
        motion, optional = replace(query.motion, last_entry=entries), ~stands & (epsilon is None)
        best = max((oracle.rank(instance, objective, v) for v in rivals), default=None)
        for solver in EXACT:
            solve_query(found := Progress(replace(query, motion=motion, optional=optional)), solver)
            assert found.status == ("optimal" if rivals else "infeasible")
            if rivals:
                fm.validate(instance, plan := to_plan(instance.graph, found.routes))
                assert all(
                    path.entry == agent.release
                    for path, agent, forced in zip(plan.paths, instance.agents, stands, strict=True)
                    if forced
                )
                assert plan.steps in rivals
                assert oracle.rank(instance, objective, plan.steps) == best


def in_other_units(instance, unit):
    def convert(amount):
        return float(oracle.typed(amount) * unit)

    agents = [
        replace(a, value=convert(a.value), step_cost=convert(a.step_cost)) for a in instance.agents
    ]
    return instance.replace(agents=agents), convert


def beside_a_bystander(instance, value):
    """The same agents, and one more on an island of its own."""
    graph = fm.Graph.from_edges(
        [("from", "to")],
        instance.graph.vertices,
        one_way=[(a, b) for a in instance.graph.vertices for b in instance.graph.neighbors(a)],
    )
    return instance.replace(
        graph=graph, agents=[*instance.agents, fm.Agent("from", "to", value, 1)]
    )


@seeded(25)
@given(
    oracle.instances(),
    EPSILONS,
    st.sampled_from([Fraction(1, 10**12), Fraction(7, 1000), Fraction(100000001, 10), 10**30]),
)
def test_units_and_rich_bystanders_change_nothing(instance, epsilon, unit):
    scaled, convert = in_other_units(instance, unit)
    crowded = beside_a_bystander(instance, 1e15)
    for objective, options, _ in settings_of(instance, set(), epsilon):
        if objective in oracle.OBJECTIVES:
            steps = (plan := solve(instance, "auto", objective, **options).plan) and plan.steps
            theirs = {"epsilon": convert(epsilon)} if "epsilon" in options else options
            other = solve(scaled, "auto", objective, **theirs).plan
            assert (other and other.steps) == steps
            if plan:
                verdict = certify(instance, plan, **options)
                assert (
                    replace(certify(scaled, plan, **theirs), envy_gap=verdict.envy_gap) == verdict
                )
            if plan and "epsilon" not in options:
                beside = solve(crowded, "auto", objective, **options).plan.steps[:-1]
                ranks = [oracle.rank(instance, objective, v) for v in (steps, beside)]
                assert ranks[0] == ranks[1]


@seeded(40)
@given(st.sampled_from(oracle.RULES), st.data(), st.none() | EPSILONS)
def test_strict_and_the_certificate_agree_with_the_definitions(rules, data, epsilon):
    instance = data.draw(oracle.instances(3, rules, data.draw(st.booleans())))
    epsilon = epsilon if instance.has_garage else None
    vectors = oracle.admitted_steps(instance, oracle.all_steps(instance), epsilon)
    rivals = [oracle.exact_welfare(instance, v) for v in oracle.undominated(vectors)]

    def verdicts(steps):
        welfare = oracle.exact_welfare(instance, steps)
        return oracle.is_max_min(welfare, rivals), oracle.is_proportional(welfare, rivals)

    fair = {steps for steps in vectors if all(verdicts(steps))}
    for solver in EXACT:
        assert_optimal(instance, solve(instance, solver, "strict", epsilon), fair, "proportional")
    for objective in (*oracle.OBJECTIVES, "makespan"):
        if plan := solve(instance, objective=objective).plan:
            found = certify(instance, plan, epsilon)
            assert found.envy_free == (plan.steps in vectors)
            assert (found.max_min, found.proportional) == verdicts(plan.steps)


@seeded(30)
@given(oracle.instances(timed=True), st.integers(0, 1000))
def test_what_one_solve_learns_is_true_for_other_costs_and_options(instance, seed):
    rng, vectors = np.random.default_rng(seed), oracle.all_steps(instance)
    exact = ExactSolver(Motion.of(instance))
    for options in ({"epsilon": 0.1}, {"opt_out": True}, {"epsilon": 0.3}, {}) * 2:
        changed = instance.with_costs(rng.integers(0, 300, instance.n_agents) / 1000)
        objective = str(rng.choice(oracle.OBJECTIVES))
        routes = exact.run(Progress(Query.of(changed, objective, **options)), Clock()).routes
        rivals = oracle.admitted_steps(changed, vectors, **options)
        ours = routes and oracle.rank(changed, objective, to_plan(changed.graph, routes).steps)
        assert ours == max((oracle.rank(changed, objective, v) for v in rivals), default=None)


@pytest.mark.parametrize(
    ("name", "n_agents"), [("empty-5-5", 13), ("gen-random-8-8-20", 12), ("gen-rooms-11-11", 8)]
)
def test_the_two_searches_agree_where_exhaustive_search_cannot_follow(name, n_agents):
    for seed, objective in enumerate(oracle.OBJECTIVES * 2):
        instance = fm.random_instance(name, n_agents, seed)
        cases = [(instance, objective, o) for o in ({}, {"opt_out": True}, {"epsilon": 0.3})]
        standing = fm.random_instance(name, n_agents // 2, seed, rules=oracle.RULES[1 + seed // 4])
        for each, goal, options in [*cases, (standing, oracle.TIME_OBJECTIVES[seed % 4], {})]:
            one, other = (solve(each, solver, goal, **options) for solver in EXACT)
            assert one.status == other.status != "timeout"
            if one.plan is not None:
                assert oracle.rank(each, goal, one.plan.steps) == oracle.rank(
                    each, goal, other.plan.steps
                )

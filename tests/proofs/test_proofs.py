"""The checker against exhaustive search, and the planners against the checker."""

import json
import random
from dataclasses import replace

import pytest

import fair_mapf_env as fm
from solvers import Proof, check_proof, solve
from solvers.proofs.bound import AgentLosses, least_loss
from solvers.proofs.nogoods import holds
from solvers.proofs.site import Site, Undecided
from tests import oracle
from tests.mechanism.cases import GRAPHS, ONE_WAY_GRAPHS, crossing, typed_instance

SETTINGS = [("garage", False), ("garage", True), ("vanish", False), ("classic", False)]
every_setting = pytest.mark.parametrize(("rules", "timed"), SETTINGS)
both_kinds_of_graph = pytest.mark.parametrize("graphs", [GRAPHS, ONE_WAY_GRAPHS])


def options_for(instance):
    return [{"objective": "sum_of_costs"}, {}, *[{"opt_out": True}] * instance.has_garage]


@every_setting
@both_kinds_of_graph
def test_a_nogood_holds_just_if_exhaustive_search_finds_no_plan(rules, timed, graphs):
    answers = []
    for seed in range(40):
        drawn, rng = typed_instance(seed, rules, timed, graphs), random.Random(seed)
        agents = [replace(agent, deadline=None) for agent in drawn.agents]
        instance = drawn.replace(agents=agents, horizon=8)
        site = Site(instance, 60)
        vectors = [steps for steps in oracle.all_steps(instance) if None not in steps]
        for _ in range(6):
            laters = [min(9, site.soonest(a) + rng.randrange(1, 5)) for a in range(len(agents))]
            is_true = not any(all(map(int.__lt__, steps, laters)) for steps in vectors)
            assert holds(site, tuple(enumerate(laters))) == is_true
            answers.append(is_true)
            # With no time for one of them, a plan within the horizon still refutes it.
            if any(all(map(int.__lt__, steps[1:], laters[1:])) for steps in vectors):
                assert not holds(site, ((0, None), *list(enumerate(laters))[1:]))
    assert 10 < sum(answers) < len(answers) - 10


@every_setting
@both_kinds_of_graph
def test_every_small_optimum_has_a_proof_and_no_worse_plan_passes(rules, timed, graphs):
    refused = 0
    for seed in range(20):
        instance = typed_instance(seed, rules, timed, graphs)
        for options in options_for(instance):
            if (best := solve(instance, **options)).status != "optimal":
                assert best.proof is None
                continue
            assert check_proof(instance, best.plan, best.proof).proved
            for other in ("leximin", "makespan"):
                if (plan := solve(instance, objective=other).plan) is not None:
                    value = sum(instance.welfare(plan))
                    value = instance.sum_of_costs(plan) if "objective" in options else value
                    is_as_good = value == pytest.approx(best.value, abs=1e-9)
                    assert check_proof(instance, plan, best.proof).proved == is_as_good
                    refused += not is_as_good
    assert refused


@both_kinds_of_graph
def test_no_queue_raises_the_bound_past_the_optimum(graphs):
    raised = 0
    for seed in range(30):
        instance = typed_instance(seed, timed=bool(seed % 2), graphs=graphs)
        everybody = tuple(range(instance.n_agents))
        queues = tuple((vertex, everybody) for vertex in range(instance.graph.n_vertices))
        for options in options_for(instance):
            if (best := solve(instance, **options)).status == "optimal":
                site, proof = Site(instance, 60), replace(best.proof, queues=queues)
                losses = AgentLosses(site, proof)
                if loss := sum(losses.suffered(*each) for each in enumerate(best.plan.steps)):
                    assert least_loss(site, proof, losses, loss)[0] == pytest.approx(loss, rel=1e-5)
                    raised += least_loss(site, replace(proof, nogoods=()), losses, loss)[0] > 0
    assert raised > 5


def at_one_goal(count):
    instance = fm.random_instance("empty-5-5", count, 1)
    return instance.replace(agents=[replace(agent, goal=(2, 2)) for agent in instance.agents])


LARGE = {
    "rooms": lambda: fm.random_instance("gen-rooms-11-11", 14, 2).replace(rules="classic"),
    "open": lambda: fm.random_instance("empty-8-8", 26, 0).replace(rules="vanish"),
    "garage": lambda: fm.random_instance("gen-random-32-32-20", 60, 0),
    "one goal": lambda: at_one_goal(10),
    "twins": lambda: crossing().replace(agents=crossing().agents[:1] * 8),
    "depots": lambda: fm.random_stream("gen-rooms-11-11", 2.0, 6, 3, 2),
}


@pytest.mark.parametrize("make", LARGE.values(), ids=LARGE)
def test_optima_beyond_exhaustive_search_are_confirmed(make, tmp_path):
    instance = make()
    for options in options_for(instance):
        result = solve(instance, **options)
        result.proof.save(tmp_path / "proof.json")
        assert result.proof.nogoods or result.proof.queues
        assert check_proof(instance, result.plan, tmp_path / "proof.json").proved


def test_an_optimum_of_fair_cbs_has_a_proof_too():
    result = solve(instance := fm.random_instance("bridge", 5, 1), "fair-cbs")
    assert result.proof.nogoods and check_proof(instance, result.plan, result.proof).proved


@pytest.fixture(scope="module")
def solved():
    return solve(LARGE["rooms"](), objective="sum_of_costs")


def test_a_proof_holds_no_nogood_that_it_could_do_without(solved):
    nogoods = solved.proof.nogoods
    for left_out in range(len(nogoods)):
        cut = replace(solved.proof, nogoods=nogoods[:left_out] + nogoods[left_out + 1 :])
        assert "falls short" in check_proof(solved.instance, solved.plan, cut).reason
    assert len(nogoods) > 3


def test_a_forged_or_foreign_proof_is_refused_with_its_cause(solved):
    instance, plan, proof = solved.instance, solved.plan, solved.proof
    false = ((0, instance.distances.item(0) + 50),)
    other = fm.random_instance("gen-rooms-11-11", 14, 3).replace(rules="classic")
    foreign = solve(other, objective="sum_of_costs").proof
    for given, cause in [
        (replace(proof, nogoods=(*proof.nogoods, false)), f"nogood {len(proof.nogoods)} is false"),
        (Proof((((0, None),),)), "nogood 0 is false"),
        (Proof((((14, 5),),)), "names agent 14"),
        (Proof((), ((10**6, (0, 1)),)), "queue 0"),
        (foreign, "another map"),
        (replace(foreign, geometry=None), "false|falls short"),
    ]:
        verdict = check_proof(instance, plan, given)
        assert not verdict and not verdict.undecided
        assert any(words in verdict.reason for words in cause.split("|"))
    assert "invalid" in check_proof(other, plan, proof).reason


def test_a_check_that_runs_out_of_time_says_so(solved):
    verdict = check_proof(solved.instance, solved.plan, solved.proof, time_limit=0)
    assert not verdict.proved and verdict.undecided and "time limit" in verdict.reason
    with pytest.raises(Undecided, match="too far apart"):
        holds(Site(solved.instance, 60), ((0, 10**9), (1, 10**9)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "newer"),
        ({"nogoods": [[[0, 5], [0, 6]]]}, "nogood 0 must name"),
        ({"nogoods": [[]]}, "nogood 0 must name"),
        ({"nogoods": [[[-1, 5]]]}, "nogood 0: an agent"),
        ({"nogoods": [[[0, 2.5]]]}, "nogood 0: a time"),
        ({"nogoods": [[0, 5]]}, "nogood 0"),
        ({"queues": [{"vertex": 0, "agents": [1, 1]}]}, "queue 0 must name"),
        ({"objective": "leximin"}, "objective"),
        ({"axioms": []}, "unknown key 'axioms'"),
    ],
)
def test_a_malformed_file_is_an_error_that_names_the_place(solved, change, cause, tmp_path):
    solved.proof.save(file := tmp_path / "proof.json")
    file.write_text(json.dumps(json.loads(file.read_text()) | change))
    with pytest.raises(fm.InputError, match=rf"proof\.json.*{cause}"):
        check_proof(solved.instance, solved.plan, file)


@pytest.mark.parametrize("options", [{"objective": "leximin"}, {"epsilon": 1.0}])
def test_other_optima_have_no_proof(options):
    assert solve(crossing(), **options).proof is None

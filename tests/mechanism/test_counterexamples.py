import pickle
import random
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings, strategies

import fair_mapf_env as fm
from mechanism import Mechanism, RuleError, find_counterexample, search_counterexample

CRITICAL = partial(Mechanism, payment="critical")


def find(make_rule, claim="truthful", **options):
    return find_counterexample(make_rule, claim, time_limit=None, **{"tries": 250} | options)


def planted(flaw):
    """The truthful rule, with its payments passed through `flaw(instance, bids, payments)`."""

    def make(instance):
        sound = Mechanism(instance)

        def run(bids):
            outcome = sound.run(bids)
            return SimpleNamespace(
                plan=outcome.plan, payments=flaw(instance, bids, outcome.payments)
            )

        return SimpleNamespace(instance=instance, run=run)

    return make


def utility(make_rule, found, bids):
    outcome = make_rule(found.instance).run(bids)
    return found.instance.welfare(outcome.plan)[found.agent] - outcome.payments[found.agent]


@pytest.fixture(scope="module")
def refutation():
    return find(CRITICAL)


def test_the_papers_payment_is_refuted_by_two_agents_on_two_cells(refutation):
    found, instance = refutation, refutation.instance
    assert (instance.n_agents, instance.graph.n_vertices) == (2, 2)
    amounts = [*instance.values, *instance.step_costs]
    assert amounts == [round(amount, 1) for amount in amounts] and found.bid == round(found.bid, 2)
    assert (
        found.truth.bids == tuple(instance.step_costs) and found.lie.bids[found.agent] == found.bid
    )
    honest, lying = (utility(CRITICAL, found, side.bids) for side in (found.truth, found.lie))
    assert lying - honest == pytest.approx(found.gain) and found.gain > 0.01


@pytest.mark.parametrize("seed", range(1, 4))
def test_amounts_shrink_to_whole_values_and_costs_in_tenths(seed):
    instance = find(CRITICAL, seed=seed, tries=50).instance
    assert instance.values.tolist() == [1, 1]
    assert set(instance.step_costs.tolist()) <= {digit / 10 for digit in range(1, 10)}


def test_one_seed_tries_the_same_instances():
    def tried(seed):
        seen = []
        find(lambda each: seen.append(each) or Mechanism(each), "no_subsidy", seed=seed, tries=15)
        return seen

    assert tried(1) == tried(1) != tried(2)


def test_a_counterexample_is_saved_and_drawn(refutation, tmp_path):
    folder = refutation.save(tmp_path / "new" / "folder")
    instance = fm.load_instance(folder / "instance.json")
    assert instance == refutation.instance
    assert fm.load_plan(folder / "lie.json", instance) == refutation.lie.plan
    assert (folder / "counterexample.png").read_bytes().startswith(b"\x89PNG")
    text = (folder / "counterexample.txt").read_text()
    assert text.startswith(f"Agent {refutation.agent} gains {refutation.gain:.6g} by bidding")
    assert any("The truth" in line and "The lie" in line for line in text.splitlines())


FLAWS = {
    "a rebate for a bid of exactly 0": (
        1,
        lambda _, bids, paid: [p - 0.01 * (b == 0) for b, p in zip(bids, paid, strict=True)],
    ),
    "free in a narrow band of bids": (
        2,
        lambda _, bids, paid: [p * (not 0.61 < b < 0.63) for b, p in zip(bids, paid, strict=True)],
    ),
}


@pytest.mark.parametrize("name", FLAWS)
def test_a_planted_flaw_is_caught_with_the_fewest_agents(name):
    fewest, flaw = FLAWS[name]
    found = find(planted(flaw), max_agents=3)
    assert found.instance.n_agents == fewest and found.instance.graph.n_vertices <= 4
    gain = utility(planted(flaw), found, found.lie.bids) - found.truth.utilities[found.agent]
    assert gain == pytest.approx(found.gain) and gain > 1e-6


def test_a_flaw_that_needs_a_lying_rival_is_caught():
    def fine_for_others_lies(instance, bids, paid):
        liars = [bid != cost for bid, cost in zip(bids, instance.step_costs, strict=True)]
        return [p + 100 * (sum(liars) > own) for p, own in zip(paid, liars, strict=True)]

    found = find(planted(fine_for_others_lies), "individually_rational", max_agents=2)
    rival = 1 - found.agent
    assert found.truth.bids[rival] != found.instance.step_costs[rival] and found.gain > 90


def test_a_flaw_that_needs_a_one_way_lane_is_caught_and_drawn():
    found = find(
        planted(
            lambda instance, bids, paid: np.subtract(paid, 9 * (not instance.graph.is_two_way))
        ),
        "no_subsidy",
        max_agents=2,
    )
    assert found.instance.graph.rows in ([">>"], ["<<"]) and "One-way lanes" in str(found)


def test_an_error_spells_directions_lengths_and_positions():
    places = {"a": (0, 0), "b": (1, 0), "c": (0, 1.5)}
    graph = fm.Graph.from_edges([("a", "b", 2)], one_way=["bc", ("c", "a", 3)], positions=places)
    instance = fm.Instance(graph, [fm.Agent("a", "c", 1, 0.1)])
    spelt = str(RuleError("failed", instance, None)).partition("the instance ")[2]
    assert eval(spelt, vars(fm)) == instance


def test_a_flaw_that_needs_a_release_is_caught_with_timing():
    late = planted(lambda instance, bids, paid: paid - 0.5 * instance.releases)
    found = find(late, "no_subsidy", timing=True)
    assert found.instance.releases.tolist() == [1] and found.gain == 0.5 and found.lie is None


@pytest.mark.parametrize("rules", ["garage", "classic"])
def test_clarke_is_not_individually_rational(rules):
    clarke = partial(Mechanism, payment="clarke")
    found = find(clarke, "individually_rational", rules=rules, max_agents=2)
    assert found.instance.rules == rules and found.instance.n_agents == 1
    assert utility(clarke, found, found.truth.bids) == pytest.approx(-found.gain) and found.gain > 0


def test_a_fair_objective_needs_a_subsidy():
    found = find(partial(Mechanism, objective="max_min"), "no_subsidy")
    assert found.instance.n_agents == 2 and found.truth.payments[found.agent] == -found.gain < 0


def test_proportional_fairness_is_not_monotone_if_all_are_served():
    found = find(partial(Mechanism, payment="none", objective="proportional"), "monotone")
    lower, higher = sorted(found.sides.values(), key=lambda side: side.bids[found.agent])
    assert higher.plan.steps[found.agent] - lower.plan.steps[found.agent] == found.gain > 0


@pytest.mark.parametrize("claim", ["truthful", "individually_rational", "no_subsidy", "monotone"])
def test_finding_nothing_says_how_much_was_tried_and_proves_nothing(claim, caplog):
    assert find(Mechanism, claim, tries=15, max_agents=3, timing=True) is None
    assert "on 15 small instances" in caplog.text and "no proof" in caplog.text
    assert "truthful" not in caplog.text


def test_no_time_tries_nothing():
    assert search_counterexample(CRITICAL, time_limit=0).instances == 0


def crashing(instance, bids, paid):
    return [paid[0], *(1 / (len(bids) - 2) for _ in paid[1:])]


def colliding(instance):
    alone = [Mechanism(instance.replace(agents=[agent]), "none") for agent in instance.agents]
    plan = fm.Plan(rule.run().plan.paths[0] for rule in alone)
    outcome = SimpleNamespace(plan=plan, payments=[0] * instance.n_agents)
    return SimpleNamespace(instance=instance, run=lambda bids: outcome)


@pytest.mark.parametrize(
    ("make_rule", "cause"),
    [(planted(crashing), "raised ZeroDivisionError"), (colliding, "invalid plan: agent 0 and")],
)
def test_a_broken_rule_is_named_with_the_smallest_instance_that_breaks_it(make_rule, cause):
    with pytest.raises(RuleError, match=cause) as caught:
        find(make_rule, "no_subsidy")
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.instance.n_agents == error.instance.graph.n_vertices == 2
    assert eval(str(error).partition("the instance ")[2], vars(fm)) == error.instance


@pytest.mark.parametrize(
    ("make_rule", "options", "message"),
    [
        ("critical", {}, "make_rule must make a rule"),
        (lambda instance: instance, {}, "expected a mechanism"),
        (Mechanism, {"claim": "fair"}, "unknown claim 'fair'; use truthful"),
        (Mechanism, {"rules": "classic"}, "classic rules have none"),
        (Mechanism, {"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_input_is_named(make_rule, options, message):
    with pytest.raises(ValueError, match=message):
        find_counterexample(make_rule, **options)


def test_a_search_never_touches_the_global_generators():
    def states():
        return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002

    # Looking from inside the rule shows what another thread would meet meanwhile.
    before, seen = states(), set()
    assert find(lambda each: seen.add(states()) or CRITICAL(each), tries=30) is not None
    assert seen == {before} == {states()}


@settings(max_examples=3, deadline=None, database=None)
@given(strategies.integers(0, 9))
def test_a_search_runs_inside_a_property_test(seed):
    assert search_counterexample(Mechanism, seed=seed, tries=2, max_agents=1).instances == 2

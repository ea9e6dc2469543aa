import random
import time

import pytest

import fair_mapf_env as fm
from fair_mapf_env.environment import PlanFollower
from fair_mapf_lab.sweep import Factory, Mixed, Planner, Solver
from fair_mapf_lab.sweep.baselines import first_come_first_served
from fair_mapf_lab.sweep.watch import Budget, Watch
from solvers import PlannerPolicy, solve
from tests.sweep.helpers import score

CROSSING = fm.Instance(
    fm.Grid.from_rows(["@.@", "...", "@.@"]),
    [fm.Agent((0, 1), (2, 1), 1.0, 0.1), fm.Agent((1, 0), (1, 2), 1.0, 0.15)],
)
ACROSS, DOWN = [(0, 1), (1, 1), (2, 1)], [(1, 0), (1, 1), (1, 2)]
LONG_WAIT = fm.Plan([fm.Path(0, ACROSS), fm.Path(9_000_000, DOWN)])


def stay(observations):
    return dict.fromkeys(observations, 0)


def test_a_row_has_the_figures_of_the_played_plan():
    row = score(CROSSING, "fcfs")
    assert (row["status"], row["arrived"], row["makespan"]) == ("feasible", 2, 3)
    assert row["blocked_moves"] == 0
    figures = ("social_welfare", "least_welfare", "nash_welfare", "envy_gap", "gini_index")
    expected = [1.35, 0.55, (0.8 * 0.55) ** 0.5, 0.25, 0.25 / 2.7]
    assert [row[name] for name in figures] == pytest.approx(expected)


@pytest.mark.parametrize(
    "policy",
    [
        Solver("fair-cbs"),
        Planner(solve),
        Factory(PlannerPolicy),
        "planner:solvers:solve",
        "factory:solvers:PlannerPolicy",
    ],
)
def test_each_way_to_bring_a_planner_gives_the_optimum(policy):
    row = score(CROSSING, policy)
    assert (row["status"], row["social_welfare"]) == ("optimal", pytest.approx(1.4))


@pytest.mark.parametrize(
    "policy", [Planner(lambda _: LONG_WAIT), Factory(lambda env: PlanFollower(env, LONG_WAIT))]
)
def test_a_long_wait_is_skipped_and_not_capped(policy):
    row = score(CROSSING, policy, max_steps=2)
    assert (row["status"], row["makespan"]) == ("feasible", 9_000_002)


def test_a_long_wait_is_skipped_once_the_unplanned_agents_have_left():
    late = Planner(lambda _: fm.Plan([fm.Path(9_000_000, DOWN)]))
    assert score(CROSSING, Mixed(["greedy", late]))["makespan"] == 9_000_002


def test_a_policy_that_never_arrives_is_unfinished_at_the_cap():
    row = score(CROSSING, stay, max_steps=11)
    assert (row["status"], row["arrived"]) == ("unfinished", 0)
    assert row["social_welfare"] == pytest.approx(-0.25 * 10)
    assert score(CROSSING, stay)["status"] == "unfinished"


def test_blocked_moves_are_counted():
    def barge(observations):
        return {"agent_0": 4, "agent_1": 2}

    assert score(CROSSING, barge, max_steps=6)["blocked_moves"] == 2 * 5


def test_infeasible_is_told_from_a_timeout():
    twins = CROSSING.with_costs([0.1, 0.1])
    assert score(twins, Solver(objective="strict"))["status"] == "infeasible"
    strict = Factory(lambda env: PlannerPolicy(env, objective="strict"))
    assert score(twins, strict)["status"] == "infeasible"
    assert score(twins, Planner(lambda _: None))["status"] == "timeout"


def test_thinking_past_the_limit_is_a_timeout():
    def slow(observations):
        time.sleep(0.01)
        return stay(observations)

    row = score(CROSSING, slow, time_limit=0.03)
    assert row["status"] == "timeout"
    assert "social_welfare" not in row


def test_time_spent_loading_kernels_is_not_charged(monkeypatch):
    clock, promises = [0.0], []
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    watch = Watch(promises.append)

    def think():
        clock[0] += 1
        watch.on_start(None)
        clock[0] += 40
        watch.on_end(None)

    budget = Budget(watch, 10)
    budget.call(think)
    assert budget.spent == 1
    assert promises == [14, 600, 13]


def test_leaving_an_agent_out_succeeds_only_with_opt_out():
    half = Planner(lambda _: fm.Plan([fm.Path(0, ACROSS), None]))
    assert score(CROSSING, half)["status"] == "unfinished"
    assert score(CROSSING, half, opt_out=True)["status"] == "feasible"


def test_a_plan_with_a_conflict_is_refused():
    with pytest.raises(fm.PlanError):
        score(CROSSING, Planner(lambda _: fm.Plan([fm.Path(0, ACROSS), fm.Path(0, DOWN)])))


def test_a_mixed_policy_sees_and_moves_only_its_share():
    seen = set()

    def meddle(observations):
        seen.update(observations)
        return {f"agent_{number}": 0 for number in range(8)}

    row = score(fm.random_instance("empty-8-8", 8), Mixed(["auto", meddle], shares=(3, 1)))
    assert seen == {"agent_6", "agent_7"}
    assert (row["status"], row["arrived"]) == ("unfinished", 6)


def test_delays_cost_welfare_but_block_no_planned_agent():
    instance = fm.random_instance("empty-8-8", 10)
    row = score(instance, "auto", delay_probability=0.3)
    assert (row["arrived"], row["blocked_moves"]) == (10, 0)
    assert row["delayed_moves"] > 0
    assert row["social_welfare"] < score(instance, "auto")["social_welfare"]


def test_greedy_alone_takes_a_shortest_path():
    random.seed(0)
    for seed in range(5):
        instance = fm.random_instance("gen-random-12-12-20", 1, seed)
        assert score(instance, "greedy")["makespan"] == instance.distances[0]


def earliest_arrival(instance, agent, before):
    """Flood the times and vertices that the paths `before` leave free."""
    here, time = set(), 0
    while True:
        swaps = {(path.at(time), path.at(time - 1)) for path in before}
        moves = {(v, w) for v in here for w in (v, *instance.graph.neighbors(v))} - swaps
        here = ({w for _, w in moves} | {agent.start}) - {path.at(time) for path in before}
        if agent.goal in here:
            return time
        time += 1


@pytest.mark.parametrize("seed", range(12))
def test_first_come_first_served_gives_each_agent_its_earliest_arrival(seed):
    ring = fm.Graph.from_edges([(v, (v + 1) % 12) for v in range(12)])
    instance = fm.random_instance(ring if seed % 2 else "gen-random-6-6-30", 12, seed)
    plan = first_come_first_served(instance)
    fm.validate(instance, plan)
    for number, agent in enumerate(instance.agents):
        assert plan.steps[number] == earliest_arrival(instance, agent, plan.paths[:number])


# One agent passes through the other's goal, so where agents park that one must wait for it.
PASSING = fm.Instance(
    fm.Grid.from_rows(["....", "@@.@"]),
    [fm.Agent((0, 0), (3, 0), 1.0, 0.1), fm.Agent((2, 1), (2, 0), 1.0, 0.1)],
)


@pytest.mark.parametrize(("rules", "cost", "delay"), [("vanish", 4, 0), ("classic", 6, 2)])
@pytest.mark.parametrize("policy", [Solver(objective="sum_of_costs"), "fcfs"])
def test_a_row_has_the_delays_under_its_rules(policy, rules, cost, delay):
    row = score(PASSING.replace(rules=rules), policy)
    assert (row["sum_of_costs"], row["max_delay"], row["mean_delay"]) == (cost, delay, delay / 2)


def test_a_delay_limit_binds_the_planner():
    classic = PASSING.replace(rules="classic")
    assert score(classic, Solver(objective="sum_of_costs", delay_limit=1))["status"] == "infeasible"
    assert score(classic, Solver(objective="sum_of_costs", delay_limit=2))["status"] == "optimal"


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
def test_pibt_brings_everybody_in_without_a_blocked_move(rules):
    row = score(fm.random_instance("empty-6-6", 12, rules=rules), "pibt")
    assert (row["status"], row["blocked_moves"]) == ("feasible", 0)


def test_greedy_rests_on_its_goal():
    lanes = [fm.Agent((0, 0), (1, 0), 1, 0.1), fm.Agent((0, 1), (3, 1), 1, 0.1)]
    instance = fm.Instance(fm.load_map("empty-4-2"), lanes, rules="classic")
    assert score(instance, "greedy")["sum_of_costs"] == 4


def test_in_a_stream_the_first_to_come_is_served_first_and_a_round_keeps_newcomers_waiting():
    trips = [fm.Agent((0, 0), (2, 0), 9, 1, release=2), fm.Agent((2, 0), (0, 0), 9, 0.1, release=1)]
    stream = fm.Instance(fm.load_map("empty-3-1"), trips)
    assert first_come_first_served(stream).steps == (6, 3)
    assert score(stream, "fcfs")["max_delay"] == 2
    assert score(stream, Solver(period=1))["sum_of_costs"] == 4 + 2
    assert score(stream, Solver(period=5))["sum_of_costs"] == 5 + 9

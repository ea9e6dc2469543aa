import pytest

import fair_mapf_env as fm
from solvers import Interrupted, measure_online, solve, solve_online
from solvers.online import rounds

STREAM = fm.random_stream("gen-rooms-9-9", rate=0.8, duration=20, seed=1)


def past(plan, n_agents, time):
    return [[path and path.at(t) for t in range(time)] for path in plan.paths[:n_agents]]


def behind_a_flow(length):
    """A cheap agent at a door, through which a costly one wants to go at every step."""
    costly = [fm.Agent((0, 0), (2, 0), 1, 0.1, release=time) for time in range(length)]
    return fm.Instance(fm.load_map("empty-3-1"), [fm.Agent((0, 0), (2, 0), 1, 0.001), *costly])


@pytest.mark.parametrize(("period", "replan"), [(1, False), (3, False), (1, True), (3, True)])
def test_later_agents_change_nothing_before_them(period, replan):
    early = STREAM.replace(agents=[agent for agent in STREAM.agents if agent.release < 10])
    whole, part = (solve_online(each, period, replan, time_limit=None) for each in (STREAM, early))
    assert past(whole.plan, early.n_agents, 10) == past(part.plan, early.n_agents, 10)
    assert (whole.status, whole.proved_rounds) == ("feasible", len(whole.rounds))
    assert whole.value == pytest.approx(whole.social_welfare)
    assert whole.value <= whole.bound
    for agent, path in zip(STREAM.agents, whole.plan.paths, strict=True):
        assert path.entry >= agent.release + -agent.release % period


@pytest.mark.parametrize("length", [8, 24])
def test_only_replanning_for_welfare_starves_a_cheap_agent(length):
    flow = behind_a_flow(length)

    def largest_delay(instance, **options):
        return max(instance.delays(solve_online(instance, **options).plan))

    assert largest_delay(flow, replan=True) == length
    assert largest_delay(flow, replan=False) == 1
    assert largest_delay(flow, replan=True, objective="max_delay") == 1
    assert largest_delay(flow.with_delay_limit(3), replan=True) == 3


def test_a_promised_trip_is_kept_for_a_newcomer_of_any_worth():
    poor, rich = fm.Agent((0, 0), (3, 0), 0.35, 0.1), fm.Agent((3, 0), (0, 0), 90, 10, release=1)
    instance = fm.Instance(fm.load_map("empty-4-1"), [poor, rich])
    assert solve(instance, opt_out=True).plan.steps == (None, 4)
    assert solve_online(instance, replan=True, opt_out=True).plan.steps == (3, 7)


def test_a_deadline_that_a_round_cannot_meet_costs_only_that_agent():
    agents = [fm.Agent((0, 0), (2, 0), 1, 0.1, release) for release in (0, 1, 4)]
    instance = fm.Instance(fm.load_map("empty-3-1"), agents).with_delay_limit(1)
    result = solve_online(instance, period=4, objective="max_delay")
    assert (result.status, result.plan.steps, result.value) == ("infeasible", (2, None, 6), 0)
    result = solve_online(instance, period=4, opt_out=True)
    assert (result.status, result.plan.steps) == ("feasible", (2, None, 6))


def test_one_round_that_knows_everybody_is_an_offline_solve():
    instance = fm.random_instance("crossing", 3)
    online, offline = solve_online(instance), solve(instance)
    assert (online.status, online.plan, online.bound) == ("optimal", offline.plan, offline.bound)


@pytest.mark.parametrize("replan", [False, True])
def test_rounds_without_any_time_still_serve_everybody(replan):
    result = solve_online(STREAM, 4, replan, "fair-icts", time_limit=0)
    assert result.status == "feasible"
    assert None not in result.plan.steps
    assert result.proved_rounds < len(result.rounds)


@pytest.mark.parametrize("options", [{"objective": "strict"}, {"epsilon": 0.05}])
def test_a_round_with_no_admitted_plan_is_served_in_turn_and_says_so(options):
    agents = [fm.Agent((0, 1), (2, 1), 1, 0.1, 1), fm.Agent((1, 0), (1, 2), 1, 0.1, 1, deadline=4)]
    instance = fm.Instance(fm.load_map("crossing"), agents, horizon=4)
    result = solve_online(instance, **options)
    assert (result.status, result.plan.steps) == ("infeasible", (3, 4))


def test_ctrl_c_keeps_the_rounds_that_are_done():
    def stop(held):
        if held.time >= 10:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stopped:
        solve_online(STREAM, on_round=stop)
    result, whole = stopped.value.result, solve_online(STREAM).plan
    done = sum(len(held.newcomers) for held in result.rounds)
    assert result.interrupted
    assert 0 < done < STREAM.n_agents
    assert result.plan.paths == whole.paths[:done] + (None,) * (STREAM.n_agents - done)


def test_a_round_is_shown_the_traffic_and_not_the_history(monkeypatch):
    sizes, solve_query = [], rounds.solve_query

    def watched(progress, *options):
        motion = progress.query.motion
        sizes.append(motion.n_agents + len(motion.reserved))
        solve_query(progress, *options)

    monkeypatch.setattr(rounds, "solve_query", watched)
    agents = [fm.Agent((0, 0), (2, 0), 1, 0.1, release=time * 2) for time in range(30)]
    late = fm.Agent((0, 0), (2, 0), 1, 0.1, release=9_000_000)
    solve_online(fm.Instance(fm.load_map("empty-3-1"), [*agents, late]))
    assert sizes == [1] + [2] * 29 + [1]


def test_the_measures_of_a_queue():
    queue = fm.Instance(fm.load_map("empty-2-1"), [fm.Agent((0, 0), (1, 0), 1, 0.01, 5)] * 21)
    plan = fm.Plan([*(fm.Path(5 + wait, [(0, 0), (1, 0)]) for wait in range(20)), None])
    assert measure_online(queue, plan, time_limit=0) == pytest.approx(
        {
            "share_served": 20 / 21,
            "throughput": 20 / 21,
            "mean_delay": 9.5,
            "p95_delay": 18,
            "max_delay": 19,
            "social_welfare": 17.9,
            "offline_welfare": 20.79,
            "offline_proved": False,
            "offline_share": 17.9 / 20.79,
        }
    )


@pytest.mark.parametrize(
    ("instance", "options", "cause"),
    [
        (STREAM, {"period": 0}, "period must be at least 1"),
        (STREAM, {"period": 1.5}, "period must be a whole number"),
        (STREAM, {"solver": "best"}, "unknown solver"),
        (
            fm.random_instance("crossing", 2, rules="classic"),
            {},
            "online needs the garage.*classic",
        ),
    ],
)
def test_bad_options_are_refused(instance, options, cause):
    with pytest.raises(fm.InputError, match=cause):
        solve_online(instance, **options)

import random

import pytest

import fair_mapf_env as fm
from fair_mapf_env.environment import PlanFollower, play, run_episode
from tests.environment.helpers import instance_of, reasons, started, timed, tiny_instance

LOOP = [(0, 0), (1, 0), (1, 1), (0, 1)]


def wandering_plan(map, n_agents, seed):
    """A crowded valid plan with waits, detours and queues: what random agents really did."""
    env, rng = fm.parallel_env(map, n_agents), random.Random(seed)
    instance = env.new_episode(seed)
    trails = {name: [] for name in env.agents}
    while env.agents:
        env.step({name: rng.randrange(env.action_space(name).n) for name in env.agents})
        for name, vertex in env.positions.items():
            trails[name] += [(env.time, vertex)] * (vertex is not None)
    paths = zip(trails.values(), instance.agents, strict=True)
    return instance, fm.Plan(fm.Path(t[0][0], [*(v for _, v in t), a.goal]) for t, a in paths)


def rotation():
    """Four agents turn twice in a full square, while a fifth waits to enter it."""
    routes = [(LOOP * 2)[i : i + 3] for i in range(4)]
    ends = [(route[0], route[-1]) for route in routes]
    plan = fm.Plan([*(fm.Path(0, route) for route in routes), fm.Path(3, LOOP[:2])])
    return instance_of(["..", ".."], *ends, LOOP[:2]), plan


TRIANGLES = fm.Graph.from_edges(["ab", "bc", "ca", "cd", "de", "ec"])
CASES = [(map, n, seed) for map, n in (("empty-3-3", 7), (TRIANGLES, 4)) for seed in range(8)]


@pytest.mark.parametrize("case", [*CASES, None])
def test_undisturbed_it_reproduces_the_plan(case):
    instance, plan = wandering_plan(*case) if case else rotation()
    env = started(instance)

    def check():
        for name, vertex in env.positions.items():
            assert vertex == plan.paths[env.possible_agents.index(name)].at(env.time)

    score = play(env, plan, after_step=check)
    assert score.steps == plan.steps
    assert score.returns == pytest.approx(instance.welfare(plan), abs=1e-12)
    assert not any(score.blocked)


def passages(timed):
    """For each vertex, the agents in the order in which they came to it."""
    order, last = {}, {}
    for _, agent, vertex in sorted(timed):
        if last.get(agent) != vertex:
            order.setdefault(vertex, []).append(agent)
        last[agent] = vertex
    return order


@pytest.mark.parametrize("keep_gap", [True, False])
@pytest.mark.parametrize("case", [*CASES, None])
def test_delays_change_no_route_or_order_and_cause_no_deadlock(case, keep_gap):
    instance, plan = wandering_plan(*case) if case else rotation()
    env = started(instance, delay_probability=0.3, max_cycles=5000)
    follower, seen = PlanFollower(env, plan, keep_gap=keep_gap), []
    while env.agents:
        assert follower() == follower()
        _, _, _, truncations, infos = env.step(follower())
        assert not any(truncations.values())
        for name, info in infos.items():
            agent = env.possible_agents.index(name)
            assert info["reason"] in (None, "delay", "occupied")
            vertex = instance.agents[agent].goal if "steps" in info else env.positions[name]
            seen += [(env.time, agent, vertex)] * (vertex is not None)
    paths = enumerate(plan.paths)
    planned = [(t, i, v) for i, path in paths for t, v in enumerate(path.vertices, path.entry)]
    assert passages(seen) == passages(planned)


@pytest.mark.parametrize("seed", range(8))
def test_without_rotations_delays_block_no_move(seed):
    instance, plan = wandering_plan(fm.Graph.from_edges(["ab", "bc", "bd", "de", "df"]), 4, seed)
    score = play(fm.parallel_env(instance=instance, delay_probability=0.4), plan)
    assert not any(score.blocked) and not any(score.unfinished)
    assert all(late >= planned for late, planned in zip(score.steps, plan.steps, strict=True))


LONG_WAIT = instance_of(["..."], *[((0, 0), (2, 0))] * 3, horizon=10**9, cost=2.0**-30)
ROUTE = [(0, 0), (1, 0), (2, 0)]
LONG_PLAN = fm.Plan([fm.Path(0, ROUTE), fm.Path(10**9 - 2, ROUTE), None])


def test_a_long_wait_takes_a_few_steps():
    calls = []
    score = play(started(LONG_WAIT), LONG_PLAN, after_step=lambda: calls.append(1))
    assert (score.returns, score.steps) == (LONG_WAIT.welfare(LONG_PLAN), LONG_PLAN.steps)
    assert len(calls) == 7


def test_a_truncated_plan_is_unfinished():
    score = play(started(LONG_WAIT, max_cycles=100), LONG_PLAN)
    assert (score.steps, score.unfinished) == ((2, None, None), (False, True, False))
    assert score.returns[1] == -99 * 2.0**-30


def test_any_callable_is_scored():
    env = fm.parallel_env(instance=LONG_WAIT, max_cycles=3)
    score = run_episode(env, lambda observations: dict.fromkeys(observations, 4))
    assert (score.blocked, score.unfinished) == ((3, 3, 3), (True, True, True))


def test_an_invalid_plan_a_late_start_and_a_stale_follower_are_refused():
    env = started(LONG_WAIT)
    with pytest.raises(fm.PlanError, match="vertex conflict"):
        play(env, fm.Plan([fm.Path(0, ROUTE)] * 3))
    follower = PlanFollower(env, LONG_PLAN)
    env.skip(1)
    with pytest.raises(fm.InputError, match="has begun"):
        PlanFollower(env, LONG_PLAN)
    env.reset()
    with pytest.raises(fm.InputError, match="earlier episode"):
        follower()


def test_the_order_holds_across_an_agent_that_withdraws():
    env = started(LONG_WAIT, max_cycles=50)
    follower = PlanFollower(env, fm.Plan(fm.Path(entry, ROUTE) for entry in range(3)))
    env.withdraw("agent_1")
    for _ in range(5):
        env.step({**follower(), "agent_0": 0})
    assert env.positions == {"agent_0": None, "agent_2": None}
    while env.agents:
        infos = env.step(follower())[4]
    assert infos["agent_2"]["steps"] == 9


def test_an_agent_that_is_moved_off_its_route_is_named():
    env = started(LONG_WAIT)
    follower = PlanFollower(env, fm.Plan([None] * 3))
    env.step({"agent_0": 0, "agent_1": 1, "agent_2": 0})
    with pytest.raises(fm.InputError, match="agent_1 has left its route"):
        follower()


def random_plan(seed, rules):
    """What random agents did under any rules, as a plan."""
    instance = tiny_instance(seed, rules, most=2 if rules == "classic" else 6, deadlines=False)
    env, rng = started(instance), random.Random(seed)
    trails, paths = {name: [] for name in env.possible_agents}, {}
    while env.agents:
        for name, vertex in env.positions.items():
            trails[name] = [] if vertex is None else [*trails[name], vertex]
        now, infos = env.time, env.step({name: rng.randrange(5) for name in env.agents})[4]
        for name, info in infos.items():
            if "steps" in info:
                entry = now + 1 - len(trails[name])
                goal = instance.agents[env.possible_agents.index(name)].goal
                paths[name] = fm.Path(entry, [*trails[name][: info["steps"] - entry], goal])
    return instance, fm.Plan(paths[name] for name in env.possible_agents)


@pytest.mark.parametrize("rules", ["garage", "vanish", "classic"])
def test_under_all_rules_a_plan_earns_its_welfare_and_survives_delays(rules):
    bumps = 0
    for seed in range(12):
        instance, plan = random_plan(seed, rules)
        score = play(started(instance), plan)
        assert (score.steps, score.returns) == (plan.steps, instance.welfare(plan))
        assert not any(score.blocked)
        env = started(instance, delay_probability=0.3, max_cycles=50_000)
        follower = PlanFollower(env, plan)
        while env.agents:
            *_, truncations, infos = env.step(follower())
            assert not any(truncations.values())
            bumps += reasons(infos).count("bumped")
    assert (bumps > 0) == (rules == "garage")


def test_the_others_go_on_when_a_held_up_agent_misses_its_deadline():
    env = started(timed(["..."], ((0, 0), (2, 0), 0, 2), ((0, 0), (2, 0))), max_cycles=20)
    follower = PlanFollower(env, fm.Plan(fm.Path(entry, ROUTE) for entry in range(2)))
    while env.agents:
        infos = env.step(follower() | {"agent_0": int(env.time < 0)})[4]
    assert infos["agent_1"]["steps"] == 5


def test_a_late_agent_that_is_left_out_earns_nothing():
    instance = timed(["..."], ((0, 0), (2, 0), 50), ((0, 0), (2, 0), 7))
    score = play(started(instance), fm.Plan([fm.Path(60, ROUTE), None]))
    assert (score.returns, score.unfinished) == ((-0.5, 0), (False, False))

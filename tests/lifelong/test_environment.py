import pickle
import random

import numpy as np
import pytest
from pettingzoo import test as checks

import fair_mapf_env as fm
from fair_mapf_env.environment import FairMapfAECEnv
from fair_mapf_env.problem.lifelong_run import Workload
from mechanism import BiddingWrapper, OnlineBiddingWrapper
from solvers import PlannerPolicy
from tests.lifelong.helpers import replayed_finishes

RING = fm.Graph.from_edges([("a", "e")], one_way=[("a", "b", 2), ("b", "c"), ("c", "a")])
OPTIONS = [
    {"map": "empty-3-3", "n_agents": 4, "dwell": 1},
    {"map": RING, "n_agents": 2, "numeric_infos": True},
    {"map": fm.Grid.from_rows([".>.", "...", ".<."]), "n_agents": 3, "delay_probability": 0.3},
    {"map": ["empty-2-2", "empty-4-3"], "n_agents": 2, "stations": 1, "shelves": "anywhere"},
]


def short_day(seed, rows=("..", "..")):
    """A day on which agents run out of tasks, and meet the same goal twice in a row."""
    rng, grid = random.Random(seed), fm.Grid.from_rows(rows)

    def task():
        return fm.Task(rng.choice(grid.vertices), rng.random(), rng.random(), rng.randrange(3))

    tasks = [[task() for _ in range(count)] for count in (0, 2, 6)]
    return fm.LifelongInstance(grid, rng.sample(grid.vertices, 3), tasks, 80)


def dice_for(env, seed=0):
    rng = random.Random(seed)
    return lambda _=None: {a: rng.randrange(env.action_space(a).n) for a in env.agents}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", OPTIONS)
def test_it_passes_pettingzoos_tests(options):
    def make(**more):
        return fm.lifelong_env(duration=30, **options, **more)

    checks.parallel_api_test(make(), 40)
    checks.parallel_seed_test(make)
    checks.api_test(FairMapfAECEnv(make()), 20)
    checks.state_test(FairMapfAECEnv(make()), make())


@pytest.mark.parametrize("options", [*OPTIONS, {"instance": short_day}])
@pytest.mark.parametrize("seed", range(3))
def test_rewards_infos_and_situations_follow_the_rules(options, seed):
    env = fm.lifelong_env(duration=80, **options)
    env.reset(seed=seed)
    policy, workload, steps = dice_for(env, seed), Workload(env.instance.table), []
    paths = [[start] for start in env.positions.values()]
    while env.agents:
        steps.append(env.step(policy()))
        for path, vertex in zip(paths, env.positions.values(), strict=True):
            path.append(vertex)
        workload.advance(env.graph.indices(env.positions.values()))
        assert all(map(np.array_equal, env.situation, workload.situation))
    finishes = replayed_finishes(env.instance, paths)
    assert any(finishes) and env.run.finishes == finishes
    for name, times, welfare in zip(env.possible_agents, finishes, env.run.welfare, strict=True):
        assert sum(step[1][name] for step in steps) == pytest.approx(welfare)
        assert [(step[2][name], step[3][name]) for step in steps] == [(0, 0)] * 79 + [(0, 1)]
        infos = [step[4][name] for step in steps]
        assert times == tuple(t for t, info in enumerate(infos, 1) if info["finished"])
        assert (infos[-1]["tasks_done"], infos[-1]["welfare"]) == (
            len(times),
            pytest.approx(welfare),
        )


@pytest.mark.parametrize("options", OPTIONS)
def test_an_agent_observes_its_present_task_as_it_would_a_trip(options):
    env = fm.lifelong_env(duration=40, **options)
    observations, _ = env.reset(seed=0)
    policy = dice_for(env)
    while env.agents:
        now = env.situation
        for number, name in enumerate(env.agents):
            ends = env.graph.labels(np.array([now.positions[number], now.goals[number]]))
            agent = fm.Agent(*ends, now.values[number], now.step_costs[number])
            trip = fm.parallel_env(instance=fm.Instance(env.graph, [agent], rules="classic"))
            expected = trip.reset()[0]["agent_0"]
            window = (len(expected) - 8) // 3
            # All but the other agents, the last move and the clock.
            alike = np.r_[:window, 2 * window : 3 * window + 1, -6:-3, -2, -1]
            assert np.array_equal(observations[name][alike], expected[alike])
        observations, *_ = env.step(policy())


def test_nothing_shows_a_task_before_it_begins():
    def shown(second):
        work = fm.LifelongInstance(fm.load_map("empty-4-1"), [(0, 0)], [[fm.Task((2, 0)), second]])
        env = fm.lifelong_env(instance=work, render_mode="ansi")
        env.reset()
        return [repr((env.step({"agent_0": 4}), env.state(), env.render())) for _ in range(2)]

    one, other = shown(fm.Task((0, 0))), shown(fm.Task((3, 0), 2.0, 0.5, 4))
    assert one[0] == other[0] and one[1] != other[1]


def test_a_reset_draws_the_day_of_its_seed_or_plays_the_one_given():
    env = fm.lifelong_env("empty-5-5", 3, duration=50, stations=4, dwell=2)
    env.reset(seed=7)
    assert env.instance == fm.random_lifelong("empty-5-5", 3, 50, 7, stations=4, dwell=2)
    env.reset(options={"instance": short_day(0)})
    assert env.skip(1000) and env.instance == short_day(0)
    assert fm.record_episode(env, dice_for(env)).duration == 50


def test_skipping_stops_at_a_finish_and_at_the_end():
    tasks = [[fm.Task((0, 0), 1.0, 0.01, dwell=9)]]
    env = fm.lifelong_env(instance=fm.LifelongInstance(fm.load_map("empty-2-1"), [(0, 0)], tasks))
    env.reset()
    seen = [(env.skip(steps)[1]["agent_0"], env.time) for steps in (4, 999, 999)]
    assert seen == [(-0.04, 4), (0.94, 10), (0.0, 500)]
    assert not env.agents and (env.run.finishes, env.run.duration) == (((10,),), 500)


def test_a_pickle_continues_the_day():
    env = fm.lifelong_env("empty-3-3", 3, duration=40, delay_probability=0.2)
    env.reset(seed=0)
    env.step(dice_for(env)())
    both = env, pickle.loads(pickle.dumps(env))
    for one in both:
        policy = dice_for(one)
        while one.agents:
            one.last = one.step(policy())
    np.testing.assert_equal(*((one.last, one.run.tracks) for one in both))


def test_a_picture_follows_the_present_goal_and_the_return():
    env = fm.lifelong_env(instance=short_day(1), render_mode="ansi")
    score = fm.run_episode(env, dice_for(env))
    assert score.returns == pytest.approx(env.run.welfare)
    assert f"total welfare {env.run.social_welfare:.3f}" in env.render()
    checks.render_test(lambda render_mode: FairMapfAECEnv(fm.lifelong_env(render_mode=render_mode)))


@pytest.mark.parametrize("options", [OPTIONS[2], OPTIONS[3], {"instance": short_day}])
def test_a_batch_plays_the_same_days(options):
    options = options | {"duration": 12} if "map" in options else options
    batch, env = fm.BatchedEnv(3, threads=2, **options), fm.lifelong_env(**options)
    batch.reset(seed=4)
    env.reset(seed=6)
    for actions in np.random.default_rng(0).integers(5, size=(90, 3, batch.n_agents)):
        observations, rewards, _, truncations, infos = batch.step(actions)
        seen, paid, _, cut, told = env.step(dict(zip(env.agents, actions[2], strict=True)))
        seen = seen if env.agents else env.reset()[0]
        assert np.array_equal(observations[2], list(seen.values()))
        assert (rewards[2].tolist(), truncations[2].tolist()) == ([*paid.values()], [*cut.values()])
        assert infos["finished"][2].tolist() == [info["finished"] for info in told.values()]
    assert batch.instance(2) == env.instance


@pytest.mark.parametrize(("options", "length"), [({}, 300), ({"max_cycles": 256}, 256)])
def test_stable_baselines_trains_on_whole_days(options, length):
    sb3 = pytest.importorskip("stable_baselines3")
    batch = fm.BatchedEnv(1, "empty-3-3", 2, obs_radius=1, duration=300, **options)
    model = sb3.PPO("MlpPolicy", batch.to_sb3(), n_steps=320, n_epochs=1).learn(640)
    assert [episode["l"] for episode in model.ep_info_buffer] == [length] * 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PlannerPolicy(fm.lifelong_env()), "LifelongPolicy"),
        (lambda: BiddingWrapper(fm.lifelong_env()), "is lifelong"),
        (lambda: OnlineBiddingWrapper(fm.lifelong_env()), "is lifelong"),
        (lambda: fm.play(fm.lifelong_env(), fm.Plan([])), "is lifelong"),
        (lambda: fm.parallel_env(instance=short_day(0)), r"lifelong_env\(\)"),
        (lambda: fm.lifelong_env(instance=fm.random_instance("crossing", 2)), "LifelongInstance"),
        (lambda: fm.lifelong_env(short_day(0)), "instance="),
        (lambda: fm.lifelong_env(instance=short_day(0), duration=5), "the instance's is 80"),
        (lambda: fm.lifelong_env(instance=short_day(0), dwell=5), "give a map"),
        (lambda: fm.lifelong_env(resample="costs"), "agents or nothing"),
        (lambda: fm.lifelong_env().situation, "before reset"),
        (lambda: fm.lifelong_env().withdraw("agent_0"), "nobody leaves"),
        (lambda: fm.BatchedEnv(2, duration=9, rules="vanish"), "not for lifelong"),
    ],
)
def test_what_does_not_fit_is_refused(call, message):
    with pytest.raises(fm.InputError, match=message):
        call()

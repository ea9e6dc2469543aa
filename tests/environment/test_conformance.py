import pettingzoo
import pytest
from pettingzoo import test as checks

import fair_mapf_env as fm
from fair_mapf_env.environment import ENV_ID, FairMapfAECEnv, FairMapfEnv
from tests.environment.helpers import timed

pytestmark = pytest.mark.filterwarnings("error")

WHEEL = fm.Graph.from_edges(
    [*((i, (i + 1) % 7) for i in range(7)), *(("hub", i) for i in range(7))]
)
LATE = timed(
    ["...", "..."],
    ((0, 0), (2, 1), 2, 6),
    ((2, 0), (0, 1), 3),
    ((1, 1), (1, 1), 10**6),
    reserved=[fm.Path(3, [(1, 0), (1, 1), (0, 1)])],
)
OPTIONS = [
    {},
    {"map": WHEEL},
    {"map": "empty-8-8", "n_agents": 12, "delay_probability": 0.3},
    {"rules": "classic", "map": "empty-2-2", "n_agents": 2},
    {"rules": "vanish"},
    {"rate": 0.2, "numeric_infos": True},
    {"instance": LATE},
]


@pytest.mark.parametrize("options", OPTIONS)
def test_both_forms_pass_the_api_tests(options):
    parallel = fm.parallel_env(**options)
    for number, agent in enumerate(parallel.possible_agents):
        parallel.action_space(agent).seed(number)
    checks.parallel_api_test(parallel, num_cycles=100)
    checks.api_test(fm.env(**options), num_cycles=30)


@pytest.mark.parametrize("options", OPTIONS)
def test_both_forms_pass_the_seed_and_state_tests(options):
    checks.seed_test(lambda: fm.env(**options))
    checks.parallel_seed_test(lambda: fm.parallel_env(**options))
    checks.state_test(fm.env(**options), fm.parallel_env(**options))


def test_the_render_test_passes_without_a_screen(monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("MPLBACKEND", "agg")
    checks.render_test(fm.env)


def test_the_max_cycles_test_passes():
    class Seeded:
        """The test seeds nothing, and it fails by design if two agents arrive at once by luck."""

        def __getattr__(self, name):
            def make(max_cycles):
                env = getattr(fm, name)(max_cycles=max_cycles)
                env.reset(seed=0)
                for number, agent in enumerate(env.agents):
                    env.action_space(agent).seed(number)
                return env

            return make

    checks.max_cycles_test(Seeded())


def test_both_forms_are_registered():
    parallel = pettingzoo.make("parallel", ENV_ID, n_agents=3, max_cycles=7)
    assert isinstance(parallel, FairMapfEnv)
    assert (parallel.max_num_agents, parallel.max_cycles) == (3, 7)
    assert isinstance(pettingzoo.make("aec", ENV_ID), FairMapfAECEnv)


@pytest.mark.parametrize("options", [{"rate": 0.2, "numeric_infos": True}, {"instance": LATE}])
def test_a_fixed_roster_passes_too_and_ends_with_a_flag_that_all_share(options):
    checks.parallel_api_test(fm.FixedRoster(fm.parallel_env(**options)), num_cycles=30)
    env = fm.FixedRoster(fm.parallel_env(max_cycles=5, **options))
    _, infos = env.reset(seed=0)
    while env.agents:
        assert [agent for agent in env.agents if infos[agent]["active"]] == env.unwrapped.agents
        assert len({tuple(info) for info in infos.values()}) == 1
        *_, truncations, infos = env.step(dict.fromkeys(env.agents, 0))
    assert truncations == dict.fromkeys(env.possible_agents, True)

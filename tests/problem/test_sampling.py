import pytest

import fair_mapf_env as fm


def test_a_seed_fixes_the_instance():
    first, again, other = (fm.random_instance("empty-8-8", 5, seed) for seed in (1, 1, 2))
    assert first == again != other


def test_values_and_costs_follow_the_papers_distribution():
    instance = fm.random_instance("empty-32-32", 1000, seed=0)
    shares = instance.step_costs * instance.distances / instance.values
    assert 0.001 <= instance.values.min() < instance.values.max() <= 1
    assert instance.step_costs.min() >= 1e-6
    assert shares.max() <= 1
    assert (instance.values.mean(), shares.mean()) == pytest.approx((0.5, 0.5), abs=0.03)


@pytest.mark.parametrize("seed", range(10))
def test_a_full_map_in_pieces_gets_distinct_reachable_ends(seed):
    instance = fm.random_instance(fm.Grid.from_rows(["..@.@..."]), 5, seed)
    assert len(set(instance.starts)) == len(set(instance.goals)) == 5
    assert 1 <= instance.distances.min() <= instance.distances.max() <= 2


@pytest.mark.parametrize(
    ("n_agents", "seed", "cause"), [(6, 0, "room for 5"), (0, 0, "at least 1"), (1, -1, "seed")]
)
def test_impossible_requests_are_refused(n_agents, seed, cause):
    with pytest.raises(fm.InputError, match=cause):
        fm.random_instance("crossing", n_agents, seed)

from collections import Counter

import numpy as np
import pytest

import fair_mapf_env as fm


def test_releases_are_poisson_and_in_order():
    stream = fm.random_stream("empty-4-4", rate=2.0, duration=1000, seed=0)
    assert (np.diff(stream.releases) >= 0).all()
    counts = np.bincount(stream.releases, minlength=1000)
    assert len(counts) == 1000
    assert (counts.mean(), counts.var()) == pytest.approx((2, 2), rel=0.15)
    assert stream == fm.random_stream("empty-4-4", 2.0, 1000, seed=0)
    assert stream != fm.random_stream("empty-4-4", 2.0, 1000, seed=1)


def test_every_trip_within_a_component_is_as_likely():
    stream = fm.random_stream(fm.Grid.from_rows(["...@.@.."]), rate=40, duration=100)
    trips = Counter((agent.start[0], agent.goal[0]) for agent in stream.agents)
    shares = {trip: count / stream.n_agents for trip, count in trips.items()}
    left = {(a, b): 0.1 for a in range(3) for b in range(3) if a != b}
    assert shares == pytest.approx(left | {(6, 7): 0.2, (7, 6): 0.2}, abs=0.02)


def test_a_seed_gives_the_same_depots_at_every_rate():
    slow, fast = (fm.random_stream("empty-9-9", rate, 50, seed=3, depots=2) for rate in (1, 4))
    assert set(slow.starts) == set(fast.starts)
    assert len(set(slow.starts)) == 2 < len(set(slow.goals))


def test_a_stream_is_never_empty():
    assert fm.random_stream("crossing", rate=1e-9, duration=1).n_agents == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rate": 1e4}, "about 1,000,000 agents, above the limit of 100,000"),
        ({"rate": 0}, "rate must be above 0"),
        ({"rate": float("nan")}, "rate is NaN"),
        ({"duration": 0}, "duration must be at least 1"),
        ({"depots": [(1, 1), (0, 0)]}, r"depot 1: \(0, 0\) is a wall"),
        ({"depots": []}, "a number or a list"),
        ({"depots": 6}, "number of depots is 6"),
    ],
)
def test_a_bad_stream_is_refused(options, cause):
    with pytest.raises(fm.InputError, match=cause):
        fm.random_stream("crossing", **{"rate": 1, "duration": 100} | options)


@pytest.mark.parametrize(("name", "room"), [("depot", 38), ("bridge", 26), ("warehouse", 36)])
def test_a_crowded_map_fills_its_zones_under_the_strictest_rules(name, room):
    instance = fm.random_instance(name, room, seed=1, rules="classic")
    zone_of = {v: zone for zone, cells in instance.graph.zones.items() for v in cells}
    for drawn in (instance, fm.random_stream(name, 1, 50)):
        trips = {zone_of[a] + zone_of[b] for a, b in zip(drawn.starts, drawn.goals, strict=True)}
        assert trips == set(instance.graph.flows)
    with pytest.raises(fm.InputError, match=f"room for {room} "):
        fm.random_instance(name, room + 1)

"""Other people's files, which are read in place beside the checkout."""

from pathlib import Path

import pytest

import fair_mapf_env as fm

SHARED = Path(__file__).resolve().parents[3] / "shared"
MAPS, SAMPLES = SHARED / "movingai", SHARED / "samples"
pytestmark = pytest.mark.skipif(not SAMPLES.is_dir(), reason="needs ../shared")


def test_every_benchmark_scenario_is_read_as_written():
    paths = sorted(MAPS.glob("*.scen"))
    assert paths
    for path in paths:
        rows = [line.split() for line in path.read_text().splitlines()[1:51]]
        instance = fm.load_instance(path, n_agents=50)
        assert [(*a.start, *a.goal) for a in instance.agents] == [
            tuple(map(int, row[4:8])) for row in rows
        ]
        assert (instance.distances >= [float(row[8]) - 1e-6 for row in rows]).all()


def test_cbsh2s_paths_are_valid_and_cost_what_the_file_spells_out():
    path = SAMPLES / "cbsh2-paths-random-32-32-20-random-1.txt"
    instance = fm.load_instance(MAPS / "random-32-32-20-random-1.scen", n_agents=20)
    plan = fm.load_plan(path, instance)
    fm.validate(instance, plan)
    assert sum(plan.steps) == path.read_text().count("(") - 20


def test_yaml_samples_are_read():
    assert fm.load_map(SAMPLES / "libmrp-input.yaml").rows == [".....", "@@.@@"]
    instance = fm.load_instance(SAMPLES / "atb033-input.yaml")
    plan = fm.load_plan(SAMPLES / "atb033-output.yaml", instance)
    fm.validate(instance, plan)
    assert plan.steps == (3, 4)


def test_the_visualizers_paths_are_cut_at_their_first_arrival():
    agents = [fm.Agent((0, y), (0, goal), 1, 0) for y, goal in [(5, 2), (4, 3), (3, 4), (1, 5)]]
    instance = fm.Instance(fm.load_map(SAMPLES / "visualizer-tunnel.map"), agents)
    with pytest.warns(fm.InputWarning, match="cut steps.*classic rules.* is valid"):
        plan = fm.load_plan(SAMPLES / "visualizer-tunnel.txt", instance)
    fm.validate(instance, plan)
    assert plan.steps == (3, 1, 14, 9)

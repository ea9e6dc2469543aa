import tracemalloc

import pytest

import fair_mapf_env as fm
from fair_mapf_env.problem import limits
from tests.formats import texts
from tests.formats.texts import as_plan, on_grid

TOO_MANY = limits.MAX_AGENTS + 1
ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)
PAST_A_LIMIT = {
    "rows": (fm.load_map, "height 1000000000\nwidth 4\nmap\n....\n"),
    "cells": (fm.load_map, "height 16000\nwidth 16000\nmap\n....\n"),
    "dimensions": (fm.load_map, texts.YAML.replace("[4, 3]", "[100000, 100000]")),
    "pogema row": (fm.load_map, "#." * limits.MAX_SIDE),
    "entry": (as_plan, texts.JSON_PLAN.replace('"entry": 0', f'"entry": {10**18}')),
    "float entry": (as_plan, texts.JSON_PLAN.replace('"entry": 0', '"entry": 1e18')),
    "digits": (as_plan, texts.JSON_PLAN.replace('"entry": 0', '"entry": ' + "9" * 5000)),
    "time": (as_plan, f"{10**18}:(0,0),(1,2),"),
    "schedule time": (as_plan, texts.SCHEDULE.replace("t: 0", f"t: {10**18}")),
    "skipped times": (as_plan, texts.SCHEDULE.replace("t: 4", f"t: {10**9}")),
    "run length": (as_plan, texts.TRACKER.replace("uu", f"{10**9}w")),
    "picture": (fm.load_map, "P2\n9000 9000\n255\n0"),
    "course": (fm.load_map, "16000 16000\n. ."),
    "aliases": (fm.load_instance, ALIASES + texts.YAML),
    "yaml nesting": (fm.load_instance, "map: " + "[" * 100_000),
    "json nesting": (fm.load_instance, '{"format": ' + "[" * 100_000),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_before_allocating(file, name):
    read, text = PAST_A_LIMIT[name]
    path = file(text)
    tracemalloc.start()
    try:
        with pytest.raises(fm.LimitError):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("read", "head", "row"),
    [
        (on_grid, "version 1\n", "0 m 4 3 0 0 0 0 0\n"),
        (on_grid, "start_x,start_y,goal_x,goal_y\n", "0,0,0,0\n"),
        (fm.load_instance, "agents:\n", "- {start: [0, 0]}\n"),
        (fm.load_instance, '{"agents": [', '{"start": 0},'),
        (as_plan, "", "Agent 0: (0,0)\n"),
        (as_plan, "0:", "(0,0),"),
    ],
)
def test_too_many_agents_are_refused(file, read, head, row):
    with pytest.raises(fm.LimitError, match="100,000"):
        read(file(head + row * TOO_MANY))


def test_a_huge_file_is_refused_unread(file):
    path = file("")
    with path.open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(fm.LimitError, match="256 MiB"):
        fm.load_map(path)


def test_brackets_in_strings_are_not_nesting(tmp_path):
    label = '\\"' + "[" * 100
    instance = fm.Instance(fm.Graph.from_edges([(label, "\\")]), [fm.Agent("\\", label, 1, 0)])
    instance.save(tmp_path / "saved")
    assert fm.load_instance(tmp_path / "saved") == instance


def test_the_limits_are_well_above_the_benchmark(file):
    grid = fm.load_map(file("height 1024\nwidth 2048\nmap\n" + ("." * 2048 + "\n") * 1024))
    rows = "".join(f"{i % 2048},{i // 2048},0,0,1,0\n" for i in range(20_000))
    instance = fm.load_scenario(grid, file(texts.CSV.splitlines()[0] + "\n" + rows))
    assert instance.n_agents == 20_000

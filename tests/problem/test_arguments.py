"""Each argument of each public function, given each kind of mistake, raises `InputError`."""

import inspect
import itertools
import pathlib

import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env import errors
from tests.formats import texts
from tests.formats.texts import GRID, INSTANCE, PLAN

PATH, AGENT = PLAN.paths[0], INSTANCE.agents[0]
GRAPH = fm.Graph.from_edges(["ab"])
STRANGERS = [object(), len, 1j, np.zeros((2, 2, 2))]
HUGE = [10**12, 10**5000]

# A kind of argument is the list of mistakes that are made with it.
SEED = [*STRANGERS, None, "3", 2.5, -1, True, [3], float("nan"), float("inf")]
COUNT = SEED + HUGE
AMOUNT = [*STRANGERS, None, "3", -1, [3], float("nan"), float("inf"), 10**5000]
SWITCH = [*STRANGERS, "no", 2, [True]]
TEXT = [*STRANGERS, None, 3, b"a", ["a"], INSTANCE]
WORD = [*TEXT, "no-such-word"]
VERTEX = [*STRANGERS, None, 3, "c", ("0", "0"), (0.5, 0), (0, 0, 0), {}, (10**5000, 0)]
OBJECT = [*STRANGERS, None, 3, "a", [], PATH]


def optional(mistakes):
    return [mistake for mistake in mistakes if mistake is not None]


def list_of(item):
    too_long = [itertools.repeat(item), range(10**12), range(10**30)]
    return [*STRANGERS, None, 3, PATH, AGENT, PLAN, [{}], *too_long]


CELLS = [*list_of([1]), "...", [[1], [1, 1]], [[None]], [range(10**12)], [[1] * 10**4] * 10**4]
SETTING = {"horizon": COUNT, "rules": WORD}
READING = {"n_agents": optional(COUNT), "seed": SEED, "rules": optional(WORD)}
PARTS = {"graph": OBJECT, "agents": list_of(AGENT), "reserved": list_of(PATH), **SETTING}


def agent_in_an_instance(**fields):
    return fm.Instance(GRID, [fm.Agent(**vars(AGENT) | fields)])


# A function, arguments that it accepts, and the mistakes to try for each of its parameters.
CALLS = [
    (fm.Graph, [("a", "b"), GRAPH.adjacency], {"labels": list_of("a"), "adjacency": OBJECT}),
    (fm.Graph.from_edges, [["ab"]], {"edges": list_of("ab"), "vertices": list_of("a")}),
    (GRAPH.index, ["a"], {"vertex": VERTEX}),
    (GRID.neighbors, [(0, 0)], {"vertex": VERTEX}),
    (fm.Grid, [[[1]]], {"free": CELLS}),
    (fm.Grid.from_array, [[[1]], "free"], {"array": CELLS, "nonzero": WORD}),
    (fm.Grid.from_rows, [["."]], {"rows": [*list_of("."), "...", {"."}]}),
    (fm.Path, [0, [(0, 0)]], {"entry": COUNT, "vertices": list_of((0, 0))}),
    (PATH.at, [0], {"time": [*STRANGERS, None, "3", 0.5]}),
    (fm.Plan, [[PATH]], {"paths": list_of(PATH)}),
    (fm.Instance, [GRID, [AGENT]], PARTS),
    (INSTANCE.replace, [], PARTS | {"horizn": [3]}),
    (agent_in_an_instance, [], {"start": VERTEX, "goal": VERTEX, "release": COUNT}),
    (agent_in_an_instance, [], {"value": AMOUNT, "step_cost": AMOUNT, "deadline": optional(COUNT)}),
    (INSTANCE.with_costs, [[0, 0]], {"step_costs": [*list_of(0), "12", {0: 1, 1: 1}]}),
    (INSTANCE.with_costs_by_distance, [abs], {"costs": [None, 3, [0, 0]]}),
    (INSTANCE.with_delay_limit, [1], {"limit": COUNT}),
    (INSTANCE.welfare, [PLAN], {"plan": OBJECT}),
    (INSTANCE.delays, [PLAN], {"plan": OBJECT}),
    (INSTANCE.sum_of_costs, [PLAN], {"plan": OBJECT}),
    (fm.validate, [INSTANCE, PLAN], {"instance": OBJECT, "plan": OBJECT}),
    (fm.violations, [INSTANCE, PLAN], {"instance": OBJECT, "plan": OBJECT}),
    (fm.load_map, ["crossing"], {"name_or_path": [*WORD, f"empty-{10**12}-2"]}),
    (fm.load_instance, ["depot"], {"path": WORD, **READING}),
    (fm.load_instance, ["yard.json"], {"path": [GRID], **READING}),
    (fm.load_scenario, [GRID, "yard.csv"], {"map": WORD, "scenario": WORD, **READING}),
    (fm.load_plan, ["plan.txt", INSTANCE], {"path": WORD, "instance": OBJECT}),
    (fm.map_from_pogema, ["a.A"], {"text": WORD}),
    (fm.instance_from_pogema, ["a.A"], {"text": WORD, "seed": SEED, "rules": optional(WORD)}),
    (fm.random_instance, [GRID, 2], {"map": WORD, "n_agents": COUNT, "seed": SEED, **SETTING}),
    (
        fm.random_stream,
        [GRID, 1, 5],
        {"map": WORD, "rate": AMOUNT + HUGE, "duration": COUNT, "seed": SEED}
        | {"depots": [*optional(COUNT), itertools.repeat((0, 0)), (0, 0)]},
    ),
    (fm.save_map, [GRID, "out"], {"grid": OBJECT, "path": TEXT}),
    (INSTANCE.save, ["out"], {"path": TEXT, "format": optional(WORD), "map_name": optional(TEXT)}),
    (
        PLAN.save,
        ["yard-even-1.csv"],
        {"path": TEXT, "format": optional(WORD), "lossy": SWITCH, "scenario": optional(TEXT)},
    ),
]


@pytest.mark.parametrize(
    ("function", "arguments", "name", "mistakes"),
    [
        pytest.param(function, arguments, name, mistakes, id=f"{function.__qualname__}-{name}")
        for function, arguments, kinds in CALLS
        for name, mistakes in kinds.items()
    ],
)
def test_a_wrong_argument_is_bad_input(tmp_path, monkeypatch, function, arguments, name, mistakes):
    monkeypatch.chdir(tmp_path)
    for file, text in (("yard.json", "JSON"), ("yard.csv", "CSV"), ("plan.txt", "BY_TIME")):
        pathlib.Path(file).write_text(getattr(texts, text))
    good = inspect.signature(function).bind(*arguments).arguments
    function(**good)
    for mistake in mistakes:
        with pytest.raises(fm.InputError) as caught:
            function(**good | {name: mistake})
            pytest.fail(f"{errors.shown(mistake)} was accepted")
        assert len(str(caught.value)) < 600


@pytest.mark.parametrize("mistake", [*OBJECT, GRID], ids=lambda mistake: type(mistake).__name__)
def test_only_a_networkx_graph_is_taken_as_one(mistake):
    with pytest.raises(fm.InputError, match="expected a NetworkX graph"):
        fm.Graph.from_networkx(mistake)


def test_a_list_may_be_longer_than_a_generator():
    cells = [(0, 0)] * 2_000_001
    assert fm.Path(0, cells).steps == 2_000_000
    with pytest.raises(fm.LimitError, match="pass a list"):
        fm.Path(0, iter(cells))

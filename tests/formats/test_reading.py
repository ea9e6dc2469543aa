import json
import re

import numpy as np
import pytest
import yaml

import fair_mapf_env as fm
from tests.formats import texts
from tests.formats.texts import ENDS, GRID, INSTANCE, PLAN, READERS, as_plan, ends, on_grid

SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n \n" + text.replace("\n", " \n\n"),
    "no last newline": str.rstrip,
    "spaces for tabs": lambda text: text.replace("\t", "   "),
    "tabs for spaces": lambda text: text.replace("  ", "\t"),
    "no-break spaces": lambda text: text if text[0] == "{" else text.replace(" ", "\xa0"),
}


@pytest.mark.parametrize(
    "name", ["map", "pogema", "yaml", "json", "course", "cbsh2-map", "kiva", "pogema-yaml"]
)
def test_maps_are_told_apart_by_content(file, name):
    assert fm.load_map(file(READERS[name][0])) == GRID


@pytest.mark.parametrize(
    "name",
    ["scenario", "csv", "pogema", "yaml", "json", "course", "cbsh2-agents", "pibt", "pogema-yaml"],
)
def test_every_format_gives_the_same_agents(file, name):
    text, read = READERS[name]
    instance = read(file(text))
    assert (instance.graph, ends(instance)) == (GRID, ENDS)


@pytest.mark.parametrize(
    "text",
    [
        texts.JSON_PLAN,
        texts.BY_AGENT,
        texts.BY_TIME,
        texts.SCHEDULE,
        texts.LAZY_CBS,
        texts.TRACKER,
        texts.SUBMISSION,
        texts.SUBMISSION_JSON,
        texts.SUBMISSION_YAML,
        texts.PLANVIZ,
    ],
)
def test_every_format_gives_the_same_plan(file, text):
    assert as_plan(file(text)) == PLAN


@pytest.mark.parametrize("name", READERS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_files_as_people_save_them_read_as_clean_ones(file, name, way):
    text, read = READERS[name]
    assert read(file(SAVED_AS[way](text))) == read(file(text))


@pytest.mark.parametrize(
    "name",
    ["map", "scenario", "csv", "by-agent", "by-time", "schedule", "pibt", "tracker", "submission"],
)
def test_letter_case_in_headers_does_not_matter(file, name):
    text, read = READERS[name]
    assert read(file(text.upper())) == read(file(text))


@pytest.mark.parametrize("name", ["json", "json-plan"])
def test_json_may_write_whole_numbers_with_a_point(file, name):
    text, read = READERS[name]
    floats = json.dumps(json.loads(text, parse_int=float))
    assert repr(read(file(floats))) == repr(read(file(text)))


def test_a_map_may_lack_its_type_and_give_the_width_first(file):
    assert fm.load_map(file("width 4\nheight 3\nmap\n....\nO.W.\n....")) == GRID


@pytest.mark.parametrize(
    "text",
    [
        "0 yard.map 0 0 3 1 3.4\n0 yard.map 1 2 1 0 2\n",
        "0 yard.map 0 0 3 1\n0 yard.map 1 2 1 0\n",
        "version 1\n0 yard.map 4 3 0 0 3 1\n0 yard.map 4 3 1 2 1 0\n",
        "version 1\n0 /home/a b/yard.map 0 0 0 0 3 1 1\n0 /home/a b/yard.map 0 0 1 2 1 0 1\n",
        "version 1.0\n0 my yard 2.map 4 3 0 0 3 1 3,4\n0 my yard 2.map 4 3 1 2 1 0 0\n",
    ],
)
def test_old_and_typed_scenarios_are_read(file, text):
    assert ends(on_grid(file(text))) == ENDS


def test_a_scenario_finds_the_map_beside_it(file):
    file(texts.MAP, "yard.map")
    scenario = file(texts.SCENARIO.replace("yard", "C:\\maps\\yard"))
    assert fm.load_instance(scenario).graph == GRID


def test_what_is_drawn_depends_on_the_seed_but_not_on_the_count(file):
    path = file(texts.SCENARIO)
    one, both, other = (fm.load_scenario(GRID, path, *args) for args in [(1, 5), (2, 5), (2, 6)])
    assert one.agents == both.agents[:1]
    assert both.agents[0].value != other.agents[0].value
    assert (both.step_costs * both.distances <= both.values).all()


@pytest.mark.parametrize(
    "text",
    [
        texts.CSV,
        texts.CSV.replace(",", ";").replace(".", ","),
        texts.CSV.replace(",", "\t"),
        texts.CSV.replace(",", "  "),
        "sep=;\n" + texts.CSV.replace(",", ";") + ";;;;;\n",
        "Fleet, May\n\nStep Cost (€),Value,Goal Y,Goal X,Start Y,Start X,Note\n"
        '"0,125","1,5",1,3,0,0,'
        '"two\nlines, one cell"\n"0,25",2,0,1,2.0,1\n',
        "name,start_x,start_y,goal_x,goal_y,value,step_cost\nZoë,0,0,3,1,1.5,1.25E-1\n"
        "Loïc,1,2,1,0,2,.25\n".encode("cp1252"),
    ],
)
def test_spreadsheets_give_the_exact_values(file, text):
    assert on_grid(file(text)) == INSTANCE


@pytest.mark.parametrize(
    ("cell", "value"),
    [("1,234", 1.234), ("1.234,5", 1234.5), ("1 234", 1234), ("1.234.567", 1234567)],
)
def test_numbers_follow_the_files_decimal_mark(file, cell, value):
    text = f"start_x;start_y;goal_x;goal_y;value;step_cost\n0;0;3;1;{cell};0,5"
    assert on_grid(file(text)).agents[0].value == value


@pytest.mark.parametrize("delimiter", ", ")
def test_numpys_savetxt_is_read(tmp_path, delimiter):
    header, *rows = texts.CSV.splitlines()
    table, header = np.loadtxt(rows, delimiter=","), header.replace(",", delimiter)
    np.savetxt(tmp_path / "table", table, delimiter=delimiter, header=header)
    assert on_grid(tmp_path / "table") == INSTANCE


def test_only_the_missing_column_is_drawn(file):
    instance = on_grid(file(re.sub(",[^,]*\n", "\n", texts.CSV)))
    assert instance.values.tolist() == [1.5, 2]
    assert instance.step_costs.min() > 0


def test_pogemas_at_sign_is_free():
    assert fm.map_from_pogema("\n    .@\n    #$\n").rows == ["..", "@."]
    assert ends(fm.instance_from_pogema(texts.POGEMA, seed=3)) == ENDS


@pytest.mark.parametrize("name", ["agent{}".format, lambda i: "zyxwvutsrqpo"[i]])
def test_a_schedule_that_was_sorted_by_name_reaches_the_right_agents(file, name):
    agents = [fm.Agent((i, 0), (i, 1), 1, 0) for i in range(12)]
    schedule = {name(i): [{"x": i, "y": t, "t": t} for t in (0, 1)] for i in range(12)}
    instance = fm.Instance(fm.load_map("empty-12-2"), agents)
    plan = fm.load_plan(file(yaml.dump({"schedule": schedule})), instance)
    assert [path.vertices[0] for path in plan.paths] == [agent.start for agent in agents]


def test_modest_yaml_aliases_are_read(file):
    text = "map: {dimensions: [2, 1], obstacles: }\nagents: [{start: &s [1, 0], goal: *s}]"
    assert ends(fm.load_instance(file(text))) == [((1, 0), (1, 0))]


def test_an_invalid_plan_is_returned_to_be_judged(file):
    plan = as_plan(file("Agent 0: (0,0)->(0,1)->(0,2)\nAgent 1: (2,1)->(0,1)"))
    assert [v.kind for v in fm.violations(INSTANCE, plan)] == ["goal", "jump", "vertex"]

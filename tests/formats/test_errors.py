import re

import pytest

import fair_mapf_env as fm
from tests.formats import texts
from tests.formats.texts import GRID, READERS, as_plan, on_grid


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("map", "T.@.", "T.@", "line 6: row 1 has 3 cells, but the width is 4"),
        ("map", "T.@.", "T.x.", r"line 6: 'x' at \(2, 1\)"),
        ("map", "height 3", "height 2", "line 7: .*more rows"),
        ("map", "height 3", "height 5", "height is 5, but the map has 3 rows"),
        ("map", "height 3\nwidth 4", "height 4\nwidth 3", "line 5: .*swapped"),
        ("map", "type octile\nheight 3\nwidth 4\nmap\n", "", "ambiguous"),
        (
            "scenario",
            "1\t2\t1\t0",
            "2\t1\t0\t1",
            r"line 3: agent 1: start \(2, 1\) is a wall.*swap",
        ),
        ("scenario", "\t4\t3\t", "\t8\t8\t", "line 2: .*another size, 8 wide"),
        ("scenario", "4\t3\t1", "5\t3\t1", "line 3: .*another map or size"),
        ("scenario", "\t3.414", "", "line 3: expected 8 fields"),
        ("scenario", "\t3.414", "\t3\t4", "line 2: expected 9 fields"),
        ("scenario", "\t1\t2\t", "\t1.5\t2\t", "line 3: start x must be a whole number"),
        ("scenario", "version 1", "version 2", "line 1: expected 'version 1'"),
        ("csv", "1.5,", "1,5,", "line 2: 7 cells under 6 headings"),
        ("csv", "1.5,", ",", "line 2: value is missing"),
        ("csv", "1.5,", '"1,500",', "line 2: .*ambiguous"),
        ("csv", "1.5,", "1_5,", "line 2: .*must be a number"),
        ("csv", "0.25", "nan", "line 3: agent 1: step_cost is NaN"),
        ("csv", "0.25", "-1", "line 3: agent 1: step_cost is negative"),
        ("csv", "step_cost", "cost", "line 1: .*'cost' but no step_cost"),
        ("csv", "goal_y", "Goal X", "line 1: .*goal_x twice"),
        ("csv", "cost\n0,0,3,1,1.5,0.125", 'cost,note\n0,0,3,1,1.5,0.125,"a', "line 2: a quote"),
        ("csv", "start_x", "1,0,3,1,1,1\nstart_x", "line 1: expected a header"),
        ("pogema", "A", ".", "line 1: .*'a' but no 'A'"),
        ("pogema", ".b..", ".b.b", "line 3: .*twice"),
        ("pogema", ".b..", ".b.", "line 3: row 2 has 3 cells"),
        ("submission", "FALSE", "maybe", "line 2: flip_up_down must be true or false"),
        ("submission-yaml", "2u", "ux", "line 1: expected 'u, d, l, r or w', not 'x'"),
        ("planviz", '"MAPF"', '"MAPD"', "actionModel must be MAPF or MAPF_T"),
        ("planviz", '"MAPF"', '"MAPF_T"', "agent 0: 'U' is not an action of MAPF_T"),
        ("planviz", '{"action', '// saved\n{"action', "line 1: not valid JSON"),
        ("planviz", ": 2,", ": 3,", "teamSize is 3, but it has 3 starts and 2 actualPaths"),
        ("planviz", "R,R,R,U", "[(0,0,0,0,0):(F 10)]", "agent 0: its path is in ticks"),
        ("pogema", "@$\n#!#A\n.b.", "#$\n#!#A\n.b#", "line 1: agent 0: .*unreachable"),
        ("yaml", "[0, 1]", "[0, 7]", "line 4: obstacle .* outside"),
        ("yaml", "start: [1, 2]", "start: [2, 1]", "line 10: agent 1: .*swap"),
        ("yaml", "    goal: [1, 0]\n", "", "line 10: agent 1: .*no 'goal'"),
        ("yaml", "obstacles", "obstacle", "did you mean 'obstacles'"),
        ("yaml", "python/tuple", "python/object/apply:builtins.divmod", "line 5: .*not plain data"),
        ("json", '"version": 1', '"version": 4', "version 4 is newer.*upgrade"),
        ("json", '"version": 1', '"version": 1, "horizn": 5', "unknown key 'horizn'"),
        ("json", '"value": 2', '"value": 2, "value": 3', "'value' twice"),
        ("json", "0.25", "NaN", "agent 1: step_cost is NaN"),
        ("json", "0.125},", "0.125}", "line 3: not valid JSON"),
        ("json-plan", '"entry": 0', '"entry": 0.5', "agent 0: .*whole number"),
        ("json-plan", "[1, 1]", "{}", "agent 1: .*not a vertex"),
        ("by-agent", "Agent 1", "Agent 0", "line 2: agent 0 already has a path"),
        ("by-agent", "Agent 1", "Agent 2", "agent 1 has no path"),
        ("by-agent", "(1,1)->", "(1,1", "line 2: expected"),
        ("by-time", "2:(2,0),(1,0),\n", "", "line 7: expected time 2, not 3"),
        ("by-time", "2:(2,0),", "2:", "line 7: time 2 has 1 agents"),
        ("schedule", "t: 3", "t: 5", "line 9: 'agent0': time 4 comes after time 5"),
        ("schedule", "cost: 6", "success: 0", "marked the instance as unsolved"),
        ("by-time", "agents=2", "solved=0", "line 1: .*unsolved"),
        ("by-time", "0:(0,0),", "0:(0,0)->(3,1):-1,", "pickup and delivery"),
        ("lazy-cbs", "3:(0,3)", "2:(0,3)", "line 1: time 2 comes after time 2"),
        ("tracker", "uu", "ux", "line 2: expected 'u, d, l, r or w', not 'x'"),
        ("tracker", "2,6", "1,6", "line 2: the row is for 1 agents, but its plan has 2 lines"),
        ("pogema", "@$\n#!#A", "@.\n@.@A", "ambiguous.*write walls as '#'"),
        ("pogema-yaml", "yard:", "dock: '..'\nyard:", "holds 2 maps; .*'dock', 'yard'.*#dock"),
        ("yaml", "goal: [1, 0]", "potentialGoals: [[1, 0], [0, 0]]", "several possible goals"),
        ("yaml", "name: agent1", "value: 2", "line 10: agent 1: .*all or none"),
        ("yaml", "name: agent0", "cost: 2", "line 7: agent 0: .*'cost' but no step_cost"),
        ("yaml", "agents:", "tasks: [a]\nagents:", "pickup and delivery"),
        ("csv", "value", "released at", "line 1: .*'released at' but no release"),
        ("course", "2\n0 0", "3\n0 0", "line 5: the number of agents is 3, but only 2 follow"),
        ("course", "3 4", "2 4", "line 4: .*more rows"),
        ("course", "2 1 0 1", "1 2 1 0", r"line 7: agent 1: start \(2, 1\) is a wall.*swap"),
        ("cbsh2-map", "3,4", "4,3", "line 2: .*swapped"),
        ("cbsh2-agents", "2,1,0,1,", "2,1,0,", "line 3: expected start row"),
        ("kiva", "r.e.", "r.x.", r"line 5: 'x' at \(2, 0\)"),
        ("pibt", "problem=0", "problem=1", "would draw its 2 agents at random"),
        ("pibt", "agents=2", "agents=4", "only 3 are listed"),
        ("pibt", "agents=2", "task_num=9", "pickup and delivery"),
        ("roadmap", "actions: true", "actions: no", "may not wait on 'P'"),
        ("roadmap", "[q, 7]", "[q, 7, 2.5]", "line 6: .*without a length"),
        ("roadmap", "  edges", "  conflicts: [[1], [0]]\n  edges", "conflicts between edges"),
        ("roadmap", "goal: 7", "goal: z", "line 8: agent 0: goal 'z' is not a vertex"),
        ("schedule", "agent1", "agent0", "'agent0' twice"),
    ],
)
def test_a_fault_is_reported_with_the_file_the_line_and_the_cause(file, name, old, new, message):
    text, read = READERS[name]
    path = file(text.replace(old, new))
    with pytest.raises(fm.FormatError, match=f"^{re.escape(str(path))}.*{message}"):
        read(path)


def test_asking_for_more_agents_than_there_are_is_refused(file):
    with pytest.raises(fm.FormatError, match=r"3 agents were asked for.*only 2"):
        fm.load_scenario(GRID, file(texts.SCENARIO), n_agents=3)


def test_a_plan_for_another_number_of_agents_is_refused(file):
    with pytest.raises(fm.FormatError, match="1 paths for 2 agents"):
        as_plan(file(texts.BY_AGENT.splitlines()[0]))


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (fm.load_map, texts.SCENARIO, "expected a map, but this is a MovingAI scenario"),
        (on_grid, texts.MAP, "but this is a MovingAI map"),
        (as_plan, texts.JSON, "expected a plan, but this is a JSON instance"),
        (fm.load_instance, texts.CSV, "has no map"),
        (fm.load_instance, " \n", "empty"),
        (fm.load_instance, b"PK\x03\x04\x00\x00", "not a text file"),
        (fm.load_instance, texts.JSON.replace("grid", "grïd").encode("cp1252"), "UTF-8"),
    ],
)
def test_the_wrong_kind_of_file_is_named(file, read, content, message):
    with pytest.raises(fm.FormatError, match=message):
        read(file(content))


def test_a_folder_or_a_missing_file_is_our_own_error(tmp_path):
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(fm.FormatError, match="cannot read"):
            fm.load_instance(path)

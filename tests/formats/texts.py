"""One small problem, written by hand in every format. Its map is not square, to expose swaps."""

import warnings

import fair_mapf_env as fm

GRID = fm.Grid.from_rows(["....", "@.@.", "...."])
ENDS = [((0, 0), (3, 1)), ((1, 2), (1, 0))]
INSTANCE = fm.Instance(GRID, [fm.Agent(*ENDS[0], 1.5, 0.125), fm.Agent(*ENDS[1], 2, 0.25)])
PLAN = fm.Plan(
    [fm.Path(0, [(0, 0), (1, 0), (2, 0), (3, 0), (3, 1)]), fm.Path(0, [(1, 2), (1, 1), (1, 0)])]
)

MAP = "type octile\nheight 3\nwidth 4\nmap\n.GSE\nT.@.\n....\n"
SCENARIO = "version 1\n0\tyard.map\t4\t3\t0\t0\t3\t1\t3.414\n0\tyard.map\t4\t3\t1\t2\t1\t0\t0\n"
CSV = "start_x,start_y,goal_x,goal_y,value,step_cost\n0,0,3,1,1.5,0.125\n1,2,1,0,2,0.25\n"
POGEMA = "aB@$\n#!#A\n.b..\n"
YAML = """\
map:
  dimensions: [4, 3]
  obstacles:
    - [0, 1]
    - !!python/tuple [2, 1]
agents:
  - name: agent0
    start: [0, 0]
    goal: [3, 1]
  - name: agent1
    start: [1, 2]
    goal: [1, 0]
"""
JSON = """\
{"format": "fair-mapf-instance", "version": 1, "grid": ["....", "@.@.", "...."], "agents": [
{"start": [0, 0], "goal": [3, 1], "value": 1.5, "step_cost": 0.125},
{"start": [1, 2], "goal": [1, 0], "value": 2, "step_cost": 0.25}]}
"""
JSON_PLAN = """\
{"format": "fair-mapf-plan", "version": 1, "paths": [
{"entry": 0, "vertices": [[0, 0], [1, 0], [2, 0], [3, 0], [3, 1]]},
{"entry": 0, "vertices": [[1, 2], [1, 1], [1, 0]]}]}
"""
BY_AGENT = "Agent 0: (0,0)->(0,1)->(0,2)->(0,3)->(1,3)->\nAgent 1:(2,1)->(1,1)->(0,1)->\n"
BY_TIME = """\
agents=2
starts=(0,0),(1,2),
goals=(3,1),(1,0),
solution=
0:(0,0),(1,2),
1:(1,0,X_PLUS),(1,1,Y_MINUS),
2:(2,0),(1,0),
3:(3,0),(1,0),
4:(3,1),(1,0),
"""
SCHEDULE = """\
statistics:
  cost: 6
schedule:
  agent0:
    - {x: 0, y: 0, t: 0}
    - {x: 1, y: 0, t: 1}
    - {x: 2, y: 0, t: 2}
    - {x: 3, y: 0, t: 3}
    - {x: 3, y: 1, t: 4}
  agent1:
    - {x: 1, y: 2, t: 0}
    - {x: 1, y: 1, t: 1}
    - t: 2
      x: 1
      y: 0
"""
COURSE = "3 4\n. . . .\n@ . @ .\n. . . .\n2\n0 0 1 3\n2 1 0 1\n"
CBSH2_MAP = "3,4\n....\n@.@.\n....\n"
CBSH2_AGENTS = "2\n0,0,1,3,\n2,1,0,1,\n"
KIVA = "3,4\n2\n1\n100\nr.e.\n@.@e\nw...\n"
PIBT = "# yard\nmap_file=yard.map\nagents=2\nrandom_problem=0\n0,0,3,1\n1,2,1,0\n2,2,3,2\n"
POGEMA_YAML = "yard: |-\n  aB..\n  #.#A\n  .b..\n"
ROADMAP = """\
roadmap:
  undirected: true
  allow_wait_actions: true
  edges:
    - [P, q]
    - [q, 7]
agents:
  - {name: one, start: P, goal: 7}
"""
LAZY_CBS = "Agent 0: (0, 0) 1:(0,1) 2:(0,2) 3:(0,3) 4:(1,3)\nAgent 1: (2, 1) 1:(1,1) 2:(0,1)\n"
TRACKER = 'agents,solution_cost,path\n2,6,"rrrd\nuu"\n'
SUBMISSION = """\
map_name,scen_type,type_id,agents,solution_cost,solution_plan,flip_up_down
yard-4-3,even,7,2,6,"rrrd
uu",FALSE
"""
SUBMISSION_JSON = '[{"map_name": "yard", "agents": 2, "solution_plan": "3rd\\n2u"}]'
SUBMISSION_YAML = "map_name: yard\nsolution_plan:\n  - 3rd\n  - 2u\n---\nsolution_plan: [3rd]\n"
PLANVIZ = """\
{"actionModel": "MAPF", "teamSize": 2, "numTaskFinished": 2,
 "start": [[0, 0, "N/A"], [2, 1, "N/A"], [2, 3, "N/A"]],
 "actualPaths": ["R,R,R,U", "D,D,W,T"],
 "events": [[[1, 0, "assigned"], [1, 4, "finished"]], [[0, 0, "assigned"]]],
 "tasks": [[0, 0, 1], [1, 1, 3], [2, 2, 2]]}
"""


def ends(instance):
    return [(agent.start, agent.goal) for agent in instance.agents]


def on_grid(path):
    return fm.load_scenario(GRID, path)


def as_plan(path):
    """Without the warning that a damaged plan breaks the classic rules as well."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.InputWarning)
        return fm.load_plan(path, INSTANCE)


READERS = {
    "map": (MAP, fm.load_map),
    "scenario": (SCENARIO, on_grid),
    "csv": (CSV, on_grid),
    "pogema": (POGEMA, fm.load_instance),
    "yaml": (YAML, fm.load_instance),
    "json": (JSON, fm.load_instance),
    "course": (COURSE, fm.load_instance),
    "cbsh2-map": (CBSH2_MAP, fm.load_map),
    "cbsh2-agents": (CBSH2_AGENTS, on_grid),
    "kiva": (KIVA, fm.load_map),
    "pibt": (PIBT, on_grid),
    "pogema-yaml": (POGEMA_YAML, fm.load_instance),
    "roadmap": (ROADMAP, fm.load_instance),
    "lazy-cbs": (LAZY_CBS, as_plan),
    "tracker": (TRACKER, as_plan),
    "submission": (SUBMISSION, as_plan),
    "submission-json": (SUBMISSION_JSON, as_plan),
    "submission-yaml": (SUBMISSION_YAML, as_plan),
    "planviz": (PLANVIZ, as_plan),
    "json-plan": (JSON_PLAN, as_plan),
    "by-agent": (BY_AGENT, as_plan),
    "by-time": (BY_TIME, as_plan),
    "schedule": (SCHEDULE, as_plan),
}

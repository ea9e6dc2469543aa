"""One small problem, written by hand in every format. Its map is not square, to expose swaps."""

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


def ends(instance):
    return [(agent.start, agent.goal) for agent in instance.agents]


def on_grid(path):
    return fm.load_scenario(GRID, path)


def as_plan(path):
    return fm.load_plan(path, INSTANCE)


READERS = {
    "map": (MAP, fm.load_map),
    "scenario": (SCENARIO, on_grid),
    "csv": (CSV, on_grid),
    "pogema": (POGEMA, fm.load_instance),
    "yaml": (YAML, fm.load_instance),
    "json": (JSON, fm.load_instance),
    "json-plan": (JSON_PLAN, as_plan),
    "by-agent": (BY_AGENT, as_plan),
    "by-time": (BY_TIME, as_plan),
    "schedule": (SCHEDULE, as_plan),
}

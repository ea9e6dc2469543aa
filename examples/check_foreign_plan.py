"""How fair is another tool's plan? Read one, validate it, and set it beside the leximin optimum.

The plan is in the form that CBSH2-RTC and EECBS write. It has the least sum of steps, but makes the
poorer agent wait. `fair-mapf check` gives the same verdict from the command line.
"""

import tempfile
from pathlib import Path

import fair_mapf_env as fm
from solvers import certify, solve

AGENTS = """\
start_x,start_y,goal_x,goal_y,value,step_cost
0,1,2,1,1.0,0.15
1,0,1,2,0.5,0.10
"""
PATHS = """\
Agent 0: (1,0)->(1,1)->(1,2)->
Agent 1: (0,1)->(0,1)->(1,1)->(2,1)->
"""

with tempfile.TemporaryDirectory() as folder:
    agents, paths = Path(folder, "agents.csv"), Path(folder, "paths.txt")
    agents.write_text(AGENTS)
    paths.write_text(PATHS)
    instance = fm.load_scenario("crossing", agents)
    theirs = fm.load_plan(paths, instance)

fm.validate(instance, theirs)
ours = solve(instance, objective="leximin").plan

for name, plan in (("their plan", theirs), ("leximin", ours)):
    welfare = ", ".join(f"{w:.2f}" for w in instance.welfare(plan))
    verdict = certify(instance, plan)
    print(f"{name:>10}: steps {plan.steps}, welfare {welfare}, max-min fair: {verdict.max_min}")

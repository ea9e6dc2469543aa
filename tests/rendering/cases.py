from dataclasses import replace

import fair_mapf_env as fm
from tests.environment.helpers import instance_of

ACROSS, DOWNWARD = [(0, 1), (1, 1), (2, 1)], [(1, 0), (1, 1), (1, 2)]
CROSSING = instance_of(["@.@", "...", "@.@"], ACROSS[::2], DOWNWARD[::2])


def crossing(entry):
    return fm.Plan([fm.Path(0, ACROSS), None if entry is None else fm.Path(entry, DOWNWARD)])


# Agent 0 rests on the middle of the crossing, and steps aside for agent 1.
CLASSIC = instance_of(CROSSING.graph.rows, [(1, 1), (1, 1)], DOWNWARD[::2]).replace(rules="classic")
MAKING_WAY = fm.Plan([fm.Path(0, [(1, 1), (0, 1), (1, 1)]), fm.Path(0, DOWNWARD)])

# Reserved traffic holds agent 0 back, and agent 1 is released long afterwards.
STREAM = CROSSING.replace(
    agents=[replace(CROSSING.agents[0], deadline=9), replace(CROSSING.agents[1], release=500)],
    reserved=[fm.Path(0, DOWNWARD)],
)
STREAM_PLAN = fm.Plan([fm.Path(0, [(0, 1), *ACROSS]), fm.Path(501, DOWNWARD)])

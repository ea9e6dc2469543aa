"""The paths of Lazy CBS: `Agent i: (row, col) t:(row,col) t:(row,col)`, with waits left out.

Its first version gives no times, and a cell for every step.
"""

import re

from fair_mapf_env.formats.format import Cell, ForeignPlan, PlanFormat
from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.formats.plans import cbsh2
from fair_mapf_env.formats.plans.timesteps import OPEN_PAIR, Allowance, matches

_STEP = re.compile(r"(?:([0-9]{1,18})\s*+:\s*+)?" + OPEN_PAIR + r"\)\s*+")


def recognises(source: Source) -> bool:
    return cbsh2.recognises(source) and "->" not in source.text


def read(source: Source) -> ForeignPlan:
    allowance = Allowance()

    def cells_in(line: str, place: int) -> list[Cell]:
        cells: list[Cell] = []
        for step in matches(line, place, _STEP, "t:(row,col)"):
            time, row, column = step.groups()
            allowance.arrive(cells, (int(column), int(row)), int(time or len(cells)))
        return cells

    return cbsh2.read_by_agent(source, cells_in)


FORMAT = PlanFormat("lazy-cbs", "a plan of Lazy CBS", recognises, read)

"""The CSV files of the MAPF benchmark's tracker: a row for each plan, in moves `u d l r w`.

A row's `path` or `solution_plan` has a line for each agent, perhaps with run lengths (`3r2d`).
Starts come from the scenario. `flip_up_down` says whether `u` is y + 1 rather than y - 1. Old
exports take it so without saying, and there the goals tell.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from pathlib import PureWindowsPath
from typing import NamedTuple

from fair_mapf_env.errors import InputError, InputWarning, warn, whole_number
from fair_mapf_env.formats.format import Cell, ForeignPlan, PlanFormat, Track
from fair_mapf_env.formats.parsing import spreadsheet
from fair_mapf_env.formats.parsing.source import Source, listing, parse_flag, parse_whole
from fair_mapf_env.formats.plans.timesteps import Allowance, cells_of, matches
from fair_mapf_env.problem.grid import require_grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.limits import MAX_AGENTS
from fair_mapf_env.problem.plan import Plan

_MOVES = {"u": (0, -1), "d": (0, 1), "l": (-1, 0), "r": (1, 0), "w": (0, 0)}
_UPSIDE_DOWN = _MOVES | {"u": _MOVES["d"], "d": _MOVES["u"]}
_PLAN_HEADINGS = ("solutionplan", "path")
_COUNT_FIRST = re.compile(r"(?P<count>[0-9]{0,12})(?P<move>[udlrw])")
_COUNT_LAST = re.compile(r"(?P<move>[udlrw])(?P<count>[0-9]{0,12})")
_SCENARIO = re.compile(r"(\w[\w.-]*)-(even|random)-([0-9]+)(?:\.\w+)?")


class _PlanRow(NamedTuple):
    line: int | None
    agents: list[str]
    is_flipped: bool | None


def _find_header(source: Source) -> tuple[int, str] | None:
    def is_header(headings: list[str]) -> bool:
        has_figures = "agents" in headings or "solutioncost" in headings
        return "solutionplan" in headings or ("path" in headings and has_figures)

    found = spreadsheet.find_header(source, is_header)
    # With spaces between them, the two words are more likely a comment than a header.
    return None if found is None or found[1] == " " else found


def recognises(source: Source) -> bool:
    return source.head[0].strip('"').lower() == "path" or _find_header(source) is not None


def read(source: Source) -> ForeignPlan:
    return read_rows(source, _named_cells(source))


def _named_cells(source: Source) -> Iterator[tuple[int, dict[str, str]]]:
    records = spreadsheet.records(source, *_find_header(source) or (1, ","))
    header = [spreadsheet.plain_heading(heading) for heading in next(records)[1]]
    for number, cells in records:
        if len(cells) > len(header):
            raise source.error(number, f"{len(cells)} cells under {len(header)} headings")
        yield number, dict(zip(header, cells, strict=False))


def read_rows(source: Source, table: Iterable[tuple[int | None, dict[str, str]]]) -> ForeignPlan:
    """Every plan of `table`, or the one that `FILE#N` chooses, counting from 1.

    A row of `table` is its line's number, and its cells by their plain headings.
    """
    rows = []
    for number, named in table:
        with source.at(number):
            if agents := _lines_of_agents(named):
                flip = named.get("flipupdown")
                is_flipped = parse_flag(flip, "flip_up_down") if flip else None
                rows.append(_PlanRow(number, agents, is_flipped))
    if not rows:
        raise source.error(None, "no row holds a plan")
    if source.part is not None:
        with source.at():
            name = "the number after '#'"
            rows = [rows[whole_number(parse_whole(source.part, name), name, 1, len(rows)) - 1]]
    counts = {len(row.agents) for row in rows}
    return ForeignPlan(counts.pop() if len(counts) == 1 else None, partial(_choose, source, rows))


def _lines_of_agents(named: dict[str, str]) -> list[str]:
    """No lines for a row that records a bound alone. An empty line is an agent that never moves."""
    text = next((named[heading] for heading in _PLAN_HEADINGS if named.get(heading)), "")
    if not text and named.get("solutioncost") != "0":
        return []
    lines = [line.strip() for line in text.lower().replace("\\n", "\n").split("\n")]
    moving = max((number for number, line in enumerate(lines, 1) if line), default=1)
    stated = named.get("agentcount") or named.get("agents")
    count = parse_whole(stated, "agents") if stated else moving
    if count == sum(map(bool, lines)):
        lines, moving = [line for line in lines if line], count
    if moving > whole_number(count, "agents", 1, MAX_AGENTS) or (text and count > len(lines) + 1):
        raise InputError(f"the row is for {count} agents, but its plan has {moving} lines")
    return (lines + [""] * count)[:count]


def _choose(source: Source, rows: list[_PlanRow], instance: Instance) -> list[Track]:
    """The one plan that takes these agents to their goals; or the only one for so many agents."""
    sized = [row for row in rows if len(row.agents) == instance.n_agents]
    if not sized:
        counts = listing(sorted({len(row.agents) for row in rows}))
        raise source.error(None, f"it has plans for {counts} agents, not for {instance.n_agents}")
    fitting = []
    for row in sized:
        with source.at(row.line):
            require_grid(instance.graph)
            readings = [_walk(row, instance, moves) for moves in (_MOVES, _UPSIDE_DOWN)]
        best = min(readings, key=partial(_faults, instance))
        tracks = best if row.is_flipped is None else readings[row.is_flipped]
        if _faults(instance, tracks)[0] and not _faults(instance, best)[0]:
            cause = "the plan misses goals that it would reach if flip_up_down were the opposite"
            warn(str(source.error(row.line, cause)), InputWarning)
        if len(sized) == 1 or not _faults(instance, tracks)[0]:
            fitting.append((rows.index(row) + 1, tracks))
    if not fitting:
        cause = f"none of its {len(sized)} plans for so many agents takes them to these goals"
        raise source.error(None, f"{cause}; is this their scenario?")
    if len({tuple(tuple(track.vertices) for track in tracks) for _, tracks in fitting}) > 1:
        numbers = [number for number, _ in fitting]
        cause = f"its plans {listing(numbers)} all fit these agents"
        raise source.error(None, f"{cause}; choose one, as in {source.name}#{numbers[0]}")
    return fitting[0][1]


def _walk(row: _PlanRow, instance: Instance, moves: dict[str, Cell]) -> list[Track]:
    pattern = _COUNT_LAST if any(line[-1:].isdigit() for line in row.agents) else _COUNT_FIRST
    allowance, tracks = Allowance(), []
    for line, agent in zip(row.agents, instance.agents, strict=True):
        cells = [agent.start]
        for run in matches(line, 0, pattern, "u, d, l, r or w") if line else ():
            (x, y), (dx, dy), count = cells[-1], moves[run["move"]], int(run["count"] or 1)
            allowance.spend(count)
            cells += [(x + dx * step, y + dy * step) for step in range(1, count + 1)]
        tracks.append(Track(row.line, cells))
    return tracks


def _faults(instance: Instance, tracks: list[Track]) -> tuple[int, int]:
    """How many miss their goals. Walls tell the two readings apart where the goals do not."""
    ends = zip(tracks, instance.agents, strict=True)
    visited = {cell for track in tracks for cell in track.vertices}
    missed = sum(track.vertices[-1] != agent.goal for track, agent in ends)
    return missed, sum(cell not in instance.graph for cell in visited)


def scenario_cells(scenario: str) -> tuple[str, ...] | None:
    """The `map_name`, `scen_type` and `type_id` of a benchmark scenario, or None for another name.

    >>> scenario_cells("scen-even/random-32-32-20-even-7.scen")
    ('random-32-32-20', 'even', '7')
    """
    match = _SCENARIO.fullmatch(PureWindowsPath(scenario).name)
    return match.groups() if match else None


def write(plan: Plan, scenario: str = "") -> Iterator[str]:
    """A submission of one row, with `u` as y - 1."""
    letters = {move: letter for letter, move in _MOVES.items()}
    lines = []
    for agent, cells in enumerate(cells_of(plan)):
        moves = [(x - from_x, y - from_y) for (from_x, from_y), (x, y) in pairwise(cells)]
        if not letters.keys() >= set(moves):
            raise InputError(f"agent {agent} jumps, which this format cannot express")
        lines.append("".join(letters[move] for move in moves))
    names, paths = ",".join(scenario_cells(scenario) or ("", "", "")), "\n".join(lines)
    yield "map_name,scen_type,type_id,agents,solution_cost,solution_plan,flip_up_down"
    yield f'{names},{len(lines)},{sum(map(len, lines))},"{paths}",FALSE'


FORMAT = PlanFormat(
    "tracker", "a plan of the benchmark tracker", recognises, read, write, (".csv",), has_parts=True
)

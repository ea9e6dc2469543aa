"""The instances of pibt2: `key=value` lines, then `start_x,start_y,goal_x,goal_y` for each."""

from fair_mapf_env.errors import whole_number
from fair_mapf_env.formats.format import AgentRow, Contents, InstanceFormat
from fair_mapf_env.formats.parsing.rows import KEY_VALUE, whole_numbers
from fair_mapf_env.formats.parsing.source import Source, parse_whole
from fair_mapf_env.problem.agent import moment
from fair_mapf_env.problem.limits import DEFAULT_HORIZON, MAX_AGENTS

_COLUMNS = ("start x", "start y", "goal x", "goal y")


def recognises(source: Source) -> bool:
    """A result of the same tools names its map too, but says what was solved."""
    keys = {match[1].lower() for line in source.head if (match := KEY_VALUE.match(line))}
    is_result = keys & {"solved", "solution"} or any("(" in line for line in source.head[-1:])
    return "map_file" in keys and not is_result


def read(source: Source) -> Contents:
    """The first `agents` rows, as pibt2 takes them. `max_timestep` is the horizon, unless 0."""
    settings: dict[str, str] = {}
    rows = []
    for number, line in source.lines():
        if setting := KEY_VALUE.match(line):
            settings[setting[1].lower()] = line[setting.end() :]
        elif not line.startswith("#"):
            with source.at(number):
                ends = whole_numbers(line, _COLUMNS)
            rows.append(AgentRow(number, ends[:2], ends[2:]))
            source.check_agent_count(len(rows))
    with source.at():
        given = {"agents": len(rows), "random_problem": 0, "max_timestep": DEFAULT_HORIZON}
        given |= {key: parse_whole(settings[key], key) for key in given if key in settings}
        count = whole_number(given["agents"], "agents", 0, MAX_AGENTS)
        horizon = moment(given["max_timestep"], "max_timestep") or DEFAULT_HORIZON
    if given["random_problem"] or count > len(rows):
        cause = "random_problem=1" if given["random_problem"] else f"only {len(rows)} are listed"
        raise source.error(
            None,
            f"pibt2 would draw its {count} agents at random, as {cause}; list them all with "
            "random_problem=0, or use random_instance (--map and --agents)",
        )
    return Contents(rows=rows[:count], horizon=horizon, map_name=settings["map_file"])


FORMAT = InstanceFormat("pibt", "a pibt2 instance", recognises, read)

"""The options that several commands share, and what they stand for."""

import argparse
import math
import os
from typing import Any

import fair_mapf_env as fm
from fair_mapf_env.environment import DEFAULT_AGENTS, DEFAULT_MAP
from fair_mapf_env.errors import InputError, non_negative, whole_number
from fair_mapf_env.formats.agents import Loaded
from fair_mapf_env.formats.loading import PlanFile, read_instance
from fair_mapf_env.formats.tracks import Cut
from fair_mapf_env.formats.write import INSTANCE_FORMATS, choose_format
from fair_mapf_env.maps.crowded import CrowdedMap
from fair_mapf_env.maps.generators import NAMES
from fair_mapf_env.maps.streams import DEFAULT_DURATION
from fair_mapf_env.problem.rules import RULES
from fair_mapf_env.support.atomic import as_path, check_writable

AGENT_FLAGS = ("--scen", "--agents", "--rate", "--duration", "--depots")
SETTING_FLAGS = ("--horizon", "--rules", "--delay-limit")


def add_instance_arguments(parser: argparse.ArgumentParser, default_map: str = DEFAULT_MAP) -> None:
    """The options that `instance_from` reads."""
    group = parser.add_argument_group("instance")
    group.add_argument(
        "--map",
        help=f"a map file, a fetched benchmark map, or one of {NAMES} (default: {default_map})",
    )
    add_cell_size_argument(group)
    group.add_argument(
        "--scen",
        metavar="FILE",
        help="the agents: a MovingAI scenario, CSV or the like (default: random)",
    )
    group.add_argument(
        "--instance", metavar="FILE", help="a map with its agents: our JSON, or another tool's file"
    )
    group.add_argument(
        "--agents",
        type=int,
        metavar="N",
        help=f"the first N agents of a file (default: all), or N random ones ({DEFAULT_AGENTS}, "
        "or a crowded map's own number)",
    )
    group.add_argument(
        "--rate",
        type=float,
        metavar="R",
        help="in place of --agents, a random stream with R releases a step on average",
    )
    group.add_argument(
        "--duration",
        type=int,
        metavar="T",
        help=f"for how many steps the stream releases agents (default: {DEFAULT_DURATION})",
    )
    group.add_argument(
        "--depots", type=int, metavar="N", help="the stream's trips start from N random depots"
    )
    group.add_argument("--seed", type=int, default=0, help="seeds all that is drawn (default: 0)")
    group.add_argument("--horizon", type=int, metavar="T", help="the last time to arrive")
    group.add_argument(
        "--rules",
        choices=RULES,
        help="how agents come and go: garage (they enter when they like and leave on arrival; "
        "the default unless the instance has its own), vanish (on the map from time 0) or "
        "classic (on the map from time 0, and they stay on their goals)",
    )
    group.add_argument(
        "--delay-limit",
        type=int,
        metavar="D",
        help="nobody may arrive more than D steps later than it could alone",
    )


def add_cell_size_argument(group: argparse._ArgumentGroup) -> None:
    """`--cell-size`, for `load_map`."""
    group.add_argument(
        "--cell-size",
        type=float,
        metavar="METRES",
        help="the size of a cell of a ROS map, or of a step on a roadmap; at least a robot's size "
        "(default: a cell to a pixel, a step to a lane)",
    )


def map_from(args: argparse.Namespace) -> fm.Graph:
    """The map of `--map` and `--cell-size`."""
    return fm.load_map(DEFAULT_MAP if args.map is None else args.map, args.cell_size)


def add_instance_file(parser: argparse.ArgumentParser) -> None:
    """The instance's file without a flag, for `take_instance_file`."""
    parser.add_argument("file", nargs="?", metavar="INSTANCE", help="the same as --instance")


def take_instance_file(args: argparse.Namespace) -> None:
    """Go on as if the file had been given as `--instance`."""
    if args.file is not None:
        if args.instance is not None:
            raise InputError("the instance is given twice")
        args.instance, args.given = args.file, [*args.given, "--instance"]


def instance_from(args: argparse.Namespace, n_agents: int | None = None) -> Loaded:
    """The instance that the options name, with notes for the output on what was drawn.

    `n_agents` is the count to use without `--agents`.
    """
    if args.agents is not None:
        n_agents = whole_number(args.agents, "--agents", 1)
    if args.instance is not None and (args.map is not None or args.scen is not None):
        raise InputError(
            "an instance file holds the map and the agents; leave out --map and --scen"
        )
    file = args.scen if args.instance is None else args.instance
    _check_stream_flags(args)
    if args.rate is not None and (file, args.agents) != (None, None):
        raise InputError("--rate draws the agents; leave out --agents, --scen and --instance")
    if file is not None:
        loaded = read_instance(file, args.map, n_agents, args.seed, args.rules, args.cell_size)
        return with_setting(loaded, args)
    graph = map_from(args)
    if args.rate is not None:
        duration = DEFAULT_DURATION if args.duration is None else args.duration
        instance = fm.random_stream(graph, args.rate, duration, args.seed, args.depots)
    else:
        usual = graph.crowd if isinstance(graph, CrowdedMap) else DEFAULT_AGENTS
        instance = fm.random_instance(graph, n_agents or min(usual, graph.n_junctions), args.seed)
    drawn = "starts, goals" if args.rate is None else "releases, starts, goals"
    note = f"{drawn}, values and step costs were drawn from seed {args.seed}"
    return with_setting(Loaded(instance, (note,)), args)


def _check_stream_flags(args: argparse.Namespace) -> None:
    if args.rate is None and (args.duration, args.depots) != (None, None):
        raise InputError("--duration and --depots describe a stream; give its --rate too")


def add_plan_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that `instance_and_plan_from` reads."""
    parser.add_argument(
        "plan",
        help="our JSON of a plan or a lifelong run, or the output of libMultiRobotPlanning, "
        "CBSH2-RTC, LaCAM or kin",
    )
    add_instance_arguments(parser)


def instance_and_plan_from(args: argparse.Namespace) -> tuple[Loaded, fm.Plan]:
    """The plan in `args.plan` and its instance. The notes say if moves were cut from it."""
    (instance, notes), plan, cut = read_plan(args)
    if cut is not None and (cut.steps or cut.classic_faults):
        notes += tuple(cut.notes())
    return Loaded(instance, notes), plan


def read_plan(args: argparse.Namespace) -> tuple[Loaded, fm.Plan, Cut | None]:
    """The instance, which has as many agents as the plan unless told otherwise; the plan; its cut.

    Another tool's plan may need only a map, if its paths show each start and goal.
    """
    _check_stream_flags(args)
    file = PlanFile(args.plan)
    if file.is_foreign and {args.instance, args.scen, args.agents, args.rate} == {None}:
        if not file.has_starts:
            raise InputError(f"{args.plan} holds moves but no starts; give its scenario as --scen")
        if args.map is None:
            raise InputError(f"{args.plan} holds no map; give --map, --scen or --instance")
        loaded = with_setting(file.implied_instance(map_from(args), args.seed), args)
    elif file.n_agents is None and args.agents is None and args.instance is None:
        raise InputError(f"{args.plan} holds plans for several numbers of agents; give --agents")
    elif not _names_agents(args):
        return _on_default_agents(args, file)
    else:
        # A plan for a scenario is for its first rows, but one for an instance must cover it all.
        loaded = instance_from(args, file.n_agents if args.instance is None else None)
    return loaded, *file.plan_for(loaded.instance)


def _names_agents(args: argparse.Namespace) -> bool:
    is_drawn = args.map is not None and (args.agents, args.rate) != (None, None)
    return is_drawn or (args.instance, args.scen) != (None, None)


def _on_default_agents(
    args: argparse.Namespace, file: PlanFile
) -> tuple[Loaded, fm.Plan, Cut | None]:
    """A plan that came without its instance is judged only if it was made for the default one.

    That is so if most of its paths' ends are right; a few wrong ones are faults of the plan.
    """
    question = InputError(
        f"{args.plan} is not a plan for the default random agents; give its instance as "
        "--instance, as --map and --scen, or by the --map, --agents and --seed that drew it"
    )
    room = map_from(args).n_junctions
    if args.rate is None and (file.n_agents or 0) > room:
        raise question
    loaded = instance_from(args, file.n_agents)
    if file.n_agents not in (None, loaded.instance.n_agents):
        raise question
    plan, cut = file.plan_for(loaded.instance)
    pairs = zip(plan.paths, loaded.instance.agents, strict=True)
    trips = [(path, agent) for path, agent in pairs if path is not None]
    right = sum((p.vertices[0] == a.start) + (p.vertices[-1] == a.goal) for p, a in trips)
    if trips and right <= len(trips):
        raise question
    return loaded, plan, cut


def with_setting(loaded: Loaded, args: argparse.Namespace) -> Loaded:
    """`loaded` under `--horizon`, `--rules` and `--delay-limit`, where they are given."""
    instance, given = loaded.instance, {"horizon": args.horizon, "rules": args.rules}
    if changes := {k: v for k, v in given.items() if v not in (None, getattr(instance, k))}:
        instance = instance.replace(**changes)
    if args.delay_limit is not None:
        instance = instance.with_delay_limit(whole_number(args.delay_limit, "--delay-limit"))
    return Loaded(instance, loaded.notes)


def add_fairness_arguments(group: argparse._ArgumentGroup) -> None:
    """The options that say which plans count, for a command that finds one or judges one."""
    group.add_argument(
        "--epsilon",
        type=float,
        metavar="E",
        help="admit only plans in which no two welfares differ by more than E",
    )
    group.add_argument(
        "--opt-out",
        action="store_true",
        help="agents may be left in the garage, and none is served at a loss",
    )


def planner_options(args: argparse.Namespace) -> dict[str, Any]:
    """The planner's options that the command has, and the seed, as keywords of `solve`."""
    names = ("solver", "objective", "epsilon", "opt_out", "time_limit", "seed")
    options = {name: getattr(args, name) for name in names if hasattr(args, name)}
    if options.get("epsilon") is not None:
        non_negative(options["epsilon"], "--epsilon")
        if options.get("opt_out"):
            raise InputError("--opt-out cannot be combined with --epsilon")
    check_seconds(options.get("time_limit", 0), "--time-limit")
    return options


def add_online_arguments(parser: argparse.ArgumentParser, replan: bool = True) -> None:
    """The options that `online_options` reads."""
    group = parser.add_argument_group("online")
    group.add_argument(
        "--online",
        action="store_true",
        help="decide in rounds, each of which knows only the agents released by then; the time "
        "limit is then for each round",
    )
    group.add_argument("--period", type=int, metavar="P", help="steps between rounds (default: 1)")
    if replan:
        help = "each round plans again for the agents under way"
        group.add_argument("--replan", action="store_true", help=help)


def online_options(args: argparse.Namespace) -> dict[str, Any] | None:
    """`period`, and `replan` if the command has it, as keywords. None without `--online`."""
    options = {"period": 1 if args.period is None else whole_number(args.period, "--period", 1)}
    options |= {"replan": args.replan} if hasattr(args, "replan") else {}
    if not args.online and (args.period is not None or options.get("replan")):
        raise InputError("--period and --replan describe rounds; give --online too")
    return options if args.online else None


def check_seconds(seconds: float, flag: str) -> None:
    """Refuse a negative time or NaN. `inf` stands for no limit."""
    if seconds != math.inf:
        non_negative(seconds, flag)


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    """`--json`, for output by `print_json`."""
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def check_suffix(path: str | None, kind: str) -> None:
    """The file of a flag such as `--gif`, if it is given, has that suffix."""
    if path is not None and not path.lower().endswith(f".{kind}"):
        raise InputError(f"--{kind} needs a name that ends in .{kind}, not {path}")


def check_json(path: str | None, command: str) -> None:
    """The file of a flag such as `--out`, if it is given, is not named as another format's."""
    if path is not None and choose_format(path, None, INSTANCE_FORMATS) != "json":
        rest = "; 'fair-mapf convert' writes the rest" * (command == "solve")
        raise InputError(f"{command} writes JSON, not {path}{rest}")


def check_outputs(args: argparse.Namespace, *outputs: str | None) -> None:
    """Before long work: each output can be written, and replaces no input or other output."""
    inputs = (getattr(args, name, None) for name in ("map", "scen", "instance", "plan", "beside"))
    taken = {os.path.realpath(path) for path in inputs if path and os.path.isfile(path)}
    for output in outputs:
        if output is not None:
            check_writable(output)
            if (real := os.path.realpath(as_path(output))) in taken:
                raise InputError(f"cannot write {output}: this command already reads or writes it")
            taken.add(real)


def save_plan(args: argparse.Namespace, plan: fm.Plan) -> None:
    """Write `--out`. The tracker's CSV is told which scenario the plan solves."""
    is_for_tracker = as_path(args.out).suffix.lower() == ".csv"
    plan.save(args.out, scenario=args.scen if is_for_tracker else None)

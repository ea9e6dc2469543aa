"""The `fair-mapf` command.

Each command is a module of this package with `add_arguments(parser)` and `run(args) -> int`. Only
the chosen one is imported, so that `--help` is instant and `solve` pays for nothing else.
"""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Callable, Sequence

from fair_mapf_lab.cli.flags import Parser
from fair_mapf_lab.cli.output import BAD_INPUT, INTERRUPTED, one_line
from fair_mapf_lab.own_packages import prefer_own_packages

__all__ = ["main"]

COMMANDS = {
    "solve": "plan fair paths, play them, and report welfare and fairness",
    "lifelong": "run a working day of endless tasks, and report throughput and delays",
    "check": "validate anyone's plan or a lifelong run, and judge its fairness",
    "render": "draw or animate a plan or a lifelong run",
    "convert": "write a map, an instance or a plan in another format",
    "auction": "run a mechanism on bids, and report the payments",
    "audit": "find whether any agent can gain by lying",
    "compare": "set all the mechanisms side by side, on crowded instances",
    "karma": "set karma beside money and no bids: who waits, the rich or the poor",
    "train": "train bidders against a mechanism, or in a karma market",
    "bench": "run a sweep of planners and policies, and write a report",
    "replay": "play one run of a sweep again, and draw it",
    "warmup": "compile the kernels now, so that no later run waits for them",
    "data": "fetch or list the MovingAI benchmark's maps and scenarios",
}
_TIMED = ("compare", "lifelong")
"""What these report depends on speed, so they could not tell it from interpreted kernels."""
_CLOSED_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command on `argv` (by default the process's arguments), and return its status."""
    prefer_own_packages()
    try:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                return _run(list(sys.argv[1:] if argv is None else argv))
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes again as it exits, which must not fail in turn.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except KeyboardInterrupt:
        print("fair-mapf: interrupted", file=sys.stderr)
        return INTERRUPTED
    except (ValueError, ImportError, OSError, MemoryError) as error:
        if os.environ.get("FAIR_MAPF_TRACEBACK"):
            raise
        cause = "out of memory" if isinstance(error, MemoryError) else one_line(str(error))
        print(f"fair-mapf: error: {cause}", file=sys.stderr)
        return BAD_INPUT


def _run(argv: list[str]) -> int:
    parser = Parser(
        prog="fair-mapf", description="Fair multi-agent path finding with self-interested agents."
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description)
        if argv[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            args = command.read(argv[1:])
            return _with_quick_start(module.run, args, name in _TIMED)
    if (args := parser.parse_args(argv)).version:
        if args.command is not None:
            parser.error("--version runs no command")
        from importlib.metadata import version

        print(f"fair-mapf {version('fair-mapf')}")
        return 0
    parser.print_help()
    return BAD_INPUT


def _with_quick_start(
    run: Callable[[argparse.Namespace], int], args: argparse.Namespace, is_timed: bool
) -> int:
    from fair_mapf_env.support import quick_start

    with quick_start.allowance(0 if is_timed else quick_start.SECONDS):
        status = run(args)
        if quick_start.has_interpreted():
            print(quick_start.NOTICE, file=sys.stderr)
    return status


def _show_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: str | None = None,
) -> None:
    print(f"fair-mapf: warning: {one_line(str(message))}", file=sys.stderr)

"""The flags that were typed, so that a mode can refuse those that it would ignore."""

import argparse
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from fair_mapf_lab.cli.output import BAD_INPUT, one_line


class _Store(argparse.Action):
    """A script may override a flag by giving it again, but hears that the first is dropped."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        if flag is not None and getattr(args, self.dest) not in (self.default, value):
            warnings.warn(f"{flag} is given again; only the last counts", stacklevel=1)
        setattr(args, self.dest, value)


class Parser(argparse.ArgumentParser):
    """Tells a mistake in one line."""

    def __init__(self, **options: Any) -> None:
        # Abbreviations are off, since each new flag would break the scripts that used one.
        super().__init__(allow_abbrev=False, **options)
        self.register("action", None, _Store)

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"fair-mapf: error: {one_line(message)} (see {self.prog} --help)\n")

    def read(self, words: Sequence[str]) -> argparse.Namespace:
        """The arguments, with the flags that were typed as `given`."""
        given = [word.partition("=")[0] for word in words if word.startswith("--")]
        return self.parse_args(words, argparse.Namespace(given=given))


def refuse(args: argparse.Namespace, flags: Iterable[str], reason: str) -> None:
    """Stop if any of `flags` was typed: for this `reason`, it would have no effect."""
    from fair_mapf_env.errors import InputError  # Late, so that `--help` is instant.

    if idle := [flag for flag in flags if flag in args.given]:
        raise InputError(f"{reason}; leave out {' and '.join(idle)}")

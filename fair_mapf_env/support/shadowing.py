"""A guard against a user's own `solvers.py` or `mechanism.py` hiding our packages."""

import logging
import sys
from importlib.util import find_spec
from pathlib import Path


def require_own(*packages: str) -> None:
    """Raise an `ImportError` that names the file, if one of our `packages` is hidden by it."""
    for package in packages:
        if (intruder := _intruder(package)) is not None:
            raise ImportError(_message(package, intruder), name=package, path=intruder)


def report_shadowing() -> None:
    """Log why `from solvers import solve` is about to fail, where none of our code would run.

    It is no error, nor a warning that a filter could turn into one: the environment alone works.
    """
    for package in ("solvers", "mechanism"):
        if (intruder := _intruder(package)) is not None:
            logging.getLogger("fair_mapf_env").warning(_message(package, intruder))


def _intruder(package: str) -> str | None:
    """The file that `import package` gives, if that is not the one installed beside this."""
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        origin = getattr(find_spec(package), "origin", None)
    ours = Path(__file__).parents[2] / package / "__init__.py"
    return None if origin is None or Path(origin).resolve() == ours.resolve() else origin


def _message(package: str, intruder: str) -> str:
    return (
        f"{intruder} shadows fair-mapf's package '{package}', as it comes first on Python's "
        "path; rename it or run from another folder"
    )

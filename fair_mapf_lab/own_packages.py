"""Keeps a user's own `solvers.py` or `mechanism.py` from standing in for ours in the command."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType


class _OwnPackages:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in ("solvers", "mechanism"):
            return None
        return PathFinder.find_spec(name, [str(Path(__file__).parent.parent)])


def prefer_own_packages() -> None:
    """Have this process import `solvers` and `mechanism` from beside this package.

    Python's path stays as it is, so the user's other modules are found as before. A worker
    process that is spawned must call this too, before it imports either.
    """
    if _OwnPackages not in sys.meta_path:
        sys.meta_path.insert(0, _OwnPackages)

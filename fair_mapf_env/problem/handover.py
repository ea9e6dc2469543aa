"""Where this package hands over to the layers above, which it does not import."""

from functools import singledispatch
from importlib import import_module


@singledispatch
def save(thing: object, *options: object) -> None:
    """Write `thing` to a file. `formats.write` registers a writer for each type."""
    raise TypeError(f"no format can hold a {type(thing).__name__}")


@singledispatch
def show(thing: object) -> str:
    """`thing` as HTML for a notebook. Whatever can draw a type registers a card for it."""
    raise TypeError(f"no card can show a {type(thing).__name__}")


def warm_up(*subjects: str) -> None:
    """Compile the kernels on all cores, or load them from disk, so that later timings are true.

    Args:
        subjects: Any of `environment`, `planners` and `mechanisms`; by default all.
    """
    # Only the topmost package knows every kernel, and nothing else may have imported it.
    import_module("fair_mapf_lab.warmup").warm_up(*subjects)

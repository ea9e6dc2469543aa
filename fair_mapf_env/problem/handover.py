"""Where classes of data hand over to the layers above them, which they do not import."""

from functools import singledispatch


@singledispatch
def save(thing: object, *options: object) -> None:
    """Write `thing` to a file. `formats.write` registers a writer for each type."""
    raise TypeError(f"no format can hold a {type(thing).__name__}")


@singledispatch
def show(thing: object) -> str:
    """`thing` as HTML for a notebook. Whatever can draw a type registers a card for it."""
    raise TypeError(f"no card can show a {type(thing).__name__}")

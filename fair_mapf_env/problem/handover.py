"""Where `Instance.save` and `Plan.save` hand over to the formats, which are a layer above."""

from functools import singledispatch


@singledispatch
def save(thing: object, *options: object) -> None:
    """Write `thing` to a file. `formats.write` registers a writer for each type."""
    raise TypeError(f"no format can hold a {type(thing).__name__}")

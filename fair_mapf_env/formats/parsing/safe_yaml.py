"""YAML as plain data, within the limits.

PyYAML parses; the values are put together here, since its loaders bound neither nesting nor
aliases, keep the last of two equal keys, and forget line numbers. Scalars stay strings, and keys
are lowered. No tag ever constructs anything.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import yaml

from fair_mapf_env.errors import FormatError, LimitError
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.problem.limits import MAX_ALIASED, MAX_NESTING

_TOO_DEEP = f"nested past the limit of {MAX_NESTING}"
_PLAIN_TAGS = ("str", "int", "float", "bool", "null", "seq", "map", "python/tuple")
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in _PLAIN_TAGS)}


class Mapping(dict[str, Any]):
    """A mapping that knows the line where it begins."""

    line: int


class Sequence(list[Any]):
    """A list that knows the line where it begins."""

    line: int


def load(source: Source) -> Any:
    """The one document of `source`, as `Mapping`, `Sequence`, strings and None."""
    text = source.text.replace("\xa0", " ")
    if source.legacy:
        text = text.encode("ascii", "replace").decode()
    if "\t" in text:
        # YAML forbids indenting with tabs, but editors do it, for two spaces or for four.
        with suppress(FormatError):
            return _parse(source, text.replace("\t", "  "))
    return _parse(source, text.replace("\t", "    "))


def _parse(source: Source, text: str) -> Any:
    events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    builder, documents = _Builder(source, events), []
    try:
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                documents.append(builder.build(event, 1))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        if "nesting depth" in str(error.problem):
            # Newer parsers look ahead and meet a limit of their own first.
            raise source.error(line, _TOO_DEEP, LimitError) from None
        raise source.error(line, f"not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise source.error(None, f"not valid YAML: {str(error).splitlines()[0]}") from None
    documents = [document for document in documents if document is not None]
    if len(documents) != 1:
        raise source.error(None, f"expected one YAML document, but found {len(documents)}")
    return documents[0]


class _Builder:
    def __init__(self, source: Source, events: Iterator[Any]) -> None:
        self._source, self._events = source, events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0  # So far, with aliases expanded.
        self._aliased = 0

    def build(self, event: Any, depth: int) -> Any:
        """The value that begins with `event`."""
        line, before = event.start_mark.line + 1, self._values
        if isinstance(event, yaml.AliasEvent):
            return self._recall(str(event.anchor), line)
        if event.tag not in _TAGS:
            raise self._source.error(line, f"the YAML tag {event.tag!r:.80} is not plain data")
        self._values += 1
        if isinstance(event, yaml.ScalarEvent):
            value: Any = None if event.value in ("", "~", "null") else event.value
        elif depth > MAX_NESTING:
            raise self._source.error(line, _TOO_DEEP, LimitError)
        else:
            items = Sequence()
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                items.append(self.build(inner, depth + 1))
            value = self._pair(items, line) if isinstance(event, yaml.MappingStartEvent) else items
            value.line = line
        if event.anchor is not None:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _recall(self, anchor: str, line: int) -> Any:
        if anchor not in self._anchors:
            raise self._source.error(line, f"the alias {quote(anchor)} has no finished anchor")
        value, size = self._anchors[anchor]
        self._values += size
        self._aliased += size
        if self._aliased > MAX_ALIASED:
            cause = f"aliases expand past the limit of {MAX_ALIASED:,} values"
            raise self._source.error(line, cause, LimitError)
        return value

    def _pair(self, items: list[Any], line: int) -> Mapping:
        mapping = Mapping()
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key, str):
                raise self._source.error(line, "a key of this mapping is not a name")
            if key.lower() in mapping:
                raise self._source.error(line, f"this mapping has the key {quote(key)} twice")
            mapping[key.lower()] = value
        return mapping

"""YAML as plain data, within the limits.

PyYAML parses; the values are put together here, since its loaders bound neither nesting nor
aliases, keep the last of two equal keys, and forget line numbers. Scalars stay strings, and keys
are lowered. No tag ever constructs anything.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import yaml

from fair_mapf_env.errors import FormatError, InputError, LimitError
from fair_mapf_env.formats.parsing.source import Source, parse_flag, quote
from fair_mapf_env.problem.limits import MAX_ALIASED, MAX_NESTING

_OPENING = re.compile(r"""(?:[\w.-]+|"[^"]*"|'[^']*')\s*:(?:\s|$)|---|\{""")
_TOO_DEEP = f"nested past the limit of {MAX_NESTING}"
_PLAIN_TAGS = ("str", "int", "float", "bool", "null", "seq", "map", "python/tuple")
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in _PLAIN_TAGS)}


class _Mapping(dict[str, Any]):
    """A mapping that knows the line where it begins, and how its keys were spelled."""

    line: int
    spellings: list[str]


class _List(list[Any]):
    """A list that knows the line where it begins."""

    line: int


def is_yaml(source: Source) -> bool:
    """Whether the file, after any comments, begins as a YAML mapping does."""
    return bool(_OPENING.match(next((line for line in source.head if line[0] not in "#%"), "")))


def has_key(source: Source, keys: str) -> bool:
    """Whether the file is YAML with one of `keys` ("a|b"), as far as a look at its text tells."""
    pattern = rf"""(?im)(?:^|[{{,])[^\S\n]*+["']?(?:{keys})["']?\s*+:"""
    return is_yaml(source) and bool(re.search(pattern, source.text))


def line_of(value: Any, parent: Any = None) -> int | None:
    """The line where a mapping or list begins; for a scalar, that of its `parent`."""
    return getattr(value, "line", getattr(parent, "line", None))


def field(mapping: Any, key: str, owner: str) -> Any:
    """The value that `owner`, such as "the map", must have under `key`."""
    if not isinstance(mapping, dict) or key not in mapping:
        raise InputError(f"{owner} has no {key!r}")
    return mapping[key]


def items(value: Any, name: str) -> list[Any]:
    """`value` as a list. Nothing at all is an empty one."""
    if value is not None and not isinstance(value, list):
        raise InputError(f"{name} must be a list")
    return value or []


def as_spelled(value: Any, name: str) -> dict[str, Any]:
    """A mapping whose keys are the user's own names, in their own letter case."""
    if not isinstance(value, _Mapping):
        raise InputError(f"{name} must be a mapping from names")
    return dict(zip(value.spellings, value.values(), strict=True))


def flag(mapping: dict[str, Any], key: str, default: bool) -> bool:
    """The truth value under `key`, in any of YAML's spellings."""
    return parse_flag(mapping.get(key, default), key)


def load(source: Source) -> Any:
    """The one document of `source`, as dicts and lists that know their line, strings and None."""
    documents = load_all(source)
    if len(documents) != 1:
        raise source.error(None, f"expected one YAML document, but found {len(documents)}")
    return documents[0]


def load_all(source: Source) -> list[Any]:
    """Each document of `source` that is not empty."""
    text = source.text.replace("\xa0", " ")
    if source.legacy:
        text = text.encode("ascii", "replace").decode()
    if "\t" in text:
        # YAML forbids indenting with tabs, but editors do it, for two spaces or for four.
        with suppress(FormatError):
            return _parse(source, text.replace("\t", "  "))
    return _parse(source, text.replace("\t", "    "))


def _parse(source: Source, text: str) -> list[Any]:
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
    return [document for document in documents if document is not None]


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
            parts = _List()
            while not isinstance(inner := next(self._events), yaml.CollectionEndEvent):
                parts.append(self.build(inner, depth + 1))
            value = self._pair(parts, line) if isinstance(event, yaml.MappingStartEvent) else parts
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

    def _pair(self, parts: list[Any], line: int) -> _Mapping:
        mapping = _Mapping()
        mapping.spellings = parts[::2]
        for key, value in zip(parts[::2], parts[1::2], strict=True):
            if not isinstance(key, str):
                raise self._source.error(line, "a key of this mapping is not a name")
            if key.lower() in mapping:
                raise self._source.error(line, f"this mapping has the key {quote(key)} twice")
            mapping[key.lower()] = value
        return mapping

"""What our own two JSON formats share: a name and a version, strict keys, and paths."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.formats.parsing import safe_json
from fair_mapf_env.formats.parsing.safe_json import from_label, to_label, to_whole
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.problem.plan import Path

_OPENING = re.compile(r'\{\s*(?:["}]|$)|\[')
_FOREIGN_KEY = re.compile(r'"(?:schedule|dimensions|roadmap|image|levels)"')


def is_json(source: Source) -> bool:
    """Whether the file is JSON, and not another tool's YAML that is spelled as JSON."""
    if not _OPENING.match(source.head[0]):
        return False
    return '"format"' in source.text or not _FOREIGN_KEY.search(source.text)


def load(source: Source, name: str, newest: int) -> dict[str, Any]:
    """The rest of a document of the format `name`, whose version is at most `newest`."""
    content = safe_json.load(source)
    with source.at():
        found = content.pop("format", None) if isinstance(content, dict) else None
        if found != name:
            raise InputError(f"expected JSON whose 'format' is {name!r}, not {quote(found)}")
        version = whole_number(to_whole(content.pop("version", None)), "the format's version", 1)
        if version > newest:
            raise InputError(
                f"format version {version} is newer than this release reads ({newest}); "
                "upgrade fair-mapf"
            )
    return content


def check_keys(
    value: Any, owner: str, required: tuple[str, ...], optional: tuple[str, ...] = ()
) -> None:
    """Refuse anything but an object with the `required` keys and some of the `optional` ones."""
    if not isinstance(value, dict):
        raise InputError(f"{owner} must be an object with {', '.join(required)}")
    if missing := [key for key in required if key not in value]:
        raise InputError(f"{owner} has no {missing[0]!r}")
    if unknown := [key for key in value if key not in required + optional]:
        raise InputError(f"{owner} has the unknown key {quote(unknown[0])}")


def list_at(mapping: dict[str, Any], key: str) -> list[Any]:
    """The list under `key`; an empty one if the key is absent."""
    if not isinstance(found := mapping.get(key, []), list):
        raise InputError(f"{key!r} must be a list, not {quote(found)}")
    return found


def read_path(source: Source, owner: str, stored: Any) -> Path:
    """The path of `owner`, such as "agent 3"."""
    with source.at(None, f"{owner}:"):
        check_keys(stored, "its path", ("entry", "vertices"))
        return Path(to_whole(stored["entry"]), [*map(to_label, list_at(stored, "vertices"))])


def stored_paths(paths: Iterable[Path | None]) -> Iterator[dict[str, Any] | None]:
    """Each path as `read_path` takes it, or None."""
    label = cache(from_label)
    for path in paths:
        yield {"entry": path.entry, "vertices": [*map(label, path.vertices)]} if path else None


def array(key: str, items: Iterable[Any], after: str) -> Iterator[str]:
    """The lines of `"key": [...]`, one for each item so that diffs are short, and then `after`."""
    line, comma = f'"{key}": [', ""
    for item in items:
        yield line + comma
        line, comma = f"  {json.dumps(item)}", ","
    yield line
    yield f"]{after}"

"""The `maps.yaml` of POGEMA and MAPF-GPT: a mapping from names to map strings."""

import re
from typing import Any

from fair_mapf_env.formats.format import Contents, InstanceFormat
from fair_mapf_env.formats.instances import pogema
from fair_mapf_env.formats.parsing import safe_yaml
from fair_mapf_env.formats.parsing.source import Source, listing, quote
from fair_mapf_env.problem.graph import Graph

_MAP_STRING = re.compile(r""":\s*+(?:[|>][-+0-9]*\s|["']?(?:\\n|\s)*+[a-zA-Z@$!#]*+\.[.#])""")


def recognises(source: Source) -> bool:
    if not safe_yaml.is_yaml(source) or safe_yaml.has_key(source, "dimensions|obstacles|agents"):
        return False
    return bool(_MAP_STRING.search(source.text))


def read(source: Source) -> Contents:
    """The map that `FILE#NAME` names. The only one needs no name."""
    maps = _strings(source)
    name = next(iter(maps)) if source.part is None else source.part.lower()
    if name not in maps or (source.part is None and len(maps) > 1):
        cause = f"it holds {len(maps)} maps" if name in maps else f"it has no map {quote(name)}"
        way_out = f"choose one of {listing(maps)}, as in {source.name}#{next(iter(maps)):.40}"
        raise source.error(None, f"{cause}; {' '.join(way_out.split())}")
    return _read_entry(source, name, maps[name])


def read_all(source: Source) -> list[Graph]:
    """Every map of the file, in its order."""
    entries = (_read_entry(source, *entry) for entry in _strings(source).items())
    return [contents.graph for contents in entries if contents.graph is not None]


def _strings(source: Source) -> dict[str, Any]:
    maps = safe_yaml.load(source)
    if not isinstance(maps, dict) or not maps:
        raise source.error(None, "expected a mapping from names to POGEMA maps")
    return maps


def _read_entry(source: Source, name: str, text: object) -> Contents:
    if not isinstance(text, str):
        raise source.error(None, f"the map {quote(name)} must be a string")
    return pogema.read_string(text, f"{source.name}, map {quote(name)}")


FORMAT = InstanceFormat("pogema-yaml", "a list of POGEMA maps", recognises, read, has_parts=True)

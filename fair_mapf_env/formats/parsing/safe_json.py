"""JSON within the limits, and vertex labels in JSON."""

import json
import math
import re
from numbers import Integral
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, LimitError
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.problem.graph import Vertex
from fair_mapf_env.problem.limits import MAX_NESTING

# A label lies inside the document, the paths, a path and its vertices.
_LABEL_NESTING = MAX_NESTING - 4
_LABEL_BITS = 4096
_CHUNK = 2**20
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{]}")] = 1, 1, -1, -1


def load(source: Source) -> Any:
    """The document of `source`. Two equal keys are an error."""
    if source.legacy:
        raise source.error(None, "JSON must be saved as UTF-8, not in a legacy code page")
    try:
        with source.at():
            _check_nesting(source.text)
            return json.loads(source.text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg}"
        raise source.error(error.lineno, cause) from None
    except InputError:
        raise
    except ValueError:
        raise source.error(None, "a number has too many digits", LimitError) from None


def _check_nesting(text: str) -> None:
    """Count brackets outside strings, so that the parser never recurses far."""
    data = memoryview(re.sub(r"\\.", "", text).encode(errors="replace"))
    depth = quotes = 0
    for first in range(0, len(data), _CHUNK):
        codes = np.frombuffer(data[first : first + _CHUNK], np.uint8)
        seen = quotes + np.cumsum(codes == ord('"'))
        depths = depth + np.cumsum(_DEPTH_CHANGE[codes] * (seen & 1 == 0))
        if depths.max() > MAX_NESTING:
            raise LimitError(f"nested past the limit of {MAX_NESTING}")
        depth, quotes = depths[-1], seen[-1]


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"an object has the key {quote(key)} twice")
        mapping[key] = value
    return mapping


def to_whole(value: Any) -> Any:
    """`value` with `3.0` as `3`, also inside a cell. JSON has one kind of number."""
    if isinstance(value, tuple):
        return tuple(map(to_whole, value))
    return int(value) if isinstance(value, float) and value.is_integer() else value


def to_label(value: Any) -> Vertex:
    """The label that a JSON value stands for: lists are tuples."""
    if isinstance(value, list):
        return tuple([part if type(part) is int else to_label(part) for part in value])
    if isinstance(value, dict) or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"{quote(value)} is not a vertex: use a string, a number or a list")
    return value


def from_label(label: Vertex, depth: int = 0) -> Any:
    """The JSON value that reads back equal to `label`, or an error if there is none."""
    if isinstance(label, tuple):
        if depth >= _LABEL_NESTING:
            raise LimitError(f"a vertex label is nested past the limit of {_LABEL_NESTING}")
        return [from_label(part, depth + 1) for part in label]
    if label is None or isinstance(label, (str, bool)):
        return label
    if isinstance(label, (int, Integral)):
        if int(label).bit_length() > _LABEL_BITS:
            raise LimitError(f"a vertex label is a number past the limit of {_LABEL_BITS} bits")
        return int(label)
    if isinstance(label, (float, np.floating)) and math.isfinite(label):
        return float(label)
    raise InputError(
        f"the vertex label {quote(label)} cannot be stored; "
        "use strings, finite numbers and tuples of those"
    )

"""What the commands print: tables, notes and JSON, and the statuses that they exit with."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

FAILED = 1
"""The command ran, and its answer is no: there is no plan, or the plan is invalid."""
BAD_INPUT = 2
INTERRUPTED = 130

JSON_VERSION = 1


def one_line(text: str) -> str:
    """`text` without line breaks, or anything else that a terminal would act on."""
    joined = " ".join(text.splitlines())
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in joined)


def cell(value: object) -> str:
    """A value as a table shows it. None is a dash, and floats have four decimals."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value + 0.0:.4f}" if value == 0 or 1e-4 <= abs(value) < 1e9 else f"{value:.2e}"
    return one_line(str(value))


def print_table(headings: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Print rows under their headings, aligned right."""
    lines = [list(headings), *([cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.rjust, line, widths)))


def print_facts(facts: Mapping[str, object]) -> None:
    """Print a name and its value on each line."""
    width = max(map(len, facts))
    for name, value in facts.items():
        print(f"{name:<{width}}  {cell(value)}")


def print_notes(notes: Iterable[str]) -> None:
    """Print what the user should know about the input, such as that values were drawn."""
    for note in notes:
        print(f"note: {one_line(note)}")


def print_json(command: str, content: Mapping[str, Any]) -> None:
    """Print a command's result as strict, versioned JSON. NaN and infinity become null."""
    document = {"format": f"fair-mapf-{command}", "version": JSON_VERSION, **content}
    print(json.dumps(_strict(document), indent=2, allow_nan=False))


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

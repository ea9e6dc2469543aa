"""Numbers with a decimal point or a decimal comma, without guessing between the two."""

import re
from collections.abc import Iterable

from fair_mapf_env.errors import InputError
from fair_mapf_env.formats.parsing.source import quote
from fair_mapf_env.problem.limits import MAX_AMOUNT

_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:e[+-]?[0-9]+)?|[+-]?(?:nan|inf)")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([.,'\u2019\s])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?"
)


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark that a file's unambiguous numbers show, or else that its delimiter does."""
    marks = set()
    for cell in cells:
        if not _EITHER_WAY.fullmatch(cell):
            marks |= {mark for mark in ".," if mark in _ungrouped(cell)}
    if marks:
        return marks.pop() if len(marks) == 1 else None
    return "," if delimiter == ";" else "."


def parse_decimal(cell: str, mark: str | None, name: str) -> float:
    """The number in `cell`. One such as `1,234` is read only if it uses the file's `mark`."""
    if (either := _EITHER_WAY.fullmatch(cell)) and either[1] != mark:
        raise InputError(
            f"{name} {cell} is ambiguous; write {cell.replace(either[1], '')} or {cell}0"
        )
    text = (cell if either else _ungrouped(cell)).lower().replace("\u2212", "-")
    if not _PLAIN.fullmatch(text):
        raise InputError(f"{name} must be a number, not {quote(cell)}")
    return float(text.replace(",", "."))


def parse_finite(value: object, name: str) -> float:
    """The number that a program wrote, as such or as text with a decimal point."""
    if isinstance(value, bool) or not isinstance(value, (str, int, float)):
        raise InputError(f"{name} must be a number, not {quote(value)}")
    if not abs(number := parse_decimal(str(value), ".", name)) < MAX_AMOUNT:
        raise InputError(f"{name} must be a finite number, not {quote(value)}")
    return number


def _ungrouped(cell: str) -> str:
    grouped = _GROUPED.fullmatch(cell)
    return cell.replace(grouped[1], "") if grouped else cell

"""CSV in which each row is one line, and text from users stays text in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fair_mapf_env.support.atomic import replacing


def plain(text: str) -> str:
    """`text` with line breaks and other control characters spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _cell(value: Any) -> Any:
    # A spreadsheet runs what begins with one of these as a formula, unless a ' comes first.
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def csv_line(values: Iterable[Any]) -> str:
    """One row, with None as a blank."""
    line = io.StringIO()
    cells = [_cell(value) for value in values]
    # Some locales split a line at each semicolon that is not in quotes.
    risky = any(isinstance(cell, str) and ";" in cell for cell in cells)
    quoting: Any = csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
    csv.writer(line, lineterminator="\n", quoting=quoting).writerow(cells)
    return line.getvalue()


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Replace `path` atomically."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line(columns))
        file.writelines(csv_line(row[column] for column in columns) for row in rows)

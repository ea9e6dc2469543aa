"""Tables in HTML, in which all text from users stays text."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple


class Link(NamedTuple):
    """A cell that leads to the element of this page with the id `target`."""

    text: str
    target: str


def table(headings: Sequence[str], lines: Sequence[Iterable[object]]) -> str:
    """A table whose numbers are aligned right. Columns that are blank throughout are left out."""
    columns = list(zip(*lines, strict=True))
    shown = [place for place, cells in enumerate(columns) if set(cells) - {None, ""}]
    is_text = [any(isinstance(cell, (str, Link)) for cell in cells) for cells in columns]
    classes = ["" if text else ' class="number"' for text in is_text]

    def row(tag: str, cells: Sequence[object]) -> str:
        parts = (f"<{tag}{classes[place]}>{_cell(cells[place])}</{tag}>" for place in shown)
        return f"<tr>{''.join(parts)}</tr>"

    head = [row("th", headings)] if headings else []
    body = "\n".join(head + [row("td", cells) for cells in zip(*columns, strict=True)])
    return f'<div class="scroll"><table>{body}</table></div>'


def details(summary: str, content: str, is_open: bool = False) -> str:
    """`content`, which is HTML, behind the text `summary`."""
    return f"<details{' open' * is_open}><summary>{escape(summary)}</summary>{content}</details>"


def _cell(value: object) -> str:
    if isinstance(value, Link):
        return f'<a href="#{escape(value.target)}">{escape(value.text)}</a>'
    if isinstance(value, float):
        return (
            f"{value:.2g}" if 0 < abs(value) < 0.01 else f"{value:.{1 if abs(value) > 99 else 3}f}"
        )
    return "\N{EN DASH}" if value is None else escape(str(value))

"""CSV as spreadsheets of any locale save it: any delimiter, titles above, and empty rows."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice

from fair_mapf_env.formats.parsing.source import Source
from fair_mapf_env.problem.limits import MAX_FILE_BYTES

_MOST_TITLE_LINES = 50
_LONGEST_HEADER = 16_384


def plain_heading(heading: str) -> str:
    """A heading without its letter case, its spacing and a unit in brackets.

    >>> plain_heading("Step Cost (EUR)")
    'stepcost'
    """
    return re.sub(r"[\W_]", "", re.split(r"[(\[]", heading)[0].lower())


def find_header(source: Source, is_header: Callable[[list[str]], bool]) -> tuple[int, str] | None:
    """The number of the first line whose plain headings pass `is_header`, and its delimiter."""
    for number, line in islice(source.lines(), _MOST_TITLE_LINES):
        for delimiter in ",;\t| ":
            if is_header([plain_heading(h) for h in line[:_LONGEST_HEADER].split(delimiter)]):
                return number, delimiter
    return None


def records(source: Source, first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each record from line `first` on that is not blank, trimmed of spaces and empty cells."""
    text = source.text.split("\n", first - 1)[-1]
    if delimiter == " ":
        text = text.replace("\t", " ").removeprefix("#")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = first
    while (record := _next_record(source, number, reader)) is not None:
        # Line ends in a cell stay, as an empty line of it may mean something.
        cells = [cell if "\n" in cell else cell.strip() for cell in record]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells or number == first:
            yield number, cells
        number = first + reader.line_num


def _next_record(source: Source, number: int, reader: Iterator[list[str]]) -> list[str] | None:
    # One cell may hold a whole plan. The limit is the process's own, so it is put back.
    usual = csv.field_size_limit(MAX_FILE_BYTES)
    try:
        return next(reader, None)
    except csv.Error as error:
        raise source.error(number, f"not valid CSV: {error}") from None
    finally:
        csv.field_size_limit(usual)

"""The one place where files become text, and where errors get their file and line."""

import codecs
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path, PureWindowsPath

from fair_mapf_env.errors import (
    FormatError,
    InputError,
    InputWarning,
    LimitError,
    non_negative,
    warn,
)
from fair_mapf_env.problem.limits import MAX_AGENTS, MAX_FILE_BYTES
from fair_mapf_env.support.atomic import FilePath, as_path

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_HEAD_LINES, _HEAD_WIDTH = 200, 2000
_MOST_LISTED = 6
_TRUE, _FALSE = ("true", "yes", "on", "1"), ("false", "no", "off", "0")
_LINE = re.compile(r"\S[^\n]*")
_WHOLE = re.compile(r"([+-]?[0-9]{1,40})(?:[.,]0{1,2}|[.,]0{4,})?")
_SCIENTIFIC = re.compile(r"[+-]?[0-9](?:\.[0-9]+)?[eE]\+?[0-9]{1,2}")


class Source:
    """A file's content.

    Attributes:
        part: What follows `#` in `FILE#PART`, which chooses among several maps or plans.
        cell_size: The metres to a cell or a step at which it is to be read, if that was asked.
    """

    cell_size: float | None = None

    def __init__(self, name: str, data: bytes, part: str | None = None) -> None:
        self.name, self.data, self.part = name, data, part

    @staticmethod
    def read(path: FilePath, part: str | None = None) -> "Source":
        """Read a file, if it is within the size limit."""
        location, data = as_path(path), b""
        try:
            size = location.stat().st_size
            if size <= MAX_FILE_BYTES:
                with location.open("rb") as file:
                    # A pipe has no size to ask for.
                    data = file.read(size or MAX_FILE_BYTES + 1)
        except OSError as error:
            raise FormatError(f"cannot read {path}: {error.strerror or error}") from error
        if max(size, len(data)) > MAX_FILE_BYTES:
            raise LimitError(f"{path} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
        return Source(str(path), data, part)

    @property
    def text(self) -> str:
        """The decoded file, with `\\n` for every line end."""
        return self._decoded[0]

    @property
    def legacy(self) -> bool:
        """Whether it is in some one-byte code page, so that only its ASCII can be trusted."""
        return self._decoded[1]

    @cached_property
    def head(self) -> list[str]:
        """The beginnings of the first lines that are not blank: enough to tell a format by."""
        return [line[:_HEAD_WIDTH] for _, line in islice(self.lines(), _HEAD_LINES)]

    @cached_property
    def _decoded(self) -> tuple[str, bool]:
        """UTF-8, UTF-16 or UTF-32, or failing those a one-byte code page."""
        name, data = self.name, self.data
        encoding = next((coding for mark, coding in _MARKS if data.startswith(mark)), None)
        if encoding is None and 0 in data[:2]:
            encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
        try:
            text, legacy = data.decode(encoding or "utf-8"), False
        except UnicodeDecodeError as error:
            if encoding is not None:
                raise FormatError(f"{name}: not text, or damaged at byte {error.start}") from None
            text, legacy = data.decode("latin-1"), True
        if "\0" in text:
            raise FormatError(f"{name}: not a text file; unpack an archive, save a sheet as CSV")
        text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
        if not text or text.isspace():
            raise FormatError(f"{name}: the file is empty")
        return text, legacy

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, trimmed, after its number. They are found one by one."""
        number, counted = 1, 0
        for match in _LINE.finditer(self.text):
            number += self.text.count("\n", counted, match.start())
            counted = match.end()
            yield number, match[0].rstrip()

    def find_beside(self, named: str, subfolders: tuple[str, ...] = ()) -> Path | None:
        """The file that this one names, perhaps by a path of another machine, if it is near.

        Failing that it is looked for in the `subfolders` of each folder above, nearest first.
        """
        folder, path = as_path(self.name).parent, PureWindowsPath(named)
        places = [folder / path.as_posix(), folder / path.name, folder / ".." / path.name]
        above = Path(os.path.abspath(as_path(self.name))).parents
        names = (path.as_posix(), path.name)
        places += [up / sub / name for up in above for sub in subfolders for name in names]
        return next((place for place in places if os.path.isfile(place)), None)

    def check_agent_count(self, count: int) -> None:
        """Refuse a file with too many agents. Readers count cheaply before they parse."""
        if count > MAX_AGENTS:
            raise self.error(None, f"more than the limit of {MAX_AGENTS:,} agents", LimitError)

    def error(self, line: int | None, cause: str, kind: type = FormatError) -> InputError:
        """An error that begins with the file and, if there is one, the line."""
        return kind(
            f"{self.name}: {cause}" if line is None else f"{self.name}, line {line}: {cause}"
        )

    def warn(self, message: str) -> None:
        """Tell how the file was read, where that may not be as it was meant."""
        warn(f"{self.name}: {message}", InputWarning)

    @contextmanager
    def at(self, line: int | None = None, subject: str = "") -> Iterator[None]:
        """Put the file, the line and `subject` before any error about input in the block."""
        try:
            yield
        except InputError as error:
            kind = LimitError if isinstance(error, LimitError) else FormatError
            raise self.error(line, f"{subject} {error}".lstrip(), kind) from None


def split_part(path: FilePath) -> tuple[FilePath, str | None]:
    """`FILE#PART` as its two halves, unless a file has that very name."""
    file, mark, part = str(as_path(path)).rpartition("#")
    is_split = mark and not os.path.exists(as_path(path)) and os.path.isfile(file)
    return (file, part) if is_split else (path, None)


def listing(items: Collection[object]) -> str:
    """The first few of `items`, as they are shown in an error."""
    return ", ".join(
        [*map(quote, islice(items, _MOST_LISTED))] + ["..."] * (len(items) > _MOST_LISTED)
    )


def quote(value: object) -> str:
    """`value` as it is shown in an error: on one line, and short."""
    shown = repr(value[:41] if isinstance(value, (str, list)) else value)
    return shown if len(shown) <= 42 else f"{shown[:39]}..."


def positive(value: object, name: str) -> float:
    """`value` as a finite float above 0."""
    if (number := non_negative(value, name)) == 0:
        raise InputError(f"{name} must be more than 0")
    return number


def parse_flag(text: object, name: str) -> bool:
    """The truth value in `text`, in any of YAML's spellings."""
    if (word := str(text).lower()) not in _TRUE + _FALSE:
        raise InputError(f"{name} must be true or false, not {quote(text)}")
    return word in _TRUE


def parse_whole(text: object, name: str) -> int:
    """The whole number in `text`. `3.0` is one; `3.000` is not, as it may mean 3000."""
    if isinstance(text, str):
        if match := _WHOLE.fullmatch(text.strip()):
            return int(match[1])
        if _SCIENTIFIC.fullmatch(text) and float(text).is_integer():
            return int(float(text))
    raise InputError(f"{name} must be a whole number, not {quote(text)}")

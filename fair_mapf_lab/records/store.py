"""Write to a sweep's folder, so that being killed at any moment loses no finished run."""

import json
import os
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from fair_mapf_env.errors import FormatError, InputError
from fair_mapf_env.support.atomic import replacing
from fair_mapf_lab.records.columns import COLUMNS, Row, instance_of, size_of
from fair_mapf_lab.records.ledger import (
    CSV_FILE,
    FORMAT,
    JOURNAL_FILE,
    OPTIONS_FILE,
    VERSION,
    Ledger,
    read_ledger,
)
from fair_mapf_lab.records.table import csv_line, write_csv

_OUTPUTS = (JOURNAL_FILE, CSV_FILE, "summary.csv", "report.html")
_CODE_DIGEST = re.compile(r"(?<!model) #[0-9a-f]{12}")


class Store:
    """An open sweep."""

    def __init__(self, folder: Path, ledger: Ledger, journal: BinaryIO) -> None:
        self.ledger, self._journal, self._csv = ledger, journal, folder / CSV_FILE
        self._unpriced: dict[tuple, list[Row]] = defaultdict(list)

    def record(self, entry: Row) -> None:
        """Put `entry` on disk now. Its line in the CSV waits for its instance's optimum, if any."""
        self._journal.write(json.dumps(entry, allow_nan=False).encode() + b"\n")
        self._journal.flush()
        os.fsync(self._journal.fileno())
        self.ledger.add(entry)
        if entry["kind"] == "session":
            return
        instance = instance_of(entry)
        if entry["kind"] == "run":
            self._unpriced[instance].append(entry)
        if instance in self.ledger.optima or self.ledger.options["lifelong"]:
            rows = map(self.ledger.row, self._unpriced.pop(instance, []))
            with self._csv.open("a", encoding="utf-8", newline="") as file:
                file.writelines(csv_line(row.values()) for row in rows)

    def rewrite_csv(self) -> None:
        """Write all rows, in the sweep's order."""
        write_csv(self._csv, COLUMNS, self.ledger.rows())


@contextmanager
def open_store(folder: Path, options: dict[str, Any]) -> Iterator[Store]:
    """Begin or resume the sweep with these options, and keep every other out of its folder."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("ab")
    except OSError as error:
        raise FormatError(f"cannot use the folder {folder}: {error.strerror}") from error
    with lock:
        _lock(lock, folder)
        if not (folder / OPTIONS_FILE).exists():
            _begin(folder, options)
        ledger, whole = read_ledger(folder)
        if difference := first_difference(ledger, options):
            raise InputError(
                f"{folder} holds a sweep with different options: {difference}. Resume it with "
                f"the options in {OPTIONS_FILE}, or use another folder"
            )
        with (folder / JOURNAL_FILE).open("ab") as journal:
            journal.truncate(whole)
            store = Store(folder, ledger, journal)
            store.rewrite_csv()
            try:
                yield store
            finally:
                store.rewrite_csv()


def _lock(file: BinaryIO, folder: Path) -> None:
    """Take a lock that the system releases however this process ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError(f"another sweep is running in {folder}; wait for it or stop it") from None


def _begin(folder: Path, options: dict[str, Any]) -> None:
    for name in _OUTPUTS:
        if (folder / name).exists():
            raise InputError(
                f"{folder} has a {name} but no {OPTIONS_FILE}, and a sweep would overwrite it; "
                "use another folder"
            )
    document = {"format": FORMAT, "version": VERSION, "options": options}
    with replacing(folder / OPTIONS_FILE) as temporary:
        temporary.write_text(json.dumps(document, indent=1, allow_nan=False) + "\n")


def first_difference(ledger: Ledger, given: dict[str, Any]) -> str | None:
    """The first option that differs, in words. The order of maps and policies does not count."""
    stored = ledger.options
    for name, now in given.items():
        if name not in ("settings", "modules", "origins") and stored.get(name) != now:
            return f"{name} is {stored.get(name)} there and {now} here"
    for module, digest in stored["modules"].items():
        if given["modules"].get(module, digest) != digest:
            return f"the module {module}, which a policy uses, has changed since"
    old, new = ({_described(s, ledger.version) for s in o["settings"]} for o in (stored, given))
    if old != new:
        sides = (("only it has", old - new), ("it lacks", new - old))
        return ", and ".join(f"{words} {min(odd)}" for words, odd in sides if odd)
    if gone := stored["modules"].keys() - given["modules"].keys():
        return f"the module {min(gone)}, which a policy used, is no longer among your files"
    return None


def _described(setting: Row, version: int) -> str:
    # Version 1's digests of code were of Python's bytecode, and compare with none of today's.
    source = setting["source"] if version > 1 else _CODE_DIGEST.sub("", setting["source"])
    return f"{setting['policy']!r} ({source}) at {size_of(setting)}"

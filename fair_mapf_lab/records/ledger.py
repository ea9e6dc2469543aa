"""The format of a sweep's folder.

`sweep.json` holds the options. `journal.jsonl` gains a line for each finished job, and is the
record from which `results.csv` and the report are made.

Version 2 added rules, streams, delay limits, the figures of delay and the digests of the user's
modules. Version 3 added lifelong days, each setting's own radius, and the column `actions`. An
older sweep is read as if it had the defaults, and keeps its version when it resumes.
"""

import json
from pathlib import Path
from typing import Any

from fair_mapf_env.errors import FormatError
from fair_mapf_env.problem.metrics import price_of_fairness
from fair_mapf_lab.records.columns import (
    COLUMNS,
    CONDITIONS,
    DAY_CONDITIONS,
    SETTING,
    STATUSES,
    Row,
    instance_of,
    models_in,
    pick,
    succeeded,
)

FORMAT, VERSION = "fair-mapf-sweep", 3
OPTIONS_FILE, JOURNAL_FILE, CSV_FILE = "sweep.json", "journal.jsonl", "results.csv"

_SINCE_VERSION_1: dict[str, Any] = {
    **{"rules": "garage", "rates": [], "duration": None, "depots": None},
    **{"modules": {}, "origins": {"maps": {}, "policies": {}}},
    **dict.fromkeys(DAY_CONDITIONS),
}
_ON_A_MAP = SETTING[1:]
_ROUNDING = 1e-12


def expected_rows(options: dict[str, Any]) -> int:
    return len(options["maps"]) * len(options["settings"]) * int(options["runs"])


class Ledger:
    """The journal's entries, and the rows that they make."""

    def __init__(self, options: dict[str, Any], version: int) -> None:
        defaults = dict.fromkeys(_ON_A_MAP) | {"obs_radius": options["obs_radius"]}
        settings = [defaults | setting for setting in options["settings"]]
        for setting in settings:
            actions = dict.fromkeys(kind for _, kind in models_in(setting["source"]))
            setting["actions"] = "+".join(actions) or None
        self.options: dict[str, Any] = _SINCE_VERSION_1 | options | {"settings": settings}
        if not self.options.keys() >= {"runs", "seed", "agents", *CONDITIONS}:
            raise KeyError
        self.version = version
        self.sessions: list[dict[str, Any]] = []
        self.optima: dict[tuple, Row] = {}
        self.runs: dict[int, Row] = {}
        self._maps = {name: place for place, name in enumerate(options["maps"])}
        self._settings = {
            pick(setting, _ON_A_MAP): (place, setting) for place, setting in enumerate(settings)
        }

    def number_of(self, entry: Row) -> int:
        """Which row of the finished sweep a run is, from 1, in the order in which they start."""
        maps_before = entry["run"] * len(self._maps) + self._maps[entry["map"]]
        return maps_before * len(self._settings) + self._settings[pick(entry, _ON_A_MAP)][0] + 1

    def has(self, entry: Row) -> bool:
        if entry["kind"] == "optimum":
            return instance_of(entry) in self.optima
        return self.number_of(entry) in self.runs

    def add(self, entry: Row) -> None:
        if entry["kind"] == "session":
            self.sessions.append(entry)
        elif entry["status"] not in STATUSES:
            raise ValueError(entry["status"])
        elif entry["kind"] == "optimum":
            self.optima.setdefault(instance_of(entry), entry)
        else:
            self.runs.setdefault(self.number_of(entry), entry)

    def row(self, entry: Row) -> Row:
        """A run with the options that repeat it, set beside its instance's welfare optimum."""
        row = {column: entry.get(column) for column in COLUMNS}
        row.update({name: self.options[name] for name in (*CONDITIONS, *DAY_CONDITIONS)})
        row["format_version"] = self.version
        row.update(seed=self.options["seed"] + entry["run"], row=self.number_of(entry))
        _, setting = self._settings[pick(entry, _ON_A_MAP)]
        row.update({name: setting[name] for name in ("source", "obs_radius", "actions")})
        optimum = self.optima.get(instance_of(entry), {})
        if optimum.get("status") == "optimal":
            row["welfare_optimum"] = optimum["social_welfare"]
        bound = optimum.get("bound", row["welfare_optimum"])
        if succeeded(row) and bound is not None:
            price = price_of_fairness(entry["social_welfare"], bound)
            # Rewards are summed step by step, so an optimal plan's differ in the last digits.
            price = 0.0 if price and abs(price) < _ROUNDING else price
            row["price_of_fairness"] = None if row["welfare_optimum"] is None else price
            row["welfare_share"] = 1 - price if price is not None and bound > 0 else None
        return row

    def rows(self) -> list[Row]:
        return [self.row(self.runs[number]) for number in sorted(self.runs)]


def read_ledger(folder: Path) -> tuple[Ledger, int]:
    """The folder's ledger, and how many bytes of the journal are whole lines."""
    journal = folder / JOURNAL_FILE
    try:
        ledger = _empty_ledger(folder / OPTIONS_FILE)
        content = journal.read_bytes() if journal.exists() else b""
    except OSError as error:
        raise FormatError(f"cannot read the sweep in {folder}: {error.strerror}") from error
    # A sweep that was killed, or is writing now, may have left half of a last line.
    whole = content.rfind(b"\n") + 1
    for number, line in enumerate(content[:whole].splitlines(), 1):
        try:
            if line.strip():
                ledger.add(json.loads(line))
        except (ValueError, KeyError, TypeError, RecursionError):
            raise FormatError(
                f"{journal}, line {number}: damaged; delete the line, and its run is done again"
            ) from None
    return ledger, whole


def _empty_ledger(path: Path) -> Ledger:
    if not path.is_file():
        raise FormatError(f"{path.parent} holds no sweep: it has no {path.name}")
    try:
        stored = json.loads(path.read_bytes())
        version, options = stored["version"], stored["options"]
        if stored["format"] == FORMAT and version <= VERSION:
            return Ledger(options, version)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise FormatError(f"{path} is damaged, or is not a sweep's") from None
    raise FormatError(
        f"{path} is {stored['format']} version {version}, but this fair-mapf reads {FORMAT} up to "
        f"version {VERSION}; upgrade it"
    )

"""Read a sweep's folder, finished or not.

`sweep.json` holds the options. `journal.jsonl` gains a line for each finished job, and is the
record from which `results.csv` and the report are made.
"""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fair_mapf_env.errors import FormatError
from fair_mapf_env.problem.metrics import price_of_fairness
from fair_mapf_env.support.atomic import FilePath, as_path

FORMAT, VERSION = "fair-mapf-sweep", 1
OPTIONS_FILE, JOURNAL_FILE, CSV_FILE = "sweep.json", "journal.jsonl", "results.csv"

STATUSES = ("optimal", "feasible", "infeasible", "timeout", "unfinished", "failed")
SETTING = ("map", "agents", "policy", "objective", "epsilon")
FAIRNESS = ("social_welfare", "least_welfare", "nash_welfare", "envy_gap", "gini_index")
CONDITIONS = ("time_limit", "opt_out", "delay_probability", "max_steps", "obs_radius")
COLUMNS = (
    *SETTING,
    *("run", "seed", "status", "planning_time"),
    *FAIRNESS,
    *("price_of_fairness", "welfare_optimum", "blocked_moves", "delayed_moves"),
    *("arrived", "makespan"),
    *CONDITIONS,
    *("source", "error", "format_version"),
)
_ROUNDING = 1e-12

Row = dict[str, Any]


def expected_rows(options: dict[str, Any]) -> int:
    return len(options["maps"]) * len(options["settings"]) * int(options["runs"])


@dataclass(frozen=True, repr=False)
class Results:
    """What a sweep's folder holds.

    Attributes:
        folder: Where it is.
        options: The sweep's options, with each of its `settings`.
        rows: A dict for each finished run, with the columns of `results.csv`; None is a blank.
        sessions: For each time that the sweep was started: when, on what, and with which version.
    """

    folder: Path
    options: dict[str, Any]
    rows: list[Row]
    sessions: list[dict[str, Any]]

    @property
    def expected(self) -> int:
        """How many rows the whole sweep has."""
        return expected_rows(self.options)

    def summary(self) -> list[Row]:
        """A dict for each setting that has a row, with the columns of `summary.csv`."""
        from fair_mapf_lab.records.summary import summarise

        return summarise(self.rows)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r}, {len(self.rows)} of {self.expected} rows)"


class Ledger:
    """The journal's entries, and the rows that they make."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.options = options
        self.sessions: list[dict[str, Any]] = []
        self.optima: dict[tuple, Row] = {}
        self.runs: dict[tuple, Row] = {}
        self._maps = {name: place for place, name in enumerate(options["maps"])}
        self._settings = {
            tuple(setting[column] for column in SETTING[1:]): (place, setting["source"])
            for place, setting in enumerate(options["settings"])
        }

    @staticmethod
    def instance_of(entry: Row) -> tuple:
        return entry["run"], entry["map"], entry["agents"]

    def place_of(self, entry: Row) -> tuple:
        """What tells a run from all others, and sorts as the sweep runs."""
        return entry["run"], self._maps[entry["map"]], self._setting_of(entry)[0]

    def _setting_of(self, entry: Row) -> tuple[int, str]:
        return self._settings[tuple(entry[column] for column in SETTING[1:])]

    def has(self, entry: Row) -> bool:
        if entry["kind"] == "optimum":
            return self.instance_of(entry) in self.optima
        return self.place_of(entry) in self.runs

    def add(self, entry: Row) -> None:
        if entry["kind"] == "session":
            self.sessions.append(entry)
        elif entry["status"] not in STATUSES:
            raise ValueError(entry["status"])
        elif entry["kind"] == "optimum":
            self.optima.setdefault(self.instance_of(entry), entry)
        else:
            self.runs.setdefault(self.place_of(entry), entry)

    def row(self, entry: Row) -> Row:
        """A run with the options that repeat it, and its price if the optimum is proved."""
        row = {column: entry.get(column) for column in COLUMNS}
        row.update({name: self.options[name] for name in CONDITIONS}, format_version=VERSION)
        row.update(seed=self.options["seed"] + entry["run"], source=self._setting_of(entry)[1])
        optimum = self.optima.get(self.instance_of(entry), {})
        if optimum.get("status") == "optimal":
            row["welfare_optimum"] = optimum["social_welfare"]
            if row["status"] in ("optimal", "feasible"):
                price = price_of_fairness(entry["social_welfare"], optimum["social_welfare"])
                # Rewards are summed step by step, so an optimal plan's differ in the last digits.
                row["price_of_fairness"] = 0.0 if price and abs(price) < _ROUNDING else price
        return row

    def rows(self) -> list[Row]:
        return [self.row(self.runs[place]) for place in sorted(self.runs)]


def read_ledger(folder: Path) -> tuple[Ledger, int]:
    """The folder's ledger, and how many bytes of the journal are whole lines."""
    ledger = _empty_ledger(folder / OPTIONS_FILE)
    journal = folder / JOURNAL_FILE
    content = journal.read_bytes() if journal.exists() else b""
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
            if not options.keys() >= {"runs", "seed", "agents", *CONDITIONS}:
                raise KeyError
            return Ledger(options)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise FormatError(f"{path} is damaged, or is not a sweep's") from None
    raise FormatError(
        f"{path} is {stored['format']} version {version}, but this fair-mapf reads {FORMAT} up to "
        f"version {VERSION}; upgrade it"
    )


def load_results(folder: FilePath) -> Results:
    """The results in `folder`, whether its sweep is finished, interrupted or still running."""
    path = as_path(folder)
    ledger, _ = read_ledger(path)
    return Results(path, ledger.options, ledger.rows(), ledger.sessions)

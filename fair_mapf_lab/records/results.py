"""Read a sweep's folder, finished or not."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fair_mapf_env.support.atomic import FilePath, as_path
from fair_mapf_lab.records.columns import Row, contender_name, models_in
from fair_mapf_lab.records.ledger import expected_rows, read_ledger
from fair_mapf_lab.records.ranking import MEASURES, baseline_named, measures_for, rank, verdict
from fair_mapf_lab.records.summary import summarise


@dataclass(frozen=True, repr=False)
class Results:
    """What a sweep's folder holds.

    Attributes:
        folder: Where it is.
        options: The sweep's options, with each of its `settings`.
        rows: A dict for each finished run, with the columns of `results.csv`; None is a blank.
        sessions: For each time that the sweep was started: when, on what, and with which version.
        baseline: The policy that was named to `bench` as the baseline, if any.
    """

    folder: Path
    options: dict[str, Any]
    rows: list[Row]
    sessions: list[dict[str, Any]]
    baseline: str | None = None

    @property
    def expected(self) -> int:
        """How many rows the whole sweep has."""
        return expected_rows(self.options)

    def summary(self) -> list[Row]:
        """A dict for each setting that has a row, with the columns of `summary.csv`."""
        return summarise(self.rows)

    def ranking(self, measure: str | None = None, baseline: str | None = None) -> list[Row]:
        """A dict for each policy and its options, best first, set beside a baseline.

        Args:
            measure: `social_welfare`, `least_welfare`, `sum_of_costs`, `max_delay`,
                `throughput`, `fewest_tasks` or `planning_time`. By default the sweep's foremost.
            baseline: A policy's name. By default the one that `bench` was given, or else the best.
        """
        name = self.baseline if baseline is None else baseline
        setting = None if name is None else baseline_named(name, self.options["settings"])
        measure = measures_for(self.options)[0] if measure is None else measure
        return rank(self.rows, measure, setting)

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r}, {len(self.rows)} of {self.expected} rows)"

    def _repr_html_(self) -> str:
        from fair_mapf_env.rendering.notebook import card

        if not self.rows:
            return card(repr(self))
        ranking, measure = self.ranking(), MEASURES[measures_for(self.options)[0]]
        columns = {
            "rank": [row["rank"] for row in ranking],
            "policy": list(map(contender_name, ranking)),
            "success": [f"{row['success']:.0%}" for row in ranking],
            f"mean {measure.words}": [row["mean"] for row in ranking],
            f"less the {'baseline' if self.baseline else 'first'}'s": [
                row["difference"] for row in ranking
            ],
        }
        done = f"{len(self.rows)} of {self.expected} runs"
        return card(f"{done}. By {measure.words}: {verdict(ranking)}", columns)


def sampling_advice(results: Results) -> list[str]:
    """A sentence for each policy with unfinished runs and a model that the sweep never samples."""
    models = {model for each in results.options["settings"] for model in models_in(each["source"])}
    runs = Counter(row["policy"] for row in results.rows)
    short = Counter(
        row["policy"]
        for row in results.rows
        if row["status"] == "unfinished"
        and any((digest, "sampled") not in models for digest, _ in models_in(row["source"]))
    )
    return [
        f"{policy} left {count} of {runs[policy]} runs unfinished. It took its likeliest actions, "
        "which can repeat a blocked move for ever. To sample them, give sampled:FILE.zip as the "
        "policy, or Model(model, deterministic=False), and use another folder"
        for policy, count in short.items()
    ]


def load_results(folder: FilePath) -> Results:
    """The results in `folder`, whether its sweep is finished, interrupted or still running."""
    path = as_path(folder)
    ledger, _ = read_ledger(path)
    return Results(path, ledger.options, ledger.rows(), ledger.sessions)

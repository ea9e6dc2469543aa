"""Read a sweep's folder, finished or not."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fair_mapf_env.support.atomic import FilePath, as_path
from fair_mapf_lab.records.columns import Row, contender_name
from fair_mapf_lab.records.ledger import expected_rows, read_ledger
from fair_mapf_lab.records.ranking import MEASURES, measures_for, rank, verdict
from fair_mapf_lab.records.summary import summarise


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
        return summarise(self.rows)

    def ranking(self, measure: str | None = None) -> list[Row]:
        """A dict for each policy and its options, best first, set beside the best.

        Args:
            measure: `social_welfare`, `least_welfare`, `sum_of_costs`, `max_delay` or
                `planning_time`. By default the first of these that the sweep is about.
        """
        return rank(self.rows, measures_for(self.options)[0] if measure is None else measure)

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
            "less the first's": [row["difference"] for row in ranking],
        }
        done = f"{len(self.rows)} of {self.expected} runs"
        return card(f"{done}. By {measure.words}: {verdict(ranking)}", columns)


def load_results(folder: FilePath) -> Results:
    """The results in `folder`, whether its sweep is finished, interrupted or still running."""
    path = as_path(folder)
    ledger, _ = read_ledger(path)
    return Results(path, ledger.options, ledger.rows(), ledger.sessions)

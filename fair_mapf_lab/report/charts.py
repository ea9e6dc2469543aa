"""Which charts a sweep gets, and in what order: those that answer its question come first."""

from collections.abc import Iterator

from fair_mapf_lab.records.columns import Row, succeeded
from fair_mapf_lab.records.ranking import measures_for
from fair_mapf_lab.records.results import Results
from fair_mapf_lab.report import crowding, curves, streams, trades
from fair_mapf_lab.report.panels import Chart, policy_looks


def charts(results: Results, summary: list[Row]) -> Iterator[Chart]:
    """The charts for which there are runs."""
    rows, measures = results.rows, measures_for(results.options)
    looks = policy_looks(setting["policy"] for setting in results.options["settings"])
    if results.options["lifelong"]:
        if any(map(succeeded, rows)):
            yield trades.throughput_against_delay(rows, looks)
        if len({row["agents"] for row in summary}) > 1:
            yield from crowding.by_agents(results, summary, looks)
    elif results.options["rates"]:
        yield streams.by_rate(summary)
        if len({row["period"] for row in summary} - {None}) > 1:
            yield streams.by_period(summary)
    else:
        if len({row["agents"] for row in summary}) > 1:
            yield from crowding.by_agents(results, summary, looks)
        if "max_delay" in measures and any(succeeded(r) and r["sum_of_costs"] for r in rows):
            yield trades.cost_against_delay(rows, looks)
        if "least_welfare" in measures and any(map(succeeded, rows)):
            yield from trades.welfare_against_fairness(rows, looks)
    if any(row["epsilon"] is not None for row in summary):
        yield curves.by_epsilon(summary, looks)
    yield curves.success(summary, looks)
    yield curves.runtime(summary, looks)

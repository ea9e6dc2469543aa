"""The report's figures. Each has a column of panels for each map."""

import statistics
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fair_mapf_lab.records.results import Results, Row
from fair_mapf_lab.records.summary import succeeded
from fair_mapf_lab.report import panels
from fair_mapf_lab.report.page import notion
from fair_mapf_lab.report.panels import COLOURS, DASHES, MARKERS, Look, cycled, distinct

_LABELS = {
    "success": "success fraction",
    "mean_time": "mean planning time (s)",
    "price_of_fairness": "price of fairness",
    "gini_index": "Gini index (less is fairer)",
    "least_welfare": "least welfare (more is fairer)",
}
_GREY = "#555555"
_SETTLED: Look = {"linestyle": ":", "linewidth": 1.1}

_SUCCESS = (
    "The share of runs that ended with a plan, or with all agents arrived, within the time limit. "
    "Bands are 95% Wilson intervals. A dotted line adds the runs that were proved infeasible."
)
_RUNTIME = (
    "The mean over all runs that did not fail, so a time-out counts with the time that it took. "
    "Bands are 95% bootstrap intervals."
)
_EPSILON = (
    "A smaller epsilon is a stricter limit on envy. Bands are as above. The price of fairness is "
    "the mean share of the plain welfare optimum that is given up, over the successful runs whose "
    "optimum was proved. Where it is far above 1, its axis is logarithmic from 1 on."
)
_TRADE_OFF = (
    "All points of a panel are means over the same instances, on which each of them succeeded. "
    "A policy that would leave fewer than half of the instances is not shown. Where welfare "
    "is far below zero, its axis is logarithmic there."
)


class Chart(NamedTuple):
    name: str
    title: str
    caption: str
    figure: Figure


def charts(results: Results, summary: list[Row]) -> Iterator[Chart]:
    """The figures for which there are runs."""
    drawing = _Drawing(results, summary)
    yield Chart("success", "Success against agents", _SUCCESS, drawing.by_agents("success"))
    yield Chart("runtime", "Runtime against agents", _RUNTIME, drawing.by_agents("mean_time"))
    if any(row["epsilon"] is not None for row in summary):
        yield Chart("epsilon", "The effect of epsilon", _EPSILON, drawing.by_epsilon())
    if any(map(succeeded, results.rows)):
        for name, words in (("gini_index", "inequality"), ("least_welfare", "the worst off")):
            figure = drawing.trade_off(name)
            yield Chart(f"welfare_{name}", f"Welfare against {words}", _TRADE_OFF, figure)


def _where(rows: list[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


class _Drawing:
    """A policy has one colour and one marker in all figures."""

    def __init__(self, results: Results, summary: list[Row]) -> None:
        self._rows, self._summary = results.rows, summary
        self._settings = results.options["settings"]
        self._maps = panels.map_titles(distinct(row["map"] for row in summary))
        names = [setting["policy"] for setting in self._settings]
        colours, markers = cycled(COLOURS, names), cycled(MARKERS, names)
        self._looks: dict[str, Look] = {
            name: {"color": colours[name], "marker": markers[name], "markerfacecolor": "none"}
            for name in colours
        }

    def _notions(self) -> list[str]:
        """The rows of panels. An epsilon that ran at fewer agent counts than another has none."""
        counts = defaultdict(set)
        for setting in self._settings:
            if setting["objective"] is not None:
                counts[notion(setting), setting["epsilon"] is not None].add(setting["agents"])
        swept = [agents for (_, limited), agents in counts.items() if limited]
        return [
            name
            for (name, limited), agents in counts.items()
            if not limited or not any(agents < other for other in swept)
        ] or [""]

    def _line(self, axes: Axes, rows: list[Row], x: str, y: str, look: Look) -> None:
        panels.curve(axes, rows, x, y, look)
        if y == "success" and any(row["infeasible"] for row in rows):
            settled = [{x: r[x], y: r[y] + r["infeasible"] / r["runs"]} for r in rows]
            panels.curve(axes, settled, x, y, {**look, **_SETTLED, "markersize": 2})

    def _scale(self, axes: Axes, y: str, rows: list[Row]) -> None:
        if y == "success":
            axes.set_ylim(-0.04, 1.04)
        elif y == "mean_time":
            panels.log_time(axes, (row[y] for row in rows))
        else:
            panels.compress_beyond(axes, 1.0, (row[y] for row in rows))

    def _policy_entries(self, rows: list[Row], success: bool) -> list[tuple[str, Look]]:
        entries = [(name, self._looks[name]) for name in distinct(row["policy"] for row in rows)]
        if success and any(row["infeasible"] for row in rows):
            entries.append(("with proved infeasible", {"color": _GREY, **_SETTLED}))
        return entries

    def by_agents(self, y: str) -> Figure:
        """A row for each notion of fairness. Policies that have none are in every row."""
        notions = self._notions()
        shown = [row for row in self._summary if notion(row) in ("", *notions)]
        counts = sorted({row["agents"] for row in shown})
        figure, grid = panels.grid(len(notions), len(self._maps), sharey=True)
        for axes, (name, map_name) in zip(grid.flat, product(notions, self._maps), strict=True):
            self._scale(axes, y, shown)
            here = [row for row in _where(shown, map=map_name) if notion(row) in ("", name)]
            for policy in distinct(row["policy"] for row in here):
                self._line(axes, _where(here, policy=policy), "agents", y, self._looks[policy])
            axes.set_title(f"{self._maps[map_name]}\n{panels.short(name)}".strip())
            if len(counts) <= 8:
                axes.set_xticks(counts)
            else:
                axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        for axes in grid[-1]:
            axes.set_xlabel("agents")
        for axes in grid[:, 0]:
            axes.set_ylabel(_LABELS[y])
        panels.legend(figure, self._policy_entries(shown, y == "success"))
        return figure

    def by_epsilon(self) -> Figure:
        """Success, time and price, with a line for each policy, objective and agent count."""
        groups = defaultdict(list)
        for row in self._summary:
            if row["epsilon"] is not None:
                groups[f"{row['objective']}, {row['agents']} agents"].append(row)
        swept = {k: rows for k, rows in groups.items() if len({r["epsilon"] for r in rows}) > 1}
        shown = swept or groups
        everything = [row for rows in shown.values() for row in rows]
        dashes, measures = cycled(DASHES, shown), ("success", "mean_time", "price_of_fairness")
        figure, grid = panels.grid(len(measures), len(self._maps), sharey="row")
        for axes, (y, map_name) in zip(grid.flat, product(measures, self._maps), strict=True):
            self._scale(axes, y, everything)
            for (group, rows), policy in product(shown.items(), self._looks):
                if line := _where(rows, map=map_name, policy=policy):
                    look = {**self._looks[policy], "linestyle": dashes[group]}
                    self._line(axes, line, "epsilon", y, look)
        for top, bottom, title in zip(grid[0], grid[-1], self._maps.values(), strict=True):
            top.set_title(title)
            bottom.set_xlabel("epsilon")
        for axes, y in zip(grid[:, 0], measures, strict=True):
            axes.set_ylabel(_LABELS[y])
        styles = [(group, {"color": _GREY, "linestyle": dash}) for group, dash in dashes.items()]
        panels.legend(figure, self._policy_entries(everything, True) + styles)
        return figure

    def trade_off(self, x: str) -> Figure:
        """Social welfare against a measure of fairness, with a row for each agent count."""
        counts = sorted({row["agents"] for row in self._summary})
        by_limit = sorted(self._settings, key=lambda setting: -(setting["epsilon"] or 0))
        by_limit.sort(key=lambda setting: setting["epsilon"] is not None)
        colours = cycled(COLOURS, filter(None, map(notion, by_limit)))
        # Notions often agree, and then their marks nest instead of hiding each other.
        sizes = {name: 12 - 7 * place / len(colours) for place, name in enumerate(colours)}
        figure, grid = panels.grid(len(counts), len(self._maps))
        policies, notions = {}, set()
        for axes, (count, map_name) in zip(grid.flat, product(counts, self._maps), strict=True):
            compared, size = on_common_instances(_where(self._rows, map=map_name, agents=count))
            heights = []
            for (policy, name), rows in compared.items():
                look = {**self._looks[policy], "linestyle": "", "markersize": 7, "color": _GREY}
                policies[policy] = look
                notions.add(name)
                means = [statistics.fmean(r[key] for r in rows) for key in (x, "social_welfare")]
                heights.append(means[1])
                own = {"color": colours[name], "markersize": sizes[name]} if name else {}
                axes.plot(*means, **(look | own))
            instances = f"{size} instance{'' if size == 1 else 's'}"
            axes.set_title(f"{self._maps[map_name]}\n{count} agents, {instances}")
            axes.locator_params(nbins=4)
            panels.compress_beyond(axes, max(heights, default=0), heights)
            if not heights:
                axes.set(xticks=[], yticks=[])
            axes.margins(0.12)
        for axes in grid[-1]:
            axes.set_xlabel(_LABELS[x])
        for axes in grid[:, 0]:
            axes.set_ylabel("social welfare")
        keys = [
            (name, {"color": c, "linewidth": 5}) for name, c in colours.items() if name in notions
        ]
        panels.legend(figure, [*policies.items(), *keys])
        return figure


def on_common_instances(rows: list[Row]) -> tuple[dict[tuple[str, str], list[Row]], int]:
    """Each policy's rows on the instances where all succeeded, and how many those are.

    Means over different instances would differ more by the agents' values than by the policy.
    """
    good: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for row in filter(succeeded, rows):
        good[row["policy"], notion(row)].append(row)
    common = {row["run"] for group in good.values() for row in group}
    least = len(common) / 2
    kept: set[tuple[str, str]] = set()
    for key in sorted(good, key=lambda key: -len(good[key])):
        shared = common & {row["run"] for row in good[key]}
        if len(shared) >= least or not kept:
            common = shared
            kept.add(key)
    return {k: [r for r in good[k] if r["run"] in common] for k in good if k in kept}, len(common)

"""Success and time against the size of an instance, and against epsilon."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import product

from matplotlib.axes import Axes

from fair_mapf_lab.records.columns import CONTENDER, SIZE, Row, notion, pick, size_of
from fair_mapf_lab.report import panels
from fair_mapf_lab.report.folding import Panel, Shape, fold
from fair_mapf_lab.report.panels import DASHES, GREY, LABELS, Chart, Look, cycled, distinct, where

_SETTLED: Look = {"linestyle": ":", "linewidth": 1.1}
_INSTANT_SECONDS = 0.01
_HEIGHTS: dict[str, Callable[[float], float]] = {
    "success": lambda share: share / 0.1,
    "mean_time": lambda seconds: math.log(max(seconds, _INSTANT_SECONDS), 3),
    "price_of_fairness": lambda share: share / 0.1,
}
"""Each column on the scale on which panels are folded."""


def _shape(columns: Iterable[str], key: tuple[str, ...], rows: list[Row]) -> Shape:
    return {(y, pick(row, key)): _HEIGHTS[y](row[y] or 0) for row in rows for y in columns}


def success(summary: list[Row], looks: dict[str, Look]) -> Chart:
    caption = (
        "The share of runs that ended with a plan, or with all agents arrived, within the time "
        "limit. Bands are 95% Wilson intervals. A dotted line adds the runs that were proved "
        "infeasible. Panels within 10 points of each other are folded."
    )
    chart = _by_size(summary, looks, "success")
    is_aside = all(row["success"] == 1 for row in summary)
    title = "Success: every run succeeded" if is_aside else chart.title
    return chart._replace(title=title, caption=caption, is_aside=is_aside)


def runtime(summary: list[Row], looks: dict[str, Look]) -> Chart:
    caption = (
        "The mean over the instances on which no run failed, so a time-out counts with the time it "
        "took. Bands are 95% bootstrap intervals. Panels within a factor of 3 of each other are "
        f"folded, and times under {_INSTANT_SECONDS} s count as equal."
    )
    chart = _by_size(summary, looks, "mean_time")
    return chart._replace(name="runtime", caption=caption)


def _by_size(summary: list[Row], looks: dict[str, Look], y: str) -> Chart:
    """A panel for each map and notion. Policies that have no notion are in every panel."""
    x = "agents" if summary[0]["rate"] is None else "rate"
    notions = distinct(filter(None, map(notion, summary))) or [""]
    everything = [
        Panel(f"{title}\n{name}", [r for r in where(summary, map=key) if notion(r) in ("", name)])
        for (key, title), name in product(panels.map_titles(summary).items(), notions)
    ]
    shown = fold(everything, partial(_shape, [y], ("policy", x)))
    figure, grid = panels.wrapped(shown, LABELS[x], LABELS[y], sharey=True)
    for axes, panel in zip(grid, shown, strict=True):
        _scale(axes, y, summary)
        for policy in distinct(row["policy"] for row in panel.rows):
            _line(axes, where(panel.rows, policy=policy), x, y, looks[policy])
        panels.tick_at(axes, (row[x] for row in summary))
    panels.legend(figure, _policy_entries(summary, looks, y == "success"))
    title = f"{'Success' if y == 'success' else 'Runtime'} against {x}"
    return Chart(y, title, "", figure, shown)


def by_epsilon(summary: list[Row], looks: dict[str, Look]) -> Chart:
    """Success, time and price, with a line for each policy, objective and size."""
    caption = (
        "A smaller epsilon is a stricter limit on envy. Bands are 95% intervals. The price of "
        "fairness is the mean share of the plain welfare optimum that is given up, over the "
        "instances of a size on which all that are shown succeeded and the optimum was proved. "
        "Where it is far above 1, its axis is "
        "logarithmic from 1 on."
    )
    groups = defaultdict(list)
    for row in summary:
        if row["epsilon"] is not None:
            groups[f"{notion(row | {'epsilon': None})}, {size_of(row)}"].append(row)
    swept = {k: rows for k, rows in groups.items() if len({r["epsilon"] for r in rows}) > 1}
    shown, measures = swept or groups, tuple(_HEIGHTS)
    everything, dashes = [row for rows in shown.values() for row in rows], cycled(DASHES, shown)
    titles = panels.map_titles(summary).items()
    each_map = (Panel(title, where(everything, map=name)) for name, title in titles)
    folded = fold((p for p in each_map if p.rows), partial(_shape, measures, (*SIZE, *CONTENDER)))
    maps = {panel.rows[0]["map"]: panels.heading(panel) for panel in folded}
    figure, grid = panels.by_map(maps, measures, "epsilon")
    for axes, (map_name, y) in zip(grid.flat, product(maps, measures), strict=True):
        _scale(axes, y, everything)
        for (group, rows), policy in product(shown.items(), looks):
            if line := where(rows, map=map_name, policy=policy):
                _line(axes, line, "epsilon", y, {**looks[policy], "linestyle": dashes[group]})
    styles = [(group, {"color": GREY, "linestyle": dash}) for group, dash in dashes.items()]
    panels.legend(figure, _policy_entries(everything, looks, True) + styles)
    return Chart("epsilon", "The effect of epsilon", caption, figure, folded)


def _line(axes: Axes, rows: list[Row], x: str, y: str, look: Look) -> None:
    panels.curve(axes, rows, x, y, look)
    if y == "success" and any(row["infeasible"] for row in rows):
        settled = [{x: r[x], y: r[y] + r["infeasible"] / r["runs"]} for r in rows]
        panels.curve(axes, settled, x, y, {**look, **_SETTLED, "markersize": 2})


def _scale(axes: Axes, y: str, rows: list[Row]) -> None:
    if y == "success":
        axes.set_ylim(-0.04, 1.04)
    elif y == "mean_time":
        panels.log_time(axes, (row[y] for row in rows))
    else:
        panels.compress_beyond(axes, 1.0, (row[y] for row in rows))


def _policy_entries(
    rows: list[Row], looks: dict[str, Look], has_success: bool
) -> list[tuple[str, Look]]:
    entries = [(name, looks[name]) for name in distinct(row["policy"] for row in rows)]
    if has_success and any(row["infeasible"] for row in rows):
        entries.append(("with proved infeasible", {"color": GREY, **_SETTLED}))
    return entries

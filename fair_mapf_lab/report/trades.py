"""What fairness costs: a measure of the whole against one of the worst off."""

import statistics
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fair_mapf_lab.records.columns import CONTENDER, Row, instance_of, notion, pick
from fair_mapf_lab.records.pairing import on_common_instances
from fair_mapf_lab.report import panels
from fair_mapf_lab.report.folding import Panel, Shape, fold
from fair_mapf_lab.report.panels import COLOURS, GREY, LABELS, Chart, Look, cycled, distinct, where

_ALIKE = 0.15
_ROOM = 1.5
_PAIRED = (
    "All points of a panel are means over the same instances, on which each of them succeeded. A "
    "policy that would leave fewer than half of the instances is not shown. Panels whose points "
    "lie in the same pattern are folded."
)


def cost_against_delay(rows: list[Row], looks: dict[str, Look]) -> Chart:
    caption = f"Lower left is better; a policy far off the scale is named in the corner. {_PAIRED}"
    if any(row["delay_limit"] is not None for row in rows):
        caption += (
            " A line joins a planner's delay limits. Where a limit was proved infeasible, the "
            "same solver's plan for max_delay, which comes nearest to it, stands in for it."
        )
    figure, shown = _trade(with_nearest_plans(rows), looks, "max_delay", "sum_of_costs")
    return Chart("cost_max_delay", "Sum of costs against the largest delay", caption, figure, shown)


def throughput_against_delay(rows: list[Row], looks: dict[str, Look]) -> Chart:
    caption = f"Tasks a step against the worst delay of any task; upper left is better. {_PAIRED}"
    figure, shown = _trade(rows, looks, "max_delay", "throughput")
    return Chart("throughput_max_delay", "What fairness costs", caption, figure, shown)


def welfare_against_fairness(rows: list[Row], looks: dict[str, Look]) -> Iterator[Chart]:
    caption = f"{_PAIRED} Where welfare is far below zero, its axis is logarithmic there."
    for x, words in (("least_welfare", "the worst off"), ("gini_index", "inequality")):
        figure, shown = _trade(rows, looks, x, "social_welfare")
        title, is_aside = f"Welfare against {words}", x == "gini_index"
        yield Chart(f"welfare_{x}", title, caption, figure, shown, is_aside)


def with_nearest_plans(rows: list[Row]) -> list[Row]:
    """`rows`, with the least largest delay in place of each delay limit that cannot be met.

    Without that, a tight limit would be averaged over the easy instances alone.
    """
    fairest = {
        (instance_of(row), row["policy"]): row
        for row in where(rows, objective="max_delay", delay_limit=None, period=None)
    }
    return [
        fairest.get((instance_of(row), row["policy"]), row) | {key: row[key] for key in CONTENDER}
        if row["status"] == "infeasible" and row["delay_limit"] is not None
        else row
        for row in rows
    ]


def _panels(rows: list[Row], x: str, y: str) -> Iterator[Panel]:
    """A panel for each map and size, with a row of the means `x` and `y` for each contender."""
    rows = [row for row in rows if row[x] is not None]
    counts = sorted({row["agents"] for row in rows})
    for (name, title), count in product(panels.map_titles(rows).items(), counts):
        if groups := on_common_instances(where(rows, map=name, agents=count)):
            means = [group[0] | {"x": _mean(group, x), "y": _mean(group, y)} for group in groups]
            instances = f"{len(groups[0])} instance{'s' * (len(groups[0]) > 1)}"
            yield Panel(f"{title}\n{count} agents, {instances}", means)


def _mean(rows: list[Row], column: str) -> float:
    return statistics.fmean(row[column] for row in rows)


def _near(x: str, points: list[Row]) -> list[Row]:
    """`points`, less any policy so far behind our planners that it would hide their trade."""
    ours = [point for point in points if point["objective"]]
    if x != "max_delay" or len(ours) < 2 or ours[0]["lifelong"]:
        return points
    heights = [point["y"] for point in ours]
    top = max(heights) + _ROOM * (max(heights) - min(heights))
    return [point for point in points if point["y"] <= top]


def _pattern(x: str, points: list[Row]) -> Shape:
    """Where each point lies within the box around them all."""
    points = _near(x, points)
    shape: Shape = {}
    for axis in "xy":
        places = np.array([point[axis] for point in points])
        span = np.ptp(places)
        if axis == "x" and x == "least_welfare":
            # It is often next to nothing, and then so are the differences in it.
            span = max(span, *(point["y"] / point["agents"] for point in points))
        places = (places.max() - places) / (span or 1) / _ALIKE
        shape.update(((pick(p, CONTENDER), axis), at) for p, at in zip(points, places, strict=True))
    return shape


def _trade(rows: list[Row], looks: dict[str, Look], x: str, y: str) -> tuple[Figure, list[Panel]]:
    shown = fold(_panels(rows, x, y), partial(_pattern, x))
    points = [point for panel in shown for point in panel.rows]
    by_envy = sorted(points, key=lambda p: (p["epsilon"] is not None, -(p["epsilon"] or 0)))
    colours = cycled(COLOURS, filter(None, map(_series, by_envy)))
    figure, grid = panels.wrapped(shown, LABELS[x], LABELS[y])
    for axes, panel in zip(grid, shown, strict=True):
        _scatter(axes, near := _near(x, panel.rows), looks, colours)
        far = (
            f"{panels.short(p['policy'])}: ({p['x']:.1f}, {p['y']:.1f})"
            for p in panel.rows
            if p not in near
        )
        axes.text(0.98, 0.97, "\n".join(far), ha="right", va="top", transform=axes.transAxes)
    policies = distinct(p["policy"] for panel in shown for p in _near(x, panel.rows))
    marks = [(name, {**looks[name], "linestyle": "", "color": GREY}) for name in policies]
    keys = [(name, {"color": colour, "linewidth": 5}) for name, colour in colours.items()]
    panels.legend(figure, [*marks, *keys])
    return figure, shown


def _series(point: Row) -> str:
    """A point's notion, in which all delay limits are one."""
    limited = ", delay limits" * (point["delay_limit"] is not None)
    return notion(point | {"delay_limit": None}) + limited


def _scatter(
    axes: Axes, points: list[Row], looks: dict[str, Look], colours: dict[str, str]
) -> None:
    lines = defaultdict(list)
    for point in sorted(points, key=lambda point: point["delay_limit"] or 0):
        lines[point["policy"], _series(point)].append(point)
    for (policy, name), line in lines.items():
        # Notions often agree, and then their marks nest instead of hiding each other.
        size = 12 - 7 * list(colours).index(name) / len(colours) if name else 7
        look = {**looks[policy], "color": colours.get(name, GREY), "markersize": size}
        axes.plot([point["x"] for point in line], [point["y"] for point in line], **look)
    heights = [point["y"] for point in points]
    axes.locator_params(nbins=4)
    panels.compress_beyond(axes, max(heights), heights)
    axes.margins(0.12)

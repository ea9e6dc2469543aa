"""What the figures share: a grid of panels, lines with bands, colours and a legend."""

import math
from collections.abc import Iterable, Sequence
from itertools import cycle, product
from pathlib import PurePath
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from fair_mapf_lab.records.columns import Row
from fair_mapf_lab.report.folding import Panel

STYLE = {
    # Otherwise a name with two dollar signs would be read as a formula.
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "savefig.dpi": 150,
    "pdf.fonttype": 42,
    "lines.markersize": 4.5,
    "lines.linewidth": 1.4,
}
# Okabe and Ito's colours, which most colour-blind readers can tell apart, and then a few more.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"),
    *("#882255", "#999933", "#7f7f7f", "#332288", "#8c510a"),
)
MARKERS = "os^DvPX*<>h"
DASHES = ("-", (0, (4, 2)), "-.", (0, (9, 2)), (0, (5, 1, 1, 1, 1, 1)), (0, (2, 3)))
GREY = "#555555"
LABELS = {
    "agents": "agents",
    "rate": "releases a step",
    "period": "steps between rounds",
    "success": "success fraction",
    "mean_time": "mean planning time (s)",
    "social_welfare": "social welfare",
    "price_of_fairness": "price of fairness",
    "gini_index": "Gini index (less is fairer)",
    "least_welfare": "least welfare (more is fairer)",
    "sum_of_costs": "sum of costs",
    "mean_delay": "mean delay",
    "p95_delay": "95th percentile of delay",
    "max_delay": "largest delay",
    "throughput": "throughput",
    "fewest_tasks": "tasks of the worst off",
    "share_served": "share served",
    "welfare_share": "share of offline welfare",
}
_LONGEST_LABEL = 44
_COLUMNS = 3
_MOST_TICKS = 8

Look = dict[str, Any]


class Chart(NamedTuple):
    """A figure, with its file's name. One that `is_aside` adds little to the others."""

    name: str
    title: str
    caption: str
    figure: Figure
    panels: Sequence[Panel] = ()
    is_aside: bool = False


def where(rows: list[Row], **wanted: Any) -> list[Row]:
    """The rows that have those values."""
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def distinct(values: Iterable[Any]) -> list[Any]:
    """The values in the order in which they first come."""
    return list(dict.fromkeys(values))


def cycled(choices: Sequence[Any], keys: Iterable[Any]) -> dict[Any, Any]:
    """One of `choices` for each key."""
    return dict(zip(distinct(keys), cycle(choices)))


def policy_looks(names: Iterable[str]) -> dict[str, Look]:
    """A colour and a marker for each policy, which it keeps from chart to chart."""
    names = distinct(names)
    colours, markers = cycled(COLOURS, names), cycled(MARKERS, names)
    return {
        name: {"color": colours[name], "marker": markers[name], "markerfacecolor": "none"}
        for name in names
    }


def short(name: str) -> str:
    """`name`, without its middle if it would crowd out the panels."""
    half = _LONGEST_LABEL // 2
    return name if len(name) <= _LONGEST_LABEL else f"{name[: half - 1]}…{name[-half:]}"


def map_titles(rows: list[Row]) -> dict[str, str]:
    """A title for each map: its file's name, if that is enough to tell them apart."""
    names = distinct(row["map"] for row in rows)
    stems = [PurePath(name).stem if name.endswith(".map") else name for name in names]
    return dict(
        zip(names, map(short, stems if len(set(stems)) == len(stems) else names), strict=True)
    )


def _grid(rows: int, columns: int, sharey: bool = False) -> tuple[Figure, Any]:
    """A figure and its axes [rows, columns]. It needs no display and no global state."""
    figure = Figure((3.0 + 2.4 * columns, 2.3 * rows + 0.9), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, sharey=sharey)


def heading(panel: Panel) -> str:
    """A panel's title, and how many others it stands for."""
    more = [f"(and {len(panel.alike)} like it)"] * bool(panel.alike)
    return "\n".join([*map(short, panel.title.splitlines()), *more])


def wrapped(shown: list[Panel], x: str, y: str, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    """A figure with titled axes for each panel, a few to a row."""
    rows = math.ceil(len(shown) / _COLUMNS)
    figure, grid = _grid(rows, math.ceil(len(shown) / rows), sharey)
    for axes, panel in zip(grid.flat, shown, strict=False):
        axes.set(title=heading(panel), xlabel=x)
    for axes in grid[:, 0]:
        axes.set_ylabel(y)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    return figure, list(grid.flat[: len(shown)])


def by_map(titles: dict[str, str], measures: Sequence[str], x: str) -> tuple[Figure, Any]:
    """A figure with labelled axes for each measure of the first map, then of the next."""
    figure, grid = _grid(len(titles) * len(measures) // _COLUMNS, _COLUMNS)
    for axes, (title, y) in zip(grid.flat, product(titles.values(), measures), strict=True):
        axes.set(title=title, xlabel=x, ylabel=LABELS[y])
    return figure, grid


def tick_at(axes: Axes, values: Iterable[float]) -> None:
    """Mark the x axis at `values`, if they are few."""
    places = sorted(set(values))
    if len(places) <= _MOST_TICKS:
        axes.set_xticks(places, [f"{place:g}" for place in places])
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def curve(axes: Axes, rows: list[Row], x: str, y: str, look: Look) -> None:
    """Column `y` of summary rows against `x`, in its confidence band if it has one."""
    rows = sorted(rows, key=lambda row: row[x])
    xs, ys, low, high = (
        [math.nan if row.get(column) is None else row[column] for row in rows]
        for column in (x, y, f"{y}_low", f"{y}_high")
    )
    axes.plot(xs, ys, **look)
    if len(rows) == 1:
        axes.vlines(xs, low, high, color=look["color"], linewidth=6)
    else:
        axes.fill_between(xs, low, high, color=look["color"], linewidth=0)
    # Bands often coincide, and together they must not hide the lines.
    for band in axes.collections:
        band.set_alpha(min(0.16, 0.4 / len(axes.collections)))


def log_time(axes: Axes, times: Iterable[float | None]) -> None:
    """Make the y axis logarithmic, wide enough for `times`, and labelled in plain numbers."""
    known = [time for time in times if time] or [1.0]
    axes.set_ylim(min(known) / 3.2, max(known) * 3.2)
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_locator(LogLocator(subs=[]))
    axes.yaxis.set_minor_formatter(NullFormatter())


def compress_beyond(axes: Axes, usual: float, values: Iterable[float | None]) -> None:
    """Make the y axis logarithmic outside `-usual` to `usual`, if any value lies far outside.

    A tight envy limit can drive welfare so far below zero that all else would be one flat line.
    """
    if usual > 0 and any(abs(value or 0) > 3 * usual for value in values):
        decade = 10.0 ** math.ceil(math.log10(usual))
        axes.set_yscale("symlog", linthresh=decade, linscale=2)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))


def legend(figure: Figure, entries: Iterable[tuple[str, Look]]) -> None:
    """One legend above all the panels, for which the figure grows."""
    # Matplotlib drops a label that begins with an underscore; a space before it keeps it.
    lines = [Line2D([], [], label=f" {short(label)}", **look) for label, look in entries]
    widest = 0.75 + 0.07 * max(len(str(line.get_label())) for line in lines)
    columns = max(1, min(len(lines), int(figure.get_figwidth() / widest)))
    figure.set_figheight(figure.get_figheight() + 0.2 * ((len(lines) - 1) // columns))
    figure.legend(
        handles=lines, loc="outside upper center", ncols=columns, frameon=False, handlelength=3
    )

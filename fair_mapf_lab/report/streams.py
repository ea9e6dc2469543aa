"""How well a stream is served, against its rate and against the period of the rounds."""

from collections import defaultdict
from collections.abc import Callable
from itertools import product

from matplotlib.figure import Figure

from fair_mapf_lab.records.columns import Row, contender_name
from fair_mapf_lab.report import panels
from fair_mapf_lab.report.panels import COLOURS, DASHES, MARKERS, Chart, Look, cycled, where

_MEASURES = (
    *("throughput", "share_served", "welfare_share"),
    *("mean_delay", "p95_delay", "max_delay"),
)
_MEANS = (
    "At each rate, all points are means over the same streams, on which all succeeded; a policy "
    "that would leave fewer than half is not shown. Welfare is a share of the offline optimum, or "
    "of a bound on it where that was not proved; far below 0 its axis is logarithmic."
)


def by_rate(summary: list[Row]) -> Chart:
    """A line for each contender. Those that differ only in replanning share a colour."""
    names = [contender_name(row | {"replan": None}) for row in summary]
    colours, markers = cycled(COLOURS, names), cycled(MARKERS, (r["policy"] for r in summary))

    def look(row: Row) -> Look:
        colour = colours[contender_name(row | {"replan": None})]
        dashes = DASHES[bool(row["replan"])]
        return {"color": colour, "marker": markers[row["policy"]], "linestyle": dashes}

    caption = f"Where throughput falls behind the rate and delays climb, the map is full. {_MEANS}"
    figure = _draw(summary, "rate", contender_name, look)
    return Chart("stream_rate", "Service against the arrival rate", caption, figure)


def by_period(summary: list[Row]) -> Chart:
    """A line for each contender, at the middle one of the rates."""
    rates = sorted({row["rate"] for row in summary})
    rows = where(summary, rate=(rate := rates[len(rates) // 2]))
    periods = sorted({row["period"] for row in summary} - {None})
    # A policy that holds no rounds is a level line to compare with.
    level = [row | {"period": p} for row in where(rows, period=None) for p in periods]

    def name(row: Row) -> str:
        label = contender_name(row | {"period": None})
        return f"{label}, offline" if row["objective"] and row["replan"] is None else label

    rows = [row for row in rows if row["period"]] + level
    colours = cycled(COLOURS, map(name, rows))

    def look(row: Row) -> Look:
        mark = {"linestyle": ":"} if row["replan"] is None else {"marker": "o"}
        return {"color": colours[name(row)], **mark}

    caption = (
        f"A newcomer waits for its round, but a round with more agents has more choice. {_MEANS}"
    )
    title = f"Service against the period, at rate {rate:g}"
    return Chart("stream_period", title, caption, _draw(rows, "period", name, look))


def _draw(
    rows: list[Row], x: str, name: Callable[[Row], str], look: Callable[[Row], Look]
) -> Figure:
    lines = defaultdict(list)
    for row in rows:
        lines[name(row)].append(row)
    maps = panels.map_titles(rows)
    figure, grid = panels.by_map(maps, _MEASURES, panels.LABELS[x])
    for axes, (map_name, y) in zip(grid.flat, product(maps, _MEASURES), strict=True):
        for line in lines.values():
            if here := where(line, map=map_name):
                panels.curve(axes, here, x, y, {**look(line[0]), "markerfacecolor": "none"})
        panels.tick_at(axes, (row[x] for row in rows))
        if y == "share_served":
            axes.set_ylim(-0.04, 1.04)
        elif y == "welfare_share":
            panels.compress_beyond(axes, 1.0, (row[y] for row in where(rows, map=map_name)))
    panels.legend(figure, [(label, look(line[0])) for label, line in lines.items()])
    return figure

"""Welfare, delay and throughput against the number of agents."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product

from matplotlib.figure import Figure

from fair_mapf_lab.records.columns import DAY_FIGURES, Row, contender_name, notion
from fair_mapf_lab.records.ranking import baseline_named, measures_for
from fair_mapf_lab.records.results import Results
from fair_mapf_lab.report import panels
from fair_mapf_lab.report.panels import COLOURS, DASHES, Chart, Look, cycled, where

_CHARTS = {
    "welfare": ("social_welfare", "welfare_share", "least_welfare"),
    "delay": ("mean_delay", "max_delay", "sum_of_costs"),
}
_DAY_CHARTS = {"service": (*DAY_FIGURES, "social_welfare")}
_CAPTIONS = {
    "service": "Throughput is the tasks finished a step. The mean and the 95th percentile are of "
    "finished tasks; the largest delay counts unfinished ones too.",
    "welfare": "Where the optimum was not proved, the share is of a bound on it. Far below zero, "
    "the axes of social welfare and its share are logarithmic.",
    "delay": "A delay is the steps that an agent took beyond those that it would need alone.",
}
_PAIRED = (
    "At each number of agents, all points are means over the same instances, on which all that are "
    "shown succeeded; how many is in brackets. A policy that would leave fewer than half of them "
    "has no point there."
)


def by_agents(results: Results, summary: list[Row], looks: dict[str, Look]) -> Iterator[Chart]:
    """A chart of welfare and one of delay, or one of days, from a `paired_summary`."""
    lines = defaultdict(list)
    for row in summary:
        lines[contender_name(row)].append(row)
    # Once a policy has several lines, its own colour cannot tell them apart.
    is_shared = len(lines) > len({row["policy"] for row in summary})
    colours, dashes = cycled(COLOURS, lines), cycled(DASHES, ["", *map(notion, summary)])
    styles = {name: dict(looks[line[0]["policy"]]) for name, line in lines.items()}
    for name, line in lines.items() if is_shared else ():
        styles[name].update(color=colours[name], linestyle=dashes[notion(line[0])])
    if results.baseline is not None:
        baseline = contender_name(baseline_named(results.baseline, results.options["settings"]))
        styles.get(baseline, {}).update(linewidth=3)
    is_about_welfare = "social_welfare" in measures_for(results.options)
    for name, measures in (_DAY_CHARTS if results.options["lifelong"] else _CHARTS).items():
        if any(row[measures[0]] is not None for row in summary):
            figure = _draw(summary, lines, measures, styles)
            caption = f"{_CAPTIONS[name]} {_PAIRED}"
            caption += " The baseline's line is thick." * (results.baseline is not None)
            title = f"{name.capitalize()} against agents"
            is_aside = name == "welfare" and not is_about_welfare
            yield Chart(f"{name}_agents", title, caption, figure, is_aside=is_aside)


def _draw(
    summary: list[Row],
    lines: dict[str, list[Row]],
    measures: tuple[str, ...],
    styles: dict[str, Look],
) -> Figure:
    maps = panels.map_titles(summary)
    figure, grid = panels.by_map(maps, measures, "agents (instances compared)")
    for axes, (map_name, y) in zip(grid.flat, product(maps, measures), strict=True):
        rows = where(summary, map=map_name)
        for name, line in lines.items():
            if here := where(line, map=map_name):
                panels.curve(axes, here, "agents", y, styles[name])
        counts = sorted({row["agents"] for row in rows})
        compared = (max(row["compared"] for row in where(rows, agents=n)) for n in counts)
        axes.set_xticks(counts, [f"{n}\n({k})" for n, k in zip(counts, compared, strict=True)])
        if y in ("social_welfare", "welfare_share"):
            heights = [row[y] or 0 for row in rows]
            panels.compress_beyond(axes, max(heights), heights)
        if y == "welfare_share":
            axes.set_ylabel("share of the optimum")
    panels.legend(figure, styles.items())
    return figure

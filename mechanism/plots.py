"""Pictures of audits and of learned bids. Matplotlib is imported when one is drawn."""

import io
from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from fair_mapf_env.errors import InputError, whole_number
from fair_mapf_env.problem.handover import show
from fair_mapf_env.problem.limits import MAX_AGENTS
from fair_mapf_env.rendering.notebook import Columns, card, largest_first
from fair_mapf_env.support.atomic import FilePath, as_path, replacing
from mechanism.auditing.lies import Report
from mechanism.bidding.evaluation import Evaluation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".pdf", ".svg")
_CURVE, _TRUTH, _LIE = "#0072b2", "#20242c", "#d55e00"
_MOST_POINTS = 500
_MOST_PANELS = 32
_MOST_IN_LEGEND = 8


def check_picture_name(path: FilePath) -> None:
    if as_path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot draw {path}: the name must end in {', '.join(_SUFFIXES)}")


def panels_for(
    names: Mapping[str, Any],
    kind: type,
    path: FilePath | None,
    width: float = 3.4,
    shares_y: bool = True,
) -> tuple["Figure", list["Axes"]]:
    """A figure with a panel for each of a user's named results, which must be of this `kind`."""
    from matplotlib.figure import Figure

    if not isinstance(names, Mapping):
        raise InputError(f"expected a dict of {kind.__name__}s by name, not {type(names).__name__}")
    if not names:
        raise InputError("there is nothing to plot")
    whole_number(len(names), "the number of panels", 1, _MOST_PANELS)
    for name, given in names.items():
        if not isinstance(given, kind):
            raise InputError(f"{name!r:.60} is a {type(given).__name__}, not a {kind.__name__}")
    if path is not None:
        check_picture_name(path)
    figure = Figure(figsize=(max(5.0, width * len(names)), 3.5), dpi=110, layout="constrained")
    panels = list(figure.subplots(1, len(names), sharex=True, sharey=shares_y, squeeze=False)[0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    return figure, panels


def finish(figure: "Figure", path: FilePath | None) -> "Figure":
    """Give `figure` one legend for all its panels, and write it if there is a `path`."""
    legend: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    if columns := min(len(legend), 2 + len(figure.axes)):
        figure.legend(
            legend.values(), legend, loc="outside lower center", ncols=columns, frameon=False
        )
    if path is not None:
        with replacing(path) as temporary:
            figure.savefig(temporary)
    return figure


def plot_audits(
    reports: Mapping[str, Report], path: FilePath | None = None, agent: int | None = None
) -> "Figure":
    """One agent's utility against its bid, with a panel for each named report.

    Args:
        reports: Audits of one instance, such as one for each payment.
        path: A PNG, PDF or SVG file to write.
        agent: Whom to show; by default, in each panel, the agent with the most regret.
    """
    figure, panels = panels_for(reports, Report, path)
    if agent is not None:
        whole_number(agent, "the agent", 0, MAX_AGENTS)
    if not all(report.agents for report in reports.values()):
        raise InputError("there is nothing to plot, as no agent was audited")
    failing = [report for report in reports.values() if not report.truthful]
    right, curves = 0.0, []
    for axes, (name, report) in zip(panels, reports.items(), strict=True):
        # A truthful rule is shown for an agent that gains elsewhere, so that the two compare.
        alike = [other for other in failing if report.truthful and other.agents == report.agents]
        source = alike[0] if alike else report
        shown = source.agents[np.argmax(source.regret)] if agent is None else agent
        if shown not in report.agents:
            raise InputError(f"agent {shown} was not audited under {name}")
        row = report.agents.index(shown)
        cost, honest, regret = report.costs[row], report.utilities[row], report.regret[row]
        bids, heights = np.array([(probe.bid, probe.utility) for probe in report.probes[row]]).T
        changes = [
            high.bid for low, high in pairwise(report.probes[row]) if low.steps != high.steps
        ]
        last = max(changes, default=0.0) if report.exact else np.percentile(bids, 85)
        right = max(right, last, cost, report.best_bid[row])
        curves.append((bids, heights))
        axes.axvline(cost, color=_TRUTH, linestyle=":", linewidth=1)
        axes.plot(cost, honest, "o", color=_TRUTH, label="true cost")
        verdict = "no lie gains" if report.exact else "no gain was found"
        if regret:
            axes.plot(
                report.best_bid[row], honest + regret, "^", color=_LIE, ms=9, label="best lie"
            )
            verdict = f"a lie gains {regret:.3g}"
        axes.set_title(f"{name}: {verdict}", parse_math=False)
        axes.set_xlabel(f"bid of agent {shown}")
    right = 1.2 * right or 1.0
    for axes, (bids, heights) in zip(panels, curves, strict=True):
        # Far bids must not stretch the scale of utility.
        drawn = np.append(bids[bids < right], right)
        axes.plot(drawn, np.interp(drawn, bids, heights), color=_CURVE, label="utility", zorder=1.9)
    panels[0].set(ylabel="utility", xlim=(0, right))
    return finish(figure, path)


@show.register
def _report_card(report: Report) -> str:
    """What a notebook shows: the plot for the agent with the most regret, and every agent's."""
    picture = io.BytesIO()
    if report.agents:
        plot_audits({"Audit": report}).savefig(picture, format="png", dpi=80)
    columns: Columns = {
        "agent": report.agents,
        "true cost": report.costs,
        "utility": report.utilities,
        "best bid": report.best_bid,
        "regret": report.regret,
    }
    return card(repr(report), largest_first(columns, "regret"), picture.getvalue())


def plot_bids(evaluations: Mapping[str, Evaluation], path: FilePath | None = None) -> "Figure":
    """Learned bids against true costs, with a panel for each named evaluation."""
    figure, panels = panels_for(evaluations, Evaluation, path)
    for axes, (name, found) in zip(panels, evaluations.items(), strict=True):
        count = found.costs.shape[1]
        for agent in range(count):
            label = f"agent {agent}" if count <= _MOST_IN_LEGEND else None
            shown = np.s_[:_MOST_POINTS, agent]
            axes.plot(found.costs[shown], found.bids[shown], ".", markersize=3, label=label)
        axes.axline((0, 0), slope=1, color=_TRUTH, linestyle=":", linewidth=1, label="truthful")
        axes.set_title(f"{name}: mean gain {found.gain:+.4f}", parse_math=False)
        axes.set_xlabel("true cost")
    panels[0].set_ylabel("learned bid")
    return finish(figure, path)

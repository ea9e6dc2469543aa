"""Pictures of karma markets."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from fair_mapf_env.support.atomic import FilePath
from mechanism.karma.comparison import SchemeFigures
from mechanism.karma.evaluation import KarmaEvaluation
from mechanism.plots import finish, panels_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 4000
_COLOURS = {"no bids": "#9aa0a6", "clarke": "#d55e00", "karma": "#0072b2"}


def plot_karma_bids(
    evaluations: Mapping[str, KarmaEvaluation], path: FilePath | None = None
) -> "Figure":
    """Bids against step costs, coloured by balance, with a panel for each named evaluation."""
    figure, panels = panels_for(evaluations, KarmaEvaluation, path)
    richest = max(np.percentile(found.balances, 99) for found in evaluations.values())
    for axes, (name, found) in zip(panels, evaluations.items(), strict=True):
        shown = np.random.default_rng(0).permutation(found.bids.size)[:_MOST_POINTS]
        costs, bids, balances = (
            x.ravel()[shown] for x in (found.costs, found.bids, found.balances)
        )
        dots = axes.scatter(costs, bids, c=balances, s=4, vmin=0, vmax=richest, linewidths=0)
        axes.set_title(f"{name}: {found.share:.0%} of the gap", parse_math=False)
        axes.set_xlabel("step cost")
    panels[0].set_ylabel("bid")
    figure.colorbar(dots, ax=panels, label="balance")
    return finish(figure, path)


def plot_delays(
    tables: Mapping[str, dict[str, SchemeFigures]],
    groups: Sequence[str],
    path: FilePath | None = None,
) -> "Figure":
    """The mean delay of each of `groups` under each scheme, with a panel for each named table."""
    figure, panels = panels_for(tables, dict, path, width=5.2, shares_y=False)
    for axes, (name, rows) in zip(panels, tables.items(), strict=True):
        schemes = [scheme for scheme in _COLOURS if scheme in rows]
        width = 0.8 / len(schemes)
        for place, scheme in enumerate(schemes):
            middles = np.arange(len(groups)) + (place + 0.5) * width - 0.4
            heights = [rows[scheme][group] for group in groups]
            bars = axes.bar(middles, heights, width, color=_COLOURS[scheme], label=scheme)
            axes.bar_label(bars, fmt="%.2f", fontsize=8)
        axes.set_xticks(range(len(groups)), groups)
        axes.set_axisbelow(True)
        axes.xaxis.grid(False)
        axes.set_title(name, parse_math=False)
    panels[0].set_ylabel("mean delay in steps")
    return finish(figure, path)

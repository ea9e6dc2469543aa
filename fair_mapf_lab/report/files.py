"""Write the report's files."""

import warnings
from dataclasses import replace
from pathlib import Path

from fair_mapf_env.support.atomic import FilePath, replacing
from fair_mapf_lab.records.columns import Row
from fair_mapf_lab.records.pairing import paired_summary
from fair_mapf_lab.records.ranking import baseline_named
from fair_mapf_lab.records.results import Results, load_results
from fair_mapf_lab.records.summary import SUMMARY_COLUMNS
from fair_mapf_lab.records.table import write_csv
from fair_mapf_lab.report.page import Picture, page


def write_report(folder: FilePath, baseline: str | None = None) -> Path:
    """Write `report.html`, `summary.csv` and `figures/` from the runs that `folder` has so far.

    The sweep may be finished, interrupted or still running. Returns the path of the page.

    Args:
        folder: The sweep's folder.
        baseline: The policy to set the others beside, such as `pibt`; by default the best.
    """
    results = replace(load_results(folder), baseline=baseline)
    if baseline is not None:
        baseline_named(baseline, results.options["settings"])
    write_csv(results.folder / "summary.csv", SUMMARY_COLUMNS, results.summary())
    summary = paired_summary(results.rows)
    text = page(results, summary, _write_figures(results, summary) if summary else [])
    path = results.folder / "report.html"
    with replacing(path) as temporary:
        temporary.write_text(text, "utf-8")
    return path


def _write_figures(results: Results, summary: list[Row]) -> list[Picture]:
    import matplotlib.style

    from fair_mapf_lab.report.charts import charts
    from fair_mapf_lab.report.panels import STYLE

    folder = results.folder / "figures"
    folder.mkdir(exist_ok=True)
    pictures = []
    with matplotlib.style.context(["default", STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks is still right in the page's tables.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        for chart in charts(results, summary):
            for suffix in ("png", "pdf"):
                with replacing(folder / f"{chart.name}.{suffix}") as temporary:
                    chart.figure.savefig(temporary)
                # Laying out the panels is half of the work, and once is enough.
                chart.figure.set_layout_engine("none")
            png = (folder / f"{chart.name}.png").read_bytes()
            width = round(100 * chart.figure.get_figwidth())
            folds = [
                f"{panel.title} stands also for: {'; '.join(panel.alike)}".replace("\n", ", ")
                for panel in chart.panels
                if panel.alike
            ]
            pictures.append(Picture(chart.title, chart.caption, folds, chart.is_aside, png, width))
    return pictures

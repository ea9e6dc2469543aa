"""The top of the report: who won, by how much and how surely."""

from html import escape

from fair_mapf_lab.records.columns import Row, contender_name
from fair_mapf_lab.records.ranking import MEASURES, measures_for, verdict
from fair_mapf_lab.records.results import Results, sampling_advice
from fair_mapf_lab.report.markup import details, table

_METHOD = (
    "<p class=note>Two policies are compared only on the instances that both played. A run that "
    "succeeded beats one that did not, and otherwise the measure decides; the ranking is by the "
    "share of wins against all others, a tie counting half. All means are over the same <i>runs "
    "compared</i>, in which all succeeded; a policy that would leave fewer than half has none. The "
    "difference from the {} is over the <i>pairs</i> of runs in which both succeeded, with a "
    "bootstrap interval. <i>p</i> is how often chance alone would give as uneven a score "
    "(a sign test).</p>"
)


def answers(results: Results) -> list[str]:
    """A sentence and a ranking for each measure that the sweep is about."""
    if not results.rows:
        return []
    sentences: list[str] = []
    tables: list[str] = []
    for measure in measures_for(results.options):
        ranking, (words, sign) = results.ranking(measure), MEASURES[measure]
        told = escape(verdict(ranking)).replace("\n", "<br>")
        sentences.append(f"<li><strong>By {words}:</strong> {told}</li>")
        title = f"Ranking by {words}; {'more' if sign > 0 else 'less'} is better"
        tables.append(details(title, ranking_table(ranking), is_open=not tables))
    baseline = ranking[0]["baseline"]
    heading = f"<h2>{f'Against {escape(baseline)}' if baseline else 'Who won'}</h2>"
    advice = [f'<p class="partial">{escape(text)}.</p>' for text in sampling_advice(results)]
    method = _METHOD.format("baseline" if baseline else "first")
    return [*advice, heading, "<ul>", *sentences, "</ul>", *tables, method]


def ranking_table(ranking: list[Row]) -> str:
    """What `Results.ranking` gives, as HTML."""
    baseline = ranking[0]["baseline"]
    other = "the baseline" if baseline else "the first"
    headings = (
        *("rank", "policy", "success", "wins against all", "mean", "runs compared"),
        *(f"less {other}'s", "95% interval", "pairs"),
        *(f"won\N{EN DASH}tied\N{EN DASH}lost against {other}", "p"),
    )
    lines: list[tuple] = []
    for row in ranking:
        own = row["rank"], contender_name(row), f"{row['success']:.0%}", f"{row['win_share']:.0%}"
        interval = None
        if row["difference_low"] is not None:
            interval = "{difference_low:.3g} to {difference_high:.3g}".format_map(row)
        score = "{wins}\N{EN DASH}{ties}\N{EN DASH}{losses}".format_map(row)
        beside = row["difference"], interval, row["pairs"], score, row["p_value"]
        mean = row["mean"], row["compared"]
        is_other = contender_name(row) == baseline if baseline else not lines
        lines.append((*own, *mean, *([None] * len(beside) if is_other else beside)))
    return table(headings, lines)

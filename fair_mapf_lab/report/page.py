"""The report as one page of HTML that needs no other file and runs no script."""

import base64
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from fair_mapf_lab.records.results import STATUSES, Results, Row

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Fair MAPF sweep</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 88rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.2rem; }
p { max-width: 52rem; }
img { max-width: 100%; }
.partial { background: #fff3cd; padding: .5rem .8rem; }
.scroll { overflow-x: auto; margin-bottom: 1rem; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .4rem; border-bottom: 1px solid #e3e3e3; text-align: left; }
th { vertical-align: bottom; }
.number { text-align: right; }
details td { white-space: nowrap; }
summary { cursor: pointer; font-weight: 600; margin: .5rem 0; }
</style>
<h1>Fair MAPF sweep</h1>"""

_TABLE = {
    "runs": "runs",
    **{status: status for status in STATUSES},
    "median_time": "median time (s)",
    "mean_time": "mean time (s)",
    "social_welfare": "social welfare",
    "least_welfare": "least welfare",
    "nash_welfare": "Nash welfare",
    "envy_gap": "envy gap",
    "gini_index": "Gini index",
    "price_of_fairness": "price of fairness",
    "blocked_moves": "blocked moves",
}
_MOST_ERRORS = 20


class Picture(NamedTuple):
    title: str
    caption: str
    png: bytes
    width: int


def notion(row: Row) -> str:
    """The objective and envy limit of a row or setting; empty for a policy that has neither."""
    envy = "" if row["epsilon"] is None else f", ε = {row['epsilon']:.12g}"
    return f"{row['objective'] or ''}{envy}"


def page(results: Results, summary: list[Row], pictures: list[Picture]) -> str:
    """The whole page. All text from users passes through `escape`."""
    parts = [_HEAD, _extent(results, summary), "<h2>What was run</h2>", *_method(results)]
    for picture in pictures:
        source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
        parts.append(f"<h2>{picture.title}</h2>\n<p>{picture.caption}</p>")
        parts.append(f'<img alt="{picture.title}" width="{picture.width}" src="{source}">')
    return "\n".join((*parts, *_settings(summary), *_failures(results.rows), "</html>\n"))


def _extent(results: Results, summary: list[Row]) -> str:
    counts = Counter(row["status"] for row in results.rows)
    outcomes = ", ".join(f"{counts[status]:,} {status}" for status in STATUSES)
    if len(results.rows) == results.expected:
        return f"<p>All {results.expected:,} runs are done: {outcomes}.</p>"
    runs = results.options["runs"]
    done = [row["runs"] for row in summary]
    least = min(done) if len(done) * runs == results.expected else 0
    return (
        f'<p class="partial">This sweep is not complete. {len(results.rows):,} of '
        f"{results.expected:,} runs are done, which is {least} to {max(done, default=0)} of the "
        f"{runs} in each setting: {outcomes}.</p>"
    )


def _method(results: Results) -> list[str]:
    options = results.options
    limit, seed = options["time_limit"], options["seed"]
    facts = [
        ("maps", ", ".join(options["maps"])),
        ("instances", f"{options['runs']} of each size, from seed {seed} upwards"),
        ("time limit", "none" if limit is None else f"{limit:g} s"),
        ("opt-out", "yes" if options["opt_out"] else "no"),
        ("delay probability", f"{options['delay_probability']:g}"),
        ("step cap", str(options["max_steps"] or "by the instance's size")),
        ("observation radius", str(options["obs_radius"])),
    ]
    for session in results.sessions:
        where = "Dask cluster, started from" if session["workers"] is None else None
        where = where or f"{session['workers']} at a time on"
        preset = (
            f"; preset {session['preset']}, with the options shown here"
            if session["preset"]
            else ""
        )
        how = f"{session['started']}; {where} {session['machine']}; {session['software']}{preset}"
        facts.append(("started", how))
    counts = defaultdict(list)
    for setting in options["settings"]:
        what = notion(setting) or setting["source"]
        counts[what, setting["policy"]].append(str(setting["agents"]))
    policies = defaultdict(list)
    for (what, policy), agents in counts.items():
        policies[what, ", ".join(agents)].append(policy)
    lines = [(", ".join(names), *key) for key, names in policies.items()]
    return [_table((), facts), _table(("policy", "objective or source", "agents"), lines)]


def _settings(summary: list[Row]) -> list[str]:
    parts = [
        "<h2>Every setting</h2>\n<p>Runs are counted by status: <i>infeasible</i> is proved, "
        "<i>timeout</i> is no answer within the limit, <i>unfinished</i> left an agent short of "
        "its goal, and <i>failed</i> raised, hung or crashed. Welfare and fairness are means over "
        "the optimal and feasible runs.</p>"
    ]
    by_map = defaultdict(list)
    for row in summary:
        by_map[row["map"]].append(
            (row["agents"], row["policy"], notion(row), *map(row.get, _TABLE))
        )
    for name, lines in by_map.items():
        table = _table(("agents", "policy", "objective", *_TABLE.values()), lines)
        parts.append(f"<details open><summary>{escape(name)}</summary>{table}</details>")
    return parts


def _failures(rows: list[Row]) -> list[str]:
    groups = defaultdict(list)
    for row in rows:
        if row["status"] == "failed":
            groups[row["policy"], row["error"]].append(row)
    lines = [
        (policy, len(group), "{map}, {agents} agents, seed {seed}".format_map(group[0]), error)
        for (policy, error), group in sorted(groups.items(), key=lambda item: -len(item[1]))
    ]
    if not lines:
        return []
    rest = "<p>The other errors are in results.csv.</p>" if len(lines) > _MOST_ERRORS else ""
    table = _table(("policy", "runs", "first on", "error"), lines[:_MOST_ERRORS])
    return ["<h2>Failed runs</h2>", table, rest]


def _table(headings: Sequence[str], lines: Sequence[Iterable[object]]) -> str:
    classes = ["" if isinstance(value, str) else ' class="number"' for value in lines[0]]

    def row(tag: str, values: Iterable[object]) -> str:
        cells = zip(classes, map(_text, values), strict=False)
        return f"<tr>{''.join(f'<{tag}{kind}>{escape(text)}</{tag}>' for kind, text in cells)}</tr>"

    body = "\n".join((row("th", headings) if headings else "", *(row("td", x) for x in lines)))
    return f'<div class="scroll"><table>{body}</table></div>'


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.2g}" if 0 < abs(value) < 0.01 else f"{value:.3f}"
    return "\N{EN DASH}" if value is None else str(value)

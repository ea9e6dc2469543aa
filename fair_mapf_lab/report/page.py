"""The report as one page of HTML that needs no other file and runs no script."""

import base64
from collections import Counter
from html import escape
from typing import NamedTuple

from fair_mapf_lab.records.columns import STATUSES, Row
from fair_mapf_lab.records.results import Results
from fair_mapf_lab.report.answers import answers
from fair_mapf_lab.report.listings import Listings, method
from fair_mapf_lab.report.markup import details

_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Fair MAPF sweep</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 88rem; margin: 2rem auto 6rem; padding: 0 1rem; }
h2 { margin-top: 2.2rem; }
p, li { max-width: 56rem; overflow-wrap: anywhere; }
li { margin-bottom: .4rem; }
.note { color: #555; font-size: 13px; }
img { max-width: 100%; }
.partial { background: #fff3cd; padding: .5rem .8rem; }
.scroll { overflow-x: auto; margin-bottom: 1rem; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .4rem; border-bottom: 1px solid #e3e3e3; text-align: left; }
th { vertical-align: bottom; }
.number { text-align: right; }
details td { white-space: nowrap; }
summary { cursor: pointer; font-weight: 600; margin: .5rem 0; }
.replay { display: none; position: fixed; inset: auto 0 0; max-width: none; margin: 0;
          padding: .8rem 1rem; background: #eef4fb; border-top: 2px solid #0072b2; }
.replay:target { display: block; }
.replay a { float: right; }
.replay code { user-select: all; }
</style>
<h1>Fair MAPF sweep</h1>"""


class Picture(NamedTuple):
    """A drawn chart. `folds` says what its panels stand for. One that `is_aside` starts closed."""

    title: str
    caption: str
    folds: list[str]
    is_aside: bool
    png: bytes
    width: int


def page(results: Results, summary: list[Row], pictures: list[Picture]) -> str:
    """The whole page, from the answer down to the options. All text from users is escaped."""
    listings = Listings(results)
    parts = [_HEAD, _extent(results, summary), *answers(results)]
    parts += map(_section, sorted(pictures, key=lambda picture: picture.is_aside))
    parts += [*listings.failures(), *listings.settings(summary), *method(results)]
    return "\n".join((*parts, *listings.commands(), "</html>\n"))


def _section(picture: Picture) -> str:
    source = f"data:image/png;base64,{base64.b64encode(picture.png).decode()}"
    content = f"<p>{picture.caption}</p>"
    content += f'<img alt="{picture.title}" width="{picture.width}" src="{source}">'
    if picture.folds:
        folds = "".join(f"<li>{escape(fold)}</li>" for fold in picture.folds)
        content += details("Which panels are folded", f"<ul class=note>{folds}</ul>")
    return (
        details(picture.title, content)
        if picture.is_aside
        else f"<h2>{picture.title}</h2>{content}"
    )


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

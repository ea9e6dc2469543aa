"""The end of the report: every setting, the runs that failed, and the sweep's options."""

import shlex
from collections import defaultdict
from html import escape

from fair_mapf_lab.records.columns import (
    DAY_CONDITIONS,
    SETTING,
    STATUSES,
    Row,
    notion,
    pick,
    size_of,
    succeeded,
)
from fair_mapf_lab.records.ranking import MEASURES, measures_for
from fair_mapf_lab.records.results import Results
from fair_mapf_lab.report.markup import Link, details, table

_ALWAYS = {"median_time": "median time (s)", "mean_time": "mean time (s)"}
_BY_MEASURE = {
    "social_welfare": {
        "social_welfare": "social welfare",
        "price_of_fairness": "price of fairness",
    },
    "least_welfare": {
        **{"least_welfare": "least welfare", "nash_welfare": "Nash welfare"},
        **{"envy_gap": "envy gap", "gini_index": "Gini index"},
    },
    "sum_of_costs": {"sum_of_costs": "sum of costs", "mean_delay": "mean delay"},
    "throughput": {
        **{"throughput": "throughput", "mean_delay": "mean delay"},
        "p95_delay": "95th percentile of delay",
    },
    "max_delay": {"max_delay": "largest delay"},
    "fewest_tasks": {"fewest_tasks": "tasks of the worst off"},
}
_OF_STREAMS = {
    **{"p95_delay": "95th percentile of delay", "throughput": "throughput"},
    **{"share_served": "share served", "welfare_share": "share of offline welfare"},
}
_MOST_ERRORS = 20


class Listings:
    """The tables, whose rows link to the commands that `commands` then gives."""

    def __init__(self, results: Results) -> None:
        self._results, self._measures = results, measures_for(results.options)
        self._linked: dict[int, Row] = {}

    def settings(self, summary: list[Row]) -> list[str]:
        columns = _ALWAYS | {"compared": "runs compared"}
        for measure in self._measures:
            columns |= _BY_MEASURE.get(measure, {})
        columns |= _OF_STREAMS if self._results.options["rates"] else {}
        columns["blocked_moves"] = "blocked moves"
        statuses = [status for status in STATUSES if any(row[status] for row in summary)]
        runs, by_map = defaultdict(list), defaultdict(list)
        for row in self._results.rows:
            runs[pick(row, SETTING)].append(row)
        for row in summary:
            link = self._link(min(runs[pick(row, SETTING)], key=self._merit))
            who = row["policy"], notion(row), row["actions"]
            figures = map(row.get, ("runs", *statuses, *columns))
            by_map[row["map"]].append((size_of(row), *who, link, *figures))
        names = ("size", "policy", "objective", "actions", "replay", "runs")
        headings = (*names, *statuses, *columns.values())
        return [
            "<h2>Every setting</h2>\n<p>Runs are counted by status: <i>infeasible</i> is proved, "
            "<i>timeout</i> is no answer within the limit, <i>unfinished</i> left an agent short "
            "of its goal, and <i>failed</i> raised, hung or crashed. Welfare and delay are means "
            "over the <i>runs compared</i>: the instances of that size on which all succeeded. A "
            "policy that would leave fewer than half of them has no means. "
            "<i>Replay</i> gives the command that plays a "
            "setting's worst run again; any other <i>row</i> of results.csv will do as well.</p>",
            *(details(name, table(headings, lines), True) for name, lines in by_map.items()),
        ]

    def failures(self) -> list[str]:
        groups = defaultdict(list)
        for row in self._results.rows:
            if row["status"] == "failed":
                groups[row["policy"], row["error"]].append(row)
        if not groups:
            return []
        commonest = sorted(groups.items(), key=lambda item: -len(item[1]))[:_MOST_ERRORS]
        lines = [
            (policy, len(rows), _instance(rows[0]), self._link(rows[0]), error)
            for (policy, error), rows in commonest
        ]
        rest = "<p>The other errors are in results.csv.</p>" * (len(groups) > _MOST_ERRORS)
        headings = "policy", "runs", "first on", "replay", "error"
        return ["<h2>Failed runs</h2>", table(headings, lines), rest]

    def commands(self) -> list[str]:
        """A bar for each link so far, which shows when that link is followed."""
        folder = shlex.quote(str(self._results.folder.absolute()))
        return [
            f'<p class="replay" id="row-{number}"><a href="#close">close</a>'
            f"{escape(row['policy'])} on {escape(_instance(row))}:<br>"
            f"<code>fair-mapf replay {escape(folder)} {number} --html replay.html</code></p>"
            for number, row in self._linked.items()
        ]

    def _merit(self, row: Row) -> tuple[bool, float]:
        measure = self._measures[0]
        return succeeded(row), MEASURES[measure].sign * (row[measure] or 0)

    def _link(self, row: Row) -> Link:
        self._linked[row["row"]] = row
        return Link(f"row {row['row']}", f"row-{row['row']}")


def _instance(row: Row) -> str:
    return f"{row['map']}, {size_of(row)}, seed {row['seed']}"


def method(results: Results) -> list[str]:
    """The options, the machines and the policies."""
    options = results.options
    limit, seed = options["time_limit"], options["seed"]
    facts = [
        ("maps", ", ".join(options["maps"])),
        ("days", _days(options)) if options["lifelong"] else ("rules", options["rules"]),
        ("instances", f"{options['runs']} of each size, from seed {seed} upwards"),
        ("time limit", "none" if limit is None else f"{limit:g} s"),
        ("delay probability", f"{options['delay_probability']:g}"),
        ("observation radius", f"{options['obs_radius']}, unless a model has its own"),
    ]
    if not options["lifelong"]:
        facts.append(("opt-out", "yes" if options["opt_out"] else "no"))
        facts.append(("step cap", str(options["max_steps"] or "by the instance's size")))
    if options["rates"]:
        origin = f"{options['depots']} depots" if options["depots"] else "anywhere"
        facts.append(("streams", f"releases for {options['duration']} steps, from {origin}"))
    facts += [("started", _how(session)) for session in results.sessions]
    sizes = defaultdict(list)
    for setting in options["settings"]:
        what = notion(setting) or setting["source"]
        if setting["actions"]:
            model = what.replace(" sampling", "")
            what = f"{model}; {setting['actions']} actions, radius {setting['obs_radius']}"
        sizes[what, setting["policy"]].append(str(setting["agents"] or setting["rate"]))
    policies = defaultdict(list)
    for (what, policy), played in sizes.items():
        policies[what, ", ".join(played)].append(policy)
    lines = [(", ".join(names), *key) for key, names in policies.items()]
    headings = "policy", "objective or source", "rates" if options["rates"] else "agents"
    return ["<h2>What was run</h2>", table((), facts), table(headings, lines)]


def _days(options: Row) -> str:
    given = (name for name in DAY_CONDITIONS[1:] if options[name] is not None)
    settings = (f"{name.replace('_', ' ')} {options[name]}" for name in given)
    return ", ".join((f"{options['duration']} steps", *settings))


def _how(session: Row) -> str:
    workers, preset = session["workers"], session["preset"]
    where = "Dask cluster, started from" if workers is None else f"{workers} at a time on"
    words = f"{session['started']}; {where} {session['machine']}; {session['software']}"
    return words + (f"; preset {preset}, with the options shown here" if preset else "")

import html
import json
from html.parser import HTMLParser
from itertools import product

import pytest

from fair_mapf_lab.cli import main
from fair_mapf_lab.records.columns import CONTENDER, FAIRNESS, SERVICE
from fair_mapf_lab.records.ledger import VERSION, Ledger
from fair_mapf_lab.records.pairing import on_common_instances, paired_summary
from fair_mapf_lab.records.ranking import verdict
from fair_mapf_lab.records.results import Results
from fair_mapf_lab.records.store import open_store
from fair_mapf_lab.records.summary import wilson
from fair_mapf_lab.report import write_report
from fair_mapf_lab.report.charts import charts
from fair_mapf_lab.report.trades import with_nearest_plans
from fair_mapf_lab.sweep import load_results
from fair_mapf_lab.sweep.design import lay_out
from tests.sweep.helpers import csv_rows

MAP = "_<i>$x^^$</i>"
NAME = '=1+1;"<script>$\\nope$'
STATUSES = ["optimal", "optimal", "infeasible", "timeout"]


def design():
    options = {"maps": {MAP: "empty-4-4"}, "agents": 2, "runs": 5, "epsilons": [0.1]}
    return lay_out(None, {**options, "policies": {NAME: "greedy"}}).as_json()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Four runs of five. Only the first has a proved optimum."""
    folder = tmp_path_factory.mktemp("report")
    with open_store(folder, design()) as store:
        for run, status in enumerate(STATUSES):
            place = {"run": run, "map": MAP, "agents": 2}
            best = {"status": "feasible" if run else "optimal", "social_welfare": 2.0}
            store.record({"kind": "optimum", **place, **best})
            played = dict.fromkeys(FAIRNESS, -1.0) if status == "optimal" else {}
            ours = {"policy": "auto", "objective": "welfare", "epsilon": 0.1, "status": status}
            store.record({"kind": "run", **place, **ours, "planning_time": run**2, **played})
            theirs = {"policy": NAME, "objective": None, "epsilon": None, "status": "failed"}
            store.record({"kind": "run", **place, **theirs, "error": "@<b>bad</b>"})
    write_report(folder)
    return folder


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.links = set(), [], []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def test_the_price_is_blank_unless_the_optimum_is_proved(folder):
    rows = [row for row in load_results(folder).rows if row["policy"] == "auto"]
    assert [row["price_of_fairness"] for row in rows] == [1.5, None, None, None]


def test_the_summary_counts_infeasible_apart_from_timeouts(folder):
    ours, theirs = csv_rows(folder / "summary.csv")
    columns = ("runs", "success", "infeasible", "timeout", "median_time", "mean_time")
    assert [float(ours[column]) for column in columns] == [4, 0.5, 1, 1, 2.5, 3.5]
    assert (theirs["failed"], theirs["mean_time"]) == ("4", "")


def test_names_stay_text_in_the_csv_and_numbers_stay_numbers(folder):
    ours, theirs, *_ = csv_rows(folder / "results.csv")
    assert (theirs["policy"], theirs["error"]) == (f"'{NAME}", "'@<b>bad</b>")
    assert ours["social_welfare"] == "-1.0"
    assert load_results(folder).rows[1]["policy"] == NAME


def test_names_stay_text_in_a_page_that_needs_no_other_file(folder):
    page = Page(folder / "report.html")
    assert not page.tags & {"script", "b", "link"}
    assert {NAME, MAP, "@<b>bad</b>"} <= set(page.texts)
    assert sum(link.startswith("data:image/png") for link in page.links) == 5
    assert all(link.startswith(("data:image/png", "#")) for link in page.links)


def test_the_page_answers_first_and_gives_its_options_last(folder):
    texts = Page(folder / "report.html").texts
    order = ("Who won", "Welfare against the worst off", "Every setting", "What was run")
    assert [text for text in texts if text in order] == list(order)
    assert any("auto (welfare, ε = 0.1) comes first" in text for text in texts)


def test_a_setting_links_to_the_command_for_its_worst_run(folder):
    page = Page(folder / "report.html")
    assert "#row-5" in page.links
    assert f"fair-mapf replay {folder} 5 --html replay.html" in page.texts
    assert csv_rows(folder / "results.csv")[4]["status"] == "infeasible"


def test_a_notebook_shows_the_ranking_with_names_as_text(folder):
    shown = load_results(folder)._repr_html_()
    assert "comes first" in shown
    assert html.escape(NAME) in shown


def test_each_figure_is_a_png_and_a_pdf(folder):
    for name in ("success", "runtime", "epsilon", "welfare_gini_index", "welfare_least_welfare"):
        assert (folder / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_a_partial_report_says_how_much_was_run(folder):
    assert "8 of 10 runs are done, which is 4 to 4 of the 5" in (folder / "report.html").read_text()


def test_the_command_reports_on_a_sweep_that_is_running_and_has_no_rows(tmp_path, capsys):
    with open_store(tmp_path, design()):
        assert main(["bench", "--out", str(tmp_path), "--report-only", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["rows"], printed["expected"], printed["summary"]) == (0, 10, [])
    assert "0 of 10 runs" in (tmp_path / "report.html").read_text()


def test_wilsons_interval_has_its_known_values():
    assert wilson(8, 10) == pytest.approx((0.4902, 0.9433), abs=1e-4)
    assert wilson(0, 10) == pytest.approx((0, 0.2775), abs=1e-4)


def test_welfare_is_compared_on_the_same_instances():
    solved = {"a": range(6), "b": range(2, 6), "rare": [2]}
    rows = [
        {"policy": policy, "objective": None, "epsilon": None, "run": run, "status": "feasible"}
        for policy, runs in solved.items()
        for run in runs
    ]
    runs = {
        group[0]["policy"]: [row["run"] for row in group] for group in on_common_instances(rows)
    }
    assert runs == {"a": [2, 3, 4, 5], "b": [2, 3, 4, 5]}


@pytest.fixture
def lucky(tmp_path):
    """Run r has the optimum r. `greedy` finishes only the last 2 of 10, and `pibt` the last 6."""
    options = {"maps": "empty-4-4", "agents": 2, "policies": ["greedy", "pibt"]}
    with open_store(tmp_path, lay_out(None, options).as_json()) as store:
        for run in range(10):
            place = {"run": run, "map": "empty-4-4", "agents": 2}
            store.record({"kind": "optimum", **place, "status": "optimal", "social_welfare": run})
            for policy, first, loss in (("auto", 0, 0), ("greedy", 8, 1), ("pibt", 4, 0.5)):
                who = {"policy": policy, "objective": "welfare" if policy == "auto" else None}
                status = "feasible" if run >= first else "unfinished"
                figures = dict.fromkeys((*FAIRNESS, "planning_time"), run - loss + 0.0)
                store.record({"kind": "run", **place, **who, "status": status, **figures})
    return tmp_path


def test_means_side_by_side_are_over_the_same_runs(lucky, capsys):
    results = load_results(lucky)
    expected = {"auto": (6, 6.5), "greedy": (0, None), "pibt": (6, 6.0)}
    summary = paired_summary(results.rows)
    assert {r["policy"]: (r["compared"], r["social_welfare"]) for r in summary} == expected
    assert {r["policy"]: (r["compared"], r["mean"]) for r in results.ranking()} == expected
    assert main(["bench", "--out", str(lucky), "--report-only"]) == 0
    table, texts = capsys.readouterr().out, Page(lucky / "report.html").texts
    assert "unfinished" in table and "6.5000" in table and "7.5000" not in table
    assert {"unfinished", "6.500"} <= set(texts) and "7.500" not in texts


def test_report_only_takes_no_options_but_the_sweeps_own(tmp_path, capsys):
    with open_store(tmp_path, lay_out(None, {"maps": "crossing", "agents": 2}).as_json()):
        line = ["bench", "--out", str(tmp_path), "--report-only", "--maps", "crossing"]
        assert (main([*line, "--agents", "2"]), main([*line, "--agents", "3"])) == (0, 2)
    assert "leave out --maps and --agents" in capsys.readouterr().err


def test_the_fairest_plan_stands_in_for_a_delay_limit_that_cannot_be_met():
    run = dict.fromkeys(CONTENDER) | {"run": 0, "policy": "auto"}
    fairest = run | {"objective": "max_delay", "status": "optimal", "max_delay": 7}
    tight = run | {"objective": "sum_of_costs", "delay_limit": 2, "status": "infeasible"}
    late = tight | {"delay_limit": 8, "status": "timeout"}
    assert with_nearest_plans([fairest, tight, late]) == [
        fairest,
        tight | {"status": "optimal", "max_delay": 7},
        late,
    ]


@pytest.mark.parametrize(
    ("preset", "names"),
    [
        ("crowded", ["welfare_agents", "delay_agents", "cost_max_delay"]),
        ("online", ["stream_rate", "stream_period"]),
    ],
)
def test_a_preset_draws_its_question_first_and_folds_what_agrees(preset, names, tmp_path):
    options = lay_out(preset, {"runs": 1}).as_json()
    ledger = Ledger(options, VERSION)
    for name, (place, setting) in product(options["maps"], enumerate(options["settings"])):
        figures = dict.fromkeys((*FAIRNESS, *SERVICE, "planning_time"), 1.0 + place % 2)
        ledger.add({"kind": "run", "run": 0, "map": name, "status": "optimal"} | setting | figures)
    results = Results(tmp_path, ledger.options, ledger.rows(), [])
    drawn = list(charts(results, paired_summary(results.rows)))
    assert [chart.name for chart in drawn] == [*names, "success", "runtime"]
    assert (drawn[-2].is_aside, len(drawn[-2].panels)) == (True, 1)


def test_a_named_baseline_is_what_all_are_set_beside(lucky, capsys):
    ranking = load_results(lucky).ranking(baseline="PIBT")
    assert [(r["policy"], r["wins"], r["losses"], r["difference"]) for r in ranking] == [
        ("auto", 10, 0, 0.5),
        ("pibt", 0, 0, 0.0),
        ("greedy", 0, 6, -0.5),
    ]
    assert main(["bench", "--out", str(lucky), "--report-only", "--baseline", "pibt"]) == 0
    for text in (capsys.readouterr().out, (lucky / "report.html").read_text("utf-8")):
        assert "greedy surely loses to pibt: it won 0 and lost 6 of 10" in text
        assert "auto (welfare) surely beats pibt: it won 10 and lost 0 of 10" in text


def test_a_baseline_is_found_by_a_name_that_can_be_typed(folder):
    first, _ = load_results(folder).ranking(baseline="auto (welfare, epsilon=0.1)")
    assert first["baseline"] == "auto (welfare, ε = 0.1)"


def test_a_baseline_without_runs_is_compared_with_nothing(lucky):
    results = load_results(lucky)
    rows = [row for row in results.rows if row["policy"] != "pibt"]
    ranking = Results(lucky, results.options, rows, []).ranking(baseline="pibt")
    assert verdict(ranking) == "There is nothing to compare with pibt yet."


def test_welfare_and_delay_against_agents_are_means_over_the_same_runs(tmp_path):
    options = {"maps": "empty-4-4", "agents": [2, 4], "runs": 4, "policies": "pibt"}
    ledger = Ledger(lay_out(None, options).as_json(), VERSION)
    for run, setting in product(range(4), ledger.options["settings"]):
        is_stuck = (run, setting["policy"], setting["agents"]) == (0, "pibt", 4)
        entry = {"kind": "run", "run": run, "map": "empty-4-4"} | setting
        figures = dict.fromkeys((*FAIRNESS, *SERVICE, "planning_time"), float(run))
        ledger.add(entry | figures | {"status": "unfinished" if is_stuck else "feasible"})
    results = Results(tmp_path, ledger.options, ledger.rows(), [])
    welfare, delay, *_ = charts(results, paired_summary(results.rows))
    for axes in (welfare.figure.axes[0], delay.figure.axes[0]):
        assert [line.get_xydata().tolist() for line in axes.lines] == [[[2, 1.5], [4, 2.0]]] * 2
        assert [label.get_text() for label in axes.get_xticklabels()] == ["2\n(4)", "4\n(3)"]

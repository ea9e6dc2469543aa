"""What notebooks and terminals show."""

import ast
import base64
import io
import json
import re
from pathlib import Path

import pytest
from PIL import Image

import fair_mapf_env as fm
from mechanism import Mechanism, audit
from solvers import solve
from tests.rendering.cases import CROSSING, STREAM

TUTORIAL = Path(__file__).parents[2] / "examples/tutorial.ipynb"


def rows(thing):
    found = re.findall("<tr>(.*?)</tr>", thing._repr_html_())
    return [" ".join(re.findall(">([^<]+)<", row)) for row in found]


def picture(thing):
    encoded = re.search('base64,([^"]+)', thing._repr_html_())[1]
    return Image.open(io.BytesIO(base64.b64decode(encoded)))


@pytest.fixture(scope="module")
def rule():
    return Mechanism(CROSSING.with_costs([0.15, 0.10]), payment="critical")


def test_an_instance_shows_its_map_and_its_agents():
    assert rows(STREAM) == [
        "agent start goal value step cost release deadline",
        "0 (0, 1) (2, 1) 1.000 0.125 0 9",
        "1 (1, 0) (1, 2) 1.000 0.125 500 -",
    ]
    assert picture(STREAM).tobytes() != picture(STREAM.graph).tobytes()


def test_a_deadline_of_0_is_shown():
    instance = CROSSING.replace(agents=[fm.Agent((1, 1), (1, 1), 1, 0, deadline=0)])
    assert rows(instance)[0].endswith("step cost deadline")


def test_a_label_stays_text():
    instance = fm.Instance(fm.Graph.from_edges([("<b>", 2)]), [fm.Agent("<b>", 2, 1, 0)])
    assert rows(instance)[1] == "0 &lt;b&gt; 2 1.000 0.000"


def test_a_result_shows_the_most_delayed_first_and_has_a_short_repr():
    agents = [fm.Agent((0, 1), (1, 1), 1, (20 - i) / 1000) for i in range(14)]
    result = solve(CROSSING.replace(agents=agents), solver="fair-lns", iterations=1)
    last = result.plan.steps.index(result.plan.makespan)
    assert rows(result)[1].startswith(f"{last} {result.plan.makespan} ")
    assert rows(result)[-1] == "and 2 more" and picture(result).width > 200
    assert "14 agents" in repr(result) and len(repr(result)) < 100


def test_a_result_without_a_plan_says_why():
    assert "infeasible" in solve(CROSSING.replace(horizon=1))._repr_html_()


def test_an_outcome_shows_bids_and_payments(rule):
    outcome = rule.run()
    assert rows(outcome)[:2] == [
        "agent arrival delay welfare bid payment utility",
        "0 2 0 0.700 0.150 0.200 0.500",
    ]
    assert repr(outcome) == "Outcome(2 of 2 agents served, social_welfare=1.4, revenue=0.2)"


def test_an_audit_shows_the_best_lie(rule):
    report = audit(rule)
    assert rows(report)[1] == "0 0.150 0.500 0.050 0.050" and picture(report).width > 200
    assert (
        repr(report) == "Report(2 audited, agent 0 gains 0.05 by bidding 0.05 for a cost of 0.15)"
    )


def run_cells(names, tag):
    """Run the tutorial's cells that have `tag`, or no tag. Returns what each ends in."""
    endings = []
    for cell in json.loads(TUTORIAL.read_text())["cells"]:
        if cell["cell_type"] == "code" and tag in cell["metadata"].get("tags", [None]):
            module = ast.parse("".join(line for line in cell["source"] if line[0] != "%"))
            last = module.body.pop() if isinstance(module.body[-1], ast.Expr) else None
            exec(compile(module, TUTORIAL.name, "exec"), names)
            endings += [eval(ast.unparse(last), names)] if last else []
    return endings


def test_the_tutorial_shows_what_its_text_says():
    names = {}
    assert all("<i" in thing._repr_html_() for thing in run_cells(names, None))
    cheap, fair = (names["instance"].delays(names[n].plan) for n in ("cheapest", "fairest"))
    assert cheap[4] == max(cheap) > max(fair) and sum(cheap) < sum(fair)
    assert names["truth"].payments[0] - names["lie"].payments[0] == pytest.approx(0.2)


def test_the_tutorial_trains_and_plots():
    pytest.importorskip("stable_baselines3")
    (figure,) = run_cells({"fm": fm, "STEPS": 1}, "train")
    assert [axes.get_title().split(":")[0] for axes in figure.axes] == ["critical", "myerson"]

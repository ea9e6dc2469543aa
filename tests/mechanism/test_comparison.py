import json

import pytest

from fair_mapf_lab.cli import main
from mechanism.comparison import rules_for, standings_of
from tests.mechanism.cases import crossing


def standing_of(make_rule, instances, audits):
    return standings_of({"only": make_rule}, instances, audits)["only"]


def test_rules_are_compared_on_the_auctions_that_all_held():
    instances = [crossing(), crossing((0.01, 0.01), horizon=2)]
    makers = rules_for(instances[0], 0, 60)
    found = standings_of(
        {n: makers[n] for n in ("myerson/welfare", "clarke/welfare")}, instances, 0
    )
    assert [s.failed for s in found.values()] == [0, 0.5]
    assert [s.welfare for s in found.values()] == pytest.approx([1.4, 1.4])


def test_each_figure_is_that_of_the_outcomes():
    instances = [crossing(), crossing((0.45, 0.4))]
    makers = rules_for(instances[0], 0, 60)
    standing = standing_of(makers["critical/welfare"], instances, audits=1)
    assert standing[:-1] == pytest.approx((0, 1, (1.4 - 0.1) / 2, 0.25, 1, 0.5, 0, 0.5, 0.05))
    poorer = standing_of(makers["myerson/leximin"], [crossing(values=(1, 0.4))], audits=0)
    assert (poorer.deficits, poorer.best_lie) == (1, None)
    assert standing_of(makers["clarke/welfare"], [crossing(), crossing(horizon=2)], 0).failed == 0.5


def test_the_command_has_a_row_for_each_rule_that_fits(capsys):
    small = ["compare", "--map", "empty-3-3", "--agents", "3", "--runs", "2", "--audits", "1"]
    assert main([*small, "--json"]) == 0
    rows = {row["rule"]: row for row in json.loads(capsys.readouterr().out)["rules"]}
    assert len(rows) == 13 and not any(row["failed"] for row in rows.values())
    assert rows["clarke/delay_limit"]["largest_delay"] <= rows["clarke/welfare"]["largest_delay"]
    assert main([*small, "--rules", "classic", "--only", "clarke"]) == 0
    table = capsys.readouterr().out
    assert table.count("clarke/") == 4 and "critical" not in table
    assert main([*small, "--rules", "classic", "--only", "myerson"]) == 2
    assert "no rule for these instances" in capsys.readouterr().err

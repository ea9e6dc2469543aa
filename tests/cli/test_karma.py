from pathlib import Path

import pytest


def test_money_makes_the_poor_wait_and_karma_does_not(run):
    ran = run("karma --map crossing --agents 4 --rounds 40 --episodes 8 --plot k.png --json")
    (rows,) = ran.json["results"].values()
    assert rows["clarke"]["poor"] > 1.5 * rows["clarke"]["rich"]
    assert rows["karma"]["poor"] == pytest.approx(rows["karma"]["rich"], rel=0.2)
    costs = {scheme: row["cost of delay"] for scheme, row in rows.items()}
    assert costs["known costs"] < costs["karma"] < costs["no bids"]
    assert Path("k.png").stat().st_size > 0


def test_the_floor_has_a_table_and_a_picture(run):
    ran = run("karma --lifelong --map empty-5-5 --agents 10 --rounds 20 --episodes 1 --plot f.svg")
    assert ran.status == 0 and "throughput" in ran.out and "no bids" in Path("f.svg").read_text()


def test_training_sets_its_models_beside_pacing(run):
    pytest.importorskip("stable_baselines3")
    rows = run("train --karma --rounds 3 --steps 1 --episodes 20 --json").json["results"]
    assert [row["bidder"] for row in rows] == ["pacing", "PPO, seed 0"]
    assert rows[0]["share"] > 0.5 and rows[1]["error"] > 0
    assert Path(rows[1]["model"]).exists() and Path("bidders/karma.png").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("karma --lifelong --wealth 3", "leave out --wealth"),
        ("karma --wealth nan", "--wealth"),
        ("karma --endowment 0", "endowment"),
        ("karma --rounds 0", "--rounds"),
        ("karma --plot k.txt", "k.txt"),
        ("train --karma --payment none", "leave out --payment"),
        ("train --karma --rivals truthful", "leave out --rivals"),
        ("train --rounds 5", "without --karma"),
    ],
)
def test_bad_or_idle_flags_are_refused(run, line, cause):
    ran = run(line)
    assert ran.status == 2 and cause in ran.err

import pytest

import fair_mapf_env as fm
from fair_mapf_lab.records.columns import CONTENDER
from fair_mapf_lab.records.ranking import rank, sign_test, verdict


def rows(measure="social_welfare", **figures):
    """A run for each figure of each policy. None is a time-out."""
    return [
        dict.fromkeys(CONTENDER)
        | {"policy": policy, "run": run, measure: figure}
        | {"status": "timeout" if figure is None else "feasible"}
        for policy, own in figures.items()
        for run, figure in enumerate(own)
    ]


def test_a_small_steady_lead_shows_among_instances_that_differ_widely():
    base = [10.0**power for power in range(7)]
    ranking = rank(rows(slow=base, quick=[figure + 0.5 for figure in base]), "social_welfare")
    assert [row["policy"] for row in ranking] == ["quick", "slow"]
    keys = ("wins", "losses", "difference", "difference_low", "difference_high", "p_value")
    assert [ranking[1][key] for key in keys] == [0, 7, -0.5, -0.5, -0.5, 2 / 2**7]
    assert "won 7 and lost 0 of 7" in verdict(ranking)
    assert "surely beats slow" in verdict(ranking)


def test_succeeding_only_on_the_easy_instances_wins_nothing():
    ranking = rank(rows("max_delay", picky=[1, None, None], steady=[2, 9, 9]), "max_delay")
    assert [row["policy"] for row in ranking] == ["steady", "picky"]
    assert (ranking[1]["pairs"], ranking[1]["difference"]) == (1, -1)
    assert "could be chance" in verdict(ranking)


def test_rounding_makes_no_winner():
    ranking = rank(rows(a=[0.1 + 0.2, 1.0], b=[0.3, 1.0]), "social_welfare")
    assert [row["rank"] for row in ranking] == [1, 1]
    assert verdict(ranking) == "All are level on every instance."


def test_a_run_that_is_not_done_yet_is_no_loss():
    ranking = rank(rows(behind=[2.0], ahead=[1.0, 5.0, 5.0]), "social_welfare")
    assert [row["policy"] for row in ranking] == ["behind", "ahead"]


def test_the_sign_test_is_smooth_where_it_stops_counting():
    assert sign_test(530, 470) == pytest.approx(sign_test(531, 471), rel=0.02)


def test_an_unknown_measure_is_refused():
    with pytest.raises(fm.InputError, match="use social_welfare"):
        rank([], "beauty")

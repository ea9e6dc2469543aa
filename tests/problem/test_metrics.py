import numpy as np
import pytest

from fair_mapf_env.problem import metrics


def test_nash_welfare_is_the_geometric_mean_of_the_positive():
    assert metrics.nash_welfare([1, 4, 0, -3]) == pytest.approx(2)
    assert metrics.nash_welfare([1e-3] * 5000) == pytest.approx(1e-3)
    assert metrics.nash_welfare([0, -1]) == 0


def test_the_envy_gap_is_the_range():
    assert metrics.envy_gap([0.5, -0.25, 0]) == 0.75


def test_gini_matches_its_definition_by_pairs():
    welfare = np.random.default_rng(0).normal(size=30)
    pairs = np.abs(welfare[:, None] - welfare).mean()
    assert metrics.gini(welfare) == pytest.approx(pairs / (2 * np.abs(welfare).mean()))
    assert metrics.gini([0, 0]) == 0


def test_the_price_of_fairness_is_a_loss_whatever_the_sign_of_the_optimum():
    assert metrics.price_of_fairness(3, 4) == 0.25
    assert metrics.price_of_fairness(-5, -4) == 0.25
    assert metrics.price_of_fairness(-1, 0) is None

import numpy as np
import pytest

from fair_mapf_env.problem.tolerance import net
from solvers import Objective
from solvers.objectives import OBJECTIVES, WELFARE_OBJECTIVES
from tests.mechanism.exhaustive import rank


@pytest.mark.parametrize("name", WELFARE_OBJECTIVES)
def test_terms_and_kernels_rank_as_whole_numbers_do(name):
    """The last agent is rich and meets nobody."""
    objective, rng, signs = OBJECTIVES[name], np.random.default_rng(0), set()
    for unit in [0.1, 1e-9 / 3, 10000000.1] * 100:
        values, costs = np.append(rng.integers(0, 10, 3), 10**16), rng.integers(0, 4, 4)
        steps = rng.integers(1, 5, (2, 4))
        steps[:, -1] = 1
        one, other = (rank(name, (values - costs * plan).tolist()) for plan in steps)
        expected, sizes = (one > other) - (one < other), values * unit
        scores = net(sizes, costs * unit, steps)
        assert objective.compare(*scores, sizes) == expected
        assert objective.best(scores[None], sizes) == [expected < 0]
        assert Objective.compare_sums(objective, *scores, sizes) == objective.compare_sums(
            *scores, sizes
        )
        signs.add(expected)
    assert signs == {-1, 0, 1}


class RiskAverse(Objective):
    name = "risk_averse"

    def terms(self, welfare):
        return -np.exp(-5 * (welfare - welfare.min()))[:, None]

    def value(self, welfare):
        return float(welfare.min())


def test_a_users_terms_see_only_the_agents_that_differ():
    even, uneven = np.array([0, 1000.5, 1000.5]), np.array([0, 1000.1, 1001.0])
    assert RiskAverse().is_better(even, uneven) and not RiskAverse().sums_higher(uneven, even)

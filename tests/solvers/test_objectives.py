import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.problem.tolerance import net
from solvers import Objective, solve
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


@pytest.mark.parametrize("solver", ["fair-icts", "fair-cbs"])
@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (lambda welfare: np.where(welfare < 0, np.nan, welfare)[:, None], "not finite at .* -0.2"),
        (lambda welfare: np.where(welfare < 0, -np.inf, welfare)[:, None], "not finite"),
        (lambda welfare: welfare, "a row for each score"),
    ],
)
def test_terms_that_cannot_be_summed_are_refused(solver, terms, cause):
    class Faulty(Objective):
        name = "faulty"

        def terms(self, welfare):
            return terms(welfare)

        def value(self, welfare):
            return float(welfare.sum())

    agents = [fm.Agent((0, 1), (2, 1), 1.0, 0.4), fm.Agent((1, 0), (1, 2), 1.0, 0.1)]
    with pytest.raises(ValueError, match=f"Faulty.terms .*{cause}"):
        solve(fm.Instance(fm.load_map("crossing"), agents), solver, Faulty())

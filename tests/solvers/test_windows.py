import pytest

import fair_mapf_env as fm
from solvers import solve


@pytest.mark.parametrize("solver", ["fair-icts", "fair-cbs", "fair-lns", "auto"])
@pytest.mark.parametrize("cost", [0.0, 0.2, 3.0])
def test_a_welfare_exactly_at_the_ceiling_is_not_envied(solver, cost):
    """With a value, a floor and an envy limit of 0, no margin for rounding breaks the tie."""
    at_home = fm.Agent((0, 0), (0, 0), 0.0, cost, release=3)
    instance = fm.Instance(fm.Grid.from_rows([".."]), [at_home])
    assert solve(instance, solver, epsilon=0.0).plan.steps == (3,)

"""Every solver and every rule, on amounts whose exact ties are lost in floats.

Each agent's best welfare is a few cents, left over from a value that may be a thousand times that.
"""

import random
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import fair_mapf_env as fm
from mechanism import Mechanism, OnlineMechanism, PriorityMechanism, SampledMechanism
from solvers import solve, solve_online
from solvers.api import SOLVERS
from tests import oracle

CENT = Fraction(1, 100)
UNITS = (CENT, Fraction(1, 10), Fraction(7, 10**13), Fraction(100000001, 10))
"""What a cent is worth. With a unit of 1, every amount is whole and floats are exact."""

RULES = {
    **{
        f"{payment}-{objective}": partial(Mechanism, payment=payment, objective=objective)
        for payment, objective in [
            *(("myerson", objective) for objective in oracle.OBJECTIVES),
            ("clarke", "welfare"),
            ("critical", "max_min"),
        ]
    },
    "sampled": SampledMechanism,
    "priority": PriorityMechanism,
    "priority-fair": partial(PriorityMechanism, order="fair"),
    "priority-fair-free": partial(PriorityMechanism, order="fair", tolls=0),
    "online": partial(OnlineMechanism, period=2),
    "online-priority": partial(OnlineMechanism, period=2, priority_from=2),
}


def priced(instance, cents, unit):
    """`instance` with each agent's (best welfare, step cost) as given in `cents`."""
    agents = [
        fm.Agent(a.start, a.goal, float((best + cost * length) * unit), float(cost * unit))
        for a, length, (best, cost) in zip(
            instance.agents, instance.distances.tolist(), cents, strict=True
        )
    ]
    return instance.replace(agents=agents)


def drawn(seed, n_agents=3):
    """A contested instance, and cents that often tie: as they are, and in their ratios."""
    rng = random.Random(seed)
    instance = fm.random_instance("empty-3-2", n_agents, seed).replace(horizon=6)
    pairs = [(7, 0), (7, 10), (17, 10), (27, 10), (7, 5000), (21, 15000), (17, 5000), (5007, 5000)]
    return instance, rng.choices(pairs, k=n_agents)


def lanes(count):
    agents = [fm.Agent((0, 2 * i), (2, 2 * i), 1, 0) for i in range(count)]
    return fm.Instance(fm.Grid.from_rows(["...", "@@@"] * count), agents)


@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
@pytest.mark.parametrize("solver", SOLVERS)
def test_a_solver_claims_only_what_holds_in_exact_fractions(solver, objective):
    for seed in range(12):
        (shape, cents), gap = drawn(seed), (0, 10, 20)[seed % 3]
        whole = priced(shape, cents, 1)
        rivals = oracle.admitted_steps(whole, oracle.all_steps(whole), float(gap))
        best = max((oracle.rank(whole, objective, steps) for steps in rivals), default=None)
        for unit in UNITS:
            instance = priced(shape, cents, unit)
            result = solve(instance, solver, objective, float(gap * unit), iterations=50)
            assert bool(result.plan) == bool(rivals), (seed, unit)
            assert not result.plan or result.plan.steps in rivals
            if result.status == "optimal":
                assert oracle.rank(whole, objective, result.plan.steps) == best


@pytest.mark.parametrize("gap", [0, 10])
@pytest.mark.parametrize(("solver", "count"), [*((each, 2) for each in SOLVERS), ("auto", 160)])
def test_a_gap_of_exactly_epsilon_delays_nobody(solver, count, gap):
    for unit in UNITS:
        for cost in (0, 10):
            instance = priced(
                lanes(count), [(7, 5 * 10**8), *[(7 + gap, cost)] * (count - 1)], unit
            )
            result = solve(instance, solver, epsilon=float(gap * unit))
            assert (result.status, result.plan.steps) == ("optimal", (2,) * count)


@pytest.mark.parametrize("objective", oracle.OBJECTIVES)
def test_online_planning_is_the_same_in_any_units(objective):
    for seed in range(8):
        shape, cents = drawn(seed)
        plans = {
            solve_online(
                priced(shape, cents, unit), objective=objective, epsilon=float(10 * unit)
            ).plan.steps
            for unit in (1, *UNITS)
        }
        assert len(plans) == 1, seed


@pytest.mark.parametrize("name", RULES)
def test_a_rule_decides_on_decimals_as_it_does_on_whole_numbers(name):
    for seed in range(16):
        shape, cents = drawn(seed, 4)
        shape = shape.replace(horizon=1000)
        exact = RULES[name](priced(shape, cents, 1)).run()
        for unit in UNITS:
            outcome = RULES[name](priced(shape, cents, unit)).run()
            assert outcome.steps == exact.steps, (seed, unit)
            paid = np.divide(outcome.payments, float(unit))
            assert paid == pytest.approx(exact.payments, rel=1e-9, abs=1e-7), (seed, unit)


@pytest.mark.parametrize("unit", UNITS)
def test_of_two_equal_priorities_the_lower_number_goes_first(unit):
    ends = (((0, 1), (2, 1)), ((1, 0), (1, 2)))
    crossing = fm.Instance(fm.load_map("crossing"), [fm.Agent(*each, 1, 0) for each in ends])
    for one, other in ((1, 3), (3, 1), (7, 11), (11, 7)):
        instance = priced(crossing, [(2 * each, 499 * each) for each in (one, other)], unit)
        assert PriorityMechanism(instance, order="fair", tolls=0).run().steps == (2, 3)

"""Levelling down: an envy limit that is met by making somebody worse off and nobody better."""

from typing import NamedTuple

import fair_mapf_env as fm
from fair_mapf_env.problem.tolerance import envies, net
from solvers import solve

_MOST_SUSPECTS = 5
_SECONDS_EACH = 1.0


class LevellingDown(NamedTuple):
    """`agent` could arrive `steps` sooner with all other paths as they are, but would be envied."""

    agent: int
    steps: int

    def __str__(self) -> str:
        return (
            f"this plan levels down: agent {self.agent} is held back for {self.steps:,} "
            f"step{'s' * (self.steps > 1)} in which it is in nobody's way, only to keep within "
            "--epsilon. Nobody gains by that; --objective leximin without --epsilon helps the "
            "worst off and wastes nothing"
        )


def find_levelling_down(
    instance: fm.Instance, plan: fm.Plan, epsilon: float
) -> LevellingDown | None:
    """The most delayed agent that only the envy limit holds back, if one is soon found."""
    welfare, agents = instance.welfare(plan), instance.agents
    least = min(welfare)
    poorest = agents[welfare.index(least)]

    def is_envied(number: int, travel: int) -> bool:
        agent = agents[number]
        richer = net(agent.value, agent.step_cost, travel)
        size = poorest.value + agent.value
        return richer > welfare[number] and envies(least, richer, epsilon, size)

    delays = {number: delay for number, delay in enumerate(instance.delays(plan)) if delay}
    suspects = [number for number in delays if is_envied(number, instance.distances.item(number))]
    for number in sorted(suspects, key=lambda number: -delays[number])[:_MOST_SUSPECTS]:
        others = [path for other, path in enumerate(plan.paths) if path and other != number]
        alone = instance.replace(agents=[agents[number]], reserved=[*instance.reserved, *others])
        if (soonest := solve(alone, time_limit=_SECONDS_EACH).plan) is not None:
            travel = alone.sum_of_costs(soonest)
            if is_envied(number, travel):
                return LevellingDown(
                    number, instance.distances.item(number) + delays[number] - travel
                )
    return None

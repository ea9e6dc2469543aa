"""`solve_online`: a stream of agents, planned in rounds that cannot see the future."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from fair_mapf_env.errors import check_function
from fair_mapf_env.problem.instance import Instance
from solvers.model.progress import Progress, Status
from solvers.model.routes import OUT, steps_of
from solvers.objectives import Objective
from solvers.online.rounds import Round, Rounds
from solvers.result import Interrupted, Result, summarise


@dataclass(frozen=True, repr=False)
class OnlineResult(Result):
    """A `Result` with its rounds. It always has a valid plan, even if that leaves agents out.

    The status is `infeasible` or `timeout` if that of some round was. Otherwise it is `feasible`:
    proved rounds do not add up to a proved plan, unless one round at time 0 knew everybody.
    The bound is what the agents would get if each were alone and never waited for a round.

    Attributes:
        rounds: Those that had a newcomer, in order.
    """

    rounds: tuple[Round, ...] = field(default=(), compare=False)

    @property
    def proved_rounds(self) -> int:
        """How many rounds were proved optimal for the agents that they knew."""
        return sum(each.status == "optimal" for each in self.rounds)

    def __repr__(self) -> str:
        proved = f"{self.proved_rounds} of {len(self.rounds)} rounds proved"
        return f"OnlineResult({self.status}, value={self.value:g}, {proved})"


def solve_online(
    instance: Instance,
    period: int = 1,
    replan: bool = False,
    solver: str = "auto",
    objective: str | Objective = "welfare",
    epsilon: float | None = None,
    opt_out: bool = False,
    time_limit: float | None = 60.0,
    seed: int = 0,
    *,
    iterations: int | None = None,
    on_round: Callable[[Round], object] | None = None,
) -> OnlineResult:
    """Plan in rounds at the times 0, `period`, 2 `period`, ..., each blind to later releases.

    A newcomer enters no sooner than its round. If the round gives it a route it is served,
    whoever comes later; if it is left out, that is final.

    Args:
        instance: The agents, with their releases. It needs the garage rules.
        period: The steps between rounds.
        replan: Whether a round plans again for the agents under way, from where they stood one
            step before. Otherwise their paths are reserved.
        solver, objective, epsilon, opt_out, time_limit, seed, iterations: As in `solve`, for each
            round. So an envy limit holds among the agents of a round, not between rounds.
        on_round: Called after each round.

    Raises:
        Interrupted: On Ctrl-C. Its plan has the rounds that are done, and leaves out the rest.
    """
    if on_round is not None:
        check_function(on_round, "on_round")
    rounds = Rounds(
        instance, period, replan, solver, objective, epsilon, opt_out, time_limit, seed, iterations
    )
    try:
        while (time := rounds.bookings.next_time) is not None:
            rounds.hold(time)
            if on_round is not None:
                on_round(rounds.held[-1])
    except KeyboardInterrupt:
        raise Interrupted(result_of(instance, rounds, interrupted=True)) from None
    return result_of(instance, rounds, interrupted=False)


def result_of(instance: Instance, rounds: Rounds, interrupted: bool) -> OnlineResult:
    """What the `rounds` that have been held make of `instance`."""
    query, held = rounds.bookings.whole, tuple(rounds.held)
    routes = [rounds.bookings.routes.get(agent) for agent in range(instance.n_agents)]
    steps = steps_of(routes)
    scores = query.scores(steps)
    scores[steps == OUT] = 0.0
    # Those that had to be served and were not say nothing about the value of the plan.
    counted = (steps != OUT) | query.optional
    progress = Progress(query, routes=routes, welfare=scores[counted] if counted.any() else scores)
    progress.limit(query.objective.bound(query.scores(query.motion.soonest), None))
    progress.runtime = math.fsum(each.runtime for each in held)
    result = replace(summarise(instance, progress, interrupted), status=_status(held, instance))
    if result.status == "optimal" and result.value is not None:
        result = replace(result, bound=result.value)
    return OnlineResult(**vars(result), rounds=held)


def _status(held: tuple[Round, ...], instance: Instance) -> Status:
    if held and held[0].time == 0 and len(held[0].newcomers) == instance.n_agents:
        return held[0].status
    found = {each.status for each in held}
    return (
        "infeasible" if "infeasible" in found else "timeout" if "timeout" in found else "feasible"
    )

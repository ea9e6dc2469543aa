"""The options of a sweep that none of its policies would read."""

from collections.abc import Iterator, Mapping
from typing import Any

from fair_mapf_env.problem.grid import Grid
from fair_mapf_lab.sweep.design import Design
from fair_mapf_lab.sweep.policies import Planner, Solver

_FOR_SOLVERS = ("objectives", "epsilons", "delay_limits", "periods", "replan")


def idle_options(design: Design, options: Mapping[str, Any]) -> Iterator[tuple[list[str], str]]:
    """The names of those `options` that were given and have no effect, with the reason."""
    given = {name for name, value in options.items() if value is not None and value is not False}
    everybody = design.everybody
    if not design.solvers and (names := [name for name in _FOR_SOLVERS if name in given]):
        yield names, "the list of solvers is empty, and no other policy is bound by their options"
    if "max_steps" in given and all(isinstance(e.policy, (Solver, Planner)) for e in everybody):
        yield ["max_steps"], "every policy follows a plan, and is never stopped"
    if "rules" in given and design.conditions.lifelong:
        yield ["rules"], "a lifelong day has rules of its own"
    has_ours = any(isinstance(member, Solver) for each in everybody for member in each.members)
    if not has_ours and (names := sorted(given & {"step_limit", "iterations"})):
        yield names, "our planner is not among the policies"
    if "obs_radius" in given:
        radii = {model.radius for entrant in everybody for model in entrant.models}
        if not any(isinstance(graph, Grid) for graph in design.maps.values()):
            yield ["obs_radius"], "only on a grid do agents see within a radius"
        elif not any(entrant.reads_observations for entrant in everybody):
            if not radii:
                yield ["obs_radius"], "no planner or baseline reads its observations"
            elif design.conditions.obs_radius not in radii:
                yield ["obs_radius"], "a model plays at the radius that it was trained with"

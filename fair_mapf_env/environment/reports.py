"""What a step of the simulator says, as PettingZoo's dictionaries."""

from typing import Any

import numpy as np

from fair_mapf_env.environment.simulator import Simulator
from fair_mapf_env.environment.state import ARRIVED, EXPIRED, REASONS, UNHINDERED, VERTEX, WITHDRAWN
from fair_mapf_env.problem.tolerance import net

Observations = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]
Flags = dict[str, bool]
Step = tuple[Observations, dict[str, float], Flags, Flags, Infos]

NO_STEPS = -1
"""What numeric infos give as the steps of an agent that has not arrived."""

# The info for each reason, but for its mask. Copying one is quicker than building it.
_PLAIN_INFOS: list[dict[str, Any]] = [
    {"action_mask": None, "blocked": reason >= VERTEX, "reason": name}
    for reason, name in enumerate(REASONS)
]
_NUMERIC_INFOS = [
    info | {"reason": reason, "steps": NO_STEPS, "welfare": 0.0}
    for reason, info in enumerate(_PLAIN_INFOS)
]


def idle_info(n_actions: int, numeric: bool) -> dict[str, Any]:
    """The info of an agent that takes no part in a step, and may only wait."""
    mask = (np.arange(n_actions) == 0).astype(np.int8)
    return (_NUMERIC_INFOS if numeric else _PLAIN_INFOS)[UNHINDERED] | {"action_mask": mask}


def observations_and_infos(
    simulator: Simulator, names: list[str], numbers: np.ndarray, numeric: bool
) -> tuple[Observations, Infos]:
    """What the agents of episode 0 with these `names` and `numbers` see and are told."""
    seen = simulator.blank(numbers)
    simulator.observe(seen)
    # These zips are not strict, as running off the end of an array raises a slow IndexError.
    rows = zip(names, seen.masks[0], simulator.fleet.reason[0][numbers].tolist(), strict=False)
    infos, blanks = {}, _NUMERIC_INFOS if numeric else _PLAIN_INFOS
    for name, mask, reason in rows:
        infos[name] = info = blanks[reason].copy()
        info["action_mask"] = mask
    return dict(zip(names, seen.observations[0], strict=False)), infos


def step_report(
    simulator: Simulator, blank: Flags, numbers: np.ndarray, numeric: bool, any_ended: bool
) -> Step:
    """What `step` returns for the agents that are False in `blank`, which have these `numbers`.

    `any_ended` says whether one's episode is over. Flags are quicker to copy than to make.
    """
    fleet, names, terminations = simulator.fleet, list(blank), blank.copy()
    observations, infos = observations_and_infos(simulator, names, numbers, numeric)
    rewards = dict(zip(names, fleet.reward[0][numbers].tolist(), strict=True))
    if not any_ended:
        return observations, rewards, terminations, blank.copy(), infos
    # Learners end an episode only on a flag that all share, so one that just arrived has both.
    truncations = dict.fromkeys(observations, fleet.is_cut.item(0))
    phases = fleet.phase[0][numbers]
    for row in np.flatnonzero((phases >= ARRIVED) & (phases <= EXPIRED)).tolist():
        name, at = names[row], (0, numbers[row])
        terminations[name] = True
        if phases[row] == ARRIVED:
            steps = fleet.steps.item(at)
            welfare = net(fleet.value.item(at), fleet.cost.item(at), steps - fleet.release.item(at))
            infos[name].update(steps=steps, welfare=welfare)
        elif phases[row] == WITHDRAWN and not numeric:
            infos[name].update(steps=None, welfare=0.0)
    return observations, rewards, terminations, truncations, infos

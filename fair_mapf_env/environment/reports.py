"""What a step of the simulator says, as PettingZoo's dictionaries."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from fair_mapf_env.environment.simulator import Simulator
from fair_mapf_env.environment.state import ARRIVED, EXPIRED, REASONS, UNHINDERED, VERTEX, WITHDRAWN
from fair_mapf_env.problem.tolerance import net

Observations = dict[str, np.ndarray]
Infos = dict[str, dict[str, Any]]
Flags = dict[str, bool]
Step = tuple[Observations, dict[str, float], Flags, Flags, Infos]

BlankInfos = list[dict[str, Any]]
"""An info for each reason, but for its mask. Copying one is quicker than building it."""

NO_STEPS = -1
"""What numeric infos give as the steps of an agent that has not arrived."""

_PLAIN_INFOS: BlankInfos = [
    {"action_mask": None, "blocked": reason >= VERTEX, "reason": name}
    for reason, name in enumerate(REASONS)
]
_NUMERIC_INFOS = [
    info | {"reason": reason, "steps": NO_STEPS, "welfare": 0.0}
    for reason, info in enumerate(_PLAIN_INFOS)
]


@lru_cache(4096)
def blank_infos(numeric: bool, **more: object) -> BlankInfos:
    """The blanks of an agent that is told `more`. They are shared, so change only copies."""
    return [info | more for info in (_NUMERIC_INFOS if numeric else _PLAIN_INFOS)]


def idle_info(n_actions: int, numeric: bool) -> dict[str, Any]:
    """The info of an agent that takes no part in a step, and may only wait."""
    mask = (np.arange(n_actions) == 0).astype(np.int8)
    return blank_infos(numeric)[UNHINDERED] | {"action_mask": mask}


def observations_and_infos(
    simulator: Simulator, names: list[str], numbers: np.ndarray, blanks: Iterable[BlankInfos]
) -> tuple[Observations, Infos]:
    """What the agents of episode 0 with these `names` and `numbers` see and are told."""
    seen = simulator.blank(numbers)
    simulator.observe(seen)
    # These zips are not strict, as running off the end of an array raises a slow IndexError.
    infos, reasons = {}, simulator.fleet.reason[0][numbers].tolist()
    for name, mask, reason, own in zip(names, seen.masks[0], reasons, blanks, strict=False):
        infos[name] = info = own[reason].copy()
        info["action_mask"] = mask
    return dict(zip(names, seen.observations[0], strict=False)), infos


def step_report(
    simulator: Simulator,
    blank: Flags,
    numbers: np.ndarray,
    numeric: bool,
    any_ended: bool,
    blanks: Iterable[BlankInfos],
) -> Step:
    """What `step` returns for the agents that are False in `blank`, which have these `numbers`.

    `any_ended` says whether one's episode is over. Flags are quicker to copy than to make.
    """
    fleet, names, terminations = simulator.fleet, list(blank), blank.copy()
    observations, infos = observations_and_infos(simulator, names, numbers, blanks)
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

"""Running PCBS and MCPP (Friedrich et al., IJCAI 2024) on one of our instances, on one core."""

import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fair_mapf_env as fm

_EXACT = "--algo CBS --highLevelSolver A* --suboptimality 1 --lowLevelSolver 0"


class Run(NamedTuple):
    """The peer's own account. Its times leave out starting up and reading files."""

    solved: bool
    seconds: float
    welfare: float


def pcbs(binary: Path, instance: fm.Instance, limit: float, payments: bool = False) -> Run:
    """The exact search: with its preprocessing, or with VCG payments and without it."""
    found = _run(binary, instance, f"{_EXACT} --cbs_payment {int(payments)}", limit)
    if found is None:
        return Run(False, limit, np.nan)
    if payments:
        return Run(found["payment_calculate_success"], found["total_runtime"], np.nan)
    solved = not found["timeout"] and not found["nodeout"]
    return Run(solved, found["runtime"] + found["runtime_preprocessing"], found["social_welfare"])


def mcpp(binary: Path, instance: fm.Instance, orders: int, limit: float = 1000) -> Run:
    """The sampled auction over `orders` random priority orders."""
    found = _run(binary, instance, f"--algo PP --nRuns {orders}", limit)
    if found is None:
        return Run(False, limit, np.nan)
    return Run(found["solution_found"], found["total_runtime"], found["social_welfare"])


def _run(binary: Path, instance: fm.Instance, flags: str, limit: float) -> dict[str, Any] | None:
    # It charges the step of entering, and reads each cost as a share of value over distance.
    values = instance.values + instance.step_costs
    shares = instance.step_costs * instance.distances / values
    # Its distance is off for some agents, so a run that ends at once shows what it makes of them.
    echo = _call(binary, instance, values, shares, "--algo PP1", 1e-6)
    if echo is None:
        raise RuntimeError(f"{binary} gave no result")
    shares = shares * instance.step_costs / echo["costs"]
    found = _call(binary, instance, values, shares, flags, limit)
    if found is not None and not np.allclose(found["costs"], instance.step_costs, atol=0):
        raise RuntimeError("the peer solved an instance with other costs")
    return found


def _call(
    binary: Path,
    instance: fm.Instance,
    values: np.ndarray,
    shares: np.ndarray,
    flags: str,
    limit: float,
) -> dict[str, Any] | None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fm.save_map(instance.graph, folder / "grid.map")
        rows = [(0, "grid.map", 0, 0, *a.start, *a.goal, 0) for a in instance.agents]
        lines = ["version 1", *("\t".join(map(str, row)) for row in rows)]
        (folder / "agents.scen").write_text("\n".join(lines) + "\n")
        for file, numbers in (("value.json", values), ("cost.json", shares)):
            (folder / file).write_text(json.dumps({"mode": "uniform", "vals": numbers.tolist()}))
        arguments = (
            "--map grid.map --agents agents.scen --value value.json --cost cost.json --nLayers 1 "
            f"--agentNum {instance.n_agents} --cutoffTime {limit} --screen 0 --savePath 0 {flags}"
        )
        try:
            subprocess.run(
                [binary.resolve(), *arguments.split()],
                cwd=folder,
                env={**os.environ, "PARLAY_NUM_THREADS": "1"},
                capture_output=True,
                timeout=1.5 * limit + 60,
                check=False,
            )
        except subprocess.TimeoutExpired:
            return None
        result = next(folder.glob("logs/*/result.json"), None)
        return None if result is None else json.loads(result.read_text())

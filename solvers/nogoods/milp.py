"""Covers that are too tangled for plain branching, as integer programs for HiGHS."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

from solvers.clock import Clock
from solvers.nogoods.cover import Cover

# HiGHS's tolerances are absolute, near 1e-7. At this scale they are 1e-13 of the largest loss.
_SCALE = 1e6
_STAGE_SLACK = 1e-5

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "mip_heuristic_run_feasibility_jump": False,
}


def solve_part(cover: Cover, inside: np.ndarray, losses: np.ndarray, clock: Clock) -> np.ndarray:
    """The options to take among those marked `inside`, minimising `losses` column by column."""
    options = np.flatnonzero(inside)
    follows = np.flatnonzero(np.diff(cover.agent[options]) == 0) + 1
    increments = losses[options]
    increments[follows] -= losses[options[follows - 1]]
    highs = _model(cover, inside, follows)
    columns = np.arange(len(options), dtype=np.int32)
    stages = [costs for costs in increments.T if costs.any()] or [increments[:, 0] + 1]
    for costs in stages:
        clock.check()
        # Counts stay whole, so that HiGHS can round its bounds.
        whole = (costs == costs.round()).all() and np.abs(costs).max() < _SCALE
        scaled = costs if whole else costs * (_SCALE / np.abs(costs).max())
        highs.changeColsCost(len(columns), columns, scaled)
        taken = _run(highs, clock)
        highs.addRow(-np.inf, scaled[taken].sum() + _STAGE_SLACK, len(columns), columns, scaled)
    return options[taken]


def _model(cover: Cover, inside: np.ndarray, follows: np.ndarray) -> Any:
    """A binary column for each option; a row for each clause, and for each option's forerunner."""
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    count = int(inside.sum())
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    sizes = np.diff(cover.first_offer)[inside[cover.offers[cover.first_offer[:-1]]]]
    offers = (np.cumsum(inside) - 1)[cover.offers[inside[cover.offers]]]
    _add_rows(highs, 1.0, sizes, offers, np.ones(len(offers)))
    chain = np.stack((follows - 1, follows), axis=1).ravel()
    _add_rows(highs, 0.0, np.full(len(follows), 2), chain, np.tile((1.0, -1.0), len(follows)))
    return highs


def _add_rows(
    highs: Any, least: float, sizes: np.ndarray, columns: np.ndarray, factors: np.ndarray
) -> None:
    rows, starts = len(sizes), (np.cumsum(sizes) - sizes).astype(np.int32)
    bounds = np.full(rows, least), np.full(rows, np.inf)
    highs.addRows(rows, *bounds, len(columns), starts, columns.astype(np.int32), factors)


def _run(highs: Any, clock: Clock) -> np.ndarray:
    """Solve in a thread, so that this one still hears Ctrl-C. Returns which columns are 1."""
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(highs.run)
        try:
            while True:
                try:
                    solving.result(timeout=0.05)
                    break
                except TimeoutError:
                    clock.check()
        except BaseException:
            highs.cancelSolve()
            raise
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {highs.getModelStatus()} on a feasible cover")
    return np.array(highs.getSolution().col_value) > 0.5

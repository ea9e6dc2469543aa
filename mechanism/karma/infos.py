"""What a karma market tells each agent of a step."""

from typing import Any

import numpy as np

from fair_mapf_env.environment.reports import NO_STEPS
from solvers.model.routes import OUT


def infos_of(facts: dict[str, np.ndarray], is_numeric: bool) -> list[dict[str, Any]]:
    """An info for each entry of the arrays. Where there are no steps, it has None or NO_STEPS."""
    columns = []
    for array in facts.values():
        column = array.ravel().tolist()
        if array.dtype.kind == "i" and OUT in column:
            blank = NO_STEPS if is_numeric else None
            column = [blank if entry == OUT else entry for entry in column]
        columns.append(column)
    return [dict(zip(facts, row, strict=True)) for row in zip(*columns, strict=True)]

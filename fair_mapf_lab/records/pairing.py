"""Means that stand side by side are over the same instances.

Instances differ more than policies do. A policy that finishes only the two richest of ten would
otherwise show a mean welfare above that of the optimum.
"""

from collections import defaultdict
from collections.abc import Iterable

from fair_mapf_lab.records.columns import (
    CONTENDER,
    SETTING,
    SIZE,
    Row,
    instance_of,
    pick,
    succeeded,
)
from fair_mapf_lab.records.summary import MEANS, summarise


def on_common_instances(rows: Iterable[Row]) -> list[list[Row]]:
    """Each contender's rows on the instances where all succeeded, as `shared_instances` picks."""
    return _shared(filter(succeeded, rows))


def _shared(rows: Iterable[Row]) -> list[list[Row]]:
    from mechanism.comparison import shared_instances  # Late: a sweep's workers need no auctions.

    runs: dict[tuple, dict[tuple, Row]] = defaultdict(dict)
    for row in rows:
        runs[pick(row, CONTENDER)][instance_of(row)] = row
    return list(shared_instances(runs).values())


def paired_summary(rows: list[Row]) -> list[Row]:
    """`summarise`, but on one map and size each figure is over the same runs for all that have it.

    `compared` is how many successful runs are behind a setting's welfare and delay.
    """
    rows, places = [dict(row) for row in rows], defaultdict(list)
    for row in rows:
        places[pick(row, ("map", *SIZE))].append(row)
    compared: dict[tuple, int] = {}
    for played in places.values():
        groups = on_common_instances(played)
        compared |= {pick(group[0], SETTING): len(group) for group in groups}
        good = [row for group in groups for row in group]
        for column in ("planning_time", "blocked_moves", *MEANS):
            # A run that did not succeed has a time and moves too, and a success may lack a figure.
            known = good if column in MEANS else played
            shared = _shared(row for row in known if row[column] is not None)
            kept = {id(row) for group in shared for row in group}
            for row in played:
                row[column] = row[column] if id(row) in kept else None
    return [row | {"compared": compared.get(pick(row, SETTING), 0)} for row in summarise(rows)]

"""Who won, by how much and how surely.

Instances differ far more than policies do, so two contenders are compared only on the instances
that both played. On each, a run that succeeded beats one that did not, and between two successes
the measure decides. Contenders rank by their share of wins against all the others.
"""

import math
import statistics
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from fair_mapf_env.errors import InputError, shown
from fair_mapf_lab.records.columns import (
    CONTENDER,
    Row,
    contender_name,
    instance_of,
    pick,
    succeeded,
)
from fair_mapf_lab.records.pairing import on_common_instances
from fair_mapf_lab.records.summary import bootstrap
from solvers.objectives import OBJECTIVES


class Measure(NamedTuple):
    """A column to rank by. `sign` is 1 if more is better, and -1 if less is."""

    words: str
    sign: int


MEASURES = {
    "social_welfare": Measure("social welfare", 1),
    "least_welfare": Measure("least welfare", 1),
    "sum_of_costs": Measure("sum of costs", -1),
    "max_delay": Measure("largest delay", -1),
    "throughput": Measure("throughput", 1),
    "fewest_tasks": Measure("tasks of the worst off", 1),
    "planning_time": Measure("planning time (s)", -1),
}
SURE = 0.05
"""A lead is called sure if chance alone would give one as uneven less often than this."""
_SAME = 1e-9  # Returns are summed step by step, so equal welfares differ in their last digits.
_MOST_EXACT_TOSSES = 1000
_MOST_TOLD = 4


def measures_for(options: dict[str, Any]) -> list[str]:
    """The measures that a sweep with these options is about, the foremost first."""
    asked = {setting["objective"] for setting in options["settings"]} - {None}
    if options["lifelong"]:
        urgency = ["social_welfare"] * ("welfare" in asked)
        return ["throughput", "max_delay", "fewest_tasks", *urgency, "planning_time"]
    timely = {name for name in asked if name in OBJECTIVES and OBJECTIVES[name].score != "welfare"}
    has_garage = options["rules"] == "garage"
    welfare = bool(asked - timely) or (has_garage and not asked)
    delay = bool(timely or options["rates"]) or not has_garage
    return [
        *["social_welfare", "least_welfare"] * welfare,
        *["sum_of_costs", "max_delay"] * delay,
        "planning_time",
    ]


def baseline_named(name: str, settings: list[Row]) -> Row:
    """A setting of the contender that the report calls `name`, or of the only one of that policy.

    Case and spaces do not count, and `epsilon` and `<=` may stand for their signs.
    """
    contenders = list({pick(setting, CONTENDER): setting for setting in settings}.values())
    found: list[Row] = []
    if isinstance(name, str):
        for spell in (str, _loosely):
            found = found or [c for c in contenders if spell(contender_name(c)) == spell(name)]
            found = found or [c for c in contenders if spell(c["policy"]) == spell(name)]
    if len(found) == 1:
        return found[0]
    cause = "could be several policies" if found else "is not among the sweep's policies"
    choices = ", ".join(repr(contender_name(each)) for each in found or contenders)
    raise InputError(f"the baseline {shown(name)} {cause}; use one of {choices}")


def _loosely(name: str) -> str:
    return "".join(name.casefold().split()).replace("epsilon", "ε").replace("<=", "≤")


def rank(rows: list[Row], measure: str, baseline: Row | None = None) -> list[Row]:
    """A row for each contender, best first. Those that are level share a `rank`.

    Each is set beside the `baseline`, whose name it holds, or if that is None beside the first.
    `wins`, `ties` and `losses` are its own against that one, and `p_value` is their sign test.
    `difference` is its mean less that one's, over the `pairs` of runs in which both succeeded,
    with a 95% interval from `difference_low` to `difference_high`. Its `mean` is over the
    instances, `compared` in number, on which all that have a mean succeeded.
    """
    if not isinstance(measure, str) or measure not in MEASURES:
        raise InputError(f"cannot rank by {measure!r}; use {', '.join(MEASURES)}")
    sign = MEASURES[measure].sign
    runs = defaultdict(list)
    for row in rows:
        runs[pick(row, CONTENDER)].append(row)
    columns = {key: place for place, key in enumerate(dict.fromkeys(map(instance_of, rows)))}
    # More is better; -inf is a run that did not succeed, and NaN one that was not played.
    merits = np.full((len(runs), len(columns)), np.nan)
    for merit, played in zip(merits, runs.values(), strict=True):
        for row in played:
            if not succeeded(row):
                merit[columns[instance_of(row)]] = -np.inf
            elif row[measure] is not None:
                merit[columns[instance_of(row)]] = sign * row[measure]
    shares = [_share_of_wins(merits, place) for place in range(len(runs))]
    order, keys = sorted(range(len(runs)), key=lambda place: -shares[place]), list(runs)
    unplayed = np.full(len(columns), np.nan)
    against = pick(baseline, CONTENDER) if baseline else keys[order[0]] if order else None
    reference = merits[keys.index(against)] if against in keys else unplayed
    shared = {
        pick(group[0], CONTENDER): [row[measure] for row in group]
        for group in on_common_instances(row for row in rows if row[measure] is not None)
    }
    return [
        {
            "rank": 1 + sum(share > shares[place] for share in shares),
            **dict(zip(CONTENDER, keys[place], strict=True)),
            "runs": len(runs[keys[place]]),
            "success": statistics.fmean(map(succeeded, runs[keys[place]])),
            "win_share": shares[place],
            "compared": len(shared.get(keys[place], ())),
            "mean": statistics.fmean(shared[keys[place]]) if keys[place] in shared else None,
            **_beside(merits[place], reference, sign),
            "baseline": contender_name(baseline) if baseline else None,
        }
        for place in order
    ]


def _duels(own: np.ndarray, others: np.ndarray) -> tuple[int, int, int]:
    """On how many instances `own` wins, ties and loses."""
    tied = np.isclose(own, others, rtol=_SAME, atol=0)
    return int(np.sum(~tied & (own > others))), int(tied.sum()), int(np.sum(~tied & (own < others)))


def _share_of_wins(merits: np.ndarray, place: int) -> float:
    wins, ties, losses = _duels(merits[place], np.delete(merits, place, axis=0))
    return (wins + ties / 2) / (wins + ties + losses) if wins or losses else 0.5


def _beside(own: np.ndarray, first: np.ndarray, sign: int) -> Row:
    wins, ties, losses = _duels(own, first)
    both = np.isfinite(own) & np.isfinite(first)
    own, first = own[both], first[both]
    differences = np.where(np.isclose(own, first, _SAME, 0), 0.0, sign * (own - first)).tolist()
    low, high = bootstrap(differences)
    return {
        **{"wins": wins, "ties": ties, "losses": losses, "p_value": sign_test(wins, losses)},
        "pairs": len(differences),
        "difference": statistics.fmean(differences) if differences else None,
        **{"difference_low": low, "difference_high": high},
    }


def sign_test(wins: int, losses: int) -> float:
    """How often a fair coin would give a score at least as uneven, either way.

    >>> sign_test(9, 1), sign_test(3, 3)
    (0.021484375, 1.0)
    """
    tosses, fewer = wins + losses, min(wins, losses)
    if tosses > _MOST_EXACT_TOSSES:
        tail = statistics.NormalDist(tosses / 2, math.sqrt(tosses) / 2).cdf(fewer + 0.5)
    else:
        tail = sum(math.comb(tosses, heads) for heads in range(fewer + 1)) / 2**tosses
    return min(1.0, 2 * tail)


def verdict(ranking: list[Row]) -> str:
    """A ranking's answer in words: the first, and its lead over the best that it surely beats.

    With a baseline, it tells how the others fare against that, a line for each.
    """
    first, *others = ranking
    if not any(row["success"] for row in ranking):
        return "No run succeeded."
    if first["baseline"] is not None:
        return _against_baseline(ranking)
    level = [row for row in others if row["ties"] and not row["wins"] + row["losses"]]
    rivals = [row for row in others if row["wins"] + row["losses"]]
    if not rivals:
        return "All are level on every instance." if level else "There is nothing to compare yet."
    beaten = [row for row in rivals if row["p_value"] < SURE and row["losses"] > row["wins"]]
    words = f"{contender_name(first)} comes first"
    if level:
        words += f", level with {_names(level)}"
    if close := [row for row in rivals if row not in beaten]:
        words += f". Its lead over {_names(close)} could be chance"
    rival = (beaten or rivals)[0]
    words += f". {'It surely beats' if beaten else 'Against'} {contender_name(rival)}"
    return f"{words}: {_score(rival, -1)}."


def _against_baseline(ranking: list[Row]) -> str:
    baseline = ranking[0]["baseline"]
    met = (row for row in ranking if row["wins"] + row["ties"] + row["losses"])
    # The user's own policies come before our planners, which may be many.
    rivals = sorted(met, key=lambda row: row["objective"] is not None)
    rivals = [row for row in rivals if contender_name(row) != baseline]
    sentences = []
    for row in rivals[:_MOST_TOLD]:
        lead, name = row["wins"] - row["losses"], contender_name(row)
        if not row["wins"] + row["losses"]:
            sentences.append(f"{name} is level with {baseline} on every instance.")
        elif row["p_value"] < SURE:
            outcome = "beats" if lead > 0 else "loses to"
            sentences.append(f"{name} surely {outcome} {baseline}: {_score(row, 1)}.")
        else:
            sentences.append(f"{name} against {baseline} could be chance: {_score(row, 1)}.")
    if len(rivals) > _MOST_TOLD:
        sentences.append(f"The ranking has {len(rivals) - _MOST_TOLD} more.")
    return "\n".join(sentences) or f"There is nothing to compare with {baseline} yet."


def _score(row: Row, side: int) -> str:
    """A row's duels in words: from its own `side` if that is 1, and from the other's if -1."""
    won, lost = (row["wins"], row["losses"])[::side]
    played = won + lost + row["ties"]
    words = f"it won {won} and lost {lost} of {played} instances (p = {row['p_value']:.2g})"
    if row["difference"] is not None:
        # Adding 0 turns -0.0 into 0.0.
        words += (
            f", and where both succeeded its mean differs by {side * row['difference'] + 0:+.3g}"
        )
    if row["difference_low"] is not None:
        low, high = sorted(side * row[end] + 0 for end in ("difference_low", "difference_high"))
        words += f" (95% interval {low:.3g} to {high:.3g})"
    return words


def _names(rows: list[Row]) -> str:
    more = len(rows) - 1
    return contender_name(rows[0]) + f" and {more} more" * bool(more)

"""Shrinking: the ways to make a sketch simpler, and what simpler means."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, combinations, groupby

from fair_mapf_env.formats.format import Cell
from mechanism.auditing.small_cases import WHOLE_VALUES, Sketch, Trip, Walk

_TENTHS = tuple(digit / 10 for digit in range(1, 10))


def shrink(sketch: Sketch, fails: Callable[[Sketch], bool]) -> Sketch:
    """Take one simpler sketch that `fails` after another, until no single change gives one."""
    while True:
        to_beat = _complexity(sketch)
        changed = chain(_smaller(sketch), _plainer(sketch), _rounder(sketch))
        simpler = next((s for s in changed if _complexity(s) < to_beat and fails(s)), None)
        if simpler is None:
            return sketch
        sketch = simpler


def _amounts(sketch: Sketch) -> list[float]:
    return [a for trip in sketch.trips for a in (trip.value, trip.bid, trip.cost) if a is not None]


def _digits(amount: float | None, usual: tuple[float, ...]) -> int:
    """How much there is to read in `amount`. The `usual` amounts of its kind count as nothing."""
    return 0 if amount is None or amount in usual else len(f"{amount:f}".rstrip("0"))


def _complexity(sketch: Sketch) -> tuple:
    """What makes an example hard to follow, the worst first."""
    trips, amounts = sketch.trips, _amounts(sketch)
    liars = sum(trip.cost is not None for trip in trips)
    ties = len(trips) - len({trip.bid for trip in trips})
    timed = bool(sketch.traffic) + sum(bool(t.release) + (t.slack is not None) for t in trips)
    steps = len(sketch.spare) + len(sketch.traffic) + sum(len(trip.walk) for trip in trips)
    times = sketch.traffic_entry + sum(trip.release + (trip.slack or 0) for trip in trips)
    digits = sum(
        _digits(t.value, WHOLE_VALUES) + _digits(t.bid, _TENTHS) + _digits(t.cost, _TENTHS)
        for t in trips
    )
    rows = len({y for _, y in sketch.cells})
    place = [trip.is_audited for trip in trips].index(True)
    oddities = sketch.has_lanes, liars, ties + amounts.count(0), timed
    return sketch.size, oddities, steps, times, digits, rows, place, amounts


def _with(sketch: Sketch, number: int, *trips: Trip) -> Sketch:
    """`sketch`, with `trips` in place of its trip of that `number`."""
    return sketch._replace(trips=(*sketch.trips[:number], *trips, *sketch.trips[number + 1 :]))


def _redrawn(sketch: Sketch, move: Callable[[Cell], Cell]) -> Sketch:
    """`sketch` with each cell moved. Neighbours must stay neighbours, or become one cell."""

    def moved(walk: Walk) -> Walk:
        return tuple(cell for cell, _ in groupby(map(move, walk)))

    trips = tuple(trip._replace(walk=moved(trip.walk)) for trip in sketch.trips)
    return sketch._replace(trips=trips, spare=moved(sketch.spare), traffic=moved(sketch.traffic))


def _merged(sketch: Sketch, column: float, row: float) -> Sketch:
    """`sketch` with that column and that row each merged into the one before it."""
    return _redrawn(sketch, lambda c: (c[0] - (c[0] >= column), c[1] - (c[1] >= row)))


def _smaller(sketch: Sketch) -> Iterator[Sketch]:
    """With fewer agents, fewer cells or shorter walks."""
    trips, spare, traffic = sketch[:3]
    yield from (_with(sketch, i) for i, trip in enumerate(trips) if not trip.is_audited)
    # In a smaller auction, the breach may show for another agent.
    rivals = [trip._replace(is_audited=False) for trip in trips]
    for fewer in combinations(rivals, len(trips) - 1):
        for number, trip in enumerate(fewer):
            audited = trip._replace(cost=None, is_audited=True)
            yield _with(sketch._replace(trips=fewer), number, audited)
    columns, rows = (sorted(set(axis))[1:] for axis in zip(*sketch.cells, strict=True))
    yield from (_merged(sketch, column, math.inf) for column in columns)
    yield from (_merged(sketch, math.inf, row) for row in rows)
    yield from (sketch._replace(spare=spare[:i] + spare[i + 1 :]) for i in range(len(spare)))
    yield from (sketch._replace(traffic=walk) for walk in ((), traffic[1:], traffic[:-1]))
    for number, trip in enumerate(trips):
        walks = [trip.walk[1:], trip.walk[:-1], *(t.walk[::way] for t in trips for way in (1, -1))]
        yield from (_with(sketch, number, trip._replace(walk=walk)) for walk in walks if walk)
        if spare and not trip.is_audited:
            # The others may need its cells to pass each other.
            yield _with(sketch, number)._replace(spare=tuple(dict.fromkeys(spare + trip.walk)))


def _plainer(sketch: Sketch) -> Iterator[Sketch]:
    """Without lanes, with fewer lies and less timing, a wide map, and the audited agent first."""
    yield sketch._replace(has_lanes=False)
    for number, trip in enumerate(sketch.trips):
        changes = [trip._replace(cost=None), trip._replace(slack=None)]
        changes += [trip._replace(release=release) for release in range(trip.release)]
        changes += [trip._replace(slack=slack) for slack in range(trip.slack or 0)]
        yield from (_with(sketch, number, changed) for changed in changes)
    yield from (sketch._replace(traffic_entry=entry) for entry in range(sketch.traffic_entry))
    first = min(trip.release for trip in sketch.trips)
    yield sketch._replace(trips=tuple(t._replace(release=t.release - first) for t in sketch.trips))
    yield _redrawn(sketch, lambda cell: (cell[1], cell[0]))
    yield sketch._replace(trips=tuple(sorted(sketch.trips, key=lambda trip: not trip.is_audited)))


def _repriced(sketch: Sketch, prices: dict[float, float]) -> Sketch:
    """`sketch` with each amount that is in `prices` replaced, so that equal ones stay equal."""

    def changed(trip: Trip) -> Trip:
        value, bid = (prices.get(amount, amount) for amount in (trip.value, trip.bid))
        cost = None if trip.cost is None else prices.get(trip.cost, trip.cost)
        return trip._replace(value=value, bid=bid, cost=cost)

    return sketch._replace(trips=tuple(map(changed, sketch.trips)))


def _rounder(sketch: Sketch) -> Iterator[Sketch]:
    """In other units, or with a rounder amount."""
    amounts = _amounts(sketch)
    for power in (-3, 3, -2, 2, -1, 1):
        yield _repriced(sketch, {amount: round(amount * 10.0**power, 6) for amount in amounts})
    # Bids that are close together cannot move far one at a time without changing their order.
    bids = sorted({trip.bid for trip in sketch.trips})
    for first in range(len(_TENTHS) - len(bids) + 1):
        tenths = dict(zip(bids, _TENTHS[first:], strict=False))
        yield sketch._replace(trips=tuple(t._replace(bid=tenths[t.bid]) for t in sketch.trips))
    for number, trip in enumerate(sketch.trips):
        for field, usual in (("value", WHOLE_VALUES), ("bid", _TENTHS), ("cost", _TENTHS)):
            if (amount := getattr(trip, field)) is None:
                continue
            for other in (*map(float, usual), *_roundings(amount)):
                yield _with(sketch, number, trip._replace(**{field: other}))  # type: ignore[arg-type]
                if amounts.count(amount) > 1:
                    yield _repriced(sketch, {amount: other})


def _roundings(amount: float) -> Iterator[float]:
    """`amount` rounded down and up to one digit, then to two and three: 0.6, 0.7, 0.62, ..."""
    if amount:
        first = -math.floor(math.log10(amount))
        for decimals in range(first, min(first + 3, 7)):
            for whole in (math.floor, math.ceil):
                yield round(whole(amount * 10.0**decimals) / 10.0**decimals, decimals)

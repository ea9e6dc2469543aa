"""The times that are worth showing, and the frames of a GIF."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fair_mapf_env.rendering.replay import Replay

MOST_MOMENTS = 200
_MOST_ALERTS = 20
_LEAST_SKIP = 3
_SMOOTH_UP_TO, _MOST_SMOOTH_AGENTS = 50, 60
_FRAMES_A_STEP = 4
# How long a frame stays, in milliseconds. A GIF counts in tens.
_SMOOTH, _PLAIN, _PAUSE, _END = 100, 160, 1500, 3000


class Still(NamedTuple):
    """A picture of the moment `time + progress`, which stays for `duration` milliseconds."""

    time: int
    duration: int
    progress: float = 0.0
    notice: str = ""
    remark: str = ""


def busy_spans(replays: Sequence[Replay]) -> list[range]:
    """The times from 0 to the end, less the long stretches in which every map is empty."""
    end = max(replay.end for replay in replays)
    paths = [stay for replay in replays for stays in replay.stays for stay in stays]
    paths += [path for path in replays[0].instance.reserved if path.entry <= end]
    spans = [range(1)]
    for first, last in sorted(
        [(path.entry, min(path.steps, end)) for path in paths] + [(end, end)]
    ):
        if first - spans[-1].stop >= _LEAST_SKIP:
            spans.append(range(first, last + 1))
        else:
            spans[-1] = range(spans[-1].start, max(spans[-1].stop, last + 1))
    return spans


def frames(replays: Sequence[Replay]) -> Iterator[Still]:
    """The frames of an animation. A long one is thinned out, but keeps its first faults."""
    spans = busy_spans(replays)
    times = [time for span in spans for time in span]
    faulty = {fault.time for replay in replays for fault in replay.faults}
    kept = {*sorted(faulty)[:_MOST_ALERTS], *(span.start for span in spans[:_MOST_ALERTS])}
    stride = math.ceil(len(times) / MOST_MOMENTS)
    remark = f" (1 step in {stride:,} is shown)" if stride > 1 else ""
    smooth = len(times) <= _SMOOTH_UP_TO and replays[0].instance.n_agents <= _MOST_SMOOTH_AGENTS
    for number, time in enumerate(times):
        is_last = time == times[-1]
        if number % stride and time not in kept and not is_last:
            continue
        if number and (skipped := time - times[number - 1] - 1):
            notice = f"The map is empty: skipping {skipped:,} steps, to time {time:,}"
            yield Still(time - skipped, _PAUSE, notice=notice)
        usual = _PAUSE if time in faulty or time == 0 else _SMOOTH if smooth else _PLAIN
        yield Still(time, _END if is_last else usual, remark=remark)
        if smooth and not is_last:
            for part in range(1, _FRAMES_A_STEP):
                yield Still(time, _SMOOTH, part / _FRAMES_A_STEP)

"""The line on which a terminal sees a search improve."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fair_mapf_lab.cli.output import cell

_REDRAW_SECONDS = 0.1


@contextmanager
def progress_line() -> Iterator[Callable[[float, float], None] | None]:
    """A listener that keeps the best value so far on a terminal's last line."""
    if not sys.stderr.isatty():
        yield None
        return
    from tqdm import tqdm

    layout = "{desc} [{elapsed}; Ctrl-C keeps the best plan]"
    with tqdm(desc="searching", bar_format=layout, leave=False) as line:

        def report(value: float, bound: float) -> None:
            text = f"best {cell(value)}" + (
                f", bound {cell(bound)}" if math.isfinite(bound) else ""
            )
            line.set_description_str(text, refresh=False)

        # Redrawn by the clock: a burst of better plans costs nothing, and its last one is shown.
        done = threading.Event()

        def redraw() -> None:
            while not done.wait(_REDRAW_SECONDS):
                line.refresh()

        painter = threading.Thread(target=redraw, daemon=True)
        painter.start()
        try:
            yield report
        finally:
            done.set()
            painter.join()

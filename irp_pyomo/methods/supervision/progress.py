"""One line on the terminal that follows a solve."""

import math
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from irp_pyomo.problem.result import relative_gap
from irp_pyomo.solving.bounds import Bounds

COMPILING = "compiling inner loops; this happens once, and is not timed"
_SECONDS_BETWEEN_UPDATES = 0.25

Watcher = Callable[[str, Bounds], None]


@contextmanager
def progress_line(quiet: bool) -> Iterator[Watcher | None]:
    """Rewrites a line on standard error, if that is a terminal, and clears it at the end."""
    stream = sys.stderr
    if quiet or stream is None or not stream.isatty():
        yield None
        return
    shown_at, width = -math.inf, 0

    def show(activity: str, bounds: Bounds) -> None:
        nonlocal shown_at, width
        if activity != COMPILING and time.perf_counter() - shown_at < _SECONDS_BETWEEN_UPDATES:
            return
        parts = [f"{bounds.deadline.elapsed:.1f} s"]
        has_bound = math.isfinite(bounds.lower)  # A user's model starts without one.
        if has_bound and bounds.lower:
            parts.append(f"bound {bounds.lower:.7g}")
        if bounds.upper < math.inf:
            parts.append(f"best {bounds.upper:.7g}")
            if has_bound:
                parts.append(f"gap {max(0.0, relative_gap(bounds.upper, bounds.lower)):.2%}")
        line = activity if activity == COMPILING else "  ".join([*parts, activity])
        line = line[: shutil.get_terminal_size().columns - 1]
        print("\r" + line.ljust(width), end="", file=stream, flush=True)
        shown_at, width = time.perf_counter(), len(line)

    try:
        yield show
    finally:
        print("\r" + " " * width + "\r", end="", file=stream, flush=True)

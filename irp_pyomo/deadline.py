"""One clock for a whole solve."""

import math
import time


class Deadline:
    """Counts from its creation; without a limit it passes only when interrupted."""

    def __init__(self, seconds: float | None = None, within: "Deadline | None" = None) -> None:
        self._start = time.perf_counter()
        self._seconds = math.inf if seconds is None else seconds
        self._whole: Deadline = self if within is None else within._whole
        self._interrupted = False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self._whole._interrupted else max(0.0, self._seconds - self.elapsed)

    @property
    def passed(self) -> bool:
        return self.remaining == 0

    @property
    def interrupted(self) -> bool:
        return self._whole._interrupted

    def share(self, fraction: float, at_most: float = math.inf) -> "Deadline":
        """A deadline for one step, which may use this fraction of the time that is left."""
        return Deadline(min(self.remaining * fraction, at_most), within=self)

    def interrupt(self) -> None:
        self._whole._interrupted = True

"""How late the event loop runs. A lack of CPU delays the loop, and a slow store does not."""

import math
from collections.abc import Callable
from time import monotonic

# On a healthy host, a tick is late by about a millisecond.
_LEAST_SECONDS = 0.1
_LEAST_SHARE = 0.1


class Lag:
    """Adds up how late the ticks of a periodic job are."""

    def __init__(self) -> None:
        self._past_seconds = 0.0
        self._due = math.inf

    def tick(self, seconds_to_next: float) -> None:
        self._past_seconds, self._due = self._seconds(), monotonic() + seconds_to_next

    def watch(self) -> Callable[[], bool]:
        """Returns a function that says whether the process has been short of CPU since now."""
        began, before = monotonic(), self._seconds()
        return lambda: (
            self._seconds() - before > max(_LEAST_SECONDS, _LEAST_SHARE * (monotonic() - began))
        )

    def _seconds(self) -> float:
        return self._past_seconds + max(0.0, monotonic() - self._due)

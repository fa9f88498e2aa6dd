"""The sidecar's stopwatch and its sleep, in the test's hands, for code in this process."""

import time
from unittest.mock import patch


class Stopwatch:
    """Stands in for the `time` module in `passkey_signer.times`. A sleep calls `pass_time`."""

    time_ns = staticmethod(time.time_ns)

    def __init__(self, pass_time=None):
        self.elapsed = 0
        self._pass_time = pass_time

    def in_place(self):
        return patch("passkey_signer.times.time", self)

    def monotonic_ns(self):
        return self.elapsed * 1_000_000

    def sleep(self, seconds):
        self._pass_time(round(seconds * 1000))

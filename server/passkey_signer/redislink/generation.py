"""When the connections of one process to Redis are replaced."""

from passkey_signer.times import SECOND, stopwatch

_LIFETIME = 45 * SECOND


class Generation:
    """A number that all links share. Each link reconnects when the number changes.

    An address can come to mean another node while the old node still answers. So a generation ends
    when any link sees a failure, and after 45 s in any case. Any thread may call these methods.
    """

    def __init__(self) -> None:
        self._number = 0
        self._began_at = stopwatch()

    def current(self) -> int:
        if stopwatch() - self._began_at >= _LIFETIME:
            self.end()
        return self._number

    def end(self) -> None:
        self._began_at = stopwatch()
        self._number += 1
